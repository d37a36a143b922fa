"""Cover the pairs of near points with patches, as tiles cover those of clusters.

Entities are ordered by the leaves of a k-d tree. A patch is one leaf against those
later entities that are near any of its members.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from .._common.numerics import Bools, Floats, Ints
from .tiles import Tiling

_LEAF = 128  # the most entities in one


class Patch(NamedTuple):
    """The pairs ``(row + i, cols[j])`` for which ``near[i, j]`` holds."""

    row: int
    cols: Ints
    near: Bools

    @property
    def rows(self) -> slice:
        return slice(self.row, self.row + len(self.near))

    def left(self, series: Floats) -> Floats:
        return series[..., None, self.rows, :]

    def right(self, series: Floats) -> Floats:
        return series.take(self.cols, axis=-2)[..., None, :, :]

    def product(self, series: Floats) -> Floats:
        return self.left(series) @ self.right(series).swapaxes(-1, -2)

    def outer(self, values: Floats) -> Floats:
        return values[..., None, self.rows, None] * values[..., None, None, self.cols]

    def drop_repeats(self, values: Floats | Bools) -> None:
        values *= self.near

    def entities(self, flat: Ints) -> tuple[Ints, Ints]:
        i, j = np.divmod(flat, len(self.cols))
        return self.row + i, self.cols[j]


class Taper(NamedTuple):
    """A pair weighs ``1 - distance / radius``. On the unit sphere both are angles."""

    points: Floats
    radius: float
    spherical: bool

    def weights(self, patch: Patch) -> Floats:
        """Shaped as ``patch.near``."""
        near, values = self.of_near(patch)
        weights = np.zeros(patch.near.size)
        weights[near] = values
        return weights.reshape(patch.near.shape)

    def of_near(self, patch: Patch) -> tuple[Ints, Floats]:
        """Flat positions and weights. They are made afresh, to keep patches small."""
        near = np.flatnonzero(patch.near)
        distance = cdist(
            self.points[patch.rows], self.points[patch.cols], "sqeuclidean"
        )
        distance = np.sqrt(distance.take(near))
        if self.spherical:
            distance = 2 * np.arcsin((distance / 2).clip(max=1))
        return near, (1 - distance / self.radius).clip(0)


class Patches(NamedTuple):
    """One parallel task."""

    patches: list[Patch]
    n_pairs: int

    @property
    def members(self) -> Ints:
        return np.unique(np.concatenate([np.r_[p.rows, p.cols] for p in self.patches]))

    def split(self, edge: int) -> Iterator[Patch]:
        for patch in self.patches:
            row, cols, near = patch
            if near.size <= edge * edge:
                yield patch
                continue
            for i in range(0, len(near), edge):
                width = max(edge * edge // min(edge, len(near)), 1)
                for j in range(0, len(cols), width):
                    part = np.ascontiguousarray(near[i : i + edge, j : j + width])
                    yield Patch(row + i, cols[j : j + width], part)


class NearTiling(NamedTuple):
    """Stands in for a ``Tiling`` when only near pairs count."""

    work: list[Patches]
    tile_edge: int
    taper: Taper | None = None  # None gives every near pair its full weight

    @classmethod
    def plan(
        cls, points: Floats, reach: float, leaves: Ints, like: Tiling
    ) -> NearTiling:
        """``leaves`` are the sizes from ``leaf_order``; ``like`` sets the edges."""
        work, patches, cells, n_pairs = [], [], 0, 0
        for patch in _patches(points, reach, leaves):
            patches.append(patch)
            cells += patch.near.size
            n_pairs += int(np.count_nonzero(patch.near))
            if cells >= like.task_edge**2 // 4:
                work.append(Patches(patches, n_pairs))
                patches, cells, n_pairs = [], 0, 0
        if patches:
            work.append(Patches(patches, n_pairs))
        return cls(work, like.tile_edge)

    @property
    def n_pairs(self) -> int:
        return sum(task.n_pairs for task in self.work)

    def replanned(self, k: int, n_periods: int) -> NearTiling:
        return self._replace(tile_edge=Tiling.plan((), k, n_periods).tile_edge)

    @property
    def is_small(self) -> bool:
        return len(self.work) < 2

    def tasks(self) -> Iterator[Patches]:
        return iter(self.work)

    def sums(self, series: Floats) -> tuple[Floats, Floats]:
        """Two arrays whose products, made symmetric, add up the pairs and diagonal."""
        later = series.copy()
        for task in self.work:
            for patch in task.split(self.tile_edge):
                weights = self.taper.weights(patch) if self.taper else 1.0 * patch.near
                sums = weights @ series.take(patch.cols, axis=-2)
                later[..., patch.rows, :] += 2 * sums
        return series, later


def leaf_order(points: Floats) -> tuple[Ints, Ints]:
    """An order in which near points are close together, and the size of each leaf."""
    tree = cKDTree(points, leafsize=_LEAF)
    sizes, nodes = [], [tree.tree]
    while nodes:
        node = nodes.pop()
        if node.lesser is not None:
            nodes += [node.greater, node.lesser]
        else:  # Points at one spot can overfill a leaf.
            whole, rest = divmod(node.children, _LEAF)
            sizes += [_LEAF] * whole + ([rest] if rest else [])
    return tree.indices, np.array(sizes)


def _patches(points: Floats, reach: float, leaves: Ints) -> Iterator[Patch]:
    starts = np.cumsum(leaves) - leaves
    low, high = (ufunc.reduceat(points, starts) for ufunc in (np.minimum, np.maximum))
    centres, spans = (low + high) / 2, np.linalg.norm(high - low, axis=1) / 2
    tree = cKDTree(points, leafsize=_LEAF, balanced_tree=False, compact_nodes=False)
    for start, size, centre, span in zip(starts, leaves, centres, spans, strict=True):
        ball = tree.query_ball_point(centre, (span + reach) * (1 + 1e-9))
        cols = np.array(ball, np.int32)
        cols = np.sort(cols[cols > start])
        distance = cdist(points[start : start + size], points[cols], "sqeuclidean")
        near = distance <= reach**2
        near[:, :size] &= cols[:size] > np.arange(start, start + size)[:, None]
        used = near.any(axis=0)
        if used.any():
            yield Patch(int(start), cols[used], near[:, used])
