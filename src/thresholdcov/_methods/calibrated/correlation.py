"""How the errors of different contrasts move together."""

from __future__ import annotations

from collections.abc import Callable, Iterable

import numpy as np

from ..._common.numerics import EMPTY, TINY, Bools, Floats, group_sums
from ..._panel.cells import Cells
from ..._panel.layout import Layout
from . import constants as c
from .cosines import to_cosines, to_periods
from .grid import Grid
from .lives import Lives
from .residuals import Residuals
from .spectrum import Pool
from .waves import Waves, waves_of

# The sums hold the independent covariance already, unless dummies absorb them.
_STEADYING = 0.1
_PIECE = 50_000  # numbers, which stay in the cache
_RIDGE = 1e-9  # of a part's own covariance, so that it has a share in every direction


def _white(waves: Waves, u: Floats, spectrum: Floats) -> Floats:
    white = waves.slow(u, spectrum**-0.5)[:, 1:]
    return white / np.sqrt(waves.reach + EMPTY)[:, None]


def _shock_sums(waves: Waves, u: Floats, q: Floats, spectrum: Floats) -> Floats:
    """Each slow cosine of the residuals shows how entities move together."""
    white = _white(waves, u, spectrum)
    return waves.across(q, white.T, np.sqrt(spectrum)).reshape(len(q), -1)


def _sums_of(grid: Grid) -> Floats:
    """If entities' means are estimates, every period shows how they move together."""
    if grid.levels is None:
        return _shock_sums(grid.waves, grid.u, grid.q, grid.spectrum)
    lives, means, loading = grid.lives, grid.levels, grid.known.loading * grid.size
    swings = grid.q - lives.to_cosines(means[:, lives.entity] * loading)
    size = lives.by_entity(
        lives.to_cosines(loading), np.sqrt(grid.spectrum) * ~grid.pool.swings
    )
    white = lives.to_periods(lives.times(grid.u, grid.lean))
    levels = lives.by_period(white, means * size / np.sqrt(lives.length.clip(1)))
    return np.hstack([_shock_sums(grid.waves, grid.u, swings, grid.spectrum), levels])


def pilot_covariance(shared: Residuals) -> Floats:
    """A rough covariance of the k orthonormal scores, good for its correlations.

    It is a sum of Gram matrices, each bilinear in the regressors. So it is positive
    semi-definite, and does not depend on how the model is written.
    """
    grid = shared.cells
    k, root = len(grid.q), np.sqrt(grid.spectrum)
    size, alone = np.sqrt(grid.scale)[:, None], np.zeros((k, k))
    for some in grid.lives.pieces(_PIECE // k):
        gain = size[some.entities] * root[some.cosines]
        model = (some.of(grid.q) * gain).reshape(k, -1)
        alone += model @ model.T
    sums = _sums_of(grid)
    if shared.inside is not None:
        inside = shared.regression.per_observation(shared.inside[0] * shared.inside[1])
        alone += inside @ inside.T
    return _summed(shared, sums, alone, shared.scores) + TINY * np.eye(k)


def pilot_in_pieces(
    shared: Residuals, regressors: Callable[..., Floats], scores: Floats
) -> Floats:
    """The same for regressors that are made for some entities at a time."""
    grid, k = shared.cells, len(scores)
    lives, root, size = grid.lives, np.sqrt(grid.spectrum), np.sqrt(grid.scale)[:, None]
    white = _white(grid.waves, grid.u, grid.spectrum)
    alone, sums = np.zeros((k, k)), np.zeros((k, white.shape[1], lives.n_periods))
    for some in lives.pieces(4 * _PIECE // k):
        q = regressors(some.entities, some.length, some.cells)
        q = to_cosines(q.reshape(k, -1, some.length)) * root[some.cosines]
        model = (q * size[some.entities]).reshape(k, -1)
        alone += model @ model.T
        if not lives.full:
            cells, q = to_periods(q), np.zeros((*q.shape[:2], lives.n_periods))
            np.put_along_axis(q, some.of(lives.period)[None], cells, 2)
        sums += white[some.entities].T @ q
    return _summed(shared, sums.reshape(k, -1), alone, scores)


def _summed(shared: Residuals, sums: Floats, alone: Floats, scores: Floats) -> Floats:
    shocks, count = sums @ sums.T, shared.cells.count
    if shared.clusters is not None:
        shocks += _clustered(group_sums(scores.T, shared.clusters), count)
    return shocks + _STEADYING * (alone + _clustered(scores.T, count))


def stack_covariance(
    layout: Layout, u: Floats, blocks: Iterable[tuple[Bools, Floats]]
) -> Floats:
    """The same for blocks that share cells, each given by its rows and regressors.

    Every block's regressors meet its own residuals, on the calendar that all share.
    """
    sums, scores, cells = [], [], Cells(layout)
    lives = Lives(cells.codes, len(layout.entities), len(layout.periods))
    ones = np.ones(lives.n_entities)
    pool, waves = Pool(lives, ones), waves_of(lives, ones)
    for at, q in blocks:
        series = np.zeros((q.shape[1] + 1, len(u)))
        series[:, at] = np.vstack([u[at], q.T])
        scores.append(group_sums((series[1:] * series[0]).T, layout.entity))
        cosines = lives.to_cosines(cells.sums(series)[:, lives.order])
        spectrum = pool.fitted(lives.by_cosine(cosines[0] ** 2, ones), pool.present)
        sums.append(_shock_sums(waves, cosines[0], cosines[1:], spectrum))
    shocks, by_entity = np.vstack(sums), np.hstack(scores)
    cov = shocks @ shocks.T + _STEADYING * _clustered(by_entity, len(by_entity))
    if (clusters := layout.shared_clusters) is not None:
        cov += _clustered(group_sums(by_entity, clusters), len(by_entity))
    return cov


def spliced(whole: Floats, parts: Iterable[tuple[Floats, Floats]]) -> Floats:
    """Give some orthonormal rows their own covariance, by a symmetric change."""

    def power(cov: Floats, exponent: float) -> Floats:
        values, vectors = np.linalg.eigh(cov)
        return vectors * values.clip(1e-14 * values[-1]) ** exponent @ vectors.T

    for rows, own in parts:
        whole = whole + _RIDGE * rows.T @ own @ rows
        change = power(own, 0.5) @ power(rows @ whole @ rows.T, -0.5) - np.eye(len(own))
        change = np.eye(len(whole)) + rows.T @ change @ rows
        whole = change @ whole @ change.T
    return whole


def _clustered(scores: Floats, entities: float) -> Floats:
    others = min(len(scores), entities) - 1
    return scores.T @ scores * others / (others + c.POOLING)
