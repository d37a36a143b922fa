"""Step 7: the parts of an influence whose variance one series over time shows.

They are its means by period, if the model has no period effects, and its means by
entity, if those are what the model estimates.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._common.numerics import EMPTY, TINY, Floats
from . import constants as c
from .grid import Grid
from .independent import Independent
from .shock import Shock
from .weighing import Reading, added, agreement, mixed


class Piece(NamedTuple):
    """A part of an influence."""

    share: float  # of the variance with independent entities
    seen: Reading  # its variance by the series


def _share(grid: Grid, own: Independent, cells: Floats) -> float:
    """A level that lasts through the calendar is in no series, and stays outside."""
    lives, squares = grid.lives, grid.lives.to_cosines(cells) ** 2
    lasting = own.spectrum - grid.pool.without_levels(own.spectrum)
    visible = lives.by_entity(squares, own.spectrum)
    visible -= lives.stay * lives.by_entity(squares, lasting)
    return float(own.scale @ visible / own.parts.sum()) + TINY


def _course(
    grid: Grid, shock: Shock, influence: Floats, fit: Floats, share: float
) -> Floats:
    """What a law's changing effect adds to the period effects.

    ``fit`` is that of step 2, which counts as far as it comes from within periods. The
    influence has the ``share`` between them.
    """
    cells, kept = grid.lives.to_periods(fit) * grid.size, 1 - shock.share
    effects, of_influence = shock.effects_of(np.array([cells, influence]))
    lost = effects * (kept**-0.5 - 1)
    along = influence @ (cells + shock.fitted(lost[None])[0])
    within = max(1 - share, 0)
    return (effects + lost - along * of_influence) * within / (within + kept * share)


def _of_periods(
    grid: Grid, weights: Floats, own: Independent, fit: Floats | None
) -> Piece | None:
    if (shock := grid.shock) is None:
        return None
    lives, waves = grid.lives, grid.waves
    (cells,) = shock.fitted(weights[None] @ shock.effects[1:])
    constant, level = shock.constant(weights @ shock.sums[1:])
    if grid.levels is None:
        cells, level = cells + constant * shock.loading, 0 * level
    if cells @ cells < EMPTY:
        return None
    influence = lives.to_periods(weights @ grid.q) / grid.size
    sums = shock.summed(grid.unshrunk(influence)) - level
    # Entities may feel the shock unequally, which the rest of the influence picks up.
    slow = waves.table(1, waves.n_slow + 1) @ shock.effects[0]
    felt = waves.slow(grid.u)[:, 1:] @ slow / (slow @ slow + TINY)
    more = shock.share * lives.by_period((influence - cells) * grid.size, felt)
    course = (
        None
        if fit is None
        else _course(grid, shock, influence, fit, float(cells @ cells))
    )
    seen = shock.reading(weights, sums, more, course)
    return seen and Piece(_share(grid, own, cells * grid.size), seen)


def _of_entities(grid: Grid, weights: Floats, own: Independent) -> Piece | None:
    if grid.levels is None:
        return None
    lives, (series, means) = grid.lives, grid.levels
    loading = grid.known.loading
    cells = (weights @ means)[lives.entity] * loading
    if grid.known.period_effects:  # They leave no series for the mean of all entities.
        total, crowd = (
            np.bincount(lives.period, z * loading) for z in (cells, loading)
        )
        cells -= (total / crowd)[lives.period] * loading
    if cells @ cells < EMPTY:
        return None
    shock = Shock(lives, series, cells)  # A random walk would have no mean to estimate.
    sums = shock.summed(cells)
    seen = shock.reading(weights, sums, 0 * sums)
    return seen and Piece(_share(grid, own, cells * grid.size), seen)


def pieces(
    grid: Grid, weights: Floats, own: Independent, fit: Floats | None
) -> list[Piece]:
    """``fit`` has the cosines of a law's paths, as step 2 has fitted them."""
    found = _of_periods(grid, weights, own, fit), _of_entities(grid, weights, own)
    return [piece for piece in found if piece]


def with_pieces(
    grid: Grid, own: Independent, whole: Reading, found: list[Piece]
) -> tuple[Reading, float]:
    """``whole`` is step 6's. Also returns its share of the result."""
    if not found:
        return whole, 1.0
    total = sum(piece.share for piece in found)
    parts = [whole._replace(variance=whole.variance * max(1 - total, 0))]
    # Many entities know more of their own shocks than one series of few periods does.
    periods = grid.waves.n_periods
    trust = (grid.count - 1) / (grid.count - 1 + periods)
    # Only a long series can show that entities' shocks offset each other.
    least = max(trust, 1 / (1 + (periods / c.COSINES) ** 2))
    for share, seen in found:
        alone = Reading(share * own.variance, 1 / own.dof)
        seen = seen._replace(variance=max(seen.variance, least * alone.variance))
        variance, noise = mixed(alone, seen, 1 - trust * agreement(alone, seen))
        # Unequal entities can give the pieces more than the whole has.
        variance -= min(variance, alone.variance) * (1 - 1 / max(total, 1))
        parts.append(Reading(variance, noise))
    result = added(parts)
    return result, parts[0].variance / result.variance
