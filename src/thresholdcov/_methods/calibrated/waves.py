"""The cosines of the calendar, which all entities share, as each life sees them.

The calendar gives each period a width in proportion to its cells. So its cosines span
the bulk of the rows, however early or late a few others lie.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ..._common.numerics import TINY, Floats, effective_count, row_norms
from . import constants as c
from .cosines import to_cosines
from .lives import Batch, Lives

_ROUNDS = 30  # in which shares are corrected; they move little after that
_KEPT = 1e-4  # of each share as it was, or rounding would weigh the vanishing ones
_PIECE = 2_000  # cells, each of which may take some hundred numbers


class Waves:
    """*Slow* numbers are (N, 1 + F): a life's cosine 0, then the calendar's 1 to F."""

    def __init__(self, lives: Lives, presence: Floats) -> None:
        # The number of entities in each period.
        self.present = present = lives.by_period(np.ones(len(lives.period)), presence)
        self._lives, self.n_slow = lives, min(c.COSINES, max(lives.n_periods - 1, 1))
        self.n_periods = effective_count(present)
        self.middle = (np.cumsum(present) - present / 2) / (present.sum() + TINY)
        self._seen = np.zeros((self.n_slow + 1, len(lives.period)))
        self._seen[1:] = lives.to_cosines(self._in_cells())
        for batch in lives.batches:
            batch.of(self._seen)[..., 0] = np.eye(self.n_slow + 1, 1)

    def _in_cells(self) -> Floats:
        """The slow cosines' means over each cell and half of any hole beside it."""
        lives = self._lives
        holes = (lives.moves(lives.period) - 1).clip(0) / 2
        start, stop = lives.period - holes, lives.period + 1 + np.roll(holes, -1)
        sums = np.pad(self.table(1, self.n_slow + 1).cumsum(axis=1), ((0, 0), (1, 0)))
        edges = np.arange(lives.n_periods + 1)
        found = [np.interp(stop, edges, z) - np.interp(start, edges, z) for z in sums]
        return found / (stop - start)

    def table(self, start: int, stop: int) -> Floats:
        """These cosines' values in every period."""
        angles = np.pi * np.outer(range(start, stop), self.middle)
        return np.sqrt(2 / self.n_periods) * np.cos(angles)

    def _of(self, batch: Batch) -> Floats:
        """(entities, own cosines, slow ones)."""
        return batch.of(self._seen).transpose(1, 2, 0)

    def slow(self, cosines: Floats, gain: Floats | None = None) -> Floats:
        """The slow numbers of own cosines, each times its entry of ``gain``."""
        lives = self._lives
        flat = np.atleast_2d(cosines if gain is None else lives.times(cosines, gain))
        found = np.zeros((lives.n_entities, len(flat), self.n_slow + 1))
        for batch in lives.batches:
            found[batch.entities] = batch.of(flat).swapaxes(0, 1) @ self._of(batch)
        return found.swapaxes(0, 1).reshape(*cosines.shape[:-1], len(found), -1)

    def weights(self, gain: Floats) -> Floats:
        """(F, n): those of the cells in the slow numbers from 1 up."""
        return self._lives.to_periods(self._lives.times(self._seen[1:], gain))

    def variances(self, spectra: Floats) -> Floats:
        """(G, N, 1 + F): those of the slow numbers, under each of G spectra."""
        found = np.zeros((self._lives.n_entities, len(spectra), self.n_slow + 1))
        for batch in self._lives.batches:
            found[batch.entities] = spectra[:, batch.cosines] @ self._of(batch) ** 2
        return found.swapaxes(0, 1)

    @cached_property
    def reach(self) -> Floats:
        """The squared length of the slow cosines in each life: F in a full one."""
        white = np.ones((1, len(self._lives.cosine)))
        return self.variances(white)[0, :, 1:].sum(axis=1)

    def summed_variances(self, patterns: Floats, spectra: Floats) -> Floats:
        """(G, R, 1 + F): those of their sums along (N, R) patterns."""
        return patterns.T**2 @ self.variances(spectra)

    def unmasked(
        self, patterns: Floats, share: Floats, slow: Floats
    ) -> tuple[Floats, Floats]:
        """The patterns of these slow numbers and their shares, if all lives were full.

        A life sees only a part of a pattern's swing, and takes some for other swings.
        """
        swings = patterns.T @ slow
        swings /= row_norms(swings)[:, None] + TINY
        seen = np.transpose(
            [self._lives.by_entity((z @ self._seen) ** 2) for z in swings]
        )
        found = patterns / (seen + c.GLIMPSE * (patterns**2 * seen).sum(axis=0) + TINY)
        found /= row_norms(found.T) + TINY
        leak = np.full((len(share), len(share)), TINY)
        for batch in self._lives.pieces(_PIECE):
            own = self._of(batch) @ swings.T
            taken_for = (own.swapaxes(1, 2) @ own) ** 2
            leak += np.einsum("ir,irs->rs", found[batch.entities] ** 2, taken_for)
        leak /= leak.sum(axis=1, keepdims=True)
        true = share
        for _ in range(_ROUNDS):
            true = true * (leak @ (share / (true @ leak)))
        return found, (1 - _KEPT) * true + _KEPT * share

    def overlap(self, patterns: Floats, spectrum: Floats) -> Floats | None:
        """The (RF, RF) covariance of the sums, or None if they are uncorrelated."""
        (_, r), f = patterns.shape, self.n_slow
        found = np.zeros((r * r, f * f))
        for batch in self._lives.pieces(_PIECE):
            seen = self._of(batch)[..., 1:]
            products = seen.swapaxes(1, 2) * spectrum[batch.cosines] @ seen
            some = patterns[batch.entities]
            pairs = (some[:, :, None] * some[:, None]).reshape(len(some), -1)
            found += pairs.T @ products.reshape(len(some), -1)
        return found.reshape(r, r, f, f).swapaxes(1, 2).reshape(r * f, r * f)

    def ratio(self, series: Floats, count: int) -> tuple[float, float]:
        """On cosines 1 to count, the squared sums across entities and the squares."""
        lives, summed, alone = self._lives, 0.0, 0.0
        cells, count = lives.matrix(series), min(count, lives.n_periods - 1)
        for start in range(1, count + 1, c.COSINES):
            found = cells @ self.table(start, min(start + c.COSINES, count + 1)).T
            summed += (found.sum(axis=0) ** 2).sum()
            alone += np.vdot(found, found)
        return summed, alone

    def lagged(self, series: Floats, across: Floats, gain: Floats) -> Floats:
        """(lags, R, F): the slow numbers of a series' lags, in sums across entities."""
        longest, weights = self._lives.batches[-1].length, self.weights(gain)
        found = np.zeros((longest - 1, len(across), self.n_slow))
        for batch in self._lives.pieces(_PIECE):
            each = _correlated(batch.of(weights), batch.of(series))
            found[: batch.length - 1] += (
                each.swapaxes(1, 2) @ across.T[batch.entities]
            ).T.swapaxes(0, 1)
        return found

    def across(
        self, cosines: Floats, weights: Floats, gain: Floats | None = None
    ) -> Floats:
        """The sums across entities with (..., N) weights, in cosines of all periods."""
        lives = self._lives
        cosines = cosines if gain is None else lives.times(cosines, gain)
        return to_cosines(lives.by_period(lives.to_periods(cosines), weights))


