"""Step 3: what the other regressors, such as event dummies, take from the evidence."""

from __future__ import annotations

from typing import NamedTuple, Protocol

import numpy as np

from ..._common.numerics import EMPTY, TINY, Floats
from . import constants as c
from .grid import Grid

_PIECE = 50_000  # numbers, which stay in the cache


class Others(Protocol):
    """The slow cosines of m orthonormal regressors."""

    def summed(self, across: Floats, white: bool) -> Floats:
        """(m, R, F): their sums with (R, N) weights, whitened or not."""

    def squares(self, mixes: Floats) -> Floats:
        """Each entity's sum of squares, for some combinations in columns."""


class Regressors(NamedTuple):
    """A grid's own."""

    grid: Grid

    def summed(self, across: Floats, white: bool) -> Floats:
        slow = self.grid.q_white if white else self.grid.q_slow
        return np.tensordot(across, slow, 1).transpose(2, 0, 1).copy()

    def squares(self, mixes: Floats) -> Floats:
        slow = self.grid.q_slow
        found, step = np.zeros(len(slow)), _PIECE // slow[0].size + 1
        for at in range(0, len(found), step):
            q = slow[at : at + step]
            cosines = (q.reshape(-1, q.shape[2]) @ mixes).reshape(len(q), -1)
            found[at : at + step] = np.einsum("if,if->i", cosines, cosines)
        return found


class Taken(NamedTuple):
    """Combinations of the other regressors that lie along the influence's patterns."""

    others: Others
    mixes: Floats  # (m, k)
    variance: Floats  # (m,): of what each hides, in units of a sum's own

    def sums(self, grid: Grid, across: Floats) -> Floats:
        """(m, R, F): their whitened slow cosines, summed with (R, N) weights."""
        if not len(self.mixes):
            return np.empty((0, len(across), grid.waves.n_slow))
        return np.tensordot(self.mixes, self.others.summed(across, white=True), 1)

    def hidden(self, grid: Grid) -> Floats:
        """The share of each entity's residuals that they take."""
        if not len(self.mixes):
            return np.zeros(grid.lives.n_entities)
        mixes = self.mixes.T * np.sqrt(self.variance / (1 + self.variance))
        return self.others.squares(mixes) / (grid.waves.reach + TINY)


def patterns_of(cosines: Floats) -> tuple[Floats, Floats]:
    """The (N, R) orthonormal patterns of (N, F) cosines, and their shares of them."""
    values, vectors = np.linalg.eigh(cosines.T @ cosines)
    real = values >= 1e-8 * values[-1]
    values = values[real] + TINY
    return cosines @ (vectors[:, real] / np.sqrt(values)), values / values.sum()


def taken_by_others(
    grid: Grid, others: Others, weights: Floats, influence: Floats, effects: Floats
) -> Taken:
    """``weights`` and each row of ``effects`` combine the others."""
    k = len(weights)
    nothing = Taken(others, np.empty((0, k)), np.empty(0))
    if k <= 1:
        return nothing
    waves, white = grid.waves, np.ones(len(grid.spectrum))
    patterns, share = patterns_of(waves.slow(grid.unscaled(influence)))
    along = others.summed(patterns.T, white=False)
    flat = along.reshape(k, -1)
    for known in filter(len, (weights[None], effects)):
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
    wide = k <= flat.shape[1]  # Either product has these eigenvalues.
    squares, mixes = np.linalg.eigh(flat @ flat.T if wide else flat.T @ flat)
    mixes, inside = mixes[:, squares > c.TAKEN], squares[squares > c.TAKEN]
    mixes = mixes if wide else flat @ mixes / np.sqrt(inside)
    variance = counted * ((inside - c.TAKEN) / (1 - inside).clip(1e-4)) ** 2
    return Taken(others, mixes.T, variance)
