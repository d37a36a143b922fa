"""The fit on the grid and in cosines: all that its contrasts share."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import fft

from ..._common.numerics import Floats, Ints, effective_count, power_of_two
from ..._panel.sample import Sample
from .holes import bridged, used_periods
from .smooth import TINY, above, padded, ramps

SLOWEST = 16  # cosines from which products of residuals are made
_SINGLE, _BANDS = 64, 32  # cosines read one by one, and bands for those above


def to_cosines(series: Floats) -> Floats:
    return fft.dct(series, norm="ortho")


class Bands:
    """At most 96 stand-ins for the cosines, which keeps long panels linear in T."""

    def __init__(self, n_periods: int) -> None:
        self.first: Ints = np.arange(n_periods)
        if n_periods > _SINGLE + _BANDS:
            edges = np.geomspace(_SINGLE, n_periods, _BANDS + 1)[:-1].round()
            self.first = np.unique(np.r_[:_SINGLE, edges]).astype(np.intp)
        self.sizes = np.diff(np.append(self.first, n_periods))
        # Irregular signs spread a band's wave over the whole sample.
        f = np.arange(n_periods)
        signs = np.where(f * f * np.sqrt(2) % 2 < 1, 1.0, -1.0)
        self._weights = signs / np.sqrt(self.sizes).repeat(self.sizes)

    def total(self, values: Floats) -> Floats:
        return np.add.reduceat(values, self.first, axis=-1)

    def of(self, cosines: Floats) -> Floats:
        """One wave of unit length from each band."""
        if len(self.first) == cosines.shape[-1]:
            return cosines
        return self.total(cosines * self._weights)


class Contrast(NamedTuple):
    """A contrast's estimation error is the sum of its influence times the errors."""

    influence: Floats  # (N, T)
    cosines: Floats
    scores: Floats
    inside: Floats  # (N,): the variance of what varies inside cells of several rows


class Residuals:
    """The residuals ``u``, in a unit of their own, beside orthonormal regressors."""

    def __init__(self, sample: Sample) -> None:
        layout, rows = sample.layout, sample.regression.residuals
        self.unit = power_of_two(rows)
        rows, regressors = rows / self.unit, sample.regressors
        u, q = (layout.spread(z, calendar=True) for z in (rows, regressors))
        self.inside = None
        if layout.repeats:
            root = np.sqrt(layout.spread(np.ones(len(rows)), calendar=True).clip(1))
            u, q = u / root, q / root
            self.inside = layout.spread(regressors * rows, calendar=True) - q * u
        used = used_periods(u, q, layout.stepped) if self.inside is None else None
        self.u, self.q = (z if used is None else z[..., used] for z in (u, q))
        self.clusters = layout.cluster_codes
        self.bands = Bands(self.u.shape[1])
        self.cosines, self.q_cosines = map(to_cosines, bridged(self.u, self.q))

        # Var(cosine f of entity i) = scale[i] * spectrum[f], fitted in two sweeps.
        squares = self.cosines**2
        scale = squares @ (1 / padded(squares.sum(axis=0) + TINY, 50))
        # An entity with no residual to speak of, or no weight, is not there.
        self.presence = above(scale, 1e-4 * (scale @ scale) / (scale.sum() + TINY))
        self.presence += TINY
        self.count = effective_count(self.presence)
        share = self.presence / self.presence.sum()
        self.spectrum = (share / (scale + TINY)) @ squares + TINY
        self.divisor = padded(self.spectrum, self.count)
        self.live = self.spectrum / self.divisor  # 0 at a cosine that effects absorb
        # How many periods' worth the products of residuals have.
        self.length = effective_count((self.spectrum / self.divisor**0.5)[:SLOWEST])
        # Dummies can leave a treated entity little of its residuals, or nothing.
        taken = np.einsum("kif,kif->if", self.q_cosines, self.q_cosines) @ self.live
        taken = (taken / self.live.sum()).clip(max=1)
        self._room = 1 - taken * ramps((taken - 0.2) / 0.2)
        self.scale = self.restored(squares @ (1 / self.divisor) / self.live.sum())

    def restored(self, scale: Floats) -> Floats:
        """Undo the fit's shrinking of scales; where it took all, use the usual one."""
        borrowed = 0.3 * (1 - ramps(self._room / 0.3))
        usual = (self.presence @ scale) / (self.presence @ self._room + TINY)
        return (scale + borrowed * usual) / (self._room + borrowed) + TINY

    def contrast(self, weights: Floats) -> Contrast:
        """The contrast whose influence is ``weights`` times the regressors."""
        influence = np.tensordot(weights, self.q, 1)
        scores, inside = influence * self.u, np.zeros(len(influence))
        if self.inside is not None:
            rest = np.tensordot(weights, self.inside, 1)
            scores, inside = scores + rest, (rest**2).sum(axis=1)
        cosines = np.tensordot(weights, self.q_cosines, 1)
        return Contrast(influence, cosines, scores, inside)

    def filled(self, spectrum: Floats) -> Floats:
        """Entity effects hide the variance of a mean; give it the slowest cosine's."""
        hidden = (1 - self.live[0]) ** 8 * spectrum[1]
        return np.concatenate([[spectrum[0] + hidden], spectrum[1:]])

    @cached_property
    def q_bands(self) -> Floats:
        return self.bands.of(self.q_cosines)

    @cached_property
    def q_covariance(self) -> Floats:
        """The covariance of the k orthonormal scores, were entities independent."""
        spread = np.sqrt(np.outer(self.scale, self.spectrum))
        scaled = (self.q_cosines * spread).reshape(len(self.q), -1)
        return scaled @ scaled.T
