"""Step 4: the variance that a contrast would have if entities were independent."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._common.numerics import TINY, Floats, effective_count
from . import constants as c
from .grid import LEAST_ROOM, Grid
from .taken import Taken


class Independent(NamedTuple):
    """The variance, and the model ``scale[i] * spectrum[f]`` behind it."""

    variance: float
    dof: float
    scale: Floats
    spectrum: Floats
    parts: Floats  # (N,): the model's variance, entity by entity
    power: Floats  # its shares, for each entry of the spectrum
    scores: Floats  # (N,)
    leverage: Floats  # (N,)
    entities: float  # the effective number


def clustered(scores: Floats, leverage: Floats) -> float:
    """The sum of squared scores, corrected for what the estimate takes of each."""
    return float((scores**2 / (1 - leverage).clip(LEAST_ROOM)).sum())


def _borrowed(grid: Grid) -> Floats:
    """How far each entry of the spectrum rests on the variance of the rows."""
    swings, present = grid.pool.swings, grid.pool.present
    count = np.where(swings, present[swings].sum(), present.sum())
    return (1 - count / c.SCANT).clip(0) * (grid.known.typical is not None)


def _beyond_usual(share: Floats) -> Floats:
    return (share - c.TAKEN).clip(0, 1) / (1 - c.TAKEN)


def _restored(grid: Grid, residuals: Floats, exposure: Floats, slopes: float) -> Floats:
    """The fit takes more of a cosine that fewer lives have than it would if all did."""
    lives, pool, known = grid.lives, grid.pool, grid.known
    if known.restore is not None:
        residuals = residuals * known.restore
    if lives.full:
        return residuals
    # In entities' worth: one for period effects, and up to one for the slopes.
    by_knot = pool.gathered(lives.by_cosine(exposure, grid.presence))
    by_slopes = pool.scattered((slopes * by_knot / (by_knot.sum() + TINY)).clip(max=1))
    by_periods, usual = known.period_effects, max(grid.count - 1, 1)
    fellows = (lives.lasting(grid.presence) - 1).clip(1)
    here = 1 + by_periods / fellows + by_slopes / pool.scattered(pool.others)
    more = np.where(pool.swings, here / (1 + (by_periods + by_slopes) / usual), 1)
    return lives.times(residuals, np.sqrt(more))


def independent_variance(
    grid: Grid, influence: Floats, residuals: Floats, taken: Taken, slopes: float
) -> Independent:
    """``slopes`` is the number that step 2 has fitted."""
    lives, pool, exposure = grid.lives, grid.pool, influence**2
    residuals = _restored(grid, residuals, exposure, slopes)
    squares, usual = residuals**2, max(grid.count - 1, 1)
    leverage = lives.by_entity(exposure)
    leverage /= leverage.sum() + TINY

    # Where dummies leave an entity little residual, it borrows the typical scale.
    lost = taken.hidden(grid) + leverage / lives.length.clip(1)
    if (absorbed := grid.absorbed) is not None:
        lost += absorbed.by_periods
    room = grid.presence * (1 - lost).clip(LEAST_ROOM)
    borrowed = _borrowed(grid)
    if borrowed.any():
        lent = lives.times(room[lives.entity] * grid.known.typical, borrowed)
        squares = lives.times(squares, 1 - borrowed) + lent
    scale = grid.scale_of(squares) * grid.presence
    typical = grid.presence @ scale / room.sum()
    typical = typical if absorbed is None else typical * absorbed.heavier
    scale = (scale + (1 - room) ** 2 * typical) / (room + (1 - room) ** 2)

    count = effective_count(leverage * scale)
    weight = count * leverage * scale / (leverage @ scale + TINY)
    weight = grid.presence * (weight + c.POOLING / (c.POOLING + grid.count))
    summed = lives.by_cosine(squares, weight / scale)
    counts = lives.counts(weight * room)
    if absorbed is not None:
        left = np.minimum(room[lives.entity], (1 - absorbed.cosines).clip(LEAST_ROOM))
        counts = lives.by_cosine(left, weight)
    spectrum = pool.fitted(summed, counts)
    # The fit takes an entity's worth of each cosine, which the next ones stand in for.
    steps = np.minimum.outer(range(c.COSINES // 2), lives.among - 1 - lives.cosine)
    ahead = spectrum[steps + np.arange(len(spectrum))].mean(axis=0)
    spectrum += ahead / usual
    if grid.series is not None:  # A trend for every entity takes all of one.
        inside = lives.by_entity(exposure, grid.leverage).sum() / exposure.sum()
        spectrum += ahead * _beyond_usual(grid.leverage) * _beyond_usual(inside)
    spectrum = pool.raised(spectrum)
    parts = scale * lives.by_entity(exposure, spectrum)
    power = lives.by_cosine(exposure, scale) * spectrum
    power /= power.sum() + TINY

    scores = lives.by_entity(influence * residuals)
    scores -= leverage * scores.sum()
    trust = (count - 1) / (count - 1 + c.POOLING)
    variance = trust * clustered(scores, leverage) + (1 - trust) * parts.sum()
    noise = pool.gathered(power * (1 - borrowed)) ** 2 @ (1 / pool.others)
    pooled_dof = 1 / (noise or 1 / usual)
    dof = count + min(c.POOLING, pooled_dof)
    if absorbed is not None:  # Their scales rest on what is left of their lives.
        left = (room + (1 - room) ** 2) * (lives.length - 1).clip(1)
        dof = 1 / (1 / dof + (absorbed.alone * parts / parts.sum()) ** 2 @ (1 / left))
    return Independent(
        variance=max(variance, float(scores @ scores)) + TINY,
        dof=dof,
        scale=scale,
        spectrum=spectrum,
        parts=parts,
        power=power,
        scores=scores,
        leverage=leverage,
        entities=count,
    )
