"""The calibrated covariance. docs/method.md numbers the steps."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from ..._common.numerics import Bools, Floats, reciprocal_size
from ..._engine.tiles import Clusters, cluster_sums
from ..._engine.workers import Runner
from .linked import CalibratedLinks, Terms, linked_sums
from .spectra import Spectral, cosines, row_norms, score_spectrum

WANTED_DOF = 30  # Further cosines would add bias and hardly shorten the interval.
LEAST_DOF = 4
LEAST_SPECTRUM = 0.9  # The cosines used keep this share of the variance at zero.
GUARD_LEVEL = 0.999


class Reading(NamedTuple):
    variance: float
    dof: float


class Residuals:
    """The (N, T) residuals, and all that the coefficients share."""

    def __init__(self, residuals: Floats, observed: Floats, clusters: Clusters) -> None:
        self.clusters = clusters
        self.counts = observed.sum(axis=1)
        self.spectral = Spectral(residuals, self.counts)
        self.overlap = _overlap(observed, clusters)
        n_periods = residuals.shape[1]
        self.most_cosines = 1 + math.ceil(0.4 * n_periods ** (2 / 3))
        count = min(max(self.most_cosines, LEAST_DOF), WANTED_DOF, n_periods)
        self.cosines = cosines(n_periods, count)


class Coefficient:
    """One coefficient, whose estimation error is ``sum(influence * errors)``."""

    def __init__(self, influence: Floats, residuals: Residuals) -> None:
        self._shared = residuals
        self._x, self._u = Spectral(influence, residuals.counts), residuals.spectral
        basis = residuals.cosines
        self._waves = (influence * self._u.series) @ basis
        by_period = np.einsum("it,it->t", influence, influence)
        self._gram = basis.T @ (basis * (by_period / by_period.sum())[:, None])
        self._fall = score_spectrum(self._x.spectrum, self._u.spectrum, basis.shape[1])

    def all_pairs(self) -> Reading:
        """Driscoll-Kraay on cosines, within the known clusters if there are any."""
        clusters = self._shared.clusters
        squares = (cluster_sums(self._waves, clusters) ** 2).sum(axis=0)
        weight = cluster_sums(row_norms(self._x.series)[:, None] ** 2, clusters)
        groups = _effective_count(weight)
        count = min(math.ceil(WANTED_DOF / groups), self._shared.most_cosines)
        return self._read(squares, groups, count, np.ones_like(self._fall))

    def calibrated(self, runner: Runner) -> Reading:
        shared, fallback = self._shared, self.all_pairs()
        x, u = self._x.filtered(self._u.spectrum), self._u.filtered(self._x.spectrum)
        x_norms = row_norms(x)
        own = (x_norms * row_norms(u)) ** 2
        if not own.any():
            return fallback
        # The pilot can rest on a few frequencies, which makes equal entities look
        # unequal. So sizes take the residuals' scale from all frequencies.
        size = x_norms * row_norms(self._u.white_series)
        size *= np.sqrt(own.sum() / (size @ size))
        links = CalibratedLinks([self._x.directions], self._u.directions, shared.counts)
        sums = linked_sums(Terms(links, x, u, self._waves, size[:, None]), runner)

        share = np.abs(size**2 + sums.pilot)
        members = 1 + sums.reach * reciprocal_size(size)
        groups = max(share.sum() ** 2 / (share**2 @ members), 1.0)
        mean_fall = np.cumsum(self._fall) / np.arange(1, len(self._fall) + 1)
        flat = int(np.cumprod(mean_fall >= LEAST_SPECTRUM).sum())
        count = min(math.ceil(WANTED_DOF / groups), shared.most_cosines, flat)
        variance, dof = self._read(sums.squares, groups, count, self._fall)

        # Both pilots as multiples of what the entities contribute on their own.
        total, rank = _pilot(x, u, shared.clusters)
        kept, whole = (
            1 + between / own.sum() / shared.overlap
            for between in (sums.pilot.sum(), total - own.sum())
        )
        if 0 < kept < whole:
            pilot_dof = rank * _effective_count(self._x.spectrum * self._u.spectrum)
            variance *= whole / kept
            dof = 1 / (1 / dof + (1 - kept / whole) ** 2 / pilot_dof)

        reading = Reading(variance, max(dof, 1.0))
        return (
            fallback
            if self._missed(reading, fallback, max(kept, whole, 1))
            else reading
        )

    def _read(
        self, squares: Floats, groups: float, count: int, fall: Floats
    ) -> Reading:
        """The variance from the first cosines of ``groups`` independent groups."""
        count = min(max(count, math.ceil(LEAST_DOF / groups)), len(squares))
        gram = self._gram[:count, :count]
        expected = np.diag(gram) @ np.minimum(fall[:count], 1)
        fitted = gram[0] @ gram[0] / groups  # what estimating the coefficient used up
        divisor = max(expected - fitted, expected / 10)
        dof = groups * np.trace(gram) ** 2 / (gram**2).sum() - 1
        return Reading(squares[:count].sum() / divisor, max(dof, 1.0))

    def _missed(self, reading: Reading, fallback: Reading, allowed: float) -> bool:
        """Whether the scores share more across entities than ``reading`` allows for."""
        limit = special.fdtri(fallback.dof, reading.dof, GUARD_LEVEL)
        if reading.variance <= 0 or fallback.variance > limit * reading.variance:
            return True
        if fallback.variance <= reading.variance:
            return False
        # Period sums of whitened scores have T degrees of freedom; cosines have few.
        clusters, x = self._shared.clusters, self._x.series
        scores = x * self._u.white_series
        observed = (cluster_sums(scores, clusters) ** 2).sum()
        dof = _effective_count(cluster_sums(x**2, clusters))
        limit = special.chdtri(dof, 1 - GUARD_LEVEL) / dof
        return bool(observed > limit * allowed * (scores**2).sum())


def calibrated_covariance(
    influence: Floats, residuals: Residuals, focus: Bools, runner: Runner
) -> tuple[Floats, Floats]:
    """The covariance and degrees of freedom, from (k, N, T) influences."""
    readings = []
    for series, in_focus in zip(influence, focus, strict=True):
        one = Coefficient(series, residuals)
        readings.append(one.calibrated(runner) if in_focus else one.all_pairs())
    variance, dof = np.array(readings).T
    # Correlations come from the scores summed by entity and by period: a Gram
    # matrix, so the covariance is positive semi-definite.
    scores = influence * residuals.spectral.series
    by_period = cluster_sums(scores, residuals.clusters).reshape(len(scores), -1)
    sums = np.hstack([scores.sum(axis=2), by_period])
    length = row_norms(sums)
    sums *= (np.sqrt(variance) / np.where(length > 0, length, 1))[:, None]
    cov = sums @ sums.T
    np.fill_diagonal(cov, variance)
    return cov, dof


def _effective_count(weights: Floats) -> float:
    return float(weights.sum() ** 2 / (weights**2).sum())


def _pilot(x: Floats, u: Floats, clusters: Clusters) -> tuple[float, float]:
    """The sum of ``(x_i . x_j)(u_i . u_j)`` over all pairs, and its effective rank.

    It is the trace of a matrix that can be formed over entities or over time. The
    shorter side is used, so the matrix is never larger than the series.
    """
    total = square = 0.0
    for cluster in clusters:
        if cluster.height < x.shape[1]:
            matrix = cluster.product(x) @ cluster.product(u)
        else:
            half = cluster.left(x).swapaxes(1, 2) @ cluster.left(u)
            matrix = half @ half.swapaxes(1, 2)
        total += np.einsum("gii->", matrix)
        square += np.einsum("gij,gji->", matrix, matrix)
    return total, total**2 / square if square > 0 else 1.0


def _overlap(observed: Floats, clusters: Clusters) -> float:
    """The mean of ``T_ij / sqrt(T_i T_j)`` over the pairs, weighted by ``T_ij``."""
    if observed.all():
        return 1.0
    counts = observed.sum(axis=1)
    shared = (cluster_sums(observed, clusters) ** 2).sum() - counts.sum()
    if shared == 0:
        return 1.0
    scaled = observed / counts[:, None] ** 0.25
    return float((_pilot(scaled, scaled, clusters)[0] - counts.sum()) / shared)
