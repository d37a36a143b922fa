"""Step 7: a shock to all entities, which a model without period effects leaves."""

from __future__ import annotations

import numpy as np

from ..._common.numerics import TINY, Floats, effective_count
from .cosines import to_cosines
from .grid import LEAST_ROOM, Grid


def common_shock(grid: Grid, weights: Floats, own: Floats) -> tuple[float, float]:
    """Its variance, and 1 / degrees of freedom. ``own`` is the influence without it."""
    if not grid.common:
        return 0.0, 0.0
    lives, waves = grid.lives, grid.waves
    total = waves.across(weights @ grid.q, np.ones(lives.n_entities))
    mean_u, mean = to_cosines(grid.mean_u), to_cosines(weights @ grid.mean_q)
    leaning = lives.times(own, grid.lean)
    information = leaning @ own + 1e-12 * grid.lean.max() + TINY
    if grid.known.typical is not None:
        # A few swings must not set the slope of many levels.
        information += lives.by_entity(own**2, grid.whitening - grid.lean).sum()
    slope, longest = (
        leaning @ grid.u / information,
        grid.lean[lives.batches[-1].cosines],
    )
    frequency = np.arange(len(total)) / len(total) * len(longest)
    lean = np.interp(frequency, range(len(longest)), longest)
    leverage = (1 - grid.common) * np.abs(total * mean) * lean / information
    shock = ((mean_u - slope * mean) / (1 - leverage).clip(LEAST_ROOM)) ** 2
    # A constant absorbs cosine 0, so the slow ones stand in for it.
    near = 1 / np.arange(1, waves.n_slow + 1)
    shock[0] = max(shock[0], near @ shock[1 : waves.n_slow + 1] / near.sum())
    # Entities may feel it unequally, which the rest of the influence then picks up.
    slow = waves.table(1, waves.n_slow + 1) @ grid.mean_u
    loading = waves.slow(grid.u)[:, 1:] @ slow / (slow @ slow + TINY)
    cross = max(2 * (total * waves.across(own, loading)) @ shock, 0)
    noise = min(leverage.sum(), 1) ** 2 / effective_count(total**2)
    noise += (total[0] ** 2 / (total @ total + TINY)) ** 2 / effective_count(near)
    return grid.common * (total**2 @ shock + cross), noise
