"""What the readers of fits on flat data share: from their arrays to a regression."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from .._common.messages import warn
from .._common.numerics import Bools, Floats, Ints
from .._panel import effects
from .._panel.absorbing import demeaned
from .._panel.agreement import nested
from .._panel.identification import reduced
from .._panel.own_clusters import with_own_clusters
from .._panel.regression import LEAST_SQUARES, Regression
from .._panel.rows import Rows
from .._panel.ties import with_ties
from . import finishing, separation
from .arrays import scores_balance
from .dummies import constant_of, with_dummies
from .library import Library
from .panel_labels import panel_labels
from .terms import levels_of


def projected(x: Floats, instruments: Floats) -> Floats:
    """The first stage's fitted values."""
    orthonormal = np.linalg.qr(instruments)[0]
    return orthonormal @ (orthonormal.T @ x)


def regression(
    library: Library,
    *,
    x: Floats,
    residuals: Floats,
    root: Floats,
    params: pd.Series,
    rows: Rows,
    entity: Any,
    time: Any,
    exog: Floats | None,
    absorbed: Sequence[Ints] = (),
    slopes: int = 0,
    rough: bool = False,
    counts: Floats | None = None,
    weightless: Bools | None = None,
    separated: Bools | None = None,
    plain: Floats | None = None,
    instruments: Floats | None = None,
    endogenous: Iterable[Hashable] = (),
    kind: str = LEAST_SQUARES,
    clusters: Any = None,
    formula: str | None = None,
    about: dict[str, Any],
) -> Regression:
    """The record of a fit whose estimation error is ``(x'x)^-1 x' residuals``.

    It has none of the fit's dead parts: rows that are ``weightless`` (by default, where
    the ``root`` of the weights is zero) or ``separated``, redundant columns, and sets
    of ``absorbed`` effects that another spans. ``slopes`` counts whatever else was
    absorbed. ``exog`` are the unweighted regressors, in which to find a constant and
    dummies. A library that keeps none gives the ``plain`` ones that it can, with the
    others as they are in ``x``. The ``instruments`` are as plain as those. ``clusters``
    are those of the fit's own covariance.
    """
    x, residuals = np.array(x, dtype=float), np.array(residuals, dtype=float).ravel()
    if x.shape != (len(residuals), len(params)):
        raise library.unreadable("its arrays do not match its coefficients")
    root = np.array(root, dtype=float).ravel()
    dead = root == 0 if weightless is None else weightless
    dead = dead if separated is None else dead | separated
    index, implied = panel_labels(rows, entity, time, len(x))
    stages = [index]
    if dead.any():
        rows, index = rows.only(~dead), index[~dead]
        stages.append(index)
        x, residuals, root = x[~dead], residuals[~dead], root[~dead]
        exog, plain, counts = (
            None if part is None else part[~dead] for part in (exog, plain, counts)
        )
    removed = effects.unspanned(codes[~dead] for codes in absorbed)
    beta = params.to_numpy(dtype=float, copy=True)[:, None]
    constant, dummies = None, None
    categorical = np.array([*map(bool, levels_of(list(params.index), formula))], bool)
    if exog is not None:
        dummies = np.logical_or(*_dummies(exog, index, categorical))
        constant = constant_of(exog, bool(removed or slopes or dummies.any()))
    counted = bool(removed) and (constant is None or not constant.absorbed)
    whole = Regression(
        y=x @ beta + residuals[:, None],
        x=x,
        params=beta,
        names=list(params.index),
        stages=stages,
        constant=constant,
        debiased=True,
        extra_df=effects.n_effects(removed) + counted + slopes,
        rows=rows,
        effects=dummies,
        about=about,
        implied=implied,
        counts=None if counts is None or (counts == 1).all() else counts.astype(float),
        removed=removed,
        stated=True,
        endogenous=tuple(endogenous),
        kind="a fit with absorbed slopes" if slopes else kind,
        root=None if (root == 1).all() else root,
    )
    if clusters is not None:
        whole = with_own_clusters(whole, pd.DataFrame(clusters)[~dead])
    plain = exog if plain is None else plain
    assert plain is not None
    found = reduced(finishing.finished(whole, plain, rough))
    found = with_dummies(found, plain, whole.names, formula)
    given = plain if instruments is None else np.hstack([plain, instruments[~dead]])
    found = with_ties(found, given)
    if len(params) and not scores_balance(found.x, found.residuals):
        raise ValueError(
            "The fit's scores do not sum to zero, so it is not the plain estimate that "
            "these standard errors are for. Check that it converged, that it is not "
            "penalised or constrained, and that its data have not changed."
        )
    if separated is not None and separated.any():
        reported = found.coefficients.index
        omitted = [name for name in whole.names if name not in reported]
        found = replace(found, notes=(separation.note(separated.sum(), omitted),))
        warn(found.notes[0], UserWarning)
    if exog is not None and not removed and not slopes:
        kept = slice(None) if found.x is x else params.index.isin(found.names)
        sets = _dummies(exog[:, kept], index, categorical[kept])
        by_entity, by_period = (int(z.sum()) for z in sets)
        alone = not (by_entity and by_period)
        return replace(found, nested=(by_entity * alone, by_period * alone))
    return found if slopes else replace(found, nested=_nested(found))


def with_observed_hessian(regression: Regression, ratio: Floats) -> Regression:
    """Give a nonlinear model the sandwich that has its observed Hessian.

    Its rows stay weighted by the expected information, since the observed one would
    carry the outcome into the regressors. ``ratio`` is the second over the first.
    """
    x, root, residuals = regression.x, regression.root, regression.residuals
    if np.allclose(ratio, 1, rtol=0, atol=1e-9):
        return regression
    if regression.removed and root is not None:
        plain = x / root.clip(1e-300)[:, None]
        x = demeaned(plain, regression.removed, ratio * root**2) * root[:, None]
    x = x @ np.linalg.solve(x.T @ x, (x.T * ratio) @ x)
    return replace(regression, x=x, y=x @ regression.params + residuals[:, None])


def _nested(regression: Regression) -> tuple[int, int]:
    """``Regression.nested``, for effects that were removed."""
    if len(regression.removed) != 1:
        return 0, 0
    (only,), panel = regression.removed, regression.stages[-1].codes
    inside = [nested(only, codes) for codes in panel]
    # PanelOLS always counts effects other than those of entities and periods.
    if not any(nested(codes, only) for codes in compress(panel, inside)):
        return 0, 0
    return regression.extra_df * inside[0], regression.extra_df * inside[1]


def _dummies(exog: Floats, index: pd.MultiIndex, categorical: Bools) -> Iterator[Bools]:
    """The columns that make up a full set of entity effects, then of period effects."""
    ones = exog == 1
    binary = (ones | (exog == 0)).all(axis=0) & ones.any(axis=0) & ~ones.all(axis=0)
    for codes in index.codes:
        sizes, members = np.bincount(np.maximum(codes, 0)), np.zeros_like(binary)
        for column in np.flatnonzero(binary):
            own = codes[ones[:, column]]
            members[column] = (own == own[0]).all() and len(own) == sizes[own[0]]
        for column in np.flatnonzero(categorical & ~binary):  # other contrasts
            members[column] = nested(np.asarray(codes), exog[:, column])
        yield members & (members.sum() >= np.count_nonzero(sizes) - 1)
