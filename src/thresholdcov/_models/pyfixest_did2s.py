"""Read pyfixest's ``did2s``, whose fit is only the second stage.

It keeps neither the first stage's formula nor the name of the treatment. Both are found
again among the data's columns, and accepted only if they give pyfixest's errors.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import combinations, product
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_bool_dtype, is_numeric_dtype
from scipy import sparse

from .._common.messages import listing, warn
from .._common.numerics import Bools, Floats, group_sums, redundant_columns
from .._panel.effects import coded
from .._panel.own_clusters import with_own_clusters
from .._panel.regression import NO_FACTOR, Regression
from . import first_stage
from .first_stage import Term
from .library import PYFIXEST

_SAME = 1e-5  # of a variance; another first stage is far beyond it
_NO_WEIGHT = 1e-6  # of a regressor's length
_CONVERGED = 1e-4  # of the first stage's residuals: too little to move a standard error
_UNMOVED = 1e-3  # standard errors
_FUNCTIONS = (np.log, np.log1p, np.sqrt, np.square)  # the usual ones in a formula


def with_first_stage(fit: Any, second: Regression) -> Regression:
    """The regression whose errors are those of both stages together."""
    bread = np.linalg.inv(second.x.T @ second.x)
    for design, untreated in _candidates(fit, second):
        carried = first_stage.carried(design, untreated, second.x)
        clusters = _its_clusters(fit, second, _scores(second, carried) @ bread)
        if clusters is not None:
            second = with_own_clusters(second, clusters.to_frame())
            drift = first_stage.unfinished(design, untreated, second.y[:, 0])
            second = _finished(second, drift)
            influence, scores = second.x - carried, _scores(second, carried)
            return _regression(second, influence @ bread, scores @ bread)
    raise ValueError(
        "pyfixest keeps no record of did2s's first stage, and none made of the data's "
        "columns gives its standard errors. Make each term of the first stage, such as "
        "x / z, a column of its own and fit again. Do not call vcov() on the fit, "
        "which discards the first stage."
    )


def _scores(second: Regression, carried: Floats) -> Floats:
    return second.x * second.residuals[:, None] - carried * second.y


def _finished(second: Regression, drift: Floats) -> Regression:
    """pyfixest stops its first stage early if the outcome is far from zero or tiny."""
    y = second.y - drift[:, None]
    if np.linalg.norm(drift) < _CONVERGED * np.linalg.norm(y):
        return second
    params = np.linalg.lstsq(second.x, y, rcond=None)[0]
    exact = replace(second, y=y, params=params)
    moved = np.linalg.norm(second.x @ (params - second.params)) / exact.residuals.std()
    if moved < _UNMOVED:
        return exact
    note = (
        "pyfixest's first stage had not converged, as happens when the outcome is far "
        "from zero or very small. It was finished, so the coefficients here differ "
        "from the fit's. Centre and rescale the outcome for the two to agree."
    )
    warn(note, UserWarning)
    return replace(exact, notes=(*second.notes, note))


def _candidates(fit: Any, second: Regression) -> Iterator[tuple[Term, Bools]]:
    """Designs of the first stage, likeliest first, each with its untreated rows."""
    data, left = PYFIXEST.private(fit, "_data"), PYFIXEST.private(fit, "_depvar")
    root = np.sqrt(np.ravel(PYFIXEST.private(fit, "_weights")))
    outcome, residuals = left.removesuffix("_hat"), second.y[:, 0]
    fitted = root * data[outcome].to_numpy(dtype=float) - residuals
    columns = [c for name, c in data.items() if name not in (outcome, left)]
    constant, *panel = (  # the effects of entities and of periods
        first_stage.term(pd.Series(codes), root, categorical=True)
        for codes in (0 * root, *second.stages[-1].codes)
    )
    # pyfixest has made the treatment boolean.
    choices = [~c.to_numpy(bool, na_value=False) for c in columns if is_bool_dtype(c)]
    rest = first_stage.term(pd.Series(fitted / root), root, categorical=False)
    # A first stage that has converged leaves residuals that rule out most terms.
    for converged, untreated in product((True, False), choices):
        possible = partial(first_stage.is_seen, untreated=untreated)
        known, others = [constant], list(filter(possible, panel))
        if converged:
            possible = partial(
                first_stage.is_fitted, residuals=residuals, untreated=untreated
            )
            known, others = list(filter(possible, [constant, *panel])), []
        if not known:
            continue
        for kind in (_plain, _transformed, _interacted):
            others += filter(possible, kind(columns, root))
            if found := first_stage.spanning(known, others, fitted, root):
                yield sparse.hstack(found, "csc"), untreated
                break
        else:  # The fitted values stand in for one unknown term beside the effects.
            usual = list(filter(possible, [constant, *panel]))
            sets = [t for t in _plain(columns, root) if t.shape[1] > 2 and possible(t)]
            for effects in (usual, usual + sets):
                yield sparse.hstack([*effects, rest], "csc"), untreated


def _plain(columns: list[pd.Series], root: Floats) -> Iterator[Term]:
    for column in columns:
        if is_numeric_dtype(column) and np.isfinite(column).fillna(False).all():
            yield first_stage.term(column, root, categorical=False)
        if _has_levels(column):
            yield first_stage.term(column, root, categorical=True)


def _transformed(columns: list[pd.Series], root: Floats) -> Iterator[Term]:
    for column, function in product(filter(is_numeric_dtype, columns), _FUNCTIONS):
        with np.errstate(all="ignore"):
            values = function(column.to_numpy(dtype=float, na_value=np.nan))
        if np.isfinite(values).all() and _levels(column) > 2:
            yield first_stage.term(pd.Series(values), root, categorical=False)


def _interacted(columns: list[pd.Series], root: Floats) -> Iterator[Term]:
    sets = [coded(column).astype(int) for column in columns if _has_levels(column)]
    for first, second in combinations(sets, 2):
        both = pd.Series(first * (second.max() + 1) + second)
        if _has_levels(both) and _levels(both) > max(first.max(), second.max()) + 1:
            yield first_stage.term(both, root, categorical=True)


def _has_levels(column: pd.Series) -> bool:
    return _levels(column) < len(column) / 2 + 1


def _levels(column: pd.Series) -> float:
    try:
        return column.nunique()
    except TypeError:  # lists and the like
        return np.inf


def _its_clusters(fit: Any, second: Regression, scores: Floats) -> pd.Series | None:
    """The column by which these scores give its errors, since it keeps no name."""
    theirs = PYFIXEST.public(fit, "se")[second.names].to_numpy() ** 2
    slack = _SAME * (theirs + 1e-6 * theirs.max())
    for _, column in PYFIXEST.private(fit, "_data").items():
        if 1 < _levels(column) < np.inf:
            sums = group_sums(scores, coded(column))
            if (np.abs((sums**2).sum(axis=0) - theirs) <= slack).all():
                return column
    return None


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
        held=(),
        nested=(0, 0),
        root=None,
        kind="a two-stage estimate",
        score_shift=scores @ gram - x * residuals[:, None],
        factor=NO_FACTOR,  # as in every package
        one_equation=True,
        as_written=True,
        about={
            "model": "pyfixest did2s",
            "outcome": second.about["outcome"].removesuffix("_hat"),
            "labels": second.about["labels"],
        },
    )
