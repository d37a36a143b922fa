"""One spectrum for lives of all lengths. Cosine j of m cells has the frequency j/m."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ..._common.numerics import EMPTY, TINY, Floats
from .lives import Lives

_ROUNDS = 8  # of the fit, each of which cuts its error by a third or more


def _above_zero(values: Floats) -> Floats:
    return values + EMPTY * values.max(initial=0) + TINY


def _hats(values: Floats, knots: Floats) -> sparse.csr_array:
    """The weights of the knots on either side of each value, on a logarithmic scale."""
    place = np.interp(np.log(values), np.log(knots), range(len(knots)))
    rows, way = np.tile(np.arange(len(place)), 2), place % 1
    columns = np.r_[np.floor(place), np.ceil(place)].astype(int)
    shape = len(place), len(knots)
    return sparse.csr_array((np.r_[1 - way, way], (rows, columns)), shape)


class Pool:
    """Fits a spectrum whose logarithm runs straight between *knots*.

    Cosines from 1 up have knots at the frequencies of the median cell's life, and at
    any slower ones of the longest life. Cosine 0 has knots at lengths about a factor
    of two apart. With lives of one length, each cosine is therefore on its own.
    """

    def __init__(self, lives: Lives, presence: Floats, kept: float = 1) -> None:
        """``kept`` is the share of an entity's mean that random effects leave."""
        self._kept = kept
        self.swings, self.present = lives.cosine > 0, lives.counts(presence)
        self._levels = np.flatnonzero(~self.swings)  # cosine 0, for each length
        self._next = self._levels + (lives.among[self._levels] > 1)
        self._slower = slice(0)  # the knots that only the longer lives have
        self._knots = self._between(lives) if len(lives.batches) > 1 else None
        # For each knot, the number of lives that inform it, less one.
        self.others = (self.gathered(self.present) - 1).clip(1)

    def _between(self, lives: Lives) -> sparse.csr_array:
        """The knots' weights in each entry of a spectrum."""
        length, cosine = lives.among[self.swings], lives.cosine[self.swings]
        cells = np.cumsum(self.present[self.swings])
        shares = np.array([0.5, 1]) - EMPTY
        median, longest = length[np.searchsorted(cells, cells[-1] * shares)]
        slower = np.arange(1, longest // median) / longest
        swings = _hats(cosine / length, np.r_[slower, np.arange(1, median) / median])
        length = lives.among[self._levels]
        shortest = min(length[np.argmax(self.present[self._levels] > EMPTY)], longest)
        count = int(longest // shortest).bit_length()
        levels = _hats(1.0 * length, np.geomspace(shortest, longest, count))
        self._slower = slice(count, count + len(slower))
        order = np.argsort(np.argsort(self.swings, kind="stable"))
        return sparse.block_diag([levels, swings], "csr")[order]

    def gathered(self, values: Floats) -> Floats:
        """Sums by knot."""
        return values if self._knots is None else self._knots.T @ values

    def scattered(self, by_knot: Floats) -> Floats:
        """Each entry's value, from its knots."""
        return by_knot if self._knots is None else self._knots @ by_knot

    def fitted(self, squares: Floats, weight: Floats) -> Floats:
        """The spectrum, from weighted sums of squares and the sums of the weights."""
        weights = self.gathered(weight) + TINY
        found = _above_zero(self.gathered(squares) / weights)
        if self._knots is None:
            return self.raised(found)
        for _ in range(_ROUNDS):
            ratios = squares * np.exp(-self.scattered(np.log(found)))
            found = _above_zero(found * self.gathered(ratios) / weights)
        # Few lives may have a slow cosine, so the next knot counts as one more.
        at, lives = self._slower, self.gathered(self.present)
        found[at] = np.maximum(found[at], found[at.stop] / (lives[at] + 1))
        return self.raised(np.exp(self.scattered(np.log(found))))

    def raised(self, spectrum: Floats) -> Floats:
        """Entity effects hide cosine 0, which gets at least cosine 1's variance."""
        return np.maximum(spectrum, self.without_levels(spectrum))

    def without_levels(self, spectrum: Floats) -> Floats:
        """As if entities had no lasting levels, so that cosine 0 is like the next."""
        found = spectrum.copy()
        found[self._levels] = self._kept**2 * spectrum[self._next]
        return found
