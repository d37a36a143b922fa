"""Each estimate, an average of cohorts' effects, as weights on the outcome."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._common.numerics import Floats, Ints
from .._panel.layout import MOST_CELLS
from . import doubly_robust
from .panel import Panel, written
from .window import Window


class Estimates(NamedTuple):
    """Entities of one ``kind`` share its weights, in proportion to their own."""

    keys: list[float]  # event times, or dates on the clock
    weights: Floats  # (k, T, kinds)
    kind: Ints  # (N,)
    uncompared: int  # the cohorts' effects that had no one to be compared with


class _Effect(NamedTuple):
    """That of one cohort in one period."""

    period: int
    base: int
    size: float
    weights: Floats | None  # across entities, of the change since the base


def estimates(panel: Panel, by: str, not_yet: bool, window: Window) -> Estimates:
    dates, n_cells = np.unique(panel.adopted[~panel.never]), panel.seen.size
    pooled = window.pooled(np.unique((panel.clock - dates[:, None]).round(9)), n_cells)
    count = {
        "event_time": len(set(pooled.values())),
        "cohort": len(dates),
        "period": int(np.sum(panel.clock >= dates[0])),
    }.get(by, 1)
    if count * n_cells > MOST_CELLS:
        raise ValueError(
            f"{count:,} estimates on {n_cells:,} entities times periods would take too "
            "much memory. Use a window of event times, by='overall', or longer periods."
        )
    panel, kind = _by_kind(panel)
    sums: dict[float, Floats] = defaultdict(lambda: np.zeros(panel.seen.shape))
    sizes: dict[float, float] = defaultdict(float)
    uncompared = 0
    for adopted in dates.tolist():
        for effect in _effects(panel, adopted, not_yet, leads=by == "event_time"):
            if effect.weights is None:
                uncompared += 1
                continue
            date, part = float(panel.clock[effect.period]), effect.size * effect.weights
            key = {"cohort": adopted, "period": date}.get(by, 0)
            if by == "event_time":
                key = pooled[float(np.round(date - adopted, 9))]
            sums[key][effect.period] += part
            sums[key][effect.base] -= part
            sizes[key] += effect.size
    order = sorted(sums)
    weights = np.array([sums.pop(key) / sizes[key] for key in order])
    return Estimates(order, weights, kind, uncompared)


def _by_kind(panel: Panel) -> tuple[Panel, Ints]:
    """One entity for each cohort, unless its members count in different ways."""
    steady = panel.weights is None or (panel.weights == panel.weights[0]).all()
    if not (steady and panel.seen.all()) or panel.controls.size:
        return panel, np.arange(len(panel.onset))
    dates, first, kind = np.unique(panel.adopted, True, True)
    seen = panel.seen[:, first]
    weights = 1.0 * seen * np.bincount(kind, panel.first_weights)
    onset = panel.onset[first]
    return replace(panel, seen=seen, weights=weights, adopted=dates, onset=onset), kind


def _effects(
    panel: Panel, adopted: float, not_yet: bool, leads: bool
) -> Iterator[_Effect]:
    members, periods = panel.adopted == adopted, np.arange(len(panel.clock))
    base = int(panel.onset[members][0]) - 1
    periods = periods[periods != base if leads else panel.clock >= adopted]
    earlier, later = np.minimum(periods, base), np.maximum(periods, base)
    both = panel.seen[periods] & panel.seen[base]
    w = 1.0 * both if panel.weights is None else both * panel.weights[earlier]
    others = (panel.onset > later[:, None]) & ~members if not_yet else panel.never
    sizes = both[:, members] @ panel.first_weights[members]
    last: tuple[Floats, ...] = ()
    for at, (treated, compared) in enumerate(zip(w * members, w * others, strict=True)):
        if not sizes[at]:
            continue
        if not compared.any():
            found, last = None, ()
        elif not panel.controls.size:
            found = treated / treated.sum() - compared / compared.sum()
        else:  # Most periods repeat the last one's logit.
            now = treated, compared, panel.controls[earlier[at]]
            if not (last and all(map(np.array_equal, now, last))):
                found, last = _adjusted(panel, adopted, periods[at], now), now
        yield _Effect(periods[at], base, sizes[at], found)


def _adjusted(
    panel: Panel, adopted: float, period: int, sides: tuple[Floats, ...]
) -> Floats:
    try:
        return doubly_robust.difference(*sides)
    except doubly_robust.Separated:
        raise ValueError(
            f"The controls separate cohort {panel.cohorts[adopted]} from its "
            f"comparison in period {written(panel.labels)[period]}: no untreated "
            "entity is like some of its members. Use fewer or coarser controls, or "
            "drop those entities."
        ) from None
