"""What the readers of fits on flat data share: labels, effects and checks."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from .._common.messages import NAME_THE_PANEL
from .._common.numerics import Bools, Floats, Ints
from .._panel.agreement import agree, nested
from .._panel.matching import to_rows
from .._panel.regression import Constant, Regression
from .._panel.rows import Rows
from .arrays import panel_index, scores_balance
from .library import Library


def projected(x: Floats, instruments: Floats) -> Floats:
    """The first stage's fitted values."""
    orthonormal = np.linalg.qr(instruments)[0]
    return orthonormal @ (orthonormal.T @ x)


def constant_of(exog: Floats, absorbed: bool) -> Constant | None:
    """The constant of unweighted regressors: one column, or a full set of dummies."""
    if not exog.size:
        return None
    flat = (exog == exog[0]).all(axis=0) & (exog[0] != 0)
    if flat.any():
        return Constant(np.eye(len(flat))[np.argmax(flat)], absorbed)
    length = np.linalg.norm(exog, axis=0).clip(1e-300)
    loadings = (
        np.linalg.lstsq(exog / length, np.ones(len(exog)), rcond=None)[0] / length
    )
    return Constant(loadings, absorbed) if np.allclose(exog @ loadings, 1) else None


def regression(
    library: Library,
    *,
    x: Floats,
    residuals: Floats,
    params: pd.Series,
    rows: Rows,
    used: Bools | None = None,
    entity: Any,
    time: Any,
    exog: Floats | None,
    root: Floats | None,
    removed: tuple[Ints, ...] = (),
    n_effects: int = 0,
    only_effect: Any = None,
    counts: Floats | None = None,
    about: dict[str, Any],
) -> Regression:
    """The record of a fit whose estimation error is ``(x'x)^-1 x' residuals``.

    The arrays have the ``used`` ones of the ``rows``, by default all.
    ``exog`` are the unweighted regressors, in which to find a constant and dummies.
    ``n_effects`` are absorbed; if they are one set, ``only_effect`` has its labels.
    """
    x, residuals = np.array(x, dtype=float), np.array(residuals, dtype=float).ravel()
    if x.shape != (len(residuals), len(params)):
        raise library.unreadable("its arrays do not match its coefficients")
    if not scores_balance(x, residuals):
        raise ValueError(
            "The fit's scores do not sum to zero, so it is not the plain estimate that "
            "these standard errors are for. Check that it converged, that it is not "
            "penalised or constrained, and that its data have not changed."
        )
    index, implied = _panel_labels(rows, entity, time, len(x if used is None else used))
    stages = [index]
    if used is not None and not used.all():
        rows, index = rows.only(used), index[used]
        stages.append(index)
    constant, effects, uncounted = None, None, [0, 0]
    if only_effect is not None:
        inside = [nested(only_effect, codes) for codes in index.codes]
        # PanelOLS always counts effects other than those of entities and periods.
        if any(nested(codes, only_effect) for codes in compress(index.codes, inside)):
            uncounted = [n_effects * each for each in inside]
    if exog is not None:
        by_entity, by_period = _dummies(exog, index)
        effects = by_entity | by_period
        if not n_effects and not (by_entity.any() and by_period.any()):
            uncounted = [int(by_entity.sum()), int(by_period.sum())]
        constant = constant_of(exog, bool(n_effects or effects.any()))
    beta = params.to_numpy(dtype=float, copy=True)[:, None]
    names: Sequence[Hashable] = params.index
    return Regression(
        y=x @ beta + residuals[:, None],
        x=x,
        params=beta,
        names=list(names),
        stages=stages,
        constant=constant,
        debiased=True,
        extra_df=n_effects,
        rows=rows,
        effects=effects,
        about=about,
        implied=implied,
        counts=None if counts is None or (counts == 1).all() else counts.astype(float),
        nested=(uncounted[0], uncounted[1]),
        removed=removed,
        root=None if root is None or (root == 1).all() else root.ravel().copy(),
    )


def _panel_labels(
    rows: Rows, entity: Any, time: Any, n: int
) -> tuple[pd.MultiIndex, tuple[str, ...]]:
    """The rows' entities and periods, and which of the two were left out."""
    given = {"entity": entity, "time": time}
    found: dict[str, Any] = {}
    for level, (what, labels) in enumerate(given.items()):
        if labels is not None:
            found[what] = to_rows(labels, what, rows)
        elif rows.index is not None and rows.index.nlevels == 2:
            found[what] = pd.Series(rows.index.get_level_values(level))
    implied = tuple(what for what in given if what not in found)
    if implied == ("entity",):
        raise ValueError(f"time= needs entity= too. {NAME_THE_PANEL}")
    if not implied and agree(found["entity"], found["time"], exactly=True) and n > 1:
        raise ValueError("entity and time are the same labels. Give both, and apart.")
    if "entity" in implied:
        index = rows.index
        labelled = (
            index is not None
            and index.nlevels == 1
            and index.is_unique
            and not index.hasnans
        )
        numbers = np.arange(n) if rows.kept is None else rows.kept
        found["entity"] = index if labelled else numbers
    return panel_index(found["entity"], found.get("time", np.zeros(n, int)), n), implied


def _dummies(exog: Floats, index: pd.MultiIndex) -> Iterator[Bools]:
    """The columns that make up a full set of entity effects, then of period effects."""
    ones = exog == 1
    binary = (ones | (exog == 0)).all(axis=0) & ones.any(axis=0) & ~ones.all(axis=0)
    for codes in index.codes:
        sizes, members = np.bincount(np.maximum(codes, 0)), np.zeros_like(binary)
        for column in np.flatnonzero(binary):
            own = codes[ones[:, column]]
            members[column] = (own == own[0]).all() and len(own) == sizes[own[0]]
        yield members & (members.sum() >= np.count_nonzero(sizes) - 1)
