"""Step 6: the posterior of the design effect.

Its axes are the size of shared shocks, their slowness, how they favour the major
patterns, and the variance of the effect's changes.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import special

from ..._common.numerics import Floats, Ints, effective_count
from . import constants as c
from .independent import Independent
from .readings import GAMMA, Ratio, Sums

THETA = np.r_[0, 2 ** np.arange(-3, 20, 0.5)]
ALPHA = np.array([0, 1, 3])
TAU = np.array([0, 2e1, 2e3, 2e5])  # 0, a constant effect, has even odds
TAU_ODDS = np.array([3, 1, 1, 1])
FREE_TAU = 10.0 ** np.arange(2, 8)
PHI = 2.0 ** np.arange(20)  # by which shocks to the slope multiply the design effect
# With many fitted rows the likelihood is slow, so it is worked out for a few thetas
# at a time, and only until it lies this far below its best.
_MANY_ROWS, _ROUND, _HOPELESS = 20, 8, 30


class Posterior(NamedTuple):
    """Moments of the logarithm of the design effect."""

    mean: float
    variance: float
    prior_variance: float
    changing: float  # the chance that the effect changes over time


def prior(count: float, caution: float) -> Floats:
    """Of theta and gamma. ``theta / (theta + median)`` is uniform, unless it is 0."""
    median = c.SIZE * np.where(GAMMA, 1, (count - 0.99) / (count - 0.99 + c.FEW))
    edges = np.r_[THETA[1] / 2**0.5, THETA[1:]][:, None] * 2**0.25
    mass = np.diff(edges / (edges + median), axis=0, prepend=0)
    mass[0] += c.NO_SHARING
    return mass * (c.SLOWER * min(caution, 1e30)) ** GAMMA


def _lower_moments(rows: Floats, precision: Floats) -> Floats:
    """The rows' products under each precision, as far as Cholesky reads them."""
    moments = np.zeros((len(precision), len(rows), len(rows)))
    for at, row in enumerate(rows):
        np.matmul(precision, (rows[: at + 1] * row).T, out=moments[:, at, : at + 1])
    return moments


def log_likelihood(
    sums: Sums, tau: Floats = TAU, theta: Floats = THETA, alpha: Ints = ALPHA
) -> Floats:
    """Of the sums, with all that was fitted integrated out."""
    loading = sums.share ** alpha[:, None]
    loading /= (loading @ sums.share)[:, None]
    shapes = np.einsum("grf,ar->garf", sums.slowness, loading)
    shapes = shapes.reshape(-1, sums.rows.shape[1])
    found = np.empty((len(theta), len(shapes), len(tau)))
    step = len(theta) if len(sums.rows) < _MANY_ROWS else _ROUND
    live = np.ones(len(shapes), bool)
    for start in range(0, len(theta), step):
        some, done = theta[start : start + step], found[: start + step]
        if live.any():
            own = _under(sums, tau, np.outer(some, shapes[live]))
            done[start:, live] = own.reshape(len(some), -1, len(tau))
        if not live.all():  # What has fallen out of all reckoning goes on falling.
            last, slope = (
                done[start - 1, ~live],
                (done[start - 1] - done[start - 2])[~live],
            )
            done[start:, ~live] = (
                last + np.arange(1, len(some) + 1)[:, None, None] * slope
            )
        live = ((done[-1] > done.max() - _HOPELESS) | (done[-1] >= done[-2])).any(
            axis=1
        )
    return found.reshape(len(theta), len(GAMMA), len(alpha), len(tau))


def _under(sums: Sums, tau: Floats, shared: Floats) -> Floats:
    """For each row of the shared shocks' variances in the sums, and for each tau."""
    rows, fitted = sums.rows, len(sums.worth) - len(sums.size)
    precision = shared.reshape(-1, rows.shape[1])
    np.reciprocal(np.add(precision, 1, out=precision), out=precision)
    moments = _lower_moments(rows, precision)
    diagonal = np.einsum("aii->ai", moments)
    diagonal += 1e-12 * diagonal + 1e-10
    diagonal[:, 1:fitted] += 1
    root = np.linalg.cholesky(moments)
    misfit = np.log(precision, out=precision) @ sums.weight / -2
    misfit += np.log(root.diagonal(0, 1, 2)[:, :fitted]) @ sums.worth[:fitted]

    # What is left of the paths and the residuals, under each variance of the paths.
    left = root[:, fitted:, fitted:] @ root[:, fitted:, fitted:].swapaxes(1, 2)
    size = np.column_stack([np.outer(np.sqrt(tau), sums.size), np.ones(len(tau))])
    left = left[:, None] * size[:, None] * size[..., None] + np.eye(size.shape[1])
    root = np.linalg.cholesky(left).diagonal(0, 2, 3)
    misfit = misfit[:, None] + np.log(root[..., :-1]) @ sums.worth[fitted:]
    return -misfit - root[..., -1] ** 2 / 2


