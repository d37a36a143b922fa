"""Step 5: the evidence on shared shocks."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._common.numerics import (
    EMPTY,
    TINY,
    Floats,
    Ints,
    effective_count,
    group_sums,
    row_norms,
)
from . import constants as c
from .cosines import to_periods
from .course import since_start
from .grid import Grid
from .independent import Independent, clustered
from .lives import Lives
from .paths import Paths
from .taken import Taken, patterns_of
from .weighing import Reading

_FAINT = 1e-3  # of all the lags together; the slow cosines hardly see such a course
GAMMA = np.array([0, 1, 2, 3])
_ROUNDING = 1e-6  # of the largest singular value; iterative demeaning leaves about 1e-8


class Sums(NamedTuple):
    """Sums across entities by pattern and cosine, of variance 1 without sharing."""

    # R x F sums each: the influence, what is taken, the paths and the residuals.
    rows: Floats
    worth: Floats  # the mean weight of each row but the last
    patterns: Floats  # (N, R)
    share: Floats  # (R,)
    weight: Floats  # (R x F,): minor patterns say little, and overlapping sums repeat
    slowness: Floats  # (gamma, R, F): of the shared shocks, as each sum sees them
    effect: Floats  # (gamma,): and as the contrast does
    size: Floats  # the paths' prior standard deviations, over the root of tau


class Ratio(NamedTuple):
    """A variance over what independent entities would give."""

    value: float
    dof: float


def slowness(lives: Lives) -> Floats:
    """The shared shocks' spectrum over entities' own, for each gamma."""
    return (np.minimum(2, lives.among / 2) / lives.cosine.clip(1)) ** GAMMA[:, None]


def _weights(
    grid: Grid, patterns: Floats, share: Floats, spectrum: Floats, variances: Floats
) -> tuple[Floats, Floats]:
    """Each sum's weight before and after its overlap with the others."""
    # A sum over lives that have no such swing is rounding.
    real = variances / (variances + EMPTY**2 * variances.max() + TINY)
    alone = (((1 + c.MINOR) * share / (share + c.MINOR))[:, None] * real).ravel() + TINY
    overlap = grid.waves.overlap(patterns, spectrum)
    if overlap is None:
        return alone, alone
    overlap /= np.sqrt(np.outer(variances, variances)) + TINY
    np.fill_diagonal(overlap, 1)
    return alone, alone**2 / (overlap**2 @ alone)


def read_sums(
    grid: Grid, paths: Paths, taken: Taken, own: Independent, free: bool
) -> tuple[Sums, Sums | None]:
    """With the paths, and if ``free`` with every course of the effect instead."""
    waves, scale, series = grid.waves, np.sqrt(own.scale)[:, None], paths.cosines
    leading = waves.slow(series[0], np.sqrt(own.spectrum)) * scale
    patterns, share = patterns_of(leading)
    patterns, share = waves.unmasked(patterns, share, leading)
    spectra = own.spectrum / grid.spectrum * (slower := slowness(grid.lives))
    variances = waves.summed_variances(patterns, spectra)
    alone, weight = _weights(grid, patterns, share, spectra[0], variances[0, :, 1:])
    variances += EMPTY**2 * variances[0].max() + TINY
    across, root = (patterns / scale).T, np.sqrt(variances[0])
    white = [across @ waves.slow(z, grid.whitening) for z in series]
    whole, sums = (
        np.linalg.norm(white[0] / root),
        np.array([*white, across @ grid.u_white]),
    )
    sums = np.concatenate([sums[..., 1:], taken.sums(grid, across)])
    sums, damping = (sums / root[:, 1:]).reshape(len(sums), -1), np.sqrt(weight)
    fitted, residuals, hidden = np.split(sums, [len(series), len(series) + 1])

    # Each path counts for what it adds to the influence and to the paths before it.
    length = row_norms(fitted * damping)
    worth = fitted**2 @ alone / (row_norms(fitted) ** 2 + TINY)
    fitted = fitted * damping / np.hypot(length, 1e-3 * whole + TINY)[:, None]
    gram = fitted @ fitted.T
    np.fill_diagonal(gram, 1 + 1e-8)
    fitted = np.linalg.solve(np.linalg.cholesky(gram), fitted)

    # What is taken gets its variance, and is turned to its principal directions.
    left, size, right = np.linalg.svd(hidden, full_matrices=False)
    # These patterns need not span it all, and rounding would choose the rest.
    real = size > _ROUNDING * size.max(initial=0)
    hidden = np.sqrt(taken.variance)[:, None] * left[:, real]
    hidden = np.linalg.qr(hidden, mode="r") @ right[real] * damping
    _, size, hidden = np.linalg.svd(hidden, full_matrices=False)
    exposure = np.einsum("if,if->f", leading, leading) + TINY
    sharp = grid.sharpness / np.average(grid.sharpness, weights=exposure)
    # Unless there is one pattern, holes also blur which entities are alike.
    sharp *= grid.sharpness ** (1 - 1 / effective_count(share))
    found = Sums(
        rows=np.vstack(
            [fitted[0], size[:, None] * hidden, fitted[1:], residuals * damping]
        ),
        worth=np.r_[worth[0], 1 / (hidden**2 @ (1 / alone)), worth[1:]],
        patterns=patterns,
        share=share,
        weight=weight,
        slowness=(variances / variances[0] * sharp)[..., 1:],
        effect=slower @ own.power,
        size=paths.size,
    )
    if not free:
        return found, None
    since = grid.lives.each(since_start, grid.lives.to_periods(series[0]))
    lags = waves.lagged(since, across, grid.whitening) / root[:, 1:]
    lags = lags.reshape(len(lags), -1) * damping
    lags -= np.outer(lags @ fitted[0], fitted[0])
    _, size, lags = np.linalg.svd(lags, full_matrices=False)
    size /= np.hypot(np.linalg.norm(size), whole)
    lags, known = lags[size > _FAINT], len(found.worth) - len(paths.size)
    return found, found._replace(
        rows=np.vstack([found.rows[:known], lags, found.rows[-1]]),
        worth=np.r_[found.worth[:known], 1 / (lags**2 @ (1 / alone))],
        size=size[size > _FAINT],
    )


