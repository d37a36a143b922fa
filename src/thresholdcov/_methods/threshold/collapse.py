"""Detect variances that a sum over all pairs has driven toward zero.

A regressor that lives in one period, such as a treatment-by-period dummy, forces
that period's scores to sum to zero. Any estimator that adds all pairs then reports
almost no variance, whatever the truth.
"""

from __future__ import annotations

import math
from itertools import compress

import numpy as np

from ..._common.messages import CollapseWarning, listing, warn
from ..._common.numerics import Bools, Floats, Ints
from ..._panel.sample import Sample

_VANISHED = 0.01  # of the heteroskedasticity-robust variance: a collapse, always
_SHRUNK = 0.5  # of the entity-clustered variance: a collapse, if the design forces it
_LEVERAGE = 0.5
_IN_A_PANEL = (
    "as they do for period dummies and treatment-by-period dummies. Use CalibratedCov, "
    "or cluster by entity; neither helps a dummy that is the same for all entities."
)
_IN_ONE_PERIOD = (
    "as they do when all the rows behind a coefficient are linked. Use a smaller "
    "radius, or robust errors."
)


def collapsed(
    sample: Sample, variances: Floats, robust: Floats, clustered: Floats, n_pairs: int
) -> Bools:
    """Which coefficients' variances have collapsed.

    The variances are ours, the heteroskedasticity-robust, and the entity-clustered.
    ``n_pairs`` are those that distance and clusters allow.
    """
    flags = np.abs(variances) < _VANISHED * robust
    suspects = np.flatnonzero(~flags & (variances < _SHRUNK * clustered))
    if sample.layout.one_period:  # The fit removes about the share linked.
        flags[suspects] = n_pairs > _LEVERAGE * math.comb(
            len(sample.layout.entities), 2
        )
    elif len(suspects):
        flags[suspects] = _removed(sample, suspects) > _LEVERAGE
    return flags


def collapse_notes(sample: Sample, flags: Bools) -> list[str]:
    """Warn of any collapsed coefficients, and return the warning as a note."""
    notes = []
    if len(flags) > 1:  # Next to slopes, an absorbed constant is worth no warning.
        if (vanished := sample.absorbed & flags).any():
            notes.append(
                f"The standard error of {listing(compress(sample.names, vanished))} "
                "has collapsed toward zero, since the effects absorb it; do not use it."
            )
        flags = flags & ~sample.absorbed
    if not flags.any():
        return notes
    names = listing(compress(sample.names, flags))
    reason = _IN_ONE_PERIOD if sample.layout.one_period else _IN_A_PANEL
    note = (
        f"The standard errors of {names} have collapsed toward zero; do not use them. "
        f"Their scores cancel across entities by construction, {reason}"
    )
    warn(note, CollapseWarning)
    return [note, *notes]


def _removed(sample: Sample, coefficients: Ints) -> Floats:
    """The share of the variance of each one's period sums that the fit removes."""
    regressors, period = sample.regressors, sample.layout.period
    rows = sample.contrasts[coefficients]
    order = np.argsort(period, kind="stable")
    removed = np.zeros(len(rows))
    for at in np.split(order, np.cumsum(np.bincount(period))[:-1]):
        part = regressors[:, at]
        removed += ((rows @ part @ part.T) ** 2).sum(axis=1)
    return removed / (rows**2).sum(axis=1)