def _marginal(fit: Floats, count: float) -> Floats:
    """The log likelihood for each tau, from that on every fourth theta."""
    mass = np.add.reduceat(prior(count, 1), np.r_[0, 2 : len(THETA) - 2 : 4])
    return np.logaddexp.reduce((fit + np.log(mass)[..., None]).reshape(mass.size, -1))


def free_fit(free: Sums, count: float) -> Floats:
    """The log likelihood of a free course, for each of its variances."""
    fit = log_likelihood(free, FREE_TAU, THETA[::4], ALPHA[1:2])
    return _marginal(fit[:, :, 0], count)


def free_chance(free: Sums, fit: Floats, count: float, odds: float) -> float:
    """That of a free course, against the paths, whose log likelihood is ``fit``."""
    smooth = _marginal(fit[::4, :, 1], count) + np.log(TAU_ODDS / TAU_ODDS.sum())
    rough = free_fit(free, count) + np.log(odds / len(FREE_TAU))
    return special.expit(np.logaddexp.reduce(rough) - np.logaddexp.reduce(smooth))


def free_log_likelihood(free: Sums, count: float) -> Floats:
    """With the variance of the course at its posterior mean, in logarithms."""
    log_tau = special.softmax(free_fit(free, count)) @ np.log(FREE_TAU)
    return log_likelihood(free, np.exp([log_tau]))


def log_chance(ratio: Ratio, expected: Floats) -> Floats:
    """The likelihood of a scaled chi-square, over that at its best."""
    surprise = ratio.value / expected
    return -ratio.dof / 2 * (surprise - 1 - np.log(surprise))


def posterior(
    own: Independent,
    sums: Sums,
    fit: Floats,
    *,
    likeness: Ratio,
    periods: Ratio,
    clusters: Ratio | None,
    caution: float,
) -> Posterior:
    """``fit`` is the log likelihood of the sums."""
    effect = 1 + np.outer(THETA, sums.effect)
    weight = np.exp(fit - fit.max()) * np.array([c.EVEN, 1, 1])[:, None]
    weight = weight.sum(axis=2) * TAU_ODDS[: fit.shape[3]]
    alike = np.outer(THETA, sums.slowness.mean(axis=2) @ sums.share)
    # Likeness says little without the prior's correlation, so it counts with it.
    before = np.exp(log_chance(likeness, 1 + c.CORRELATION * alike)) + c.DOUBT
    before *= prior(own.entities, caution)
    if clusters is not None:  # Shocks may cross them, but never fall short of them.
        crossing = log_chance(clusters, effect.clip(max=max(clusters.value, 1)))
        crossing += np.log(c.CROSSING)
        chance = np.logaddexp(log_chance(clusters, effect), crossing)
        weight *= np.exp(chance - chance.max())[..., None] + 1e-200
    weight *= before[..., None]
    weight /= weight.sum()

    # With one pattern, a shock to the slope is only another shared shock.
    odds = c.SLOPE_SHOCKS * (1 - 1 / effective_count(sums.share)) + 1e-12
    slope = np.r_[1, odds * (2**0.5 - 1) / np.sqrt(PHI[1:])]
    effect = effect[..., None] * PHI
    given = special.softmax(np.log(slope) + log_chance(periods, effect), axis=2)
    mean, variance = _moments(effect, weight.sum(axis=2, keepdims=True) * given)
    return Posterior(
        mean=mean,
        variance=variance,
        prior_variance=_moments(effect, before[..., None] * slope)[1],
        changing=float(weight[..., 1:].sum()),
    )


def _moments(effect: Floats, weight: Floats) -> tuple[float, float]:
    logs, weight = np.log(effect).ravel(), weight.ravel() / weight.sum()
    mean = float(weight @ logs)
    return mean, float(weight @ (logs - mean) ** 2)
