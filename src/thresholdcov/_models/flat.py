"""What the readers of fits on flat data share: labels, effects and checks."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._common.numerics import Bools, Floats
from .._panel.agreement import agree
from .._panel.matching import to_rows
from .._panel.regression import Constant, Regression
from .._panel.rows import Rows
from .arrays import panel_index, score_imbalance
from .library import Library

_MOST_IMBALANCE = 0.02  # standard errors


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
    entity: Any,
    time: Any,
    exog: Floats | None,
    n_effects: int = 0,
    about: dict[str, Any],
) -> Regression:
    """The record of a fit whose estimation error is ``(x'x)^-1 x' residuals``.

    ``exog`` are the unweighted regressors, in which to find a constant and dummies.
    """
    x, residuals = np.array(x, dtype=float), np.array(residuals, dtype=float).ravel()
    if x.shape != (len(residuals), len(params)):
        raise library.unreadable("its arrays do not match its coefficients")
    if len(params) and score_imbalance(x, residuals) > _MOST_IMBALANCE:
        raise ValueError(
            "The fit's scores do not sum to zero, so it is not the plain estimate that "
            "these standard errors are for. Check that it converged, that it is not "
            "penalised or constrained, and that its data have not changed."
        )
    index = _panel_labels(rows, entity, time, len(x))
    constant, effects = None, None
    if exog is not None:
        effects = _dummies(exog, index)
        constant = constant_of(exog, bool(n_effects or effects.any()))
    beta = params.to_numpy(dtype=float, copy=True)[:, None]
    names: Sequence[Hashable] = params.index
    return Regression(
        y=x @ beta + residuals[:, None],
        x=x,
        params=beta,
        names=list(names),
        stages=[index],
        constant=constant,
        debiased=True,
        extra_df=n_effects,
        rows=rows,
        effects=effects,
        about=about,
    )


def _panel_labels(rows: Rows, entity: Any, time: Any, n: int) -> pd.MultiIndex:
    given = {"entity": entity, "time": time}
    found = []
    for level, (what, labels) in enumerate(given.items()):
        if labels is not None:
            found.append(to_rows(labels, what, rows))
        elif rows.index is not None and rows.index.nlevels == 2:
            found.append(pd.Series(rows.index.get_level_values(level)))
        else:
            raise ValueError(
                "The fit has kept no (entity, time) index, so say which is which, as "
                "in entity='state', time='year'. Each is a column's name or its values."
            )
    if agree(found[0], found[1], exactly=True) and n > 1:
        raise ValueError("entity and time are the same labels. Give both, and apart.")
    return panel_index(*found, n)  # type: ignore[call-arg]


def _dummies(exog: Floats, index: pd.MultiIndex) -> Bools:
    """The columns that make up a full set of entity effects or of period effects."""
    ones = exog == 1
    binary = (ones | (exog == 0)).all(axis=0) & ones.any(axis=0) & ~ones.all(axis=0)
    found = np.zeros(exog.shape[1], bool)
    for codes in index.codes:
        sizes, members = np.bincount(np.maximum(codes, 0)), np.zeros_like(found)
        for column in np.flatnonzero(binary):
            own = codes[ones[:, column]]
            members[column] = (own == own[0]).all() and len(own) == sizes[own[0]]
        if members.sum() >= len(sizes) - 1:
            found |= members
    return found
