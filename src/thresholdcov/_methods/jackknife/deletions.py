"""How the estimate moves when a cluster is left out, without a refit.

With orthonormal columns Q, a cluster's rows R and its residuals u, a contrast with the
coordinates r moves by ``-u' (I - RR')^+ R r``. Where ``I - RR'`` is singular the other
clusters leave a direction unidentified, and the solution of least norm is taken.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._common.numerics import Bools, Floats, Ints
from ..._engine.workers import Workers
from ..._panel.sample import Sample

_CHUNK = 2**20  # numbers handled at once
_SAFE = 0.98  # a sum of squared leverages, below which none is near 1
_SINGULAR = 1e-9  # one less a leverage that is 1 but for rounding
_INVOLVED = 1e-6  # a coefficient's part in such a direction; demeaning leaves less
_APART = 16  # clusters of most leverage, which are kept out of differences of sums


class Block(NamedTuple):
    """Some clusters that have equally many rows."""

    clusters: Ints
    rows: Floats  # (g, m, p): R
    solved: Floats  # (g, m, p): (I - RR')^+ R


class Lost(NamedTuple):
    """Without one cluster, the coefficients b become ``b - left @ right @ b``."""

    left: Floats
    right: Floats


class Deletions:
    def __init__(
        self,
        sample: Sample,
        clusters: Ints,
        basis: Floats,
        parts: Floats,
        workers: Workers,
    ) -> None:
        self._coordinates = sample.contrasts @ parts  # (k, p), of each coefficient
        dummies = sample.regression.effects
        dummies = (
            sample.absorbed if dummies is None else dummies[sample.regression.shown]
        )
        self._tiers = ~dummies & ~sample.absorbed, dummies & ~sample.absorbed
        self.count = int(clusters.max()) + 1
        self._blocks: list[Block] = []
        self._lost: dict[int, Lost] = {}
        shifts, residuals = (
            np.zeros((self.count, basis.shape[1])),
            sample.regression.residuals,
        )
        chunks = list(_chunks(clusters, basis.shape[1]))
        for members, at in workers.each(chunks, " blocks of clusters"):
            rows, u = _compressed(basis[at], residuals[at])
            solved = self._solved(members, rows)
            shifts[members] = np.einsum("gm,gmp->gp", u, solved)
            self._blocks.append(Block(members, rows, solved))
        self.moves: Floats = -shifts @ self._coordinates.T  # (clusters, k)
        params = sample.regression.coefficients.to_numpy()
        for cluster, (left, right) in self._lost.items():
            self.moves[cluster] -= left @ (right @ (params + self.moves[cluster]))

    @property
    def unidentified(self) -> Bools:
        """The coefficients that some deletion leaves unknown."""
        found = np.zeros(len(self._coordinates), bool)
        for left, _ in self._lost.values():
            found |= left.any(axis=1)
        return found

    def _solved(self, members: Ints, rows: Floats) -> Floats:
        leverage, one = rows @ rows.swapaxes(1, 2), np.eye(rows.shape[1])
        high = np.einsum("gab,gab->g", leverage, leverage) > _SAFE
        solved = np.linalg.solve(one - leverage * ~high[:, None, None], rows)
        if high.any():
            solved[high] = self._by_eigenvalues(
                members[high], rows[high], one - leverage[high]
            )
        return solved

    def _by_eigenvalues(self, members: Ints, rows: Floats, rest: Floats) -> Floats:
        values, vectors = np.linalg.eigh(rest)
        turned, singular = vectors.swapaxes(1, 2) @ rows, values < _SINGULAR
        for at in np.flatnonzero(singular.any(axis=1)):
            self._note_lost(int(members[at]), turned[at, singular[at]].T)
        inverse = np.divide(1, values, np.zeros_like(values), where=~singular)
        return vectors @ (inverse[..., None] * turned)

    def _note_lost(self, cluster: int, directions: Floats) -> None:
        """The norm is least for the slopes, and then for any dummies of effects."""
        size = np.linalg.norm(self._coordinates, axis=1, keepdims=True) + 1e-300
        left = self._coordinates @ directions
        left *= np.linalg.norm(left / size, axis=1, keepdims=True) > _INVOLVED
        right, free = np.zeros(left.shape[::-1]), np.eye(left.shape[1])
        for tier in self._tiers:
            involved = tier & left.any(axis=1)
            if involved.any() and free.size:
                _, values, turn = np.linalg.svd((left / size)[involved] @ free)
                used, free = np.split(free @ turn.T, [(values > _INVOLVED).sum()], 1)
                step = used @ np.linalg.pinv(left[involved] @ used, 0)
                right -= step @ left[involved] @ right
                right[:, involved] += step
        if right.any():
            self._lost[cluster] = Lost(left, right)

    def adjustment(self, weights: Floats) -> tuple[float, float]:
        """Hansen's K and a for one combination of coefficients.

        The moves' covariance under independent errors is ``diag(e) - zz' + dd'``.
        """
        contrast = weights @ self._coordinates
        unit = np.linalg.norm(contrast)
        if unit <= 1e-8 * np.abs(weights) @ np.linalg.norm(self._coordinates, axis=1):
            return self.count - 1, 1  # Nothing moves it.
        d = np.zeros((self.count, len(contrast)))
        for cluster, (left, right) in self._lost.items():
            d[cluster] = weights @ left @ right @ self._coordinates / unit
        e, z = np.zeros(self.count), np.zeros_like(d)
        for members, rows, solved in self._blocks:
            reach = np.einsum("gmp,gp->gm", solved, contrast / unit - d[members])
            e[members] = np.einsum("gm,gm->g", reach, reach)
            z[members] = np.einsum("gm,gmp->gp", reach, rows)
        factors, signs = z, -np.ones(len(contrast))
        if d.any():
            factors, signs = np.hstack([z, d]), np.r_[signs, -signs]
        diagonal = e + factors**2 @ signs
        squares = diagonal @ diagonal + _off_diagonal(factors, signs)
        return diagonal.sum() ** 2 / squares, np.sqrt(diagonal.sum())


def _off_diagonal(factors: Floats, signs: Floats) -> float:
    """The sum of squares off the diagonal of ``factors @ diag(signs) @ factors.T``."""
    order = np.argsort(-np.einsum("gp,gp->g", factors, factors))
    large, rest = factors[order[:_APART]], factors[order[_APART:]]
    among, beside = large * signs @ large.T, large * signs @ rest.T
    np.fill_diagonal(among, 0)
    within = signs @ (rest.T @ rest) ** 2 @ signs - np.sum((rest**2 @ signs) ** 2)
    return float(np.sum(among**2) + 2 * np.sum(beside**2) + within)


def _chunks(clusters: Ints, width: int) -> Iterator[tuple[Ints, Ints]]:
    """Clusters of one size, and the positions of their rows."""
    order, sizes = np.argsort(clusters, kind="stable"), np.bincount(clusters)
    starts = np.cumsum(sizes) - sizes
    for size in np.unique(sizes):
        members = np.flatnonzero(sizes == size)
        pieces = min(len(members), len(members) * size * width // _CHUNK + 1)
        for some in np.array_split(members, pieces):
            yield some, order[starts[some, None] + np.arange(size)]


def _compressed(rows: Floats, residuals: Floats) -> tuple[Floats, Floats]:
    """No more rows than columns, with the same cross-products."""
    width = rows.shape[2]
    if rows.shape[1] <= width:
        return rows, residuals
    root = np.asarray(np.linalg.qr(np.dstack([rows, residuals]), mode="r"))
    return root[:, :width, :width], root[:, :width, width]
