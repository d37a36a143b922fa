"""Holes blur a shared shock, because each life sees it at other times.

That hides it more in fast swings than in slow ones, and the more so the longer that
shocks last. Without an allowance, the fast swings would vouch for the slow ones.
"""

from __future__ import annotations

import numpy as np
from scipy import linalg, special

from ..._common.numerics import TINY, Floats
from .lives import Lives

PERSISTENCE = 1 - 2.0 ** -np.arange(0, 7, 0.25)


def persistence(lives: Lives, u: Floats) -> float:
    """That of the AR(1) which best fits the moves over one cell and over two."""
    gap, move = lives.moves(lives.period).astype(int), lives.moves(u)
    twice = (gap[1:] > 0) & (gap[:-1] > 0)
    gap, move = (np.r_[z, (z[1:] + z[:-1])[twice]] for z in (gap, move))
    count, squares = np.bincount(gap)[1:], np.bincount(gap, move**2)[1:]
    shape = 1 - PERSISTENCE[:, None] ** np.arange(1, len(count) + 1)
    misfit = count.sum() * np.log(1 / shape @ squares + TINY) + np.log(shape) @ count
    # The mean under that likelihood, which no tie can tip.
    return float(special.softmax(-misfit / 2) @ PERSISTENCE)


def _variances(weights: Floats, decay: Floats) -> Floats:
    """Each cell's part in the variance of weighted sums of an AR(1).

    ``decay`` is the cell's correlation with the one before.
    """
    band = np.array([np.ones(len(decay)), -np.roll(decay, -1)])
    return weights * (2 * linalg.solve_banded((1, 0), band, weights.T).T - weights)


def sharpness(lives: Lives, presence: Floats, rho: float, weights: Floats) -> Floats:
    """For each row of the cells' weights, the share of its variance that lives share.

    It is 1 if all lives give each period the same weight.
    """
    gap = lives.moves(lives.period)
    alone = _variances(weights, rho**gap * (gap > 0)) @ presence[lives.entity]
    summed = lives.by_period(weights, presence)
    shared = _variances(summed, np.full(lives.n_periods, rho)).sum(axis=1)
    return (shared / presence.sum() + TINY) / (alone + TINY)
