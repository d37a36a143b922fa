"""Series in the cosine domain, where serial correlation is a weight per frequency."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy import fft

from ..._common.numerics import Floats, reciprocal_size

# Added to a spectrum of mean 1, so that whitening does not magnify empty frequencies.
_FLOOR = 1e-3


def row_norms(rows: Floats) -> Floats:
    return np.sqrt(np.einsum("it,it->i", rows, rows))


def cosines(n_periods: int, count: int) -> Floats:
    """The first ``count`` DCT-II columns, each of mean square 1; column 0 is ones."""
    waves = np.cos(
        np.outer(np.arange(0.5, n_periods), np.arange(count) * np.pi / n_periods)
    )
    waves[:, 1:] *= np.sqrt(2)
    return waves


class Spectral:
    """An (N, T) array, its cosine transform, and the spectrum its rows share."""

    def __init__(self, series: Floats, counts: Floats) -> None:
        self.series = series
        self._counts = counts
        self._inverse_norms = reciprocal_size(row_norms(series))
        self.transform = fft.dct(series, norm="ortho")
        power = np.einsum(
            "i,if,if->f", self._inverse_norms**2, self.transform, self.transform
        )
        power /= power.mean() or 1.0
        # Average over f +- f/3: sharp near zero, where persistent series peak.
        f = np.arange(len(power))
        first, stop = f - f // 3, np.minimum(f + f // 3 + 1, len(f))
        cumulative = np.concatenate([[0], np.cumsum(power)])
        self.spectrum = (cumulative[stop] - cumulative[first]) / (stop - first) + _FLOOR

    def filtered(self, spectrum: Floats) -> Floats:
        """The transform, with its power multiplied by ``spectrum``."""
        return self.transform * np.sqrt(spectrum)

    @cached_property
    def white_series(self) -> Floats:
        """The series without their serial correlation."""
        return fft.idct(
            self.filtered(1 / self.spectrum), norm="ortho", overwrite_x=True
        )

    @cached_property
    def directions(self) -> Floats:
        """Whitened rows, of length the fourth root of their number of observations.

        A regressor's inner product times the residual's is then the product of two
        correlations and ``sqrt(T_i T_j)``. Rows of rounding noise are zero.
        """
        white = self.filtered(1 / self.spectrum)
        scale = np.zeros(len(white))
        real = self._inverse_norms > 0
        np.divide(self._counts**0.25, row_norms(white), out=scale, where=real)
        white *= scale[:, None]
        return white


def score_spectrum(x: Floats, u: Floats, count: int) -> Floats:
    """The variance of each cosine of a product of series, relative to cosine 0."""
    mirrored = np.concatenate([x, [0], x[:0:-1]])
    f, b = np.arange(len(x)), np.arange(count)[:, None]
    return (mirrored[f + b] + mirrored[np.abs(f - b)]) @ u / (2 * x @ u)
