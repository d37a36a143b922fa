"""Find the rows of a nonlinear model that some coefficients fit by going to infinity.

An entity with its own dummy and an outcome that is always zero is the usual case. Such
rows say nothing of the other coefficients, and Stata drops them too.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._common.messages import listing
from .._common.numerics import Bools, Floats, Ints
from .._panel.absorbing import demeaned
from .._panel.identification import identify

# Of the outcome's scale. A fit stops when its whole deviance settles, so the more rows
# it has, the less close it comes. A row that is merely well predicted stays, unless a
# coefficient rests on such rows alone.
_CERTAIN, _PER_ROW, _LOOSEST = 1e-4, 1e-7, 1e-2
_NOTHING, _SUSPECT = 1e-9, 0.1  # of a direction's length


def certain(outcome: Floats, mean: Floats, binary: bool) -> Bools:
    """The rows whose outcome is at an end of its range, where the fit has put it."""
    at_end = (outcome == 0) | (binary & (outcome == 1))
    scale = 1 if binary else np.abs(outcome).mean()
    close = np.clip(_PER_ROW * len(outcome), _CERTAIN, _LOOSEST)
    return at_end & (np.abs(outcome - mean) < close * scale)


def separated(exog: Floats, certain: Bools, sets: Sequence[Ints] = ()) -> Bools:
    """``exog`` is unweighted, and has lost its fit on the ``sets`` of effects."""
    rows = np.zeros(len(exog), bool)
    if certain.all():
        raise ValueError(
            "The model predicts every outcome perfectly, so its coefficients are "
            "infinite. Drop the regressors that separate the outcomes."
        )
    if not certain.any():
        return rows
    for codes in sets:
        rows |= (np.bincount(codes, ~certain) == 0)[codes]
    directions = np.linalg.qr(exog[:, identify(exog).kept])[0]
    # The effects must be fitted on the other rows alone, which costs more than a look.
    if sets and _absent(directions, ~certain, _SUSPECT).size:
        directions = demeaned(directions, sets, 1.0 * ~certain)
    own = np.abs(_absent(directions, ~certain, _NOTHING))
    return rows | (certain & (own > 1e-6 * own.max(axis=0, initial=0)).any(axis=1))


def _absent(directions: Floats, rows: Bools, tolerance: float) -> Floats:
    """The combinations of directions of unit length that have none in these rows."""
    _, size, turns = np.linalg.svd(np.linalg.qr(directions[rows], mode="r"))
    return directions @ turns[np.count_nonzero(size > tolerance) :].T


def on_the_rest(exog: Floats, sets: Sequence[Ints], weights: Floats) -> Floats:
    """The regressors as if the effects had been removed without the separated rows.

    Those have no ``weights``. A column that rests on them becomes exactly zero.
    """
    rest = demeaned(exog, sets, weights) * (weights > 0)[:, None]
    alive = np.linalg.norm(rest, axis=0) > _NOTHING * np.linalg.norm(exog, axis=0)
    return rest * alive


def note(n_rows: int, omitted: list[Any]) -> str:
    text = (
        f"{n_rows} rows were left out: they are predicted perfectly, as when an "
        "entity's outcome never varies."
    )
    if omitted:
        text += (
            f" Without them {listing(omitted)} cannot be estimated, and the results "
            "omit them."
        )
    return text
