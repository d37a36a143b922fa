"""Detect variances that a sum over all pairs has driven toward zero.

A regressor that lives in one period, such as a treatment-by-period dummy, forces
that period's scores to sum to zero. Any estimator that adds all pairs then reports
almost no variance, whatever the truth.
"""

from __future__ import annotations

import numpy as np

from .._common.messages import CollapseWarning, listing, warn
from .._common.numerics import Bools, Floats, Ints
from .._panel.sample import Sample

_VANISHED = 0.01  # of the heteroskedasticity-robust variance: a collapse, always
_SHRUNK = 0.5  # of the entity-clustered variance: a collapse, if the design forces it
_LEVERAGE = 0.5


def group_sums(rows: Floats, group: Ints) -> Floats:
    """Sum each of the (k, n) rows within groups."""
    return np.array([np.bincount(group, row) for row in rows])


def collapse_notes(sample: Sample, variances: Floats) -> list[str]:
    """Warn of any collapsed coefficients, and return the warning as a note."""
    regression, layout = sample.regression, sample.layout
    flags = _collapsed(
        variances,
        sample.basis.transform,
        sample.regressors,
        regression.residuals,
        layout.entity,
        layout.period,
    )
    if len(flags) > 1:  # Next to slopes, an absorbed constant is of no interest.
        flags &= ~sample.absorbed
    if not flags.any():
        return []
    names = listing(regression.names[at] for at in np.flatnonzero(flags))
    note = (
        f"The standard errors of {names} have collapsed toward zero; do not "
        "use them. Their scores cancel across entities by construction, as "
        "they do for period dummies and treatment-by-period dummies. Use "
        "CalibratedCov with these in its focus, or cluster by entity; neither "
        "helps a dummy that is the same for all entities."
    )
    warn(note, CollapseWarning)
    return [note]


def _collapsed(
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
