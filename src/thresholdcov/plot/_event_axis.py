"""Lay coefficients along an axis, by event time if their names give one."""

from __future__ import annotations

import math
import re
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np

from .._inference.event_times import Family

_MOST_TICKS = 25
_SPARSE = 3  # steps for each time, beyond which times are drawn evenly spaced


class Axis(NamedTuple):
    places: dict[Hashable, float]  # of the coefficients, from left to right
    ticks: dict[float, Any]
    step: float = 1  # between neighbouring places
    reference: float | None = None  # the place of the time that the model leaves out
    start: float | None = None  # that of treatment
    title: str = ""

    def thinned(self) -> Axis:
        """With only every few ticks if they are many, counted from time zero."""
        ticks = list(self.ticks.items())
        every = 1 if len(ticks) <= _MOST_TICKS else 5 * math.ceil(len(ticks) / 100)
        zero = next((at for at, (_, tick) in enumerate(ticks) if tick == "0"), 0)
        return self._replace(ticks=dict(ticks[zero % every :: every]))


def in_order(names: list[Hashable], labels: list[Any] | None = None) -> Axis:
    ticks = _short(names) if labels is None else labels
    return Axis({name: at for at, name in enumerate(names)}, dict(enumerate(ticks)))


def event_dummies(every: list[Family], shown: list[Hashable]) -> list[Hashable]:
    """Those of ``shown`` that are the model's one event study; or else all of them."""
    found = [
        family
        for family in every
        if family.relative and not family.times.keys().isdisjoint(shown)
    ]
    if len(found) != 1 or found[0].strays:
        return shown
    return [name for name in shown if name in found[0].times]


def by_time(every: list[Family], chosen: list[Hashable]) -> Axis | None:
    """None unless the chosen names are times of one set of dummies."""
    for family in every:
        times = {name: family.times[name] for name in chosen if name in family.times}
        whole = len(set(times.values())) == len(chosen) or family.stated
        if whole and family.timed and (len(chosen) > 1 or family.relative):
            return _timed(family, times)
    return None


def _timed(family: Family, times: dict[Hashable, float]) -> Axis:
    ticks, reference, step = sorted({*times.values()}), family.reference, family.step
    if reference is not None and ticks[0] - step <= reference <= ticks[-1] + step:
        ticks = sorted([*ticks, reference])
    else:
        reference = None
    place = {time: time for time in ticks}
    if ticks[-1] - ticks[0] > _SPARSE * step * len(ticks):  # as with a bin at -99
        place, step = {time: at for at, time in enumerate(ticks)}, 1
    before, after = [t for t in ticks if t < 0], [t for t in ticks if t >= 0]
    return Axis(
        places={
            name: place[times[name]] for name in sorted(times, key=times.__getitem__)
        },
        ticks={
            place[time]: np.format_float_positional(time + 0.0, trim="-")
            for time in ticks
        },
        step=step,
        reference=None if reference is None else place[reference],
        start=(place[before[-1]] + place[after[0]]) / 2 if before and after else None,
        title="Event time" if family.relative else "",
    )


def _short(names: list[Hashable]) -> list[Any]:
    """Just the number, if names such as ``lead2`` and ``lead3`` differ in one."""
    parts = [re.split(r"(\d+(?:\.\d+)?)", str(name)) for name in names]
    dated = "-" in "".join(parts[0]) or "Q" in parts[0]
    if len({tuple(p[::2]) for p in parts}) == 1 and not dated:
        varying = [c for c in zip(*parts, strict=True) if len(set(c)) > 1]
        if len(varying) == 1:
            return [number.removesuffix(".0") for number in varying[0]]
    return names
