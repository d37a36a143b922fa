"""The delta method: a smooth function of the coefficients, as a linear combination."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._common.messages import unknown
from .._common.numerics import Floats
from .combinations import Combinations

_STEP = 1e-3  # standard errors
_LEAST_STEP = 1e-7  # of the coefficient, so that rounding does not swamp the step
_SMOOTH = 0.01  # the most by which slopes to the left and to the right may differ


def linearised(
    function: Callable[[pd.Series], Any], params: pd.Series, errors: pd.Series
) -> Combinations:
    if not callable(function):
        raise TypeError(
            "nlcom takes a function of the coefficients, as in lambda b: b['x'] / "
            "(1 - b['lag']). For a formula in text, use lincom."
        )
    try:
        value = _values(function, params)
    except KeyError as error:
        raise unknown("coefficient", error.args[0], params.index) from None
    steps = np.fmax(_STEP * errors.to_numpy(), _LEAST_STEP * params.abs().to_numpy())
    steps, at_fit = np.where(steps > 0, steps, _LEAST_STEP), value.to_numpy()

    def moves(size: float) -> Floats:
        shifted = (params + size * row for row in np.diag(steps))
        return np.array(
            [_values(function, each).to_numpy() - at_fit for each in shifted]
        ).T

    up, down, half_up, half_down = map(moves, (1, -1, 0.5, -0.5))
    change = (8 * (half_up - half_down) - (up - down)) / 6  # Richardson's extrapolation
    bend, size = (np.linalg.norm(z, axis=1) for z in (up + down, change))
    if not (np.isfinite(bend + size).all() and (bend < _SMOOTH * size).all()):
        raise ValueError(
            "At the estimates the function is flat, not finite or not smooth, so the "
            "delta method does not apply. Write it another way, or use wald_test."
        )
    weights = change / steps
    return Combinations(
        weights, weights @ params.to_numpy() - at_fit, list(value.index)
    )


def _values(function: Callable[[pd.Series], Any], params: pd.Series) -> pd.Series:
    found = function(params.copy())
    if isinstance(found, Mapping | pd.Series):
        return pd.Series(found, dtype=float)
    name = getattr(function, "__name__", "").replace("<lambda>", "") or "f(b)"
    values = np.ravel(found).astype(float)
    return pd.Series(values, [name] if len(values) == 1 else None)
