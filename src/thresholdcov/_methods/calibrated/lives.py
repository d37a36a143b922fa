"""Each entity's *life*: the cells that it has, in order, with nothing filled in.

A *series* has a number for every cell, on its last axis. A life of m cells has m
cosines, so their series has the same shape. Lives of equal length lie together, and
share their entries of a *spectrum*, which has one for each length and cosine.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..._common.numerics import TINY, Floats, Ints, effective_count
from . import cosines


class Batch(NamedTuple):
    """Lives of one length."""

    length: int
    entities: Ints | slice
    cells: slice  # in a series
    cosines: slice  # in a spectrum

    def of(self, series: np.ndarray) -> np.ndarray:
        """A view with an axis for the entities, and one for their cells."""
        return series[..., self.cells].reshape(*series.shape[:-1], -1, self.length)


class Lives:
    """``cells`` are sorted, and each is ``entity * n_periods + period``."""

    def __init__(self, cells: Ints, n_entities: int, n_periods: int) -> None:
        self.full = len(cells) == n_entities * n_periods
        self.n_entities, self.n_periods = n_entities, n_periods
        self.order: Ints | slice = slice(None)  # the given cell behind each of ours
        self.length = np.full(n_entities, n_periods)
        self.batches = [Batch(n_periods, slice(None), slice(None), slice(None))]
        if not self.full:
            self._sort(*np.divmod(cells, n_periods))
        lengths = np.array([batch.length for batch in self.batches])
        # For each entry of a spectrum: its life's length, and which cosine it is.
        self.among = lengths.repeat(lengths)
        self.cosine = np.concatenate([np.arange(length) for length in lengths])

    def _sort(self, entity: Ints, period: Ints) -> None:
        self.length = np.bincount(entity, minlength=self.n_entities)
        self.order = np.argsort(self.length[entity], kind="stable")
        used = np.cumsum(np.bincount(period) > 0)
        self.period, self.n_periods = used[period[self.order]] - 1, int(used[-1])
        self.batches, cell, entry = [], 0, 0
        for length in np.unique(self.length[self.length > 0]).tolist():
            entities = np.flatnonzero(self.length == length)
            cells = slice(cell, cell := cell + length * len(entities))
            entries = slice(entry, entry := entry + length)
            self.batches.append(Batch(length, entities, cells, entries))

    @cached_property
    def period(self) -> Ints:
        """That of each cell, among the periods that have any."""
        return np.tile(np.arange(self.n_periods), self.n_entities)

    @cached_property
    def entity(self) -> Ints:
        every = np.arange(self.n_entities)
        return np.concatenate(
            [every[b.entities].repeat(b.length) for b in self.batches]
        )

    def each(self, transform: Callable[[Floats], Floats], series: Floats) -> Floats:
        """Transform every life on its own."""
        shape = *series.shape[:-1], -1
        found = [transform(batch.of(series)).reshape(shape) for batch in self.batches]
        return found[0] if len(found) == 1 else np.concatenate(found, axis=-1)

    def to_cosines(self, series: Floats) -> Floats:
        return self.each(cosines.to_cosines, series)

    def to_periods(self, series: Floats) -> Floats:
        return self.each(cosines.to_periods, series)

    def moves(self, series: Floats | Ints) -> Floats:
        """Each cell's change from the one before, or zero at the start of a life."""
        found = np.empty(len(series))
        np.subtract(series[1:], series[:-1], out=found[1:])
        for batch in self.batches:
            batch.of(found)[:, 0] = 0
        return found

    def times(self, series: Floats, spectrum: Floats) -> Floats:
        """Multiply each cosine by its entry."""
        found = np.empty(series.shape)
        for batch in self.batches:
            np.multiply(batch.of(series), spectrum[batch.cosines], out=batch.of(found))
        return found

    def by_entity(self, series: Floats, spectrum: Floats | None = None) -> Floats:
        """Each entity's sum, with a weight for each cosine."""
        found = np.zeros(self.n_entities)
        spectrum = np.ones(len(self.cosine)) if spectrum is None else spectrum
        for batch in self.batches:
            found[batch.entities] = batch.of(series) @ spectrum[batch.cosines]
        return found

    def means(self, series: Floats, loading: Floats) -> Floats:
        """(k, N): the multiple of the loading that fits each life of k series."""
        sums = [self.by_entity(each * loading) for each in series]
        return np.array(sums) / (self.by_entity(loading**2) + TINY)

    def by_cosine(self, series: Floats, weights: Floats) -> Floats:
        """The spectrum of sums across entities, with a weight for each entity."""
        return np.concatenate(
            [weights[b.entities] @ b.of(series) for b in self.batches]
        )

    def counts(self, weights: Floats) -> Floats:
        """The same for a series of ones."""
        totals = [np.full(b.length, weights[b.entities].sum()) for b in self.batches]
        return np.concatenate(totals)

    @cached_property
    def stay(self) -> Floats:
        """The share of the calendar for which each entity is there."""
        usual = effective_count(1.0 * np.bincount(self.period))
        return np.minimum(self.length / usual, 1)

    def lasting(self, weights: Floats) -> Floats:
        """By cosine, the weight that is there in lives about a half-swing long."""
        long_enough = np.ceil(self.among / (self.cosine.clip(1) + 0.5)).astype(int)
        by_length = np.bincount(self.length, weights * self.stay)
        return by_length[::-1].cumsum()[::-1][long_enough]

    def by_period(self, series: Floats, weights: Floats) -> Floats:
        """Each period's sums, with (N,) or (R, N) weights for the entities."""
        if self.full:
            return weights @ self.batches[0].of(series)
        sums = [weights @ self.matrix(one) for one in np.atleast_2d(series)]
        return np.reshape(sums, (*series.shape[:-1], *weights.shape[:-1], -1))

    def matrix(self, series: Floats) -> sparse.coo_array:
        """One series as entities by periods."""
        shape = self.n_entities, self.n_periods
        return sparse.coo_array((series, (self.entity, self.period)), shape)

    def crossed(self, by_entity: Floats, by_period: Floats) -> Floats:
        """The series of products of each cell's entity's number and its period's."""
        if self.full:
            products = by_entity[:, None] * by_period[..., None, :]
            return products.reshape(*by_period.shape[:-1], -1)
        return by_entity[self.entity] * by_period[..., self.period]

    def pieces(self, size: int) -> Iterator[Batch]:
        """The batches, cut into runs of about so many cells."""
        every, start = np.arange(self.n_entities), 0
        for batch in self.batches:
            entities, step = every[batch.entities], size // batch.length + 1
            for at in range(0, len(entities), step):
                some = entities[at : at + step]
                cells = slice(start, start := start + batch.length * len(some))
                yield batch._replace(entities=some, cells=cells)
