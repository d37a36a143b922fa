"""Step 3: what the other regressors, such as event dummies, take from the evidence."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._common.numerics import TINY, Floats
from . import constants as c
from .grid import Grid


class Taken(NamedTuple):
    """Combinations of the other regressors that lie along the influence's patterns."""

    cosines: Floats  # (m, N, F)
    variance: Floats  # (m,): of what each hides, in units of a sum's own


def patterns_of(cosines: Floats) -> tuple[Floats, Floats]:
    """The (N, R) orthonormal patterns of (N, F) cosines, and their shares of them."""
    values, vectors = np.linalg.eigh(cosines.T @ cosines)
    real = values >= 1e-8 * values[-1]
    values = values[real] + TINY
    return cosines @ (vectors[:, real] / np.sqrt(values)), values / values.sum()


def taken_by_others(
    grid: Grid, weights: Floats, influence: Floats, effects: Floats
) -> Taken:
    """``weights`` and each row of ``effects`` combine the regressors."""
    q = grid.q_own[..., grid.slow]
    nothing = Taken(q[:0], np.empty(0))
    if len(q) == 1:
        return nothing
    patterns, share = patterns_of(influence[:, : grid.slow.stop])
    along = np.tensordot(patterns.T, grid.q_slow, 1).swapaxes(0, 1).copy()
    flat = along.reshape(len(q), -1)
    for known in (weights[None], effects):
        flat -= known.T @ (known @ flat)
    # Ordinary controls take little, and so may as well be partialled out beforehand.
    counted = min((along**2).sum(axis=0).mean(axis=1) @ share / c.TAKEN - 1, 1)
    if counted <= 0:
        return nothing
    mixes, sizes, _ = np.linalg.svd(flat, full_matrices=False)
    inside = sizes[sizes**2 > c.TAKEN] ** 2
    variance = counted * ((inside - c.TAKEN) / (1 - inside).clip(1e-4)) ** 2
    return Taken(np.tensordot(mixes[:, : len(inside)].T, q, 1), variance)
