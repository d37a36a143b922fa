"""Where other labels, such as dates of adoption, fall among a panel's periods.

A period that is a *span*, such as a month, holds the dates inside it. After a period
that is a *point*, a date belongs to the next.
"""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from ..._common.messages import listing
from ..._common.numerics import Bools, Floats
from . import codes, steps, text
from .clock import Clock, Scale, rounding

_MONTH_END = 25  # the day from which a date stands for the end of its month


def placed(
    labels: pd.Index, clock: Clock, time_step: Any
) -> tuple[Floats, Floats, Bools]:
    """Each label's place in event time; that of its own step, which may lie between two
    periods; and whether the first is not quite its own date."""
    scale = clock.event_time(time_step)
    if isinstance(labels, pd.PeriodIndex) and {*labels.astype(str)} & {*clock.labels}:
        labels = labels.astype(str)  # The periods are their text, in any fiscal year.
    at = {label: place for place, label in enumerate(clock.labels)}
    known = np.array([label in at for label in labels], bool)
    found, moved = np.zeros(len(labels)), np.zeros(len(labels), bool)
    found[known] = scale.positions[[at[label] for label in labels[known]]]
    step = found.copy()
    if known.all():
        return found, step, moved
    others = pd.Index(labels[~known].tolist(), tupleize_cols=False)
    try:
        found[~known], step[~known], moved[~known] = _between(
            others, clock, scale, time_step
        )
    except (TypeError, ValueError):
        raise ValueError(
            f"Cohorts such as {listing(others, 3)} cannot be placed among periods such "
            f"as {listing(clock.labels, 3)}. Write them as the periods are, and leave "
            "the never treated missing."
        ) from None
    return found, step, moved


def _between(
    labels: pd.Index, clock: Clock, scale: Scale, time_step: Any
) -> tuple[Floats, Floats, Bools]:
    values, positions = scale.values, scale.positions
    if isinstance(clock.times, pd.CategoricalIndex) and not _own_values(clock, values):
        times = pd.Index(clock.times.categories.get_indexer(labels))
        values, time_step = pd.Index(clock.times.codes), None
        if (times < 0).any():
            raise ValueError
    else:
        times = _like(labels, clock, values)
    count = (values.dtype.kind in "iuf") and scale.step == 1 and not (values % 1).any()
    span = time_step
    if span is None and isinstance(values, pd.PeriodIndex):
        span = values.freq
    if text.is_dated(values):
        periods, own, dates = _in_days_or_months(values, times, scale.step, span)
        slack = 1e-9
    else:
        sign = np.sign(values[-1] - values[0])
        periods, own = (sign * z.to_numpy(float) for z in (values, times))
        dates, slack = own, _slack(periods, own)
        if span is not None:
            dates = periods[0] + span * np.floor((own - periods[0] + slack) / span)
    after = np.searchsorted(periods, dates - slack)
    pace = positions[-1] / (periods[-1] - periods[0])
    loose = steps.UNEVEN if scale.step is None and text.is_dated(values) else 1e-6
    beyond = np.ceil((dates - slack - periods[-1]) * pace - loose).clip(1)
    beyond += positions[-1]
    found = np.where(after < len(periods), positions[after % len(periods)], beyond)
    even = np.allclose((periods - periods[0]) * pace, positions, 0, 0.2)
    if count or (span is not None and even):
        slots = (dates - periods[0]) * pace  # A year between two waves keeps its place.
        found = np.where(
            np.abs(slots - slots.round()) <= slack * pace, slots.round(), found
        )
    exact = np.interp(found, positions, periods)
    moved = (
        (np.abs(exact - own) > slack) & np.isin(found, positions) & (own > periods[0])
    )
    step = np.ceil(np.interp(dates - slack, periods, positions) - 1e-6)
    return found, np.where(moved, np.minimum(step, found), found), moved


