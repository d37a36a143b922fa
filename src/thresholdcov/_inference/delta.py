"""The delta method: a smooth function of the coefficients, as a linear combination.

The function is probed along directions in which the coefficients err independently.
A step along one coefficient alone could be vast, if others nearly cancel it.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg

from .._common.messages import listing, unknown, warn
from .._common.numerics import Bools, Floats
from .._panel.sample import Sample
from .combinations import Combinations

_STEPS = 1e-3, 1e-5, 1e-7  # standard errors; the first that looks smooth is taken
_LEAST_ERROR = 1e-4  # of the outcome, so that rounding does not swamp a perfect fit
_SMOOTH = 0.01  # the most by which slopes to the left and to the right may differ
_FLAT = 1e-13  # of the value: a change that is only rounding

Function = Callable[[Floats], Floats]


def linearised(function: Callable[[pd.Series], Any], sample: Sample) -> Combinations:
    """A row that has no derivative gets no weights, and a warning."""
    if not callable(function):
        raise TypeError(
            "nlcom takes a function of the coefficients, as in lambda b: b['x'] / "
            "(1 - b['lag']). For a formula in text, use lincom."
        )
    regression = sample.regression
    params = regression.coefficients
    try:
        value = _values(function, params)
    except KeyError as error:
        raise unknown("coefficient", error.args[0], params.index) from None

    def change(step: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return _values(function, params + step).to_numpy() - value.to_numpy()

    noise = max(regression.residuals.std(), _LEAST_ERROR * np.abs(regression.y).mean())
    weights = _gradients(change, sample.contrasts * (noise or 1), value.to_numpy())
    if (failed := ~weights.any(axis=1)).any():
        problem = (
            f"At the estimates {listing(value.index[failed])} is flat, not finite or "
            "not smooth, so the delta method does not apply"
        )
        if failed.all():
            raise ValueError(f"{problem}. Write it another way, or use wald_test.")
        warn(f"{problem}, and its standard error is NaN.", UserWarning)
    return Combinations(
        weights, weights @ params.to_numpy() - value.to_numpy(), list(value.index)
    )


def _gradients(change: Function, errors: Floats, value: Floats) -> Floats:
    """``errors`` is a root of the coefficients' covariance under independent rows."""
    size = np.linalg.norm(errors, axis=1)
    matters: Bools = np.transpose([change(z) != 0 for z in np.diag(_STEPS[0] * size)])
    used, weights = matters.any(axis=0), np.zeros(matters.shape)
    if not used.any():
        return weights
    root = np.linalg.qr((errors / size[:, None])[used].T, mode="r")
    directions, left = root @ np.diag(size)[used], matters.any(axis=1)
    for step in _STEPS:
        up, down, half_up, half_down = (
            np.array([change(part * step * z) for z in directions])
            for part in (1, -1, 0.5, -0.5)
        )
        with np.errstate(all="ignore"):
            slopes = (8 * (half_up - half_down) - (up - down)) / 6  # Richardson's
            bend, length = (np.linalg.norm(z, axis=0) for z in (up + down, slopes))
            smooth = (bend < _SMOOTH * length) & (length > _FLAT * np.abs(value))
        smooth &= left & np.isfinite(length)
        found = linalg.solve_triangular(root, slopes[:, smooth] / step)
        weights[np.ix_(smooth, used)] = found.T / size[used]
        if not (left := left & ~smooth).any():
            break
    return weights * matters


def _values(function: Callable[[pd.Series], Any], params: pd.Series) -> pd.Series:
    found = function(params.copy())
    if isinstance(found, Mapping | pd.Series):
        return pd.Series(found, dtype=float)
    name = getattr(function, "__name__", "").replace("<lambda>", "") or "f(b)"
    values = np.ravel(found).astype(float)
    return pd.Series(values, [name] if len(values) == 1 else None)
