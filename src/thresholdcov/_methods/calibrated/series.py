"""The variance of a weighted sum of one series, averaged over its possible spectra."""

from __future__ import annotations

import numpy as np
from scipy import special

from ..._common.numerics import TINY, Floats, Ints, group_sums
from . import constants as c
from .cosines import to_cosines
from .weighing import Reading, matched

# Roots are evenly spaced in their inverse hyperbolic tangent. The second is a moving
# average's if it is negative.
_STEP = 0.125
_SECOND = np.tanh(np.arange(-2, 2.1, 0.5))


def _bands(count: int) -> Ints:
    """Each slow cosine has its own, and then they widen in step with the frequency."""
    f = np.arange(count)
    wide = c.COSINES * (1 + np.log(f.clip(c.COSINES) / c.COSINES))
    return np.minimum(f, wide.round().astype(int))


def _spectra(frequency: Floats, count: int, walk: float) -> tuple[Floats, Floats]:
    """One in each row, and their prior odds, for a series of ``count`` periods."""
    first = np.r_[np.tanh(np.arange(-1, np.arctanh(1 - 1 / count), _STEP)), 1]
    # A random walk has no mean, so cosine 0 is taken for a quarter-swing.
    waves = np.cos(frequency.clip(np.pi / 2 / count))
    first_gain, second_gain = (
        1 - 2 * root[:, None] * waves + root[:, None] ** 2
        for root in (first, np.abs(_SECOND))
    )
    spectra = second_gain ** -np.sign(_SECOND)[:, None] / first_gain[:, None]
    # Each root is uniform, apart from a random walk and from no second root at all.
    first_odds, second_odds = 1 - first**2, (1 - _SECOND**2) * (_SECOND != 0)
    first_odds[-1] = walk * first_odds.sum()
    second_odds[_SECOND == 0] = second_odds.sum()
    return spectra.reshape(-1, len(waves)), np.outer(first_odds, second_odds).ravel()


class Series:
    """A stationary series, some of whose directions the fit has blurred or absorbed.

    ``directions`` (m, T) have unit length. Each has the extra variance ``blur``, as a
    multiple of the series' own along it. ``walk`` are the odds of a random walk.
    """

    def __init__(
        self, values: Floats, directions: Floats, blur: Floats, walk: float
    ) -> None:
        rows = to_cosines(np.vstack([directions, values]))
        self._band = band = _bands(len(values))
        counts, lost = np.bincount(band), blur / (1 + blur)
        self.dof = len(values) - lost.sum()
        frequency = np.pi / len(band) * np.bincount(band, range(len(band))) / counts
        self._spectra, odds = _spectra(frequency, len(band), walk + TINY)

        products = [z @ z.T for z in np.split(rows, counts.cumsum()[:-1], axis=1)]
        moments = np.tensordot(1 / self._spectra, products, 1)
        along = self._spectra @ group_sums(rows[:-1].T ** 2, band)
        diagonal = np.einsum("aii->ai", moments)
        diagonal += 1e-10 * diagonal + TINY
        diagonal[:, :-1] += 1 / (blur * along)
        logs = 2 * np.log(np.linalg.cholesky(moments).diagonal(0, 1, 2))
        # The restricted likelihood, with the series' size integrated out.
        misfit = np.log(self._spectra) @ counts + np.log(along) @ (1 - lost)
        misfit += logs[:, :-1].sum(axis=1) + self.dof * logs[:, -1]
        self._chance = special.softmax(np.log(odds) - misfit / 2)
        self._log_size = logs[:, -1] - np.log(max(self.dof, TINY))

    def reading(self, weights: Floats, more: Floats, least: float) -> Reading:
        """The variance of the sum with these weights, which is at least ``least``.

        It includes the covariance with a second sum, if that is positive.
        """
        weights, more = to_cosines(weights), to_cosines(more)
        own, both = (
            self._spectra @ np.bincount(self._band, weights * z)
            for z in (weights, more)
        )
        variances = np.exp(self._log_size) * (own + 2 * both.clip(0))
        return matched(variances.clip(least + TINY), self._chance, self.dof)
