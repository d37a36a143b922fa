"""Step 7: a shock to all entities, which a model without period effects leaves."""

from __future__ import annotations

import numpy as np

from ..._common.numerics import TINY, Floats, effective_count
from .grid import LEAST_ROOM, Grid


def common_shock(grid: Grid, weights: Floats, own: Floats) -> tuple[float, float]:
    """Its variance, and 1 / degrees of freedom. ``own`` is the influence without it."""
    if not grid.common:
        return 0.0, 0.0
    total, mean = weights @ grid.q.sum(axis=1), weights @ grid.mean_q
    lean = grid.lean
    information = np.einsum("if,if->f", own, own) @ lean + 1e-12 * lean.max()
    slope = np.einsum("if,if->f", own, grid.u) @ lean / information
    leverage = (1 - grid.common) * np.abs(total * mean) * lean / information
    shock = ((grid.mean_u - slope * mean) / (1 - leverage).clip(LEAST_ROOM)) ** 2
    # A constant absorbs cosine 0, so the slow ones stand in for it.
    near = 1 / np.arange(1, len(shock[grid.slow]) + 1)
    shock[0] = max(shock[0], near @ shock[grid.slow] / near.sum())
    # Entities may feel it unequally, which the rest of the influence then picks up.
    slow = grid.mean_u[grid.slow]
    loading = grid.u[:, grid.slow] @ slow / (slow @ slow + TINY)
    cross = max(2 * (total * (loading @ own)) @ shock, 0)
    noise = min(leverage.sum(), 1) ** 2 / effective_count(total**2)
    noise += (total[0] ** 2 / (total @ total + TINY)) ** 2 / effective_count(near)
    return grid.common * (total**2 @ shock + cross), noise