def _own_values(clock: Clock, values: pd.Index) -> bool:
    """Whether a scale of categories reads their values, and not just their order."""
    return not isinstance(values, pd.CategoricalIndex) and any(
        text.is_dated(values) or values.equals(each) for each in clock.readings()
    )


def _slack(periods: Floats, others: Floats) -> float:
    """Rounding, and what is lost when months are written as 2001.083."""
    every, least = np.r_[periods, others], np.diff(periods).min()
    if not (every % 1).any():
        return 0.0
    coarse = 0.07 * least if (periods % 1).any() else 0
    return min(max(rounding(every), coarse), least / 4)


def _like(labels: pd.Index, clock: Clock, values: pd.Index) -> pd.Index:
    """Read labels in the way that gives the periods their ``values``."""
    n = len(values)
    if isinstance(values, pd.PeriodIndex) and labels.inferred_type == "string":
        with suppress(ValueError):  # 2002Q1 may be a quarter of a fiscal year.
            own = pd.PeriodIndex(labels, freq=values.freq)
            if own.astype(str).equals(labels.str.upper().str.replace(" ", "")):
                return own
    both = pd.Index([*clock.labels.tolist(), *labels], tupleize_cols=False)
    for each in text.all_readings(both):
        spelt = [] if text.is_dated(each) else codes.readings(each.to_numpy(float))
        for times in (each, *(dates for _, dates in spelt)):
            if times[:n].equals(values):
                return times[n:]
    with suppress(ValueError):
        if text.is_dated(times := text.as_times(labels)) == text.is_dated(values):
            return times
    raise ValueError


def _in_days_or_months(
    periods: pd.Index, dates: pd.Index, step: Any, span: Any
) -> tuple[Floats, Floats, Floats]:
    """The periods, the dates, and the dates moved to the period whose span has them."""
    starting = isinstance(periods, pd.PeriodIndex)  # Their moments begin their spans.
    # Days, as floats, can hold no finer time.
    periods, dates = (steps.moments(z).floor("ms") for z in (periods, dates))
    if isinstance(periods, pd.DatetimeIndex):
        if periods.tz is not None and dates.tz is not None:
            dates = dates.tz_convert(periods.tz)
        periods, dates = periods.tz_localize(None), dates.tz_localize(None)
    step, span = (None if z is None else steps.frequency(z) for z in (step, span))
    every, n = periods.append(dates), len(periods)
    if isinstance(span, int):
        months = np.asarray(12 * every.year + every.month - 1, dtype=float)
        early = 0 if starting else _into(periods, span)
        inside = months[0] + (months[n:] - months[0] + early) // span * span
        own = months[n:] + (dates.day != periods.day[0]) * ~dates.is_month_end / 2
        return months[:n], own, inside
    if isinstance(step, int) and span is None:
        last = periods.is_month_end.all()
        day = every.day - 1
        part = (day + 1) / every.days_in_month if last else day / 31
        months = np.asarray(12 * every.year + every.month + part)
        return months[:n], months[n:], months[n:]
    days = steps.elapsed(every)
    if span is None:
        return days[:n], days[n:], days[n:]
    length, starts = steps.days_in(span), days[:n]
    if isinstance(periods, pd.DatetimeIndex) and length >= 1:
        weekly = isinstance(span, pd.offsets.Week) and not starting
        first = periods.to_period("W").start_time if weekly else periods.normalize()
        starts = starts - np.asarray((periods - first) / pd.Timedelta(days=1))
    at = (np.searchsorted(starts, days[n:] + 1e-9) - 1).clip(0)
    further = np.floor((days[n:] - starts[at]) / length + 1e-9)
    return days[:n], days[n:], days[:n][at] + further * length


def _into(periods: pd.DatetimeIndex, months: int) -> int:
    """How many months of its span come before the month of a period's date."""
    month, ends = (periods.month[0] - 1) % months, periods.day.min() >= _MONTH_END
    if month in (0, months - 1) or not (ends or (periods.day == 1).all()):
        return months - 1 if ends and month == 0 else int(month)
    return months - 1 if ends else 0
