"""Detect variances that a sum over all pairs has driven toward zero.

A regressor that lives in one period, such as a treatment-by-period dummy, forces
that period's scores to sum to zero. Any estimator that adds all pairs then reports
almost no variance, whatever the truth.
"""

from __future__ import annotations

import numpy as np

from . import Bools, Floats, Ints

_VANISHED = 0.01  # of the heteroskedasticity-robust variance: a collapse, always
_SHRUNK = 0.5  # of the entity-clustered variance: a collapse, if the design forces it
_LEVERAGE = 0.5


def group_sums(rows: Floats, group: Ints) -> Floats:
    """Sum each of the (k, n) rows within groups."""
    return np.array([np.bincount(group, row) for row in rows])


def collapsed(
    variances: Floats,
    transform: Floats,
    regressors: Floats,
    residuals: Floats,
    entity: Ints,
    period: Ints,
) -> Bools:
    """Flag the collapsed coefficients, given the (k, n) orthonormal regressors."""
    influence = transform @ regressors
    scores = influence * residuals
    flags = np.abs(variances) < _VANISHED * np.einsum("an,an->a", scores, scores)
    clustered = (group_sums(scores, entity) ** 2).sum(axis=1)
    for a in np.flatnonzero(~flags & (variances < _SHRUNK * clustered)):
        # The share of the variance of the period sums that the fit removes.
        removed = (group_sums(regressors * influence[a], period) ** 2).sum()
        flags[a] = removed > _LEVERAGE * (influence[a] @ influence[a])
    return flags
