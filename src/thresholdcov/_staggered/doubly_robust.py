"""Sant'Anna and Zhao's comparison of a cohort, as weights across entities."""

from __future__ import annotations

import numpy as np
from scipy import special

from .._common.numerics import Floats

_SPANNED = 1e-9  # a singular value of standardised controls that is only rounding
_SETTLED = 1e-11  # the last change in any propensity
_MOST_STEPS = 100
_CERTAIN = 1e-6  # A propensity this near to 1 has no one to be compared with.


class Separated(ValueError):
    """The controls tell some of the treated from all of their comparison."""


def difference(treated: Floats, compared: Floats, controls: Floats) -> Floats:
    """``treated`` and ``compared`` are the (N,) weights of the two sides."""
    at = np.flatnonzero(treated + compared)
    treated, compared = treated[at], compared[at]
    x, w = (
        _orthonormal(controls[at]),
        (treated + compared) / np.mean(treated + compared),
    )
    index = _logit(x, treated > 0, w)
    if special.expit(-index[treated > 0].max()) < _CERTAIN:
        raise Separated
    odds = compared * np.exp(
        index - index[compared > 0].max(), where=compared > 0, out=0 * w
    )
    gap = treated / treated.sum() - odds / odds.sum()
    # The regression among the comparison takes out what imbalance the odds leave.
    root, found = np.sqrt(compared), np.zeros(len(controls))
    found[at] = gap - root * np.linalg.lstsq(x.T * root, gap @ x, rcond=_SPANNED)[0]
    return found


def _orthonormal(controls: Floats) -> Floats:
    """With a constant, and without what is redundant among these entities."""
    varying = controls[:, np.ptp(controls, axis=0) > 0]
    centred = varying - varying.mean(axis=0)
    x = np.column_stack([np.ones(len(controls)), centred / centred.std(axis=0)])
    left, size, _ = np.linalg.svd(x, full_matrices=False)
    return left[:, size > _SPANNED * size[0]]


def _logit(x: Floats, treated: np.ndarray, w: Floats) -> Floats:
    """The fitted log odds, by Newton's method with halving. They may run off."""

    def misfit(index: Floats) -> float:
        return float(w @ np.logaddexp(0, np.where(treated, -index, index)))

    index = np.full(len(x), special.logit(w @ treated / w.sum()))
    for _ in range(_MOST_STEPS):
        p = special.expit(index)
        information = (x.T * (w * p * (1 - p))) @ x
        step = x @ np.linalg.lstsq(information, (w * (treated - p)) @ x, 1e-14)[0]
        before = misfit(index)
        while misfit(index + step) > before * (1 + 1e-12):
            step /= 2
        index += step
        if np.abs(special.expit(index) - p).max() < _SETTLED:
            break
    return index
