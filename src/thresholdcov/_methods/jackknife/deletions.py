"""How the estimate moves when a cluster is left out, without a refit.

Let H be the projection on the regressors and the effects, ``H_g`` a cluster's block of
it, and u the cluster's residuals. A contrast whose influence is a moves by
``-u' (I - H_g)^+ a``. Where ``I - H_g`` is singular the other clusters leave a
direction unidentified, and the solution of least norm is taken.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..._common.numerics import Bools, Floats, Ints, group_sums
from ..._engine.workers import Workers
from ..._panel.absorbing import net, spanning
from ..._panel.sample import Sample
from .across import Across
from .design import Design, without_nested_dummies

_CHUNK = 2**20  # numbers handled at once
_SAFE = 0.98  # a sum of squared leverages, below which none is near 1
_DELICATE = 1e-4  # one less a leverage, below which that subtraction loses digits
_CANCELLED = 1e-10  # of the terms that make up a direction in the other clusters
_NOTHING = 1e-11  # of a direction's whole length
_DROWNED = 3e-7  # of that length in the other clusters; under it, moves lose digits
_ORDINARY = 0.3  # in a regressor's own unit: too much to be what rounding left there
_INVOLVED = 1e-6  # a coefficient's part in such a direction; demeaning leaves less
_APART = 16  # clusters of most leverage, which are kept out of differences of sums


class Lost(NamedTuple):
    """Without one cluster, the coefficients b become ``b - left @ right @ b``."""

    left: Floats
    right: Floats


class Deletions:
    """``sample`` is the given one, without the coefficients that it cannot report."""

    def __init__(self, sample: Sample, design: Design, workers: Workers) -> None:
        regression, clusters = sample.regression, design.clusters
        self._design, self.count = design, int(clusters.max()) + 1
        self._root = (
            np.ones(len(clusters)) if regression.root is None else regression.root
        )
        self._across = Across(design, self._root) if design.across else None
        parts, residuals = self._find_basis(sample)
        self.sample = sample = without_nested_dummies(sample, parts)
        self._coordinates = sample.contrasts @ parts  # (k, p), of each coefficient
        dummies = design.dummies[sample.regression.shown]
        self.slopes: Bools = ~dummies
        self._tiers = self.slopes, dummies & ~sample.absorbed
        self._lost: dict[int, Lost] = {}
        self._reach = (
            self._without_effects()
        )  # which becomes (I - H_g)^+ times the basis
        chunks = list(_chunks(clusters, self._basis.shape[1]))
        for members, at in workers.each(chunks, " blocks of clusters"):
            self._reach[at] = self._solved(members, self._basis[at], self._reach[at])
        shifts = group_sums(self._reach * residuals[:, None], clusters)
        self.moves: Floats = -shifts @ self._coordinates.T  # (clusters, k)
        params = sample.regression.coefficients.to_numpy()
        for cluster, (left, right) in self._lost.items():
            self.moves[cluster] -= left @ (right @ (params + self.moves[cluster]))

    def _find_basis(self, sample: Sample) -> tuple[Floats, Floats]:
        """The orthonormal regressors' coordinates in it, and the exact residuals.

        Its first ``_rank`` columns span the regressors net of all effects. One more
        is a constant that the effects across clusters absorb, if that is reported.
        """
        design, regression, q = self._design, sample.regression, sample.regressors.T
        both = np.column_stack([q, regression.residuals])
        both = net(both, design.inside + design.across, regression.root)
        whiten = spanning(both[:, :-1])
        self._basis = basis = both[:, :-1] @ whiten
        self._rank, self._in_units = basis.shape[1], sample.basis.transform @ whiten
        residuals = both[:, -1] - basis @ (both[:, -1] @ basis)
        ones = self._root / np.linalg.norm(self._root)
        if design.across and not design.inside and np.linalg.norm(ones @ q) > 0.5:
            self._basis = np.column_stack([basis, ones])
        return q.T @ self._basis, residuals

    def _without_effects(self) -> Floats:
        """The basis, as each cluster's rows have it when the effects are refitted."""
        if self._across is None:
            return self._basis.copy()
        columns, clusters = self._basis.T.copy(), self._design.clusters
        for codes in self._design.across if len(columns) > self._rank else ():
            some = np.zeros(int(codes.max()) + 1, clusters.dtype)
            some[codes] = clusters  # A level that one cluster has alone is held fixed.
            columns[-1] *= np.bincount(codes, some[codes] != clusters)[codes] > 0
        return np.column_stack([self._across.left_out(column) for column in columns])

    @property
    def unidentified(self) -> Bools:
        """The coefficients that some deletion leaves unknown."""
        found = np.zeros(len(self._coordinates), bool)
        for left, _ in self._lost.values():
            found |= left.any(axis=1)
        return found

    def _solved(self, members: Ints, basis: Floats, given: Floats) -> Floats:
        """Allow for the slopes too, in (g, m, p) rows, by Woodbury's identity."""
        p = self._rank
        q, y = basis[..., :p].swapaxes(1, 2), given[..., :p]
        wide = y.shape[1] < p
        leverage = y @ q if wide else q @ y
        high = np.einsum("gab,gba->g", leverage, leverage) > _SAFE
        rest = np.eye(leverage.shape[1]) - leverage * ~high[:, None, None]
        solved = np.linalg.solve(rest, y) if wide else y @ np.linalg.inv(rest)
        constant = q @ given[..., p:]
        for at in np.flatnonzero(high):
            solved[at] = self._carefully(int(members[at]), q[at], y[at], constant[at])
        return np.concatenate([solved, given[..., p:] + solved @ constant], axis=2)

    def _carefully(
        self, cluster: int, q: Floats, y: Floats, constant: Floats
    ) -> Floats:
        span = np.linalg.qr(q)[0]
        values, vectors = np.linalg.eigh(
            np.eye(span.shape[1]) - span.T @ q @ (y @ span)
        )
        vectors, delicate = span @ vectors, values < _DELICATE
        if delicate.any():
            values[delicate], vectors[:, delicate] = self._in_others(
                cluster, vectors[:, delicate]
            )
        if (lost := vectors[:, values == 0]).size:
            self._note_lost(cluster, np.vstack([lost, constant.T @ lost]))
        inverse = np.divide(1, values, np.zeros_like(values), where=values > 0)
        return y @ vectors * inverse @ vectors.T

    def _in_others(self, cluster: int, directions: Floats) -> tuple[Floats, Floats]:
        """What the other clusters hold of these directions, found from their rows.

        Little may be left because the cluster is huge. A direction is lost only if its
        terms cancel there, and it then gets zero.
        """
        design, others = self._design, self._design.clusters != cluster
        q, sets = self._basis[:, : self._rank], design.inside + design.across
        left = q @ directions * others[:, None]
        left = net(left, sets, self._root * others) if design.across else left
        _, size, turn = np.linalg.svd(np.linalg.qr(left, mode="r"))
        directions = directions @ turn.T
        x = self.sample.regression.x
        terms = np.sqrt(np.einsum("n,nk,nk->k", others, x, x))
        terms = terms @ np.abs(self._in_units @ directions)
        real = size > _NOTHING + _CANCELLED * terms
        weights = self._in_units @ directions
        if (constant := self.sample.regression.constant) is not None:
            weights[constant.column] = 0  # It takes up the huge value's mean.
        ordinary = size > _ORDINARY * np.abs(weights).max(axis=0)
        if (drowned := (real | ordinary) & (size < _DROWNED)).any():
            worst = np.abs(weights[:, drowned.argmax()]) * np.linalg.norm(x, axis=0)
            raise ValueError(
                f"In one cluster, {self.sample.regression.names[worst.argmax()]} is "
                "millions of times as large as in the others, so rounding would swamp "
                "the jackknife. If that value is a code for missing, drop those rows."
            )
        return size**2 * real, directions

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

        Off its diagonal, the moves' covariance under independent errors is
        ``dd' - zz'``, where z has each cluster's coordinates in the whole design.
        """
        contrast, clusters = weights @ self._coordinates, self._design.clusters
        unit = np.linalg.norm(contrast)
        if unit <= 1e-8 * np.abs(weights) @ np.linalg.norm(self._coordinates, axis=1):
            return self.count - 1, 1  # Nothing moves it.
        d = np.zeros((self.count, len(contrast)))
        for cluster, (left, right) in self._lost.items():
            d[cluster] = weights @ left @ right @ self._coordinates / unit
        reach, influence = (
            np.einsum("np,np->n", rows, (contrast / unit - d)[clusters])
            if d.any()
            else rows @ contrast / unit
            for rows in (self._reach, self._basis)
        )
        by_cluster = sparse.csc_matrix((reach, clusters, np.arange(len(reach) + 1)))
        z = [(by_cluster @ self._basis)[:, : self._rank]]
        z += self._across.coordinates(reach) if self._across else []
        factors = np.hstack([*z, d] if d.any() else z)
        signs = np.where(
            np.arange(factors.shape[1]) < sum(a.shape[1] for a in z), -1, 1
        )
        diagonal = np.bincount(clusters, reach * influence) + (d**2).sum(axis=1)
        squares = diagonal @ diagonal + _off_diagonal(factors, signs)
        return diagonal.sum() ** 2 / squares, np.sqrt(diagonal.sum())


def _off_diagonal(factors: Floats, signs: Floats) -> float:
    """The sum of squares off the diagonal of ``factors @ diag(signs) @ factors.T``."""
    order = np.argsort(-np.einsum("gp,gp->g", factors, factors))
    apart = len(factors) if len(factors) <= len(signs) else _APART
    large, rest = factors[order[:apart]], factors[order[apart:]]
    among, beside = large * signs @ large.T, large * signs @ rest.T
    np.fill_diagonal(among, 0)
    within: Floats | float = 0.0
    if len(rest):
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
