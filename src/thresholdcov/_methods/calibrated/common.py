"""Step 7: the parts of an influence whose variance one series over time shows.

They are its means by period, if the model has no period effects, and all of it if every
entity has a coefficient of its own.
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

_MOST, _NEARLY_ALL = 0.75, 0.9


class Piece(NamedTuple):
    """A part of an influence."""

    share: float  # of the variance with independent entities
    seen: Reading  # its variance by the series
    sure: float  # how far that share holds, since step 1 may have spread a shock about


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
    grid: Grid,
    weights: Floats,
    own: Independent,
    influence: Floats,
    fit: Floats | None,
) -> Piece | None:
    if (shock := grid.shock) is None:
        return None
    lives, waves, cells = grid.lives, grid.waves, shock.piece(influence)
    if (share := float(cells @ cells)) < EMPTY:
        return None
    # Entities may feel the shock unequally, which the rest of the influence picks up.
    slow = waves.table(1, waves.n_slow + 1) @ shock.effects[0]
    felt = waves.slow(grid.u)[:, 1:] @ slow / (slow @ slow + TINY)
    more = shock.share * lives.by_period((influence - cells) * grid.size, felt)
    course = None if fit is None else _course(grid, shock, influence, fit, share)
    seen = shock.reading(weights, shock.summed(grid.unshrunk(influence)), more, course)
    return seen and Piece(_share(grid, own, cells * grid.size), seen, 1)


def _pattern(grid: Grid, influence: Floats) -> Floats | None:
    """The loading of the entities that it compares, if each has such a coefficient."""
    if grid.series is None:
        return None
    if grid.shock and np.sum(grid.shock.piece(influence) ** 2) > _MOST:
        return None
    lives, known = grid.lives, grid.known
    left, _, right = np.linalg.svd(lives.matrix(influence).toarray(), False)
    shape = right[0, lives.period] * known.loading
    if known.entity_effects and grid.levels is None:
        shape -= (
            lives.means(shape[None], known.loading)[0, lives.entity] * known.loading
        )
    slopes = lives.means(grid.series[1:], shape)
    share = (slopes**2 @ lives.by_entity(shape**2)).sum() / max(grid.count - 1, 1)
    if max(share, np.max(left[:, 0] ** 2)) < _NEARLY_ALL:
        return None
    loading = left[lives.entity, 0]
    if known.period_effects:  # They leave no series for the mean of all entities.
        total, crowd = (
            np.bincount(lives.period, z * known.loading)
            for z in (loading, known.loading)
        )
        loading = loading - (total / crowd)[lives.period] * known.loading
    # Where one of those entities is missing, the series would be another.
    crowd = np.bincount(lives.period, loading**2)
    whole = crowd > _MOST * np.average(crowd, weights=crowd + TINY) + EMPTY
    return loading * whole[lives.period] if whole.any() else None


def pieces(
    grid: Grid, weights: Floats, own: Independent, fit: Floats | None
) -> list[Piece]:
    """``fit`` has the cosines of a law's paths, as step 2 has fitted them."""
    if grid.shock is None and grid.series is None:
        return []
    influence, found = grid.lives.to_periods(weights @ grid.q) / grid.size, []
    if grid.series is not None and (loading := _pattern(grid, influence)) is not None:
        # It has no odds of a random walk, which would have no mean to estimate.
        shock = Shock(grid.lives, grid.series, loading)
        cells, sums = shock.piece(influence), shock.summed(influence)
        if seen := shock.reading(weights, sums, 0 * sums):
            sure = 1 - grid.shock.share if grid.shock else 1
            found.append(Piece(_share(grid, own, cells * grid.size), seen, sure))
            influence, weights, fit = influence - cells, 0 * weights, None
    by_period = _of_periods(grid, weights, own, influence, fit)
    return [*found, by_period] if by_period else found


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
    for share, seen, sure in found:
        alone = Reading(share * own.variance, 1 / own.dof)
        if grid.known.inside and grid.shock:
            # Its direction changes sign, so only a shock that is seen counts.
            part = grid.shock.share
            most = alone.variance + part * seen.variance
            noise = alone.noise + part**2 * (seen.noise - alone.noise)
            seen = Reading(min(seen.variance, most), noise)
        seen = seen._replace(variance=max(seen.variance, sure * least * alone.variance))
        variance, noise = mixed(alone, seen, 1 - trust * agreement(alone, seen))
        # Unequal entities can give the pieces more than the whole has.
        variance -= min(variance, alone.variance) * (1 - 1 / max(total, 1))
        parts.append(Reading(variance, noise))
    result = added(parts)
    return result, parts[0].variance / result.variance
