"""Groups of entities whose residuals move together. They inform, and change no number.

Clustering always returns groups, so they are kept only if those found on some periods
predict the residuals of the other periods.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.cluster import hierarchy

from ..._common.numerics import TINY, Bools, Floats, Ints, group_sums, row_norms
from ..._engine.tiles import Tile
from .grid import Grid

_MOST_ENTITIES = 4000  # that Ward's method sees; the rest join the nearest group
_MOST_PERIODS = 400  # Longer series are summed over neighbouring periods.
_LEAST_PERIODS = 6
_LEAST_EXPLAINED = 0.03  # of the variance in periods that were held out


class GroupLinks(NamedTuple):
    """The pairs within a group that are positively correlated."""

    series: Floats  # (N, T), of unit length
    group: Floats  # (N, 1)

    def _correlations(self, tile: Tile) -> Floats:
        same = tile.left(self.group) == tile.right(self.group).swapaxes(-1, -2)
        correlations = tile.product(self.series) * same
        tile.drop_repeats(correlations)
        return correlations.clip(max=1)

    def kept(self, tile: Tile) -> Bools:
        return self._correlations(tile) > 0

    def strengths(self, tile: Tile, least: float) -> tuple[Ints, Floats]:
        correlations = self._correlations(tile).ravel()
        flat = np.flatnonzero(correlations > least)
        return flat, correlations[flat]


def find_groups(grid: Grid) -> GroupLinks | None:
    """None if no grouping holds up."""
    series = _unit(_white_table(grid))
    n_periods = series.shape[1]
    # One spike that two entities happen to share should not join them.
    series = _unit(np.tanh(series * np.sqrt(n_periods) / 1.5))
    series *= (grid.presence > 0.5)[:, None]
    present = np.flatnonzero(series.any(axis=1))
    if len(present) < 3 or n_periods < _LEAST_PERIODS:
        return None
    seen = series[present[:: -(-len(present) // _MOST_ENTITIES)]]
    most = min(max(1.1 * np.sqrt(len(seen)), 20), len(seen) / 2)
    counts = np.unique(np.geomspace(1, most, 24).round().astype(int))
    explained = _held_out(seen, counts)
    if explained.max() < _LEAST_EXPLAINED + 1 / np.sqrt(seen.size):
        return None
    tree = hierarchy.linkage(seen, "ward")
    fewest = counts[np.argmax(explained >= 0.95 * explained.max())]
    group = hierarchy.fcluster(tree, fewest, "maxclust")
    for _ in range(10):
        centres = _unit(group_sums(seen, group))
        group, seen = (series @ centres.T).argmax(axis=1), series
    return GroupLinks(series, 1.0 * group[:, None])


def _white_table(grid: Grid) -> Floats:
    """The residuals without their serial correlation, as entities by periods."""
    lives = grid.lives
    white = lives.to_periods(lives.times(grid.u, grid.whitening))
    column = lives.period
    if lives.n_periods > _MOST_PERIODS:
        column = (grid.waves.middle * (_MOST_PERIODS - 1e-6)).astype(int)[column]
    table = np.zeros((lives.n_entities, column.max() + 1))
    np.add.at(table, (lives.entity, column), white)
    return table


def _unit(rows: Floats) -> Floats:
    return rows / (row_norms(rows)[:, None] + TINY)


def _held_out(series: Floats, counts: Ints) -> Floats:
    """For each number of groups, the variance that an entity's fellows predict."""
    periods, explained, total = np.arange(series.shape[1]), np.zeros(len(counts)), TINY
    for block in np.array_split(periods, min(4, len(periods) // 2)):
        # Each part loses its own mean, or entity effects would tie them together.
        found, tried = (
            part - part.mean(axis=1, keepdims=True)
            for part in (np.delete(series, block, axis=1), series[:, block])
        )
        tree = hierarchy.linkage(_unit(found), "ward")
        total += (tried**2).sum()
        for at, count in enumerate(counts):
            group = hierarchy.fcluster(tree, count, "maxclust")
            others = group_sums(tried, group)[group] - tried
            guess = others / (np.bincount(group)[group, None] + 1)
            explained[at] += (guess * (2 * tried - guess)).sum()
    return explained / total
