"""Lay a study out on a grid, with each entity's date of adoption."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._common.messages import listing
from .._common.numerics import Bools, Floats, Ints
from .._models.panel_labels import panel_labels
from .._panel.clock import Clock, placed
from .._panel.layout import Layout
from .._panel.rows import Rows
from . import columns

_NEVER = 0, "0", np.inf, "inf", ""


@dataclass(frozen=True)
class Panel:
    """The grids are (T, N), for the entities that can be used, and zero in holes."""

    y: Floats
    seen: Bools
    weights: Floats | None
    controls: Floats  # (T, N, p)
    clock: Floats  # (T,): where each period lies in event time's unit
    labels: pd.Index  # of the periods, as the user wrote them
    adopted: Floats  # (N,): on the clock; infinite for the never treated
    onset: Ints  # (N,): the first period that may feel the effect; T if none does
    cohorts: dict[float, str]  # the name of each date of adoption
    cells: tuple[Ints, Ints]  # the period and the entity of each row that is used
    rows: Rows  # those rows
    index: pd.MultiIndex  # the entity and the period of every row
    left_out: list[str]
    moved: int  # the cohorts whose dates lie inside a period, or between two

    @property
    def never(self) -> Bools:
        return self.onset == len(self.clock)

    @property
    def reference(self) -> float | None:
        """The event time of the cohorts' bases, if that is the same for all."""
        treated = ~self.never
        times = np.unique(self.clock[self.onset[treated] - 1] - self.adopted[treated])
        return float(times[0]) if len(times) == 1 else None

    @property
    def first_weights(self) -> Floats:
        """Each entity's, in the first period in which it is seen."""
        if self.weights is None:
            return np.ones(len(self.onset))
        return self.weights[self.seen.argmax(axis=0), np.arange(len(self.onset))]


def written(labels: pd.Index) -> list[str]:
    text = pd.Index(labels.tolist(), tupleize_cols=False).astype(str)
    return [label.removesuffix(".0") for label in text]


def read(
    data: Any,
    outcome: Any,
    *,
    entity: Any,
    time: Any,
    treated: Any,
    cohort: Any,
    weights: Any,
    controls: list[Any],
    anticipation: int,
    time_step: Any,
) -> Panel:
    rows = columns.rows_of(data)
    index, layout = _laid_out(rows, entity, time, time_step)
    labels, clock = layout.clock.labels, layout.clock.event_time(time_step).positions
    y = columns.numbers(rows, outcome, "outcome")
    x = columns.controls_of(rows, controls)
    w = None if weights is None else columns.weights_of(rows, weights)
    missing = {"no outcome": np.isnan(y), "a missing control": np.isnan(x).any(axis=1)}
    if w is not None:
        missing["no weight"] = np.isnan(w)
    names = dict(zip(clock.tolist(), written(labels), strict=True))
    moved = 0
    if cohort is None:
        status = columns.numbers(rows, treated, "treated")
        missing["no treatment status"] = np.isnan(status)
        adopted = np.append(clock, np.inf)[_first_treated(status, layout)]
    else:
        given = columns.column(rows, cohort, "cohort")
        codes, cohorts = pd.factorize(given)
        dates, moved = _dates(cohorts, layout.clock, time_step)
        names = dict(zip(dates.tolist(), written(cohorts), strict=True)) | names
        adopted = _one_each(np.append(dates, np.inf)[codes], layout)

    used, left_out = np.ones(len(y), bool), []
    for reason, rows_without in missing.items():
        if count := int(np.sum(rows_without & used)):
            left_out.append(f"{count:,} row{'s' * (count > 1)} with {reason}")
        used &= ~rows_without
    seen = np.zeros((len(clock), len(adopted)), bool)
    seen[layout.period, layout.entity] = used
    present = seen.any(axis=1) | ~seen.any()  # An empty period is no one's base.
    seen, clock, labels = seen[present], clock[present], labels[present]
    onset = np.searchsorted(clock, adopted - anticipation)
    once, early = seen.sum(axis=0) == 1, seen.any(axis=0) & (seen.argmax(0) >= onset)
    for reason, some in {
        "never seen before treatment": early,
        "seen in one period only": once & ~early,
    }.items():
        if some.any():
            left_out.append(f"{listing(layout.entities[some])}, {reason}")
    kept = seen.any(axis=0) & ~early & ~once
    used &= kept[layout.entity]
    cells = (
        (np.cumsum(present) - 1)[layout.period[used]],
        (np.cumsum(kept) - 1)[layout.entity[used]],
    )

    def grid(values: Floats) -> Floats:
        found = np.zeros((len(clock), kept.sum(), *values.shape[1:]))
        found[cells] = values[used]
        return found

    return Panel(
        y=grid(y),
        seen=seen[:, kept],
        weights=None if w is None else grid(w),
        controls=grid(x),
        clock=clock,
        labels=labels,
        adopted=np.where(onset < len(clock), adopted, np.inf)[kept],
        onset=onset[kept],
        cohorts=names,
        cells=cells,
        rows=rows if used.all() else rows.only(used),
        index=index,
        left_out=left_out,
        moved=moved,
    )


def _dates(cohorts: pd.Index, clock: Clock, time_step: Any) -> tuple[Floats, int]:
    """On the clock, and infinite for the never treated; and how many were moved."""
    periods, dates = set(clock.labels), np.full(len(cohorts), np.inf)
    dated = np.array([z in periods or z not in _NEVER for z in cohorts], bool)
    dates[dated], moved = placed(cohorts[dated], clock, time_step)
    return dates, int(moved.sum())


def _laid_out(
    rows: Rows, entity: Any, time: Any, time_step: Any
) -> tuple[pd.MultiIndex, Layout]:
    index, implied = panel_labels(rows, entity, time, rows.total)
    if implied:
        raise ValueError(
            "staggered needs a panel. Give entity= and time=, or index the data by "
            "(entity, time)."
        )
    layout = Layout.build(index)
    layout.check_order(time_step)
    layout.check_grid(1)
    if layout.one_period:
        raise ValueError("The data have one period. Give some from before treatment.")
    if layout.repeats:
        cells = pd.MultiIndex.from_arrays([layout.entity, layout.period])
        raise ValueError(
            f"Rows are repeated: {layout.name_rows(np.flatnonzero(cells.duplicated()))}"
            ". Keep one for each entity and period, or average them and pass their "
            "number as weights=."
        )
    return index, layout


def _first_treated(status: Floats, layout: Layout) -> Ints:
    grid = np.full((len(layout.periods) + 1, len(layout.entities)), np.nan)
    grid[layout.period, layout.entity], grid[-1] = status, 1
    first = (np.abs(grid) > 0).argmax(axis=0)
    if (off := (status == 0) & (layout.period > first[layout.entity])).any():
        raise ValueError(
            f"Treatment switches off at {layout.name_rows(np.flatnonzero(off))}, and "
            "this estimate needs it to stay on. Drop those entities or their later "
            "rows; for the effect of ever having been treated, give cohort=."
        )
    return first


def _one_each(dates: Floats, layout: Layout) -> Floats:
    adopted = np.zeros(len(layout.entities))
    adopted[layout.entity] = dates
    if (changes := np.unique(layout.entity[dates != adopted[layout.entity]])).size:
        raise ValueError(
            f"The cohort changes within {listing(layout.entities[changes])}. Give each "
            "entity's first treated period in all its rows. For a column that is 0 "
            "until treatment, use treated=."
        )
    return adopted
