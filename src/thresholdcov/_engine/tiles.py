"""Cut the pairs of entities into rectangles that one matrix product covers.

Entities are ordered so that each known cluster is a range, and clusters of one size
are adjacent. A panel without known clusters is a single cluster.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .._common.numerics import Bools, Floats, Ints

# A tile's pair matrices should fit the cache, and yet be many enough to hide the
# cost of each NumPy call.
TILE_ELEMENTS = 2**20
TILE_EDGES = (24, 360)
# Multiplications in one parallel task: some tens of milliseconds.
TASK_WORK = 6e8


class Tile(NamedTuple):
    """Pairs ``(row + i, col + j)``, repeated ``batch`` times down the diagonal."""

    row: int
    col: int
    height: int
    width: int
    batch: int = 1

    @property
    def rows(self) -> slice:
        return slice(self.row, self.row + self.batch * self.height)

    @property
    def cols(self) -> slice:
        return slice(self.col, self.col + self.batch * self.width)

    @property
    def n_pairs(self) -> int:
        """The number of distinct pairs."""
        if self.row == self.col:
            return self.batch * self.height * (self.height - 1) // 2
        return self.height * self.width

    def left(self, series: Floats) -> Floats:
        """View (..., N, T) series as (..., batch, height, T)."""
        shape = (*series.shape[:-2], self.batch, self.height, series.shape[-1])
        return series[..., self.rows, :].reshape(shape)

    def right(self, series: Floats) -> Floats:
        """View (..., N, T) series as (..., batch, width, T)."""
        shape = (*series.shape[:-2], self.batch, self.width, series.shape[-1])
        return series[..., self.cols, :].reshape(shape)

    def product(self, series: Floats) -> Floats:
        """Inner products over time, shaped (batch, height, width)."""
        return self.left(series) @ self.right(series).swapaxes(-1, -2)

    def outer(self, values: Floats) -> Floats:
        """``values[..., i] * values[..., j]``, shaped as :meth:`product`."""
        column = values[..., None]
        return self.left(column) * self.right(column).swapaxes(-1, -2)

    def drop_repeats(self, values: Floats | Bools) -> None:
        """Zero, in place, the pairs with ``i >= j``."""
        if self.row == self.col:
            values *= _above_diagonal(self.height)

    @property
    def members(self) -> Ints:
        return np.union1d(np.r_[self.rows], np.r_[self.cols])

    def entities(self, flat: Ints) -> tuple[Ints, Ints]:
        """The two entities at flat positions in a (batch, height, width) array."""
        i, j = np.divmod(flat, self.width)
        return self.row + i, self.col + i // self.height * self.width + j

    def split(self, edge: int) -> Iterator[Tile]:
        """Cover the distinct pairs with tiles of at most ``edge**2`` cells."""
        if self.row == self.col and self.height <= edge:
            step = (edge // self.height) ** 2
            for first in range(0, self.batch, step):
                start = self.row + first * self.height
                batch = min(step, self.batch - first)
                yield Tile(start, start, self.height, self.height, batch)
            return
        for shift in range(0, self.batch * self.height, self.height):
            for i in range(0, self.height, edge):
                for j in range(i if self.row == self.col else 0, self.width, edge):
                    yield Tile(
                        self.row + shift + i,
                        self.col + shift + j,
                        min(edge, self.height - i),
                        min(edge, self.width - j),
                    )


@lru_cache(maxsize=64)
def _above_diagonal(size: int) -> Bools:
    return ~np.tri(size, dtype=bool)


Clusters = tuple[Tile, ...]


def cluster_tiles(sizes: Ints) -> Clusters:
    """One tile for all the clusters of each size, smallest first."""
    tiles, start = [], 0
    for size, count in zip(*np.unique(sizes, return_counts=True), strict=True):
        tiles.append(Tile(start, start, int(size), int(size), int(count)))
        start += int(size * count)
    return tuple(tiles)


def cluster_sums(series: Floats, clusters: Clusters) -> Floats:
    """Sum (..., N, T) series over the entities of each cluster."""
    return np.concatenate([c.left(series).sum(axis=-2) for c in clusters], axis=-2)


class Tiling(NamedTuple):
    """Tasks, and the tiles inside them.

    It depends on the problem alone, so sums are taken in the same order by any
    number of workers.
    """

    clusters: Clusters
    tile_edge: int
    task_edge: int

    @classmethod
    def plan(cls, clusters: Clusters, k: int, n_periods: int) -> Tiling:
        least, most = TILE_EDGES
        least = max(1, min(least, 100 * least // k))  # Beyond k = 100, memory rules.
        task = int(math.sqrt(TASK_WORK / (n_periods + 60)) / k)
        # An odd multiple of 8: strides of a power of two collide in the cache.
        fits = (min(task, math.isqrt(TILE_ELEMENTS) // k) - 8) // 16 * 16 + 8
        tile = max(least, min(most, fits))
        return cls(clusters, tile, tile * max(1, task // tile))

    @property
    def n_pairs(self) -> int:
        return sum(cluster.n_pairs for cluster in self.clusters)

    def replanned(self, k: int, n_periods: int) -> Tiling:
        """Tiles for other series, in tasks of many tiles."""
        edge = Tiling.plan(self.clusters, k, n_periods).tile_edge
        return Tiling(self.clusters, edge, 4 * edge)

    @property
    def is_small(self) -> bool:
        return 2 * self.n_pairs <= self.task_edge**2

    def sums(self, series: Floats) -> tuple[Floats, Floats]:
        """Two arrays whose products add up all the pairs and the diagonal."""
        sums = cluster_sums(series, self.clusters)
        return sums, sums

    def tasks(self) -> Iterator[Tile]:
        for cluster in self.clusters:
            if cluster.n_pairs:
                yield from cluster.split(self.task_edge)
