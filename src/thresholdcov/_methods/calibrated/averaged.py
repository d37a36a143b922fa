"""Estimates that are averages, each read as a regression on its own influence.

The method sees other regressors only through their slow cosines. Those come here from
series that a cohort's entities share, so that no column is ever written out.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse

from ..._common.numerics import EMPTY, TINY, Floats, Ints
from ..._panel.averages import Others, picked
from ..._panel.sample import Sample
from . import constants as c
from .contrast import Calibration, calibrate
from .correlation import pilot_in_pieces
from .grid import Absorbed, Grid
from .lives import Lives
from .residuals import Residuals


class _InFull:
    """The others' slow cosines on a full grid, which a cohort's entities share."""

    def __init__(self, grid: Grid, others: Others, cells: Ints, root: Floats) -> None:
        """``cells`` are each one's row of the others, in the order of the lives."""
        count, n_slow = others.cohort.max() + 1, grid.waves.n_slow
        cells = grid.lives.batches[0].of(cells)
        waves = np.zeros((n_slow, others.columns.shape[0] // count))
        self._cohort, period = np.divmod(cells[:, 0], waves.shape[1])[0], cells[0]
        waves[:, period % waves.shape[1]] = grid.waves.table(1, n_slow + 1)
        slow = (sparse.kron(sparse.identity(count), waves) @ others.columns).toarray()
        self._slow = (slow @ others.whiten).reshape(count, n_slow, -1)
        self._gain, self._root = grid.whitening[1 : n_slow + 1], root
        entries = root, (self._cohort, np.arange(len(root)))
        self._members = sparse.csc_array(entries, (count, len(root)))

    def summed(self, across: Floats, white: bool) -> Floats:
        sums = np.tensordot(self._members @ across.T, self._slow, (0, 0))
        return sums.transpose(2, 0, 1).copy() * (self._gain if white else 1)

    def squares(self, mixes: Floats) -> Floats:
        by_cohort = ((self._slow @ mixes) ** 2).sum(axis=(1, 2))
        return by_cohort[self._cohort] * self._root**2

    def by_cosine(self, entities: Ints) -> Floats:
        """Those of all the others, for some entities and each slow cosine."""
        squares = (self._slow**2).sum(axis=2)[self._cohort[entities]]
        return squares * self._root[entities, None] ** 2


class _InRagged:
    """The same where each life sees the cosines in its own way."""

    def __init__(self, grid: Grid, others: Others, cells: Ints, root: Floats) -> None:
        lives, self._others, self._root = grid.lives, others, root
        starts = np.flatnonzero(np.diff(lives.entity, prepend=-1, append=-1))
        self._order, self._count = lives.entity[starts[:-1]], lives.n_entities
        shape = len(self._order), others.columns.shape[0]
        self._plain, self._white = (
            [
                sparse.csr_array((z, cells, starts), shape)
                for z in grid.waves.weights(gain)
            ]
            for gain in (np.ones(len(grid.whitening)), grid.whitening)
        )

    def summed(self, across: Floats, white: bool) -> Floats:
        weights = (across * self._root).T[self._order]
        waves = self._white if white else self._plain
        sums = np.stack([self._others.columns.T @ (z.T @ weights) for z in waves], 2)
        return np.tensordot(self._others.whiten, sums, (0, 0))

    def squares(self, mixes: Floats) -> Floats:
        series = self._others.columns @ (self._others.whiten @ mixes)
        found = np.zeros(self._count)
        for wave in self._plain:
            found[self._order] += np.einsum("im,im->i", *2 * [wave @ series])
        return found * self._root**2

    def by_cosine(self, entities: Ints) -> Floats:
        rows, others = np.argsort(self._order), self._others
        rows = rows[np.searchsorted(self._order[rows], entities)]
        found = np.empty((len(entities), len(self._plain)))
        for at, wave in enumerate(z[rows] for z in self._plain):
            squares = ((wave @ others.columns @ others.whiten) ** 2).sum(axis=1)
            found[:, at] = squares / (wave.power(2).sum(axis=1) + EMPTY)
        return found * self._root[entities, None] ** 2


def _absorbed(
    lives: Lives, others: _InFull | _InRagged, weight: Floats, cohort: Ints, level: Ints
) -> Absorbed | None:
    """A cohort's own slope takes the slowest swing from its few entities."""
    alone = (weight > c.TAKEN * np.bincount(cohort, weight)[cohort]) & (
        lives.length > 0
    )
    if not alone.any():
        return None
    shares = others.by_cosine(np.flatnonzero(alone))
    table, cosines = (
        np.zeros((len(alone), shares.shape[1])),
        np.zeros(len(lives.entity)),
    )
    table[alone] = shares
    for batch in lives.batches:
        slow = batch.of(cosines)[:, 1 : table.shape[1] + 1]
        slow[:] = table[batch.entities, : slow.shape[1]]
    fellows = pd.Series(weight).groupby(level).transform
    by_periods = weight / fellows("sum").to_numpy() - 1 / fellows("size").to_numpy()
    heavier = np.where(alone, weight / fellows("median").to_numpy(), 1).clip(1)
    return Absorbed(alone, cosines, alone * by_periods.clip(0), heavier)


class Averaged:
    """It is used as an ``Equation`` is."""

    def __init__(self, sample: Sample) -> None:
        regression, layout = sample.regression, sample.layout
        assert regression.averages is not None
        self.sample, self._averages = sample, (averages := regression.averages)
        self._shared = shared = Residuals(sample)
        grid, n_periods = shared.cells, averages.rows.shape[1]
        # The averages' entity for each of the layout's, and their cell for each row.
        self._entities = np.argsort(averages.by_entity(layout.entity))
        cells, seen = np.empty(len(layout.entity), np.intp), averages.rows >= 0
        cells[averages.rows[seen]] = np.flatnonzero(seen)
        entity, self._periods = np.divmod(shared.in_lives(cells), n_periods)
        root = np.ones(len(self._entities))
        if regression.root is not None:
            root = averages.by_entity(regression.root)[self._entities]
        cells = averages.others.cohort[entity] * n_periods + self._periods
        kind = _InFull if grid.lives.full else _InRagged
        self._others = kind(grid, averages.others, cells, root)
        cohort = averages.others.cohort[self._entities]
        # Each subgroup has period effects of its own.
        level = averages.by_entity(regression.removed[1])[self._entities] // n_periods
        grid.absorbed = _absorbed(grid.lives, self._others, root**2, cohort, level)
        self._last: tuple[Floats, Residuals, float] | None = None

    def _in_lives(self, weights: Floats, entity: Ints, cells: slice) -> Floats:
        """From (m, entities, T) to (m, cells). ``entity`` numbers each cell's."""
        if weights[0].size == len(entity) and self._shared.cells.lives.full:
            return weights.reshape(len(weights), -1)
        return weights[:, entity, self._periods[cells]]

    def directions(self, weights: Floats) -> Floats:
        return weights @ self.sample.contrasts

    def _along(self, weights: Floats) -> tuple[Residuals, float]:
        """With the influence of this combination as the regressor; and its length."""
        averages, others = self._averages, self._averages.others
        mix = weights @ picked(self.sample.regression.shown)
        influence = averages.weights.of(mix[None])(self._entities)
        q = self._in_lives(influence, self._shared.cells.lives.entity, slice(None))
        length = float(np.linalg.norm(q)) + TINY
        own = mix @ others.sums @ others.columns @ others.whiten
        own /= np.linalg.norm(own) + TINY
        scores = (mix @ averages.scores)[self._entities] / length
        return self._shared.along(q / length, scores, self._others, own), length

    def calibrate(self, weights: Floats, caution: float) -> Calibration:
        if (last := self._last) is None or not np.array_equal(last[0], weights):
            self._last = last = weights, *self._along(weights)
        return calibrate(last[1], np.array([last[2]]), caution)

    @cached_property
    def pilot(self) -> Floats:
        shared, shown = self._shared, self.sample.regression.shown
        weigh = self._averages.weights.of(picked(shown))

        def influence(entities: Ints, length: int, cells: slice) -> Floats:
            own = np.arange(len(entities)).repeat(length)
            return self._in_lives(weigh(self._entities[entities]), own, cells)

        scores = self._averages.scores[shown][:, self._entities] / shared.unit
        back = np.linalg.pinv(self.sample.contrasts)
        pilot = back @ pilot_in_pieces(shared, influence, scores) @ back.T
        return pilot + TINY * np.eye(len(pilot))

    def evidence(self, rows: Floats) -> float:
        cells = self._shared.cells
        return max(round(cells.count), cells.lives.n_periods)
