"""Step 3: what the other regressors, such as event dummies, take from the evidence."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._common.numerics import EMPTY, TINY, Floats
from . import constants as c
from .grid import Grid

_PIECE = 50_000  # numbers, which stay in the cache


class Taken(NamedTuple):
    """Combinations of the other regressors that lie along the influence's patterns."""

    mixes: Floats  # (m, k)
    variance: Floats  # (m,): of what each hides, in units of a sum's own

    def sums(self, grid: Grid, across: Floats) -> Floats:
        """(m, R, F): their whitened slow cosines, summed with (R, N) weights."""
        if not len(self.mixes):
            return np.empty((0, len(across), grid.waves.n_slow))
        return np.tensordot(self.mixes, _summed(grid.q_white, across), 1)

    def hidden(self, grid: Grid) -> Floats:
        """The share of each entity's residuals that they take."""
        found = np.zeros(grid.lives.n_entities)
        if not len(self.mixes):
            return found
        mixes = self.mixes.T * np.sqrt(self.variance / (1 + self.variance))
        step = _PIECE // grid.q_slow[0].size + 1
        for at in range(0, len(found), step):
            q = grid.q_slow[at : at + step]
            cosines = (q.reshape(-1, q.shape[2]) @ mixes).reshape(len(q), -1)
            found[at : at + step] = np.einsum("if,if->i", cosines, cosines)
        return found / (grid.waves.reach + TINY)


def _summed(slow: Floats, across: Floats) -> Floats:
    """(k, R, F): the same for the regressors."""
    return np.tensordot(across, slow, 1).transpose(2, 0, 1).copy()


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
    k = len(weights)
    nothing = Taken(np.empty((0, k)), np.empty(0))
    if k == 1:
        return nothing
    waves, white = grid.waves, np.ones(len(grid.spectrum))
    patterns, share = patterns_of(waves.slow(grid.unscaled(influence)))
    along = _summed(grid.q_slow, patterns.T)
    flat = along.reshape(k, -1)
    for known in (weights[None], effects):
        flat -= known.T @ (known @ flat)
    # Ordinary controls take little, and so may as well be partialled out beforehand.
    length = waves.summed_variances(patterns, white[None])[0, :, 1:].sum(axis=1)
    leverage = (along**2).sum(axis=(0, 2)) / (length + EMPTY)
    counted = min(leverage @ share / c.TAKEN - 1, 1)
    if counted <= 0:
        return nothing
    if (overlap := waves.overlap(patterns, white)) is not None:
        values, vectors = np.linalg.eigh(overlap)
        flat = flat @ vectors / np.sqrt(values.clip(1e-6 * values[-1]))
    squares, mixes = np.linalg.eigh(flat @ flat.T)
    inside = squares[squares > c.TAKEN]
    variance = counted * ((inside - c.TAKEN) / (1 - inside).clip(1e-4)) ** 2
    return Taken(mixes.T[squares > c.TAKEN], variance)
