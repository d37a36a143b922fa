"""Where periods lie in time: positions under ``time_step``, and gaps without it."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
from pandas.tseries.frequencies import to_offset

from .._common.checks import is_number
from .._common.messages import listing
from .._common.numerics import Floats, Ints
from . import coded_dates
from .periods import as_times

_DAY = pd.Timedelta(days=1)
_MONTHS = {"M": 1, "Q": 3, "Y": 12, "A": 12}
_MONTHLY = re.compile(r"(\d*)B?([MQYA])[SE]?(-[A-Z]{3})?")
_STEPS = {"month": "M", "quarter": "Q", "half-year": "6M", "week": "W", "day": "D"}


def positions(periods: pd.Index, time_step: Any) -> Ints:
    """The number of steps from the first of the sorted periods to each."""
    strays = []
    for steps, tolerance in _readings(_values(periods, time_step), time_step):
        whole = np.round(steps)
        stray = ~(np.abs(steps - whole) < tolerance)
        if not stray.any():
            stray[1:] = np.diff(whole) == 0
        if not stray.any():
            return np.minimum(np.abs(whole), 2.0**62).astype(np.int64)
        strays.append(stray)
    raise ValueError(
        f"With time_step={time_step!r}, the periods {listing(periods[strays[0]])} do "
        f"not each lie a further whole number of steps from {periods[0]}. Use a "
        "step that divides every distance, or leave time_step out."
    )


def gaps(periods: pd.Index) -> list[tuple[Any, Any]]:
    """Neighbouring periods that lie well over the shortest distance apart."""
    values = _values(periods, None)
    elapsed = _elapsed(values)
    if not _is_time(values):
        coded = coded_dates.evident(np.asarray(values, dtype=float))
        elapsed = coded[1] if coded else elapsed
    distance = np.abs(np.diff(elapsed))
    wide = np.flatnonzero(distance > 1.5 * distance.min(initial=np.inf))
    return [(periods[at], periods[at + 1]) for at in wide]


def _is_time(values: pd.Index) -> bool:
    return isinstance(values, pd.DatetimeIndex | pd.TimedeltaIndex)


def _values(periods: pd.Index, time_step: Any) -> pd.Index:
    """Numbers or dates. Categories that are neither count by their order."""
    if not isinstance(periods, pd.CategoricalIndex):
        return periods
    values = pd.Index(periods.astype(periods.categories.dtype).tolist())
    with suppress(TypeError, ValueError):
        with suppress(ValueError):
            values = as_times(values)
        if isinstance(values, pd.PeriodIndex):
            values = values.to_timestamp()
        elif values.inferred_type == "string" and values.str.contains(r"\d{4}").all():
            digits = values.str.fullmatch(r"[\d.]+").all()  # which had two readings
            values = values if digits else pd.to_datetime(values, format="mixed")
    numbers = pd.api.types.is_numeric_dtype(values.dtype)
    usable = numbers or (_is_time(values) and not is_number(time_step))
    if usable and (values.is_monotonic_increasing or values.is_monotonic_decreasing):
        return values
    return pd.Index(periods.codes)


def _elapsed(values: pd.Index) -> Floats:
    """From the first period, in days for dates."""
    if _is_time(values):  # A difference of nanoseconds overflows after 292 years.
        ticks = (values.asi8 - values.asi8.min()).view(np.uint64)
        days = ticks / (_DAY / pd.Timedelta(1, values.unit))
    else:
        days = np.asarray(values, dtype=float)
    return days - days[0]


def _readings(values: pd.Index, time_step: Any) -> Iterator[tuple[Floats, float]]:
    """Ways to count the steps, best first, and how far from whole each may be."""
    if _is_time(values):
        yield from _date_steps(values, _frequency(time_step))
        return
    numbers = np.asarray(values, dtype=float)
    if is_number(time_step) and 0 < time_step < np.inf:
        if coded := coded_dates.evident(numbers):
            raise ValueError(
                f"The periods {listing(values, 3)} spell dates, so time_step="
                f"{time_step!r} would count the turn of a year or month as many "
                f"steps. Give a calendar step, such as time_step={_STEPS[coded[0]]!r}."
            )
        # 2001.083 is February, to three decimals.
        places = next((d for d in range(6) if (numbers.round(d) == numbers).all()), 6)
        rounding = min(10.0**-places / time_step, 0.13) if places > 1 else 0
        yield _elapsed(values) / time_step, max(rounding, 0.01)
        return
    dates = [] if is_number(time_step) else list(coded_dates.readings(numbers))
    if not dates:
        raise ValueError(
            f"time_step={time_step!r} does not suit periods that are numbers, unless "
            "they spell dates as 200101, 20011 or 20010131 do. Give the distance "
            "between consecutive periods, such as time_step=1."
        )
    step = _frequency(time_step)
    for unit, each in dates:
        if (unit == "week") == isinstance(step, pd.offsets.Week) or unit == "day":
            yield from _date_steps(each, step)
    yield np.full(len(values), np.nan), 0


def _frequency(time_step: Any) -> Any:
    """A number of months, or a pandas offset."""
    alias = time_step
    if isinstance(alias, pd.DateOffset) and type(alias) is not pd.DateOffset:
        alias = alias.freqstr if _MONTHLY.fullmatch(alias.freqstr) else alias
    # pandas renames these from version to version, and their anchors do not matter.
    monthly = _MONTHLY.fullmatch(alias) if isinstance(alias, str) else None
    if monthly and int(monthly[1] or 1) > 0:
        return int(monthly[1] or 1) * _MONTHS[monthly[2]]
    with suppress(TypeError, ValueError):
        offset = to_offset(alias)
        if offset.n > 0:
            return offset
    raise ValueError(
        f"time_step={time_step!r} does not suit periods that are dates. Give a "
        "pandas frequency such as 'D', 'W', 'MS', 'QS' or 'YS', or a Timedelta."
    )


def _date_steps(values: pd.Index, step: Any) -> Iterator[tuple[Floats, float]]:
    dated = isinstance(values, pd.DatetimeIndex)
    if isinstance(step, pd.offsets.Week | pd.offsets.Day | pd.offsets.Tick):
        weekly = isinstance(step, pd.offsets.Week)
        days = 7 * step.n if weekly else step.nanos / _DAY.value
        yield _elapsed(values) / days, 1e-3
        if dated:  # A day is a day when the clocks change, and at any hour.
            yield _elapsed(values.tz_localize(None)) / days, 1e-3
        if dated and days % 1 == 0:
            elapsed = _elapsed(values.tz_localize(None).normalize())
            yield elapsed / days, 1e-3
            if weekly:  # A holiday moves a week's last day from the usual one.
                usual = np.bincount(elapsed.astype(int) % 7).argmax()
                weeks = np.round((elapsed - usual) / 7)
                yield (weeks - weeks[0]) / step.n, 1e-3
        return
    if not dated:
        raise ValueError(
            "A calendar time_step does not suit periods that are durations. Give a "
            "fixed one, such as 'D' or a Timedelta."
        )
    dates = values.tz_localize(None)
    if isinstance(step, int):  # Any day stands for its month, as last trading days do.
        months = np.asarray(12 * dates.year + dates.month)
        yield (months - months[0]) / step, 1e-3
        return
    for each in (dates, dates.normalize()):
        found = pd.date_range(each.min(), each.max(), freq=step).get_indexer(each)
        yield np.where(found < 0, np.nan, found - found[0]), 1e-3
