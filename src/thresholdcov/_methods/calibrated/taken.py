"""Step 3: what the other regressors, such as event dummies, take from the evidence."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._common.numerics import TINY, Floats
from . import constants as c
from .grid import Grid


class Taken(NamedTuple):
    """Combinations of the other regressors that lie along the influence's patterns."""

    mixes: Floats  # (m, k)
    variance: Floats  # (m,): of what each hides, in units of a sum's own

    def sums(self, grid: Grid, across: Floats) -> Floats:
        """(m, R, F): their slow cosines, summed with (R, N) weights."""
        if not len(self.mixes):
            return np.empty((0, len(across), grid.u[:, grid.slow].shape[1]))
        return np.tensordot(self.mixes, _summed(grid, across), 1)

    def hidden(self, grid: Grid) -> Floats:
        """The share of each entity's residuals that they take."""
        found = np.zeros(len(grid.u))
        if not len(self.mixes):
            return found
        mixes = self.mixes.T * np.sqrt(self.variance / (1 + self.variance))
        _, n_cosines, k = grid.q_slow.shape
        for some in grid.pieces:
            q = grid.q_slow[some]
            cosines = (q.reshape(-1, k) @ mixes).reshape(len(q), -1)
            found[some] = np.einsum("if,if->i", cosines, cosines)
        return found / n_cosines


def _summed(grid: Grid, across: Floats) -> Floats:
    """(k, R, F): the same for the regressors."""
    return np.tensordot(across, grid.q_slow, 1).transpose(2, 0, 1).copy()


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
    patterns, share = patterns_of(influence[:, : grid.slow.stop])
    along = _summed(grid, patterns.T)
    flat = along.reshape(k, -1)
    for known in (weights[None], effects):
        flat -= known.T @ (known @ flat)
    # Ordinary controls take little, and so may as well be partialled out beforehand.
    counted = min((along**2).sum(axis=0).mean(axis=1) @ share / c.TAKEN - 1, 1)
    if counted <= 0:
        return nothing
    squares, mixes = np.linalg.eigh(flat @ flat.T)
    inside = squares[squares > c.TAKEN]
    variance = counted * ((inside - c.TAKEN) / (1 - inside).clip(1e-4)) ** 2
    return Taken(mixes.T[squares > c.TAKEN], variance)
