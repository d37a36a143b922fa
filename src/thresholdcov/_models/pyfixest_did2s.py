"""Read pyfixest's ``did2s``, whose fit is only the second stage.

It keeps neither the first stage's formula nor the name of the treatment. Both are found
again among the data's columns, and accepted only if they give pyfixest's covariance.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_bool_dtype, is_numeric_dtype

from .._common.messages import listing, warn
from .._common.numerics import Floats, group_sums, redundant_columns
from .._panel.regression import Regression
from . import first_stage
from .library import PYFIXEST

_SAME = 1e-5  # of two standard errors' product; another first stage is far beyond it
_NO_WEIGHT = 1e-6  # of a regressor's length


def with_first_stage(fit: Any, second: Regression) -> Regression:
    """The regression whose errors are those of both stages together."""
    for influence, scores in _candidates(fit, second):
        if _gives_its_covariance(fit, scores):
            return _regression(second, influence, scores)
    raise ValueError(
        "pyfixest keeps no record of did2s's first stage, and none made of the data's "
        "columns gives its standard errors. Make each term of the first stage, such as "
        "log(x) or state^year, a column of its own and fit again. Do not call vcov() "
        "on the fit, which discards the first stage."
    )


def _candidates(fit: Any, second: Regression) -> Iterator[tuple[Floats, Floats]]:
    """For each column that could be the treatment, the (n, k) influence and scores."""
    data, left = PYFIXEST.private(fit, "_data"), PYFIXEST.private(fit, "_depvar")
    root = np.sqrt(np.ravel(PYFIXEST.private(fit, "_weights")))
    outcome, x, first_residuals = left.removesuffix("_hat"), second.x, second.y[:, 0]
    fitted = root * data[outcome].to_numpy(dtype=float) - first_residuals
    columns = [c for name, c in data.items() if name not in (outcome, left)]
    usual = [  # a constant, and the effects of entities and of periods
        first_stage.term(pd.Series(codes), root, categorical=True)
        for codes in (0 * root, *second.stages[-1].codes)
    ]
    bread = np.linalg.inv(x.T @ x)
    for treatment in filter(is_bool_dtype, columns):  # pyfixest has made it boolean.
        untreated = ~treatment.to_numpy(dtype=bool, na_value=False)
        known, others = (
            [t for t in terms if first_stage.is_fitted(t, first_residuals, untreated)]
            for terms in (usual, _terms(columns, root))
        )
        if known:
            design = first_stage.design_of(known, others, fitted, untreated)
            carried = first_stage.carried(design, untreated, x)
            scores = x * second.residuals[:, None] - carried * first_residuals[:, None]
            yield (x - carried) @ bread, scores @ bread


def _terms(columns: list[pd.Series], root: Floats) -> Iterator[Any]:
    for column in columns:
        if is_numeric_dtype(column) and np.isfinite(column).fillna(False).all():
            yield first_stage.term(column, root, categorical=False)
        if _levels(column) < len(column) / 2 + 1:
            yield first_stage.term(column, root, categorical=True)


def _levels(column: pd.Series) -> float:
    try:
        return column.nunique()
    except TypeError:  # lists and the like
        return np.inf


def _gives_its_covariance(fit: Any, scores: Floats) -> bool:
    """Nor does it keep the name of the clusters, only their number."""
    theirs, count = (PYFIXEST.private(fit, name) for name in ("_vcov", "_G"))
    size = np.sqrt(np.diag(theirs) + 1e-6 * np.diag(theirs).max())
    for _, column in PYFIXEST.private(fit, "_data").items():
        if np.array_equal(_levels(column), count):
            sums = group_sums(scores, pd.factorize(column, use_na_sentinel=False)[0])
            if (np.abs(sums.T @ sums - theirs) <= _SAME * np.outer(size, size)).all():
                return True
    return False


def _regression(second: Regression, influence: Floats, scores: Floats) -> Regression:
    """Regressors with this influence, and the part of the scores that they miss."""
    length = np.linalg.norm(influence, axis=0) * np.linalg.norm(second.x, axis=0)
    kept = length > _NO_WEIGHT
    kept[kept] = ~redundant_columns(influence[:, kept], _NO_WEIGHT)
    names = pd.Index(second.names)
    if not kept.all():
        warn(
            f"The first stage fixes {listing(names[~kept])}, given the other "
            "coefficients, as it does a dummy for the never treated. The results "
            "omit it.",
            UserWarning,
        )
    influence, scores, params = influence[:, kept], scores[:, kept], second.params[kept]
    gram = np.linalg.inv(influence.T @ influence)
    x = influence @ gram
    # Leads give an untreated row two residuals. One is made orthogonal to x, as that of
    # least squares is, and the scores keep the difference.
    residuals = second.residuals - x @ (influence.T @ second.residuals)
    return replace(
        second,
        y=x @ params + residuals[:, None],
        x=x,
        params=params,
        names=list(names[kept]),
        hidden=None if second.hidden is None else second.hidden[kept],
        constant=None,
        effects=None,
        nested=(0, 0),
        root=None,
        score_shift=scores @ gram - x * residuals[:, None],
        about={
            "model": "pyfixest did2s",
            "outcome": second.about["outcome"].removesuffix("_hat"),
        },
    )
