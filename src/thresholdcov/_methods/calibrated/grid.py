"""Step 1: the residuals and regressors in cosines, which all contrasts share."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property, lru_cache, partial
from typing import Any

import numpy as np
from scipy import fft

from ..._common.numerics import TINY, Floats
from . import constants as c
from .holes import EMPTY, bridged, holes, used_periods

LEAST_ROOM = 0.02  # of "one less a leverage", so that no correction exceeds fifty times
_SHORT = 100  # periods, up to which a product is quicker than a fast transform
_PIECE = 50_000  # numbers


@lru_cache(maxsize=64)
def _matrix(transform: Callable[..., Floats], length: int, *options: float) -> Floats:
    return transform(np.eye(length), *options)


def applied(
    transform: Callable[..., Floats], series: Floats, *options: float
) -> Floats:
    """A linear transform of the last axis, which for short series is one product."""
    length = series.shape[-1]
    if length > _SHORT:
        return transform(series, *options)
    flat = series.reshape(-1, length) @ _matrix(transform, length, *options)
    return flat.reshape(series.shape)


_dct, _idct = partial(fft.dct, norm="ortho"), partial(fft.idct, norm="ortho")


def to_cosines(series: Floats) -> Floats:
    return applied(_dct, series)


def to_periods(cosines: Floats) -> Floats:
    return applied(_idct, cosines)


def positive(spectrum: Floats) -> Floats:
    """Entity effects hide cosine 0, so it gets at least the variance of cosine 1."""
    spectrum = spectrum + EMPTY * spectrum.max() + TINY
    spectrum[0] = spectrum[:2].max()
    return spectrum


class Grid:
    """The cosines of (N, T) residuals and of (k, N, T) orthonormal regressors.

    ``u`` and ``q_own`` have their holes bridged and the common shock taken out.
    """

    def __init__(self, u: Floats, q: Floats, stepped: bool) -> None:
        used = used_periods(u, q, stepped)
        u, q = u[:, used], q[..., used]
        energy = np.einsum("it,it->i", u, u)
        self.energy = float(energy.sum())
        # An entity with no residual to speak of, or no weight, is not there.
        least = (EMPTY * energy.mean()) ** 2
        self.presence = (energy**2 + TINY) / (energy**2 + least + TINY)
        self.count = float(self.presence.sum())
        self.last: tuple[Floats, Any] | None = None  # a contrast, and its evidence
        self.slow = slice(1, c.COSINES + 1)
        self.q = self.q_own = to_cosines(q)
        self.u = to_cosines(u)

        # The share of the residuals' sums by period that is a shock to all entities.
        slow = self.u[:, self.slow]
        alone, summed = (slow**2).sum(), (slow.sum(axis=0) ** 2).sum()
        self.common = max(summed - alone, 0) / (summed + TINY)
        hole = holes(u, q)
        seen = ~hole * self.presence[:, None]
        present = seen.sum(axis=0).clip(1)
        mean_u, mean_q = (
            np.einsum("...it,it->...t", z, seen) / present for z in (u, q)
        )
        self.mean_u, self.mean_q = to_cosines(mean_u), to_cosines(mean_q)
        if self.common or hole.any():
            seen *= 1 - np.sqrt(1 - self.common)
            self.u = to_cosines(bridged(u - seen * mean_u, hole))
            self.q_own = to_cosines(bridged(q - seen * mean_q[:, None], hole))

        squares = self.u**2
        self.scale = self.scale_of(squares)
        self.spectrum = positive(self.presence / self.scale @ squares / self.count)
        # Least squares bends toward a slow shock and hides it; these weights do less.
        self.lean = np.r_[0, self.spectrum[1:] ** -0.5]

    @cached_property
    def q_slow(self) -> Floats:
        """(N, F, k), so that a sum across entities is one matrix product."""
        return np.ascontiguousarray(self.q_own[..., self.slow].transpose(1, 2, 0))

    @property
    def pieces(self) -> list[slice]:
        """Runs of entities whose regressors stay in the cache."""
        step = _PIECE // self.q[:, 0].size + 1
        return [slice(at, at + step) for at in range(0, len(self.u), step)]

    def scale_of(self, squares: Floats) -> Floats:
        """Each entity's size, of mean 1, with every cosine in its own usual unit."""
        scale = squares @ (1 / positive(squares.sum(axis=0)))
        return scale / (scale.sum() + TINY) * self.count + EMPTY
