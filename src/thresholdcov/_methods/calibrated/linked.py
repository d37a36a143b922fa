"""The calibrated estimator's pass over the pairs: find links, and sum over them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._common.numerics import Bools, Floats, Ints
from ..._engine.tiles import Tile
from ..._engine.workers import Runner

# Below this share of linked pairs in a tile, visiting them beats a matrix product.
SPARSE_SHARE = 0.03


def link_cutoff(n_entities: int) -> float:
    """The level that ``sqrt(T_i T_j) |corr(x) corr(u)|`` must pass."""
    return 4 * math.log(n_entities)


class CalibratedLinks(NamedTuple):
    """The pairs whose whitened regressors and residuals both move together.

    With several regressors, a pair is linked if it is for any of them.
    """

    regressors: Sequence[Floats]
    residuals: Floats
    counts: Floats

    def _evidence(self, tile: Tile) -> Floats:
        evidence = tile.product(self.regressors[0])
        for regressor in self.regressors[1:]:
            evidence = np.maximum(np.abs(evidence), np.abs(tile.product(regressor)))
        evidence *= tile.product(self.residuals)
        tile.drop_repeats(evidence)
        return np.abs(evidence, out=evidence)

    def kept(self, tile: Tile) -> Bools:
        return self._evidence(tile) > link_cutoff(len(self.counts))

    def strengths(self, tile: Tile, least: float) -> tuple[Ints, Floats]:
        evidence = self._evidence(tile)
        strength = evidence / tile.outer(np.sqrt(self.counts))
        linked = evidence > link_cutoff(len(self.counts))
        flat = np.flatnonzero(linked & (strength > least))
        return flat, strength.ravel()[flat]


class Terms(NamedTuple):
    """What is summed over the links. A pair's pilot is ``(x_i . x_j)(u_i . u_j)``."""

    links: CalibratedLinks
    x: Floats
    u: Floats
    waves: Floats  # (N, B): the scores' cosines
    size: Floats  # (N, 1): each entity's scale


class LinkedSums(NamedTuple):
    """Sums over the linked pairs."""

    squares: Floats  # (B,): z' W z for each cosine, the diagonal of W included
    pilot: Floats  # (N,): each entity's pilots with the others
    reach: Floats  # (N,): the sizes of the entities that each is linked to


def linked_sums(terms: Terms, runner: Runner) -> LinkedSums:
    squares = (terms.waves**2).sum(axis=0)
    by_entity = np.zeros((len(terms.size), 2))
    for task, products, by_row, by_col in runner.map(_sum_task, terms):
        squares += 2 * products
        by_entity[task.rows] += by_row
        by_entity[task.cols] += by_col
    return LinkedSums(squares, *by_entity.T)


def _sum_task(
    terms: Terms, task: Tile, edge: int
) -> tuple[Tile, Floats, Floats, Floats]:
    products = np.zeros(terms.waves.shape[1])
    by_row = np.zeros((task.batch * task.height, 2))
    by_col = np.zeros((task.batch * task.width, 2))
    for tile in task.split(edge):
        linked = terms.links.kept(tile)
        count = np.count_nonzero(linked)
        if count > SPARSE_SHARE * linked.size:
            weights = linked.astype(float)
            pilot = tile.product(terms.x)
            pilot *= tile.product(terms.u)
            pilot *= weights
            spread = weights @ tile.right(terms.waves)
            products += (tile.left(terms.waves) * spread).sum(axis=(0, 1))
            rows = by_row[tile.row - task.row : tile.rows.stop - task.row]
            cols = by_col[tile.col - task.col : tile.cols.stop - task.col]
            rows[:, 0] += pilot.sum(axis=2).ravel()
            cols[:, 0] += pilot.sum(axis=1).ravel()
            rows[:, 1] += (weights @ tile.right(terms.size)).ravel()
            cols[:, 1] += (tile.left(terms.size).swapaxes(1, 2) @ weights).ravel()
        elif count:
            i, j = tile.entities(np.flatnonzero(linked))
            pilot = np.einsum("pt,pt->p", terms.x[i], terms.x[j])
            pilot *= np.einsum("pt,pt->p", terms.u[i], terms.u[j])
            products += np.einsum("pb,pb->b", terms.waves[i], terms.waves[j])
            np.add.at(by_row, i - task.row, np.column_stack([pilot, terms.size[j]]))
            np.add.at(by_col, j - task.col, np.column_stack([pilot, terms.size[i]]))
    return task, products, by_row, by_col
