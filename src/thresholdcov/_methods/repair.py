"""Mend a covariance that subtracts one meat from another, and say what was done."""

from __future__ import annotations

from itertools import compress
from typing import NamedTuple

import numpy as np

from .._common.messages import CollapseWarning, RepairWarning, listing, warn
from .._common.numerics import Floats
from .._panel.sample import Sample
from . import from_cov

_ROUNDING = 1e-10  # of the robust variance


class Checked(NamedTuple):
    cov: Floats
    repaired: bool
    notes: list[str]


def checked(sample: Sample, cov: Floats, fallback: Floats, name: str) -> Checked:
    """Clip negative eigenvalues as fixest does, but leave no variance at zero.

    Only the focus is clipped, so that dummies and absorbed effects agree. A variance
    that was negative is raised to its ``fallback``, which is called ``name``.
    """
    robust = np.diag(from_cov.robust(sample, np.eye(len(cov))))
    before, cov, notes = np.diag(cov).copy(), (cov + cov.T) / 2, []
    block = np.ix_(sample.of_interest, sample.of_interest)
    size = np.sqrt(robust + 1e-300)
    if np.linalg.eigvalsh((cov / size / size[:, None])[block])[0] < -_ROUNDING:
        values, vectors = np.linalg.eigh(cov[block])
        cov[block] = (vectors * values.clip(0)) @ vectors.T
        notes.append(
            "The covariance was not positive semi-definite, so its negative "
            "eigenvalues were set to zero."
        )
    negative = before < -_ROUNDING * robust
    np.fill_diagonal(cov, np.maximum(np.diag(cov), np.where(negative, fallback, 0)))
    if negative.any():
        names = listing(compress(sample.names, negative))
        notes.append(f"The variance of {names} was negative, and was raised to {name}.")
    repaired = bool(notes)
    if repaired:
        warn(" ".join(notes), RepairWarning)
    collapsed = sample.of_interest & (np.diag(cov) < from_cov.VANISHED * robust)
    if collapsed.any():
        notes.append(
            f"The standard errors of {listing(compress(sample.names, collapsed))} have "
            "collapsed toward zero; do not use them. Their scores cancel inside the "
            "clusters by construction. Use other clusters, or CalibratedCov."
        )
        warn(notes[-1], CollapseWarning)
    return Checked(cov, repaired, notes)
