"""Estimates that are sums of weights times the outcome, and have no regressors.

A regression on ``a (a'a)^-1`` would have the weights ``a``. Those columns would far
outnumber the data, so they are made when they are needed, for some entities at a time.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from .._common.numerics import TINY, Bools, Floats, Ints, group_sums
from .._common.storage import Stored
from .agreement import nested
from .effects import coded

_PIECE = 200_000  # numbers


class Weights(Protocol):
    def of(self, mixes: Floats) -> Callable[[Ints], Floats]:
        """For (m, k) combinations of the estimates, gives (m, entities, T) weights.

        Like a weighted regressor, they are over the root of each entity's weight.
        """


@dataclass(frozen=True)
class Others(Stored, kind="others"):
    """All that the residuals have lost, as series that a cohort's entities share.

    The rows of ``columns @ whiten`` go by cohort and then by period. Times the root of
    each entity's weight, and less its mean, those series are orthonormal.
    """

    cohort: Ints  # (N,)
    columns: Any  # sparse
    whiten: Floats
    sums: Any  # sparse: each estimate's weights, summed by cohort and period


@dataclass(frozen=True)
class Averages(Stored, kind="averages"):
    """k estimates on N entities and T periods, which are in an order of their own."""

    weights: Weights
    rows: Ints  # (N, T): the regression's row in each cell, or -1
    scores: Floats  # (k, N)
    others: Others

    def pieces(self, chosen: Bools) -> Iterator[tuple[Ints, Floats]]:
        """Some entities, and their (m, entities, T) weights in the chosen estimates."""
        weigh, (n, t) = self.weights.of(picked(chosen)), self.rows.shape
        step = _PIECE // (t * int(chosen.sum())) + 1
        for start in range(0, n, step):
            entities = np.arange(start, min(start + step, n))
            yield entities, weigh(entities)

    def gram(self, chosen: Bools) -> Floats:
        flat = (a.reshape(len(a), -1) for _, a in self.pieces(chosen))
        return sum((a @ a.T for a in flat), np.zeros((1, 1)))

    def in_rows(
        self, chosen: Bools, residuals: Floats | None = None
    ) -> Iterator[tuple[Ints, Floats]]:
        """Some rows with their (m, rows) weights, or given residuals their scores.

        What an entity's score still lacks is spread as its squared weights are.
        """
        scores = self.scores[chosen]
        for entities, found in self.pieces(chosen):
            rows = self.rows[entities]
            if residuals is not None:
                squares = found**2 + TINY * (rows >= 0)
                found *= residuals[rows]
                lacking = scores[:, entities] - found.sum(axis=2)
                found += squares * (lacking / squares.sum(axis=2))[..., None]
            seen = np.flatnonzero(rows >= 0)
            yield rows.take(seen), found.reshape(len(found), -1).take(seen, axis=1)

    def whole(self, chosen: Bools, residuals: Floats | None = None) -> Floats:
        """The same for all rows at once, for an estimator that needs them so."""
        found = np.empty((chosen.sum(), self.rows.max() + 1))
        for rows, piece in self.in_rows(chosen, residuals):
            found[:, rows] = piece
        return found

    def by_entity(self, values: Any) -> Any:
        """Each entity's, from those of the rows."""
        return values[self.rows.max(axis=1)]

    def clustered(
        self, chosen: Bools, residuals: Floats, entity: Ints, clusters: Ints | None
    ) -> Floats:
        """The squared sums of the scores in the rows' clusters, or in single rows."""
        if clusters is not None and nested(entity, clusters):
            sums = group_sums(self.scores[chosen].T, self.by_entity(clusters))
            return sums.T @ sums
        found, pieces = np.zeros((chosen.sum(),) * 2), self.in_rows(chosen, residuals)
        if clusters is None or nested(clusters, entity):
            for rows, piece in pieces:
                sums = piece.T
                if clusters is not None:
                    sums = group_sums(sums, coded(clusters[rows]))
                found += sums.T @ sums
            return found
        sums = np.zeros((int(clusters.max()) + 1, len(found)))
        for rows, piece in pieces:
            np.add.at(sums, clusters[rows], piece.T)
        return sums.T @ sums


def picked(chosen: Bools) -> Floats:
    """The combinations that are each of the chosen estimates alone."""
    return 1.0 * (np.flatnonzero(chosen)[:, None] == np.arange(len(chosen)))
