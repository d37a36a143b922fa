"""How the errors of different contrasts move together."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from ..._common.numerics import TINY, Bools, Floats, group_sums
from ..._panel.layout import Layout
from . import constants as c
from .grid import positive, to_cosines
from .residuals import Residuals

# The sums hold the independent covariance already, unless dummies absorb them.
_STEADYING = 0.1
_RIDGE = 1e-9  # of a part's own covariance, so that it has a share in every direction


def pilot_covariance(shared: Residuals) -> Floats:
    """A rough covariance of the k orthonormal scores, good for its correlations.

    It is a sum of Gram matrices, each bilinear in the regressors. So it is positive
    semi-definite, and does not depend on how the model is written.
    """
    grid = shared.cells
    k, root = len(grid.q), np.sqrt(grid.spectrum)
    size, alone = np.sqrt(grid.scale)[:, None], np.zeros((k, k))
    for some in grid.pieces:
        model = (grid.q[:, some] * (size[some] * root)).reshape(k, -1)
        alone += model @ model.T
    # Each slow cosine of the residuals shows how entities move together.
    white = grid.u[:, grid.slow] / root[grid.slow]
    sums = (white.T @ grid.q * root).reshape(k, -1)
    shocks = sums @ sums.T / white.shape[1]
    if shared.inside is not None:
        inside = shared.regression.per_observation(shared.inside[0] * shared.inside[1])
        alone += inside @ inside.T
    alone += _clustered(shared.scores.T, grid.count)
    if shared.clusters is not None:
        shocks += _clustered(group_sums(shared.scores.T, shared.clusters), grid.count)
    return shocks + _STEADYING * alone + TINY * np.eye(k)


def stack_covariance(
    layout: Layout, u: Floats, blocks: Iterable[tuple[Bools, Floats]]
) -> Floats:
    """The same for blocks that share cells, each given by its rows and regressors.

    Every block's regressors meet its own residuals, on the calendar that all share.
    """
    sums, scores = [], []
    for at, q in blocks:
        series = np.zeros((q.shape[1] + 1, len(u)))
        series[:, at] = np.vstack([u[at], q.T])
        scores.append(group_sums((series[1:] * series[0]).T, layout.entity))
        cosines = to_cosines(layout.spread(series, calendar=True))
        root = np.sqrt(positive((cosines[0] ** 2).mean(axis=0)))
        white = (cosines[0] / root)[:, 1 : c.COSINES + 1]
        found = cosines[1:].swapaxes(1, 2) @ white * root[:, None]
        sums.append(found.reshape(len(found), -1) / np.sqrt(white.shape[1]))
    shocks, by_entity = np.vstack(sums), np.hstack(scores)
    cov = shocks @ shocks.T + _STEADYING * _clustered(by_entity, len(by_entity))
    if (clusters := layout.cluster_codes) is not None:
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
