"""Kernel-weighted sums over time. Long panels need no T-by-T matrix."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import ndimage, signal

from .._common.numerics import Floats, Ints

_LONGEST_DIRECT = 32  # lags beyond which the FFT is cheaper
_LONGEST_MATRIX = 64  # periods up to which one matrix product is cheaper
_CHUNK = 2**20  # cells filtered at once


class Kernel(NamedTuple):
    """The weights of lags 0, 1, ..., and each period's position in time."""

    weights: Floats
    positions: Ints

    def smooth(self, series: Floats) -> Floats:
        """``sum_s w(|t - s|) series[..., s]`` for each period ``t``."""
        offsets = self.positions - self.positions[0]
        span = int(offsets[-1]) + 1
        rows = series.reshape(-1, len(offsets))
        if len(offsets) <= _LONGEST_MATRIX:
            lags = np.abs(np.subtract.outer(offsets, offsets))
            weights = np.append(self.weights, 0)[np.minimum(lags, len(self.weights))]
            return (rows @ weights).reshape(series.shape)
        out = np.empty(rows.shape)
        step = max(1, _CHUNK // span)
        for start in range(0, len(rows), step):
            chunk = rows[start : start + step]
            if span == len(offsets):
                out[start : start + step] = _convolve(chunk, self.weights[:span])
            else:
                padded = np.zeros((len(chunk), span))
                padded[:, offsets] = chunk
                smoothed = _convolve(padded, self.weights[:span])
                out[start : start + step] = smoothed[:, offsets]
        return out.reshape(series.shape)

    def meat(self, series: Floats, partners: Floats | None = None) -> Floats:
        """The sum of the Newey-West matrices of (k, groups, T) series.

        Each is paired with itself, or with its row of ``partners``.
        """
        k, smoothed = len(series), self.smooth(series if partners is None else partners)
        meat = series.reshape(k, -1) @ smoothed.reshape(k, -1).T
        return (meat + meat.T) / 2

    def within(self, periods: slice) -> Kernel:
        return Kernel(self.weights, self.positions[periods])


def _convolve(rows: Floats, weights: Floats) -> Floats:
    two_sided = np.concatenate([weights[:0:-1], weights])
    if len(weights) <= _LONGEST_DIRECT:
        return ndimage.correlate1d(rows, two_sided, mode="constant")
    return signal.fftconvolve(rows, two_sided[None], "same", axes=1)
