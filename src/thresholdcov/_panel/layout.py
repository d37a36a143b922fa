"""Place labelled rows on a grid of entities by periods."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from .._common.messages import listing
from .._common.numerics import Floats, Ints
from .._common.storage import Stored
from .._engine.patches import NearTiling, Taper, leaf_order
from .._engine.tiles import Tiling, cluster_sums, cluster_tiles
from .clock import Clock

_Read = TypeVar("_Read")

# A grid is refused when it is both this large and this empty.
MOST_CELLS = 25 * 10**7  # entities x periods x regressors: 4 GB for the two copies
MOST_CELLS_PER_ROW = 20


class Near(NamedTuple):
    """The fields of ``Places`` that the options decide."""

    points: Floats
    reach: float  # the straight distance that the radius comes to
    taper: float | None
    spherical: bool


@dataclass(frozen=True)
class Places(Stored, kind="places"):
    """Pairs count if their points lie within ``reach``. Known clusters lie apart."""

    points: Floats
    reach: float
    leaves: Ints
    clusters: Ints
    taper: float | None = None  # the distance at which weights fall to zero, if they do
    spherical: bool = False  # whether that is an angle


@dataclass(frozen=True)
class Layout(Stored, kind="layout"):
    """Each row's cell. Periods are in time order, entities by cluster or by place."""

    entities: pd.Index
    periods: pd.Index
    entity: Ints
    period: Ints
    positions: Ints
    cluster_sizes: Ints
    clock: Clock
    stepped: bool = False  # whether positions come from a time_step
    repeats: bool = False  # whether any cell has several rows
    places: Places | None = None  # if only near pairs count

    @classmethod
    def build(cls, index: pd.MultiIndex) -> Layout:
        """Lags count the periods that are present."""
        entity, entities = _coded(index, 0, "entity", _sorted)
        period, clock = _coded(index, 1, "period", Clock.read)
        periods = clock.periods.rename(index.names[1] or "period")
        layout = cls(
            entities=entities.rename(index.names[0] or "entity"),
            periods=periods,
            entity=entity,
            period=period,
            positions=np.arange(len(periods)),
            cluster_sizes=np.array([len(entities)]),
            clock=clock,
        )
        return replace(layout, repeats=layout._has_repeats())

    def in_steps(self, time_step: Any) -> Layout:
        """Lags count steps of this size."""
        self.check_order(time_step)
        positions = self.clock.in_steps(time_step).positions.astype(np.int64)
        return replace(self, positions=positions, stepped=True)

    @property
    def span(self) -> int:
        """The number of time steps covered, empty ones included."""
        return int(self.positions[-1]) + 1

    @property
    def one_period(self) -> bool:
        return len(self.periods) == 1

    def tiling(self, k: int, n_periods: int) -> Tiling | NearTiling:
        """The pairs that count, cut up for k series of this length."""
        tiling = Tiling.plan(cluster_tiles(self.cluster_sizes), k, n_periods)
        places = self.places
        if places is None:
            return tiling
        near = NearTiling.plan(places.points, places.reach, places.leaves, tiling)
        if places.taper is None:
            return near
        return near._replace(taper=Taper(places.points, places.taper, places.spherical))

    def cluster_sums(self, series: Floats) -> Floats:
        """Sum (..., N, T) series within known clusters, whatever their distance."""
        if self.places is not None:
            series = series[..., _cluster_order(self.places.clusters), :]
        return cluster_sums(series, cluster_tiles(self.cluster_sizes))

    @property
    def cluster_codes(self) -> Ints | None:
        """Each entity's known cluster, or None if there is only one."""
        sizes = np.sort(self.cluster_sizes)
        if len(sizes) == 1:
            return None
        return (
            self.places.clusters if self.places else np.arange(len(sizes)).repeat(sizes)
        )

    @property
    def shared_clusters(self) -> Ints | None:
        """The same, or None if no two entities share one."""
        return self.cluster_codes if self.cluster_sizes.max() > 1 else None

    @property
    def limits_pairs(self) -> bool:
        """Whether distance or known clusters leave out any pairs."""
        return self.places is not None or len(self.cluster_sizes) > 1

    def grouped(self, cluster: Ints) -> Layout:
        """Reorder the entities, given each one's cluster as a code from zero."""
        return self._reordered(_cluster_order(cluster), np.bincount(cluster))

    def placed(self, near: Near, cluster: Ints) -> Layout:
        """Reorder the entities so that near ones are close together."""
        points, reach, taper, spherical = near
        if cluster.any():  # One more coordinate puts other clusters out of reach.
            apart = 2 * (reach + np.ptp(points))
            points = np.column_stack([points, cluster * apart])
        order, leaves = leaf_order(points)
        places = Places(
            points=points[order],
            reach=reach,
            leaves=leaves,
            clusters=cluster[order],
            taper=taper,
            spherical=spherical,
        )
        return replace(self._reordered(order, np.bincount(cluster)), places=places)

    def _reordered(self, order: Ints, sizes: Ints) -> Layout:
        entity = np.argsort(order).astype(self.entity.dtype)[self.entity]
        return replace(
            self, entities=self.entities[order], entity=entity, cluster_sizes=sizes
        )

    def spread(self, rows: Floats) -> Floats:
        """Sum (..., n) values into (..., N, T) cells; the empty ones are zero."""
        width = len(self.periods)
        cells = self.entity.astype(np.intp) * width + self.period
        grid = np.zeros((*rows.shape[:-1], len(self.entities) * width))
        for target, values in zip(
            np.atleast_2d(grid), np.atleast_2d(rows), strict=True
        ):
            if self.repeats:
                target += np.bincount(cells, values, len(target))
            else:
                target[cells] = values
        return grid.reshape(*rows.shape[:-1], len(self.entities), width)

    def name_rows(self, rows: Ints) -> str:
        """The first few rows as (entity, period), for a message."""
        names = [
            f"({self.entities[self.entity[r]]}, {self.periods[self.period[r]]})"
            for r in rows[:5]
        ]
        return listing(names) + (f" and {len(rows) - 5} more" if len(rows) > 5 else "")

    def check_order(self, time_step: Any = None) -> None:
        """``time_step`` is one that it is about to be given."""
        if reason := self.clock.why_unordered(self.stepped or time_step is not None):
            raise ValueError(reason)

    def too_sparse(self, k: int) -> bool:
        """Whether a grid of k series would be out of all proportion to the rows."""
        cells = len(self.entities) * self.span
        empty = cells > MOST_CELLS_PER_ROW * len(self.entity)
        return empty and cells * max(k, 1) > MOST_CELLS

    def check_grid(self, k: int) -> None:
        if self.too_sparse(k):
            raise ValueError(
                f"{self._grid(k)} Round the times to periods that entities share, such "
                "as days or months. CalibratedCov, MultiwayCov, JackknifeCov and "
                "TwoWayCov with method='dka' need no grid."
            )

    def check_steps(self, k: int) -> None:
        """Refuse a time_step that is out of all proportion to the periods."""
        if self.span > MOST_CELLS_PER_ROW * len(self.periods) and self.too_sparse(k):
            raise ValueError(
                f"{self._grid(k)} The time_step makes those steps of only "
                f"{len(self.periods):,} periods. Give the data's own step, such as 'D' "
                "for days, and look for a mistyped date."
            )

    def check_shared_periods(self, k: int) -> None:
        """Refuse a large panel whose rows mostly have a time of their own."""
        if 2 * len(self.periods) > len(self.entity) and self.too_sparse(k):
            raise ValueError(
                f"{self._grid(k)} Most rows have a time of their own. Round the times "
                "to periods that entities share, such as days or months."
            )

    def _grid(self, k: int) -> str:
        return (
            f"{len(self.entities):,} entities by {self.span:,} periods by {k} "
            f"regressor(s) is a grid of {len(self.entities) * self.span * k:,} cells "
            f"for only {len(self.entity):,} rows; the limit for so sparse a panel is "
            f"{MOST_CELLS:,}."
        )

    def _has_repeats(self) -> bool:
        cells = self.entity.astype(np.int64) * len(self.periods) + self.period
        return not ((np.diff(cells) > 0).all() or np.diff(np.sort(cells)).all())


def _cluster_order(cluster: Ints) -> Ints:
    return np.lexsort((cluster, np.bincount(cluster)[cluster]))


def _sorted(labels: pd.Index) -> tuple[Ints, pd.Index]:
    try:
        order = labels.argsort()
    except TypeError:  # Labels of mixed types need only some fixed order.
        order = labels.astype(str).argsort()
    return np.argsort(order), labels[order]


def _coded(
    index: pd.MultiIndex,
    level: int,
    what: str,
    read: Callable[[pd.Index], tuple[Ints, _Read]],
) -> tuple[Ints, _Read]:
    """Each row's rank among the labels in use, which ``read`` puts in order."""
    codes, labels = np.asarray(index.codes[level]), index.levels[level]
    if (codes < 0).any():
        raise ValueError(
            f"The {what} label is missing (NaN) in {(codes < 0).sum()} row(s), first "
            f"at position {np.argmax(codes < 0)}. Drop those rows or fill it in."
        )
    used = np.flatnonzero(np.bincount(codes, minlength=len(labels)))
    rank = np.zeros(len(labels), np.min_scalar_type(-len(used) - 1))
    rank[used], found = read(labels[used])
    return rank[codes], found
