"""The groups of entities that share a regressor's values, as a state's counties do."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .._common.numerics import Floats, Ints
from .absorbing import demeaned
from .agreement import nested
from .cells import Cells
from .effects import coded, crossed, linked, n_levels
from .layout import Layout
from .regression import Regression

_ROUNDING = 1e-11  # of a column's range: what weights and effects leave of equal values
_ABSORBED = 1e-5  # of a column: what iterative demeaning leaves of a dummy
_FEWEST = 3  # groups; the fit takes two degrees of freedom from them
_CHANCE = 0.9  # groups for each entity, or values for each row, which is chance


def with_ties(regression: Regression, plain: Floats) -> Regression:
    """``plain`` are the fit's columns, unweighted and not demeaned as far as known.

    Entity effects leave no lasting level that tied entities could share.
    """
    entity, period = (np.maximum(z, 0) for z in regression.stages[-1].codes)
    sets = (*regression.removed, *regression.held)
    if not period.any() or any(nested(codes, entity) for codes in sets):
        return regression
    if not np.isfinite(plain).all():  # Sample.build names the rows.
        return regression
    tied = [
        at
        for at, codes in enumerate(map(_alike, plain.T))
        if codes.max() < _CHANCE * len(codes)
        if not any(nested(effect, codes) for effect in (period, *sets))
    ]
    columns = plain[:, tied]
    if tied and sets:  # A dummy may have lost the other effects.
        left = demeaned(columns, sets, np.ones(len(columns)))
        columns = columns[:, left.std(axis=0) > _ABSORBED * columns.std(axis=0)]
    return replace(regression, tied=columns) if columns.size else regression


def ties(regression: Regression, layout: Layout) -> list[Ints]:
    """Each entity's group, for every grouping that the tied columns make."""
    found = {
        codes.tobytes(): codes
        for column in (() if regression.tied is None else regression.tied.T)
        for codes in map(coded, _groupings(column, layout))
        if _FEWEST <= n_levels(codes) <= _CHANCE * len(codes)
    }
    return list(found.values())


def _alike(values: Floats, within: Floats | None = None) -> Ints:
    """A code for each value, up to the rounding of the column that it is ``within``."""
    order, size = np.argsort(values), np.ptp(values if within is None else within)
    codes = np.zeros(len(values), np.intp)
    codes[order[1:]] = np.cumsum(np.diff(values[order]) > _ROUNDING * size)
    return codes


def _groupings(column: Floats, layout: Layout) -> Iterator[Ints]:
    """Values are compared within periods, so period effects make no difference."""
    cells, n, n_periods = Cells(layout), len(layout.entities), len(layout.periods)
    entity, period = np.divmod(cells.codes, n_periods)
    means = cells.sums(column - column[0]) / cells.sums(np.ones(len(column)))
    if len(means) == n * n_periods:
        yield _alike(means.reshape(n, -1).mean(axis=1), column)
        return
    at, alone = period == np.bincount(period).argmax(), np.arange(n, 2 * n)
    alone[entity[at]] = fullest = _alike(means[at], column)
    if _FEWEST <= n_levels(fullest) <= _CHANCE * len(fullest):
        yield alone
        yield linked(entity, crossed([_alike(means, column), period]), n)
