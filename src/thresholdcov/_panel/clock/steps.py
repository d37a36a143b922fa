"""Count the steps of a given size between numbers, dates or durations."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
from pandas.tseries.frequencies import to_offset

from ..._common.numerics import Floats

UNEVEN = 0.2  # of a step: half a month has 13 to 17 days
_DAY = pd.Timedelta(days=1)
_MONTHS = {"M": 1, "Q": 3, "Y": 12, "A": 12}
_MONTHLY = re.compile(r"(\d*)B?([MQYA])[SE]?(-[A-Z]{3})?")
_FIXED = pd.offsets.Week | pd.offsets.Day | pd.offsets.Tick


def moments(times: pd.Index) -> pd.Index:
    """Periods become their first moments."""
    return times.to_timestamp() if isinstance(times, pd.PeriodIndex) else times


def elapsed(values: pd.Index) -> Floats:
    """From the first period, in days for dates."""
    if values.dtype.kind in "mM":  # A difference of nanoseconds overflows in 292 years.
        ticks = (values.asi8 - values.asi8.min()).view(np.uint64)
        days = ticks / (_DAY / pd.Timedelta(1, values.unit))
    else:
        days = np.asarray(values, dtype=float)
    return days - days[0]


def of_numbers(values: pd.Index, step: float) -> tuple[Floats, float]:
    """The steps from the first, and how far from whole they may be."""
    numbers = np.asarray(values, dtype=float)
    # 2001.083 is February, to three decimals.
    places = next((d for d in range(6) if (numbers.round(d) == numbers).all()), 6)
    lost = 10.0**-places if places > 1 else 0
    if (numbers % 1).any() and (numbers.astype(np.float32) == numbers).all():
        lost = max(lost, np.spacing(np.float32(np.abs(numbers).max())))
    return elapsed(values) / step, max(min(lost / step, 0.13), 0.01)


def frequency(time_step: Any) -> Any:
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


def days_in(step: Any) -> float:
    """The length of an offset. One that has no fixed length stands for days."""
    if isinstance(step, pd.offsets.Week):
        return float(7 * step.n)
    return float(step.nanos / _DAY.value if isinstance(step, _FIXED) else step.n)


def of_dates(values: pd.Index, time_step: Any) -> Iterator[Floats]:
    """Ways to count the steps from the first, best first."""
    dated, step = isinstance(values, pd.DatetimeIndex), frequency(time_step)
    if isinstance(step, _FIXED):
        days = days_in(step)
        yield elapsed(values) / days
        if dated:  # A day is a day when the clocks change, and at any hour.
            yield elapsed(values.tz_localize(None)) / days
        if dated and days % 1 == 0:
            whole = elapsed(values.tz_localize(None).normalize())
            yield whole / days
            # A holiday moves a week's last day from the usual one.
            if isinstance(step, pd.offsets.Week):
                usual = np.bincount(whole.astype(int) % 7).argmax()
                weeks = np.round((whole - usual) / 7)
                yield (weeks - weeks[0]) / step.n
        return
    if not dated:
        raise ValueError(
            "A calendar time_step does not suit periods that are durations. Give a "
            "fixed one, such as 'D' or a Timedelta."
        )
    dates = values.tz_localize(None)
    if isinstance(step, int):  # Any day stands for its month, as last trading days do.
        months = np.asarray(12 * dates.year + dates.month)
        yield (months - months[0]) / step
        return
    for each in (dates, dates.normalize()):
        found = pd.date_range(each.min(), each.max(), freq=step).get_indexer(each)
        yield np.where(found < 0, np.nan, found - found[0])
