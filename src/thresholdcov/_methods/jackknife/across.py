"""The effects that cross the clusters, which every deletion estimates again.

Let H be the projection on the effects, and ``H_g`` its block for one cluster. Leaving
the cluster out turns its rows' residuals v into ``(I - H_g)^+ v``. Those systems are
solved for all clusters at once, by an iteration that never forms a dummy.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ..._common.numerics import Floats, Ints
from ..._panel.absorbing import Absorber
from ..._panel.agreement import nested
from .design import Design

_SOLVED = 1e-28  # of a cluster's sum of squares
_SINGULAR = 1e-12  # one less a leverage that is 1 but for rounding
_MOST_STEPS = 1000


class Across:
    """Vectors are weighted, and orthogonal to the effects inside the clusters."""

    def __init__(self, design: Design, root: Floats) -> None:
        self._clusters, self._root = design.clusters.astype(np.intp), root
        self._count = int(self._clusters.max()) + 1
        self._all = whole = Absorber(design.inside + design.across, root**2)
        self._inside = Absorber(design.inside, root**2) if design.inside else None
        crosses = not nested(whole.sets[0], design.clusters)
        self._first = self._entries(whole.first) if crosses else None
        self._rest = None if whole.rest is None else self._entries(whole.rest)

    def _entries(self, dummies: Any) -> tuple[Ints, Floats, int]:
        """Each row's places in a table of clusters by levels, and its values there."""
        n, width = dummies.shape
        places = dummies.indices.reshape(n, -1) + self._clusters[:, None] * width
        return places, dummies.data.reshape(n, -1) * self._root[:, None], width

    def _table(self, entries: tuple[Ints, Floats, int], v: Floats) -> Floats:
        places, values, width = entries
        sums = np.bincount(
            places.ravel(), (values * v[:, None]).ravel(), self._count * width
        )
        return np.asarray(sums, float).reshape(-1, width)

    def coordinates(self, v: Floats) -> list[Floats]:
        """Those of each cluster's part of v, in an orthonormal basis of the effects."""
        found = [] if self._first is None else [self._table(self._first, v)]
        if self._rest is not None:
            rest = self._table(self._rest, v)
            rest = rest - found[0] @ self._all.overlap if found else rest
            found.append(rest @ self._all.whiten)
        return found

    def _left(self, v: Floats) -> Floats:
        """``(I - H_g) v``, for every cluster."""
        tables, whole = self.coordinates(v), self._all
        if self._rest is not None:
            tables[-1] = tables[-1] @ whole.whiten.T
            if self._first is not None:
                tables[0] -= tables[1] @ whole.overlap.T
        sets = (entries for entries in (self._first, self._rest) if entries is not None)
        for (places, values, _), table in zip(sets, tables, strict=True):
            v = v - np.einsum("ns,ns->n", np.take(table, places), values)
        if self._inside is not None:
            v -= self._root * self._inside.fitted(self._root * v)
        return v

    def left_out(self, v: Floats) -> Floats:
        """``(I - H_g)^+ v``, by conjugate residuals, which bear a singular system."""

        def dot(a: Floats, b: Floats) -> Floats:
            return np.bincount(self._clusters, a * b).astype(float)

        found, step, image = np.zeros_like(v), np.zeros_like(v), np.zeros_like(v)
        least, before = _SOLVED * dot(v, v), np.full(self._count, np.inf)
        active = np.ones(self._count, bool)
        for _ in range(_MOST_STEPS):
            left = self._left(v)
            energy = dot(v, left)
            active &= energy > np.maximum(least, _SINGULAR * dot(v, v))
            if not active.any():
                return found
            turn = (active * energy / before)[self._clusters]
            step, image = v + turn * step, left + turn * image
            length = active * energy / np.where(active, dot(image, image), 1)
            length, before = length[self._clusters], np.where(active, energy, np.inf)
            found, v = found + length * step, v - length * image
        raise ValueError(
            "The jackknife could not estimate the effects again, because the clusters "
            "hardly connect them. Choose other clusters, or use MultiwayCov."
        )
