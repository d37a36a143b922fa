"""All that a grid says of a contrast, before the prior has its say."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ..._common.numerics import TINY, Floats
from . import constants as c
from . import readings
from .common import Piece, pieces
from .grid import Grid
from .independent import Independent, independent_variance
from .paths import effect_paths, refit, with_course
from .posterior import (
    Posterior,
    free_chance,
    free_log_likelihood,
    log_likelihood,
    posterior,
)
from .residuals import Residuals
from .taken import Regressors, taken_by_others
from .weighing import Reading

_REMOTE = 0.05  # a chance of a free course that is not worth a second reading


class Evidence(NamedTuple):
    own: Independent
    posterior: Callable[..., Posterior]  # given the caution
    law: float
    pieces: list[Piece]
    clustered: list[tuple[Reading, float]]  # with the power of each one's likelihood
    lasting: float  # the share of the influence that compares lasting levels
    groups: float  # the degrees of freedom of the best grouping that can show them


class Cases(NamedTuple):
    smooth: Evidence  # if the effect is constant, or follows the paths
    free: Evidence | None  # if it takes any course
    chance: float  # of that


def evidence(shared: Residuals, grid: Grid, weights: Floats) -> Cases:
    """The last is kept, since a report asks for one contrast at several cautions."""
    if grid.last is None or not np.array_equal(grid.last[0], weights):
        grid.last = weights, _cases(shared, grid, weights)
    return grid.last[1]


def _cases(shared: Residuals, grid: Grid, weights: Floats) -> Cases:
    influence = own_influence = weights @ grid.q
    if grid.q_own is not grid.q:
        own_influence = weights @ grid.q_own
    paths = effect_paths(grid, own_influence)
    others, among = shared.others or (Regressors(grid), weights)
    taken = taken_by_others(grid, others, among, own_influence, shared.effects)
    residuals, slopes = refit(grid, paths), 1 + paths.applies.sum()
    own = independent_variance(grid, influence, residuals, taken, slopes)
    # Event dummies have taken the course already, and few entities cannot show one.
    odds = c.FREE * paths.law * (1 - 1 / own.entities) ** 2 / (1 + taken.variance.sum())
    sums, free = readings.read_sums(grid, paths, taken, own, odds > c.FREE * _REMOTE)
    fit = log_likelihood(sums)
    read = partial(_read, shared, grid, weights, influence, paths.law)
    smooth = read(residuals, own, sums, fit)
    chance = 0 if free is None else free_chance(free, fit, own.entities, odds)
    if chance <= _REMOTE:
        return Cases(smooth, None, 0)
    paths = with_course(grid, paths)
    residuals = refit(grid, paths)
    own = independent_variance(grid, influence, residuals, taken, slopes)
    free = readings.read_sums(grid, paths, taken, own, free=True)[1]
    assert free is not None
    rough = read(residuals, own, free, free_log_likelihood(free, own.entities))
    return Cases(smooth, rough, (chance - _REMOTE) / (1 - _REMOTE))


def _read(
    shared: Residuals,
    grid: Grid,
    weights: Floats,
    influence: Floats,
    law: float,
    residuals: Floats,
    own: Independent,
    sums: readings.Sums,
    fit: Floats,
) -> Evidence:
    clusters = shared.clusters
    varying, by_period = readings.read_periods(grid, influence, residuals, own)
    given = partial(
        posterior,
        own,
        sums,
        fit,
        likeness=readings.read_likeness(grid, residuals, own, sums),
        periods=varying,
        clusters=None if clusters is None else readings.read_clusters(own, clusters),
    )
    clustered = [(by_period, 1 / (1 + c.POOLING * by_period.noise))]
    groups = [readings.read_clusters(own, codes).dof for codes in shared.floor.groups]
    for codes in shared.ties:
        value, dof = readings.read_clusters(own, codes)
        robust = Reading(value * own.variance, 1 / (dof + TINY))
        for each in (robust, readings.read_levels(grid, influence, own, codes)):
            groups.append(1 / each.noise)
            if each.noise < 2:
                clustered.append((each._replace(noise=min(each.noise, 1)), 1))
    return Evidence(
        own=own,
        posterior=given,
        law=law,
        pieces=pieces(grid, weights, own, law * (grid.u - residuals) if law else None),
        clustered=clustered,
        lasting=_lasting(grid, influence),
        groups=max(groups, default=0),
    )


def _lasting(grid: Grid, influence: Floats) -> float:
    """Neither a level that is an estimate, nor the one of all entities, counts."""
    if grid.known.entity_effects:
        return 0.0
    squares = influence**2
    share = grid.lives.by_entity(squares, 1.0 * ~grid.pool.swings).sum() / squares.sum()
    if (shock := grid.shock) is not None:
        cells = shock.piece(grid.lives.to_periods(influence) / grid.size)
        share *= 1 - min(float(cells @ cells), 1)
    return float(share)