def read_likeness(grid: Grid, residuals: Floats, own: Independent, sums: Sums) -> Ratio:
    """The design effect of products of residuals from two different periods.

    If like entities share shocks, they share these products, which no fit absorbs.
    """
    waves, spectrum = grid.waves, own.spectrum / grid.spectrum
    variance = grid.presence @ waves.variances(spectrum[None])[0, :, 1:] / grid.count
    white = waves.slow(residuals, grid.whitening)[:, 1:] / np.sqrt(variance + TINY)
    series = white @ to_periods(np.eye(white.shape[1] + 1))[1:]
    length = row_norms(series)
    # An entity that is seen once has no slow swings, only their rounding.
    swings = length**2 > EMPTY * np.mean(length**2)
    series *= (swings * grid.presence / (length + TINY))[:, None]
    apart = 1 - np.eye(series.shape[1])
    weights = sums.patterns * np.sqrt(sums.share)
    weights -= np.outer(grid.presence, grid.presence @ weights / grid.count)
    seen = sum((((series.T * w) @ series * apart) ** 2).sum() for w in weights.T)
    mean = series.T @ series * apart / grid.count
    spread = row_norms(series) ** 4 - row_norms(series**2) ** 2
    spread += (mean**2).sum() - 2 * np.einsum("it,it->i", series @ mean, series)
    expected = (grid.presence * row_norms(weights) ** 2) @ spread
    # A regressor that is common to all entities treats none more alike than others.
    dof = (weights**2).sum() * effective_count(sums.share)
    dof *= white.shape[1] * (white.shape[1] - 1) / 2
    dof *= grid.sharpness.mean() ** 2  # Holes blur both factors of a product.
    return Ratio((seen + 1e-9) / (expected + 1e-9), c.LIKENESS * dof)


def read_periods(
    grid: Grid, influence: Floats, residuals: Floats, own: Independent
) -> tuple[Ratio, Reading]:
    """The scores' sums by period, whose design effect shows a varying slope.

    Their squares, the variance clustered by period, show volatility that all share.
    """
    lives, n_periods = grid.lives, grid.waves.n_periods
    scores, ones = lives.to_periods(influence), np.ones(lives.n_entities)
    energy = lives.by_period(scores**2, ones)
    u, periods = lives.to_periods(residuals), effective_count(energy)
    whole = u if grid.shock is None else u + grid.common
    sums = lives.by_period(grid.unshrunk(scores) * whole, ones)
    scores *= u
    least = 1e-6 * float(scores @ scores) + TINY
    typical = energy / grid.waves.present.clip(1)
    exposed = lives.by_entity(lives.crossed(ones, typical))
    scores -= lives.crossed(lives.by_entity(scores) / (exposed + TINY), typical)
    count = int(round(n_periods) ** (2 / 3))
    summed, alone = grid.waves.ratio(scores, count)
    dof = count * min(periods / n_periods, 1)
    # Clustering by period overstates if errors reverse, as differences do.
    white = np.average(own.spectrum, weights=grid.pool.present) * energy.sum()
    serial = min(own.parts.sum() / (white * (own.scale @ own.leverage) + TINY), 1)
    clustered = Reading(float(serial * sums @ sums) + TINY, 1 / periods)
    return Ratio((summed + least) / (alone + least), dof), clustered


def read_levels(grid: Grid, influence: Floats, own: Independent, ties: Ints) -> Reading:
    """The variance if tied entities share a lasting level, of one size for all."""
    loading = grid.means[0]
    size, *sums = group_sums((grid.means * loading).T, ties).T
    u, q = sums[0], np.array(sums[1:])
    size += TINY
    level = grid.lives.by_entity(
        np.ones(len(influence)), own.spectrum * ~grid.pool.swings
    )
    alone = np.bincount(ties, loading**2 * own.scale * level)
    # The constant counts once, whether it is a regressor or effects have absorbed it.
    absorbed = size / size.sum()
    q -= np.outer(q.sum(axis=1), absorbed)
    room = (1 - (q**2).sum(axis=0) / size - absorbed).clip(0)
    # A group that is much smaller than the usual entity's says little.
    weight = (size / (size + size @ size / size.sum())) ** 2
    dof = effective_count(weight) * np.average(room, weights=weight)
    shared = weight / size**2 @ (u**2 - room * alone) / (weight @ room + TINY)
    means = grid.lives.by_entity(influence, 1.0 * ~grid.pool.swings)
    exposure = np.bincount(ties, means * loading)
    return Reading(
        own.variance + max(shared, 0) * float(exposure @ exposure), 1 / (dof + TINY)
    )


def read_clusters(own: Independent, clusters: Ints) -> Ratio:
    """The design effect of the user's clusters."""
    scores, leverage, parts = (
        group_sums(z, clusters) for z in (own.scores, own.leverage, own.parts)
    )
    value = clustered(scores, leverage) / own.variance + 1e-9
    # A cluster of one entity has no design effect by construction, and shows nothing.
    together = parts @ (np.bincount(clusters) > 1) / (parts.sum() + TINY)
    return Ratio(value, max(effective_count(parts) - 2, 0) * together**2)
