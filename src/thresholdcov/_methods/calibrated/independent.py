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
    return (1 - count / c.SCANT).clip(0) * (grid.typical is not None)


def independent_variance(
    grid: Grid, influence: Floats, residuals: Floats, taken: Taken
) -> Independent:
    lives, pool = grid.lives, grid.pool
    others, usual = (pool.gathered(pool.present) - 1).clip(1), max(grid.count - 1, 1)
    fellows = np.where(pool.swings, pool.scattered(others), usual)
    if not lives.full:  # The fit takes more of a cosine that fewer lives have.
        more = (1 + c.FITTED / fellows) / (1 + c.FITTED / usual)
        residuals = lives.times(residuals, np.sqrt(more))
    if grid.restore is not None:
        residuals = residuals * grid.restore
    exposure, squares = influence**2, residuals**2
    leverage = lives.by_entity(exposure)
    leverage /= leverage.sum() + TINY

    # Where dummies leave an entity little residual, it borrows the typical scale.
    lost = taken.hidden(grid) + leverage / lives.length.clip(1)
    room = grid.presence * (1 - lost).clip(LEAST_ROOM)
    borrowed = _borrowed(grid)
    if borrowed.any():
        lent = lives.times(room[lives.entity] * grid.typical, borrowed)
        squares = lives.times(squares, 1 - borrowed) + lent
    scale = grid.scale_of(squares) * grid.presence
    typical = grid.presence @ scale / room.sum()
    scale = (scale + (1 - room) ** 2 * typical) / (room + (1 - room) ** 2)

    count = effective_count(leverage * scale)
    weight = count * leverage * scale / (leverage @ scale + TINY)
    weight = grid.presence * (weight + c.POOLING / (c.POOLING + grid.count))
    summed = lives.by_cosine(squares, weight / scale)
    spectrum = pool.fitted(summed, lives.counts(weight * room))
    # The fit takes an entity's worth of each cosine, which the next ones stand in for.
    steps = np.minimum.outer(range(c.COSINES // 2), lives.among - 1 - lives.cosine)
    ahead = spectrum[steps + np.arange(len(spectrum))].mean(axis=0)
    spectrum = pool.raised(spectrum + ahead / fellows)
    parts = scale * lives.by_entity(exposure, spectrum)
    power = lives.by_cosine(exposure, scale) * spectrum
    power /= power.sum() + TINY

    scores = lives.by_entity(influence * residuals)
    scores -= leverage * scores.sum()
    trust = (count - 1) / (count - 1 + c.POOLING)
    variance = trust * clustered(scores, leverage) + (1 - trust) * parts.sum()
    noise = pool.gathered(power * (1 - borrowed)) ** 2 @ (1 / others)
    pooled_dof = 1 / (noise or 1 / usual)
    return Independent(
        variance=max(variance, float(scores @ scores)) + TINY,
        dof=count + min(c.POOLING, pooled_dof),
        scale=scale,
        spectrum=spectrum,
        parts=parts,
        power=power,
        scores=scores,
        leverage=leverage,
        entities=count,
    )
