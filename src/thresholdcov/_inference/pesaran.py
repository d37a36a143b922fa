"""Pesaran's CD statistic, each correlation taken over the pair's shared periods."""

from __future__ import annotations

import math

import numpy as np

from .._common.numerics import Floats, power_of_two, reciprocal_size, row_norms
from .._engine.tiles import Tile, Tiling, cluster_tiles
from .._engine.workers import Workers


def cd_statistic(residuals: Floats, observed: Floats, workers: Workers) -> float:
    """``sum(sqrt(T_ij) corr_ij) / sqrt(pairs)``, or NaN if no pair has one."""
    n_entities, n_periods = residuals.shape
    residuals = residuals / power_of_two(residuals)
    means = residuals.sum(axis=1) / observed.sum(axis=1)
    unit = (residuals - means[:, None]) * observed
    scale = reciprocal_size(row_norms(unit))
    unit *= scale[:, None]
    if observed.all():
        varying = int(np.count_nonzero(scale))
        total = math.sqrt(n_periods) * ((unit.sum(axis=0) ** 2).sum() - varying) / 2
        n_pairs = varying * (varying - 1) / 2
    else:
        tiling = Tiling.plan(cluster_tiles(np.array([n_entities])), 2, n_periods)
        with workers.start(tiling) as runner:
            parts = runner.map(_sum_task, np.array([observed, unit, unit**2]))
            total, n_pairs = sum(parts, np.zeros(2))
    return total / math.sqrt(n_pairs) if n_pairs else math.nan


def _sum_task(powers: Floats, task: Tile, edge: int) -> Floats:
    sums = np.zeros(2)
    for tile in task.split(edge):
        left, right = tile.left(powers), tile.right(powers).swapaxes(-1, -2)
        count, sum_i, square_i = left @ right[0]
        sum_j, square_j = left[0] @ right[1:]
        var_i, var_j = count * square_i - sum_i**2, count * square_j - sum_j**2
        valid = (var_i > 1e-12 * count) & (var_j > 1e-12 * count) & (count >= 2)
        tile.drop_repeats(valid)
        covariance = (count * (left[1] @ right[1]) - sum_i * sum_j)[valid]
        weight = np.sqrt(count[valid] / (var_i[valid] * var_j[valid]))
        sums += covariance @ weight, len(weight)
    return sums
