"""A study on a grid, with its entities in the order of their cohorts."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from .._common.numerics import TINY, Bools, Floats, Ints
from .._panel.rows import Rows
from .controls import Controls


@dataclass(frozen=True)
class Cohorts:
    """Those of each subgroup in turn, by date. Its never treated are its last."""

    level: Ints  # of the subgroup
    adopted: Floats  # on the clock; infinite for the never treated
    onset: Ints  # the first period that may feel the effect; T if none does
    base: Ints  # the period before that
    count: Ints  # of entities

    def __len__(self) -> int:
        return len(self.count)

    def members(self, cohort: int) -> slice:
        stop = int(self.count[: cohort + 1].sum())
        return slice(stop - int(self.count[cohort]), stop)


@dataclass(frozen=True)
class Panel:
    """The grids are (T, N), for the entities that can be used, and zero in holes."""

    y: Floats  # less a value of each entity's own, which would cost digits
    seen: Bools
    weights: Floats  # (1, N) if they never change
    controls: Controls
    cohorts: Cohorts
    clock: Floats  # (T,): where each period lies in event time's unit
    labels: pd.Index  # of the periods, as the user wrote them
    dates: dict[float, str]  # the name of each date on the clock
    levels: list[str]  # the subgroups' names, or one that is empty
    cells: tuple[Ints, Ints]  # the period and the entity of each row that is used
    rows: Rows  # those rows
    index: pd.MultiIndex  # the entity and the period of every row
    left_out: list[str]
    lost: int  # the entities that have no row left
    moved: int  # the cohorts whose dates lie inside a period, or between two

    @cached_property
    def cohort(self) -> Ints:
        """That of each entity."""
        return np.arange(len(self.cohorts)).repeat(self.cohorts.count)

    @property
    def never(self) -> Bools:
        """For each cohort."""
        return self.cohorts.onset == len(self.clock)

    @cached_property
    def full(self) -> bool:
        return bool(self.seen.all())

    @property
    def steady(self) -> bool:
        """Whether an entity has the same weight in every change."""
        return self.full and len(self.weights) == 1

    @property
    def reference(self) -> float | None:
        """The event time of the cohorts' bases, if that is the same for all."""
        times = np.unique(
            (self.clock[self.cohorts.base] - self.cohorts.adopted)[~self.never]
        )
        return float(times[0]) if len(times) == 1 else None

    @cached_property
    def first_weights(self) -> Floats:
        """Each entity's, in the first period in which it is seen."""
        if len(self.weights) == 1:
            return self.weights[0]
        return self.weights[self.seen.argmax(axis=0), np.arange(len(self.cohort))]

    @property
    def baseless(self) -> int:
        """The treated entities that have a hole in their base period."""
        at = np.flatnonzero(~self.never[self.cohort])
        return int(np.sum(~self.seen[self.cohorts.base[self.cohort[at]], at]))

    def weights_of(self, periods: Ints, bases: Ints, entities: Ints) -> Floats:
        return weights_of(self.seen, self.weights, periods, bases, entities)

    def by_cohort(self, values: Floats) -> Floats:
        """Sum the last axis."""
        count = self.cohorts.count
        return np.add.reduceat(values, np.cumsum(count) - count, axis=-1)

    def evened(self) -> Panel:
        """With weights that give every subgroup's errors about one size.

        That changes no estimate, and keeps a noisy subgroup from lending its variance.
        """
        if len(self.levels) == 1:
            return self
        level, onset = (
            z[self.cohort] for z in (self.cohorts.level, self.cohorts.onset)
        )
        later = np.arange(1, len(self.y))[:, None]
        w = (self.seen[1:] & self.seen[:-1] & (later < onset)) * self.first_weights
        change, sizes = np.diff(self.y, axis=0), np.ones(len(level))
        for code in range(len(self.levels)):
            own, z = w[:, level == code], change[:, level == code]
            z = z - ((own * z).sum(axis=1) / (own.sum(axis=1) + TINY))[:, None]
            sizes[level == code] = np.vdot(own, z**2) / max(np.count_nonzero(own), 1)
        sizes = sizes / sizes.max() if sizes.all() else np.ones(len(level))
        return replace(self, weights=self.weights / sizes)

    def name_of(self, cohort: int) -> str:
        level = self.levels[self.cohorts.level[cohort]]
        date = self.dates[self.cohorts.adopted[cohort]]
        return f"{date} of {level}" if level else date


def weights_of(
    seen: Bools, weights: Floats, periods: Ints, bases: Ints, entities: Ints
) -> Floats:
    """Those of changes: the earlier period's, and zero unless both are seen."""
    seen, weights = seen.take(entities, axis=1), weights.take(entities, axis=1)
    weights = weights[np.minimum(periods, bases)] if len(weights) > 1 else weights
    return (seen[periods] & seen[bases]) * weights


def written(labels: pd.Index) -> list[str]:
    text = pd.Index(labels.tolist(), tupleize_cols=False).astype(str)
    return [label.removesuffix(".0") for label in text]
