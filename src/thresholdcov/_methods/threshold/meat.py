"""From a path of meats to a covariance: choose, repair, add the controls, sandwich."""

from __future__ import annotations

import math
from collections.abc import Callable
from itertools import pairwise

import numpy as np

from ..._common.numerics import Floats, Ints
from ..._panel.layout import Layout

GRID_STEP = 0.01
GRID = np.arange(1, 100) / 100  # the values of M that cross-validation tries
_TOLERANCE = 1e-10  # for an eigenvalue, relative to the largest


def default_bandwidth(n_periods: int) -> int:
    return min(math.floor(4 * (n_periods / 100) ** (2 / 9)), n_periods - 1)


def rate(bandwidth: float, n_entities: int, n_periods: int) -> float:
    """The paper's omega. A pair is kept if its strength exceeds M times this."""
    lags = min(max(bandwidth, 1), 1e100)  # finite, so that M = 0 keeps every pair
    return lags * math.sqrt(math.log(lags * n_entities) / n_periods)


def cross_validate(
    meats: Floats, unthresholded: Callable[[slice], Floats], counts: Floats | Ints
) -> tuple[int, Floats]:
    """The index of the best meat, and the loss of each.

    ``unthresholded`` gives the meat of some periods, and ``counts`` are the
    numbers of observations in each period.
    """
    n_periods = len(counts)
    n_blocks = max(2, round(math.log(n_periods)))
    sizes = [len(block) for block in np.array_split(counts, n_blocks)]
    blocks = [slice(*ends) for ends in pairwise(np.cumsum([0, *sizes]))]
    targets = np.array([unthresholded(b) / counts[b].sum() for b in blocks])
    distance = ((meats / counts.sum() - targets.mean(axis=0)) ** 2).sum(axis=(1, 2))
    return int(np.argmin(distance)), distance + targets.var(axis=0).sum()


def fallback(layout: Layout, bandwidth: float) -> str:
    """The variance for a repair. Driscoll-Kraay's vanishes if lags span the panel."""
    if layout.one_period:
        return "robust" if layout.cluster_codes is None else "clustered"
    return "Driscoll-Kraay" if bandwidth < layout.span else "Newey-West"


def repair(meat: Floats, unthresholded: Floats) -> tuple[Floats, bool]:
    """Give each negative direction its unthresholded variance; say if any had to."""
    values, vectors = np.linalg.eigh(meat)
    negative = values < -_TOLERANCE * np.abs(values).max(initial=0)
    if not negative.any():
        return meat, False
    fallback = np.einsum("ad,ab,bd->d", vectors, unthresholded, vectors)
    return (vectors * np.where(negative, fallback, values)) @ vectors.T, True


def with_controls(meat: Floats, unthresholded: Floats, noise: float) -> Floats:
    """Extend the focus block to all regressors.

    Under the unthresholded meat, the controls' scores are a regression on the focus
    scores plus a remainder. Only the variance of the focus scores is replaced.
    Directions with less variance than ``noise`` explain nothing.
    """
    k = len(meat)
    block = unthresholded[:k, :k]
    values, vectors = np.linalg.eigh(block)
    used = values > max(noise, _TOLERANCE * values.max(initial=0))
    inverse = (vectors[:, used] / values[used]) @ vectors[:, used].T
    lift = np.vstack([np.eye(k), unthresholded[k:, :k] @ inverse])
    return unthresholded + lift @ (meat - block) @ lift.T


def sandwich(transform: Floats, meat: Floats, semidefinite: bool) -> Floats:
    """Map an orthonormal-basis meat back to the coefficients.

    A ``semidefinite`` meat goes through its square root, so that rounding cannot
    leave a negative variance.
    """
    if semidefinite:
        values, vectors = np.linalg.eigh(meat)
        root = transform @ (vectors * np.sqrt(np.maximum(values, 0)))
        cov = root @ root.T
    else:
        cov = transform @ meat @ transform.T
    return (cov + cov.T) / 2
