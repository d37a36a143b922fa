"""Intervals that hold all at once: a sup-t band, with each estimate's own law."""

from __future__ import annotations

import numpy as np
from scipy import optimize, special
from scipy.stats import qmc

from .._common.numerics import Floats

_DIRECTIONS = 2**15  # that are tried; the width is then right to about 0.3%
_PIECE = 2**11  # of them at a time, to bound the memory
_FLAT = 1e-10  # an eigenvalue of the correlations that is only rounding


def pointwise_level(cov: Floats, level: float) -> float:
    """That at which normal variables with this covariance are all covered at ``level``.

    A normal vector is a direction times a length. The directions come from a fixed
    Sobol sequence, and the length is integrated exactly, so every call agrees.
    """
    known = np.diag(cov) > 0
    if known.sum() < 2:
        return level
    root = _root(cov[np.ix_(known, known)])
    rank = root.shape[1]
    if rank == 1:
        return level
    # Unscrambled, the sequence's later dimensions move together.
    sobol, reach = qmc.Sobol(rank, seed=0), np.empty((_DIRECTIONS // _PIECE, _PIECE))
    for piece in reach:
        normal = special.ndtri(sobol.random(_PIECE) + 0.5 / 2**sobol.bits)
        piece[:] = np.abs(normal @ root.T).max(axis=1) / np.linalg.norm(normal, axis=1)

    def excess(critical: float) -> float:
        return special.chdtrc(rank, (critical / reach) ** 2).mean() - (1 - level)

    # It lies between the levels for one variable and for independent ones.
    low, high = special.ndtri((1 + level ** (1 / np.array([1, len(root)]))) / 2)
    if excess(low) <= 0:
        return level
    critical = high if excess(high) >= 0 else optimize.brentq(excess, low, high)
    return float(2 * special.ndtr(critical) - 1)


def _root(cov: Floats) -> Floats:
    """Of the correlations, in a form that does not depend on the variables' order."""
    size = np.sqrt(np.diag(cov))
    values, vectors = np.linalg.eigh(cov / size / size[:, None])
    real = values > _FLAT
    root = (vectors[:, real] * np.sqrt(values[real]))[:, ::-1]
    root = root * np.where((root**3).sum(axis=0) < 0, -1, 1)
    return root / np.linalg.norm(root, axis=1, keepdims=True)