class FullWaves(Waves):
    """The same numbers, sooner, where every life's cosines are the calendar's."""

    def __init__(self, lives: Lives, presence: Floats) -> None:
        self.present = np.full(lives.n_periods, presence.sum())
        self._lives, self.n_slow = lives, min(c.COSINES, lives.n_periods - 1)
        self.n_periods, self._all = lives.n_periods, lives.batches[0]
        self.middle = (np.arange(lives.n_periods) + 0.5) / lives.n_periods

    def slow(self, cosines: Floats, gain: Floats | None = None) -> Floats:
        found = self._all.of(cosines)[..., : self.n_slow + 1]
        return found if gain is None else found * gain[: self.n_slow + 1]

    def variances(self, spectra: Floats) -> Floats:
        shape = len(spectra), self._lives.n_entities, self.n_slow + 1
        return np.broadcast_to(spectra[:, None, : self.n_slow + 1], shape)

    def summed_variances(self, patterns: Floats, spectra: Floats) -> Floats:
        size = np.einsum("ir,ir->r", patterns, patterns)
        return size[:, None] * spectra[:, None, : self.n_slow + 1]

    def unmasked(
        self, patterns: Floats, share: Floats, slow: Floats
    ) -> tuple[Floats, Floats]:
        return patterns, share

    def overlap(self, patterns: Floats, spectrum: Floats) -> None:
        return None

    def ratio(self, series: Floats, count: int) -> tuple[float, float]:
        found = to_cosines(self._all.of(series))[:, 1 : count + 1]
        return (found.sum(axis=0) ** 2).sum(), np.einsum("if,if->", found, found)

    def across(
        self, cosines: Floats, weights: Floats, gain: Floats | None = None
    ) -> Floats:
        return weights @ self._all.of(cosines) * (1 if gain is None else gain)

    def lagged(self, series: Floats, across: Floats, gain: Floats) -> Floats:
        weights = self.table(1, self.n_slow + 1) * gain[1 : self.n_slow + 1, None]
        return _correlated(weights[:, None], across @ self._all.of(series)).T


def _correlated(weights: Floats, series: Floats) -> Floats:
    """The weighted sums of the series at each lag from 1, on the last axis."""
    m = series.shape[-1]
    products = np.fft.rfft(weights, 2 * m) * np.fft.rfft(series, 2 * m).conj()
    return np.fft.irfft(products)[..., 1:m]


def waves_of(lives: Lives, presence: Floats) -> Waves:
    return (FullWaves if lives.full else Waves)(lives, presence)
