"""The model behind the residuals, whose choice decides whether the tests hold.

Each cohort's own means would absorb the very shocks that its members share. So the
effect is given only a few paths, which all cohorts have in common.
"""

from __future__ import annotations

import numpy as np

from .._common.numerics import Floats
from .panel import Panel

SETTLING = 4  # the rate at which the third path levels off, per length of the panel
# The share of a control's variance that must lie between entities. The estimate takes
# its value in the base period, so the slopes on one that moves would take out too much.
STEADY = 0.99
_SPANNED = 1e-10  # an eigenvalue of unit columns that is only rounding


def outcome_and_paths(panel: Panel) -> Floats:
    """(1 + m, T, N), net of both effects and of the controls in each period."""
    controls, others = _steady_controls(panel), len(panel.onset) - 1
    grids = _net(np.array([panel.y, *_paths(panel)]), panel, controls)
    # Each slope takes an entity's worth of the residuals in every period.
    grids[0] *= np.sqrt(others / max(others - controls.shape[1], 1))
    return grids


def _paths(panel: Panel) -> list[Floats]:
    n_periods, start = len(panel.clock), np.searchsorted(panel.clock, panel.adopted)
    periods = np.arange(n_periods)[:, None]
    # By start, and then for each entity.
    age = (periods - np.arange(n_periods + 1) + 1).clip(0) / n_periods
    paths = [z[:, start] for z in (1.0 * (age > 0), age, 1 - np.exp(-SETTLING * age))]
    if (panel.onset < start).any():
        paths.append(1.0 * (periods >= panel.onset) * (periods < start))
    return paths


def _steady_controls(panel: Panel) -> Floats:
    """(N, p): the entities' means of those that hardly move, made orthonormal."""
    x, seen = panel.controls, panel.seen[..., None]
    if not x.size:
        return x[0]
    x = seen * (x - (x.sum(axis=1) / seen.sum(axis=1).clip(1))[:, None])
    moves = _net(np.moveaxis(x, 2, 0).copy(), panel, x[0, :, :0])
    steady = (moves**2).sum(axis=(1, 2)) < (1 - STEADY) * (x**2).sum(axis=(0, 1))
    if not steady.any():
        return x[0, :, :0]
    means = panel.controls[..., steady].sum(axis=0) / seen.sum(axis=0)
    means -= means.mean(axis=0)
    left, size, _ = np.linalg.svd(means / means.std(axis=0).clip(1e-300), False)
    return left[:, size**2 > _SPANNED * len(means)] * np.sqrt(len(means))


def _net(grids: Floats, panel: Panel, controls: Floats) -> Floats:
    """Take the entity effects and each period's fit out of (m, T, N) grids."""
    seen, w, holes = panel.seen, panel.first_weights, not panel.seen.all()
    counts, x = seen.sum(axis=0), np.column_stack([np.ones(len(w)), controls])

    def within(values: Floats) -> Floats:
        if holes:
            values *= seen
        values -= (values.sum(axis=1) / counts)[:, None]
        return values * seen if holes else values

    grids = within(grids)
    # The normal equations of the periods' coefficients, with the entities eliminated.
    design = (seen[:, None] * x.T).reshape(-1, len(w))
    blocks = np.kron(np.eye(len(seen)), np.ones((x.shape[1], x.shape[1])))
    normal = blocks * ((design * w) @ design.T) - (design * (w / counts)) @ design.T
    totals = (grids @ (x * w[:, None])).reshape(len(grids), -1)
    values, vectors = np.linalg.eigh(normal)
    real = values > _SPANNED * w.sum()
    slopes = totals @ vectors[:, real] / values[real] @ vectors[:, real].T
    grids -= within(slopes.reshape(len(grids), len(seen), -1) @ x.T)
    return grids
