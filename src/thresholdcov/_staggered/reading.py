"""From the user's columns to a panel, with what had to be left out."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._common.messages import listing
from .._common.numerics import Bools, Floats, Ints
from .._models.panel_labels import panel_labels
from .._panel.layout import Layout
from .._panel.rows import Rows
from . import adoption, columns
from .controls import Controls
from .panel import Cohorts, Panel, written


class Names(NamedTuple):
    """Those of the columns, or None."""

    outcome: Any
    entity: Any
    time: Any
    treated: Any
    cohort: Any
    weights: Any
    subgroup: Any
    controls: list[Any]


def read(data: Any, names: Names, anticipation: int, time_step: Any) -> Panel:
    rows, index, layout = _laid_out(columns.rows_of(data), names, time_step)
    labels, clock = layout.clock.labels, layout.clock.event_time(time_step).positions
    y = columns.numbers(rows, names.outcome, "outcome")
    x = [columns.control(rows, name) for name in names.controls]
    w = None if names.weights is None else columns.weights_of(rows, names.weights)
    codes, levels = columns.subgroups(rows, names.subgroup, len(y))
    missing = [("no outcome", np.isnan(y)), ("no subgroup", codes < 0)]
    missing += [("a missing control", columns.lacks(z)) for z in x]
    if w is not None:
        missing.append(("no weight", np.isnan(w)))
    if names.cohort is None:
        status = columns.numbers(rows, names.treated, "treated")
        used, left_out = _used([*missing, ("no treatment status", np.isnan(status))])
        dated = adoption.from_status(status, layout, clock)
    else:
        used, left_out = _used(missing)
        given = columns.column(rows, names.cohort, "cohort")
        dated = adoption.from_cohorts(given, used, layout, time_step)
    remedy = "Give one value for each entity, such as that of its first period."
    level = adoption.one_each(codes[used], used, layout, "The subgroup", remedy)
    dates = dict(
        zip(dated.names, written(pd.Index([*dated.names.values()])), strict=True)
    )
    dates |= dict(zip(clock.tolist(), written(labels), strict=True))

    seen = np.zeros((len(clock), len(level)), bool)
    seen[layout.period, layout.entity] = used
    present = seen.any(axis=1) | ~seen.any()
    seen, clock, labels = seen[present], clock[present], labels[present]
    onset, base = _onsets(seen, clock, level, dated.steps - anticipation)
    adopted, count = np.where(onset < len(clock), dated.dates, np.inf), seen.sum(axis=0)
    early = (count > 0) & (seen.argmax(0) >= onset)
    single = (count == 1) & ~early
    based = seen[np.unique(base[(onset < len(clock)) & (onset > 0)])].any(axis=0)
    unused = (count > 1) & ~early & ~based & based.any()
    for reason, some in {
        "never seen before treatment": early,
        "seen in one period only": single,
        "seen in no cohort's base period": unused,
    }.items():
        if some.any():
            which = f"{some.sum():,} of the entities ({listing(layout.entities[some])})"
            left_out.append(f"{which}, {reason}")
    kept = (count > 1) & ~early & ~unused
    order = np.flatnonzero(kept)[np.lexsort((adopted[kept], level[kept]))]
    place = np.zeros(len(kept), np.intp)
    place[order] = range(len(order))
    used &= kept[layout.entity]
    at = slice(None) if used.all() else used
    cells = (np.cumsum(present) - 1)[layout.period[at]], place[layout.entity[at]]
    seen = seen.take(order, axis=1)
    return Panel(
        y=_on_grid(y[at] - _some(y[at], cells[1], len(order))[cells[1]], cells, seen),
        seen=seen,
        weights=_weights(None if w is None else w[at], cells, seen),
        controls=Controls.on_grid([z[at] for z in x if used.any()], cells, seen),
        cohorts=_cohorts(level[order], adopted[order], onset[order], base[order]),
        clock=clock,
        labels=labels,
        dates=dates,
        levels=levels,
        cells=cells,
        rows=rows if used.all() else rows.only(used),
        index=index,
        left_out=left_out,
        lost=int(np.sum(count == 0)),
        moved=dated.moved,
    )


def _used(missing: list[tuple[str, Bools]]) -> tuple[Bools, list[str]]:
    used, counts = np.ones(len(missing[0][1]), bool), dict[str, int]()
    for reason, rows in missing:
        counts[reason] = counts.get(reason, 0) + int(np.sum(rows & used))
        used &= ~rows
    return used, [f"{n:,} row{'s' * (n > 1)} with {z}" for z, n in counts.items() if n]


def _onsets(seen: Bools, clock: Floats, level: Ints, felt: Floats) -> tuple[Ints, Ints]:
    """With the bases. A period in which a subgroup has no row is neither for it."""
    onset, base = np.zeros((2, len(level)), np.intp)
    for code in np.unique(level):
        own = level == code
        periods = np.flatnonzero((seen & own).any(axis=1))
        at = np.searchsorted(clock[periods], felt[own])
        onset[own], base[own] = np.r_[periods, len(clock)][at], np.r_[0, periods][at]
    return onset, base


def _cohorts(level: Ints, adopted: Floats, onset: Ints, base: Ints) -> Cohorts:
    new = np.ones(len(level), bool)
    new[1:] = (level[1:] != level[:-1]) | (adopted[1:] != adopted[:-1])
    count = np.diff(np.flatnonzero(new), append=len(new))
    return Cohorts(
        level[new].astype(np.intp), adopted[new], onset[new], base[new], count
    )


def _some(values: Floats, entity: Ints, count: int) -> Floats:
    """One of each entity's."""
    found = np.zeros(count)
    found[entity] = values
    return found


def _on_grid(values: Floats, cells: tuple[Ints, Ints], seen: Bools) -> Floats:
    found = np.zeros(seen.shape)
    found[cells] = values
    return found


def _weights(values: Floats | None, cells: tuple[Ints, Ints], seen: Bools) -> Floats:
    if values is None or not values.size:
        return np.ones((1, seen.shape[1]))
    values = values / values.mean()
    own = _some(values, cells[1], seen.shape[1])
    return (
        own[None] if (own[cells[1]] == values).all() else _on_grid(values, cells, seen)
    )


def _laid_out(
    rows: Rows, names: Names, time_step: Any
) -> tuple[Rows, pd.MultiIndex, Layout]:
    """Without the rows that have neither a label nor an outcome, but in the index."""
    index, implied = panel_labels(rows, names.entity, names.time, rows.total)
    if implied:
        raise ValueError(
            "staggered needs a panel. Give entity= and time=, or index the data by "
            "(entity, time)."
        )
    empty = (index.codes[0] < 0) | (index.codes[1] < 0)
    if empty.any():
        empty &= np.isnan(columns.numbers(rows, names.outcome, "outcome"))
        rows = rows.only(~empty)
    layout = Layout.build(index[~empty] if empty.any() else index)
    layout.check_order(time_step)
    if layout.too_sparse(1):
        raise ValueError(
            f"{len(layout.entities):,} entities by {len(layout.periods):,} periods are "
            f"too many cells for {len(layout.entity):,} rows. Round the times to "
            "periods that entities share, such as months."
        )
    if layout.one_period:
        raise ValueError("The data have one period. Give some from before treatment.")
    if layout.repeats:
        cells = pd.MultiIndex.from_arrays([layout.entity, layout.period])
        raise ValueError(
            f"Rows are repeated: {layout.name_rows(np.flatnonzero(cells.duplicated()))}"
            ". Keep one for each entity and period, or average them and pass their "
            "number as weights=."
        )
    return rows, index, layout
