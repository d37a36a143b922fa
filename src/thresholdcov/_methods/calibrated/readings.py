"""Step 5: the evidence on shared shocks."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._common.numerics import (
    TINY,
    Floats,
    Ints,
    effective_count,
    group_sums,
    row_norms,
)
from . import constants as c
from .grid import Grid, to_cosines, to_periods
from .holes import EMPTY
from .independent import Independent, clustered
from .paths import Paths
from .taken import Taken, patterns_of

_ROUNDING = 1e-6  # of the largest singular value; iterative demeaning leaves about 1e-8


class Sums(NamedTuple):
    """Sums across entities by pattern and cosine, of variance 1 without sharing."""

    # R x F sums each: the influence, what is taken, the paths and the residuals.
    rows: Floats
    worth: Floats  # the mean weight of each row but the last
    patterns: Floats  # (N, R)
    share: Floats  # (R,)
    weight: Floats  # (R,): a minor pattern says little about the estimate

    @property
    def n_cosines(self) -> int:
        return self.rows.shape[1] // len(self.share)


class Ratio(NamedTuple):
    """A variance over what independent entities would give."""

    value: float
    dof: float


def read_sums(grid: Grid, paths: Paths, taken: Taken, own: Independent) -> Sums:
    scale, root = np.sqrt(own.scale)[:, None], np.sqrt(own.spectrum)
    leading = slice(grid.slow.stop)
    patterns, share = patterns_of(paths.cosines[0][:, leading] * scale * root[leading])
    influence, *series = (z[:, grid.slow] for z in (*paths.cosines, grid.u))
    across, weight = (patterns / scale).T, (1 + c.MINOR) * share / (share + c.MINOR)
    whole = np.linalg.norm(across @ paths.cosines[0][:, leading] / root[leading])
    sums = np.array([across @ z for z in (influence, *series)])
    sums = np.concatenate([sums, taken.sums(grid, across)])
    sums = (sums / root[grid.slow]).reshape(len(sums), -1)
    damping = np.sqrt(weight).repeat(influence.shape[1])
    fitted, residuals, hidden = np.split(sums, [len(series), len(series) + 1])

    # Each path counts for what it adds to the influence and to the paths before it.
    length = row_norms(fitted * damping)
    worth = (length / (row_norms(fitted) + TINY)) ** 2
    fitted = fitted * damping / np.hypot(length, 1e-3 * whole + TINY)[:, None]
    gram = fitted @ fitted.T
    np.fill_diagonal(gram, 1 + 1e-8)
    fitted = np.linalg.solve(np.linalg.cholesky(gram), fitted)

    # What is taken gets its variance, and is turned to its principal directions.
    left, size, right = np.linalg.svd(hidden, full_matrices=False)
    # These patterns need not span it all, and rounding would choose the rest.
    real = size > _ROUNDING * size.max(initial=0)
    hidden = np.sqrt(taken.variance)[:, None] * left[:, real]
    hidden = np.linalg.qr(hidden, mode="r") @ right[real] * damping
    _, size, hidden = np.linalg.svd(hidden, full_matrices=False)
    return Sums(
        rows=np.vstack(
            [fitted[0], size[:, None] * hidden, fitted[1:], residuals * damping]
        ),
        worth=np.r_[worth[0], row_norms(hidden / damping) ** -2.0, worth[1:]],
        patterns=patterns,
        share=share,
        weight=weight,
    )


def read_likeness(grid: Grid, residuals: Floats, own: Independent, sums: Sums) -> Ratio:
    """The design effect of products of residuals from two different periods.

    If like entities share shocks, they share these products, which no fit absorbs.
    """
    white = residuals[:, grid.slow] / np.sqrt(own.spectrum[grid.slow])
    series = white @ to_periods(np.eye(white.shape[1] + 1))[1:]
    length = row_norms(series)
    # An entity that is seen once has no slow swings, only their rounding.
    swings = length**2 > EMPTY * np.mean(length**2)
    series *= (swings * grid.presence / (length + TINY))[:, None]
    apart = 1 - np.eye(series.shape[1])
    weights = sums.patterns * np.sqrt(sums.share)
    weights -= np.outer(grid.presence, grid.presence @ weights / grid.count)
    seen = sum((((series.T * w) @ series * apart) ** 2).sum() for w in weights.T)
    mean = series.T @ series * apart / grid.count
    spread = row_norms(series) ** 4 - row_norms(series**2) ** 2
    spread += (mean**2).sum() - 2 * np.einsum("it,it->i", series @ mean, series)
    expected = (grid.presence * row_norms(weights) ** 2) @ spread
    # A regressor that is common to all entities treats none more alike than others.
    dof = (weights**2).sum() * effective_count(sums.share)
    dof *= white.shape[1] * (white.shape[1] - 1) / 2
    return Ratio((seen + 1e-9) / (expected + 1e-9), c.LIKENESS * dof)


def read_periods(influence: Floats, residuals: Floats) -> Ratio:
    """The design effect of the scores' sums by period, which show a varying slope."""
    scores = to_periods(influence)
    energy = np.einsum("it,it->t", scores, scores)
    energy /= energy.sum() + TINY
    scores *= to_periods(residuals)
    slow = slice(1, int(len(energy) ** (2 / 3)) + 1)
    cosines = to_cosines(scores)[:, slow]
    cosines -= np.outer(scores.sum(axis=1), to_cosines(energy)[slow])
    least = 1e-6 * np.vdot(scores, scores) + TINY
    summed, alone = (cosines.sum(axis=0) ** 2).sum(), (cosines**2).sum()
    dof = cosines.shape[1] * effective_count(energy) / len(energy)
    return Ratio((summed + least) / (alone + least), dof)


def read_clusters(own: Independent, clusters: Ints) -> Ratio:
    """The design effect of the user's clusters."""
    scores, leverage, parts = (
        group_sums(z, clusters) for z in (own.scores, own.leverage, own.parts)
    )
    value = clustered(scores, leverage) / own.variance + 1e-9
    return Ratio(value, max(effective_count(parts) - 2, 0))
