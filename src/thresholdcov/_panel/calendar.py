"""Where periods lie in time: positions under ``time_step``, and gaps without it."""

from __future__ import annotations

import re
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
from pandas.tseries.frequencies import to_offset

from .._common.checks import is_number
from .._common.messages import listing
from .._common.numerics import Floats, Ints

_DAY = pd.Timedelta(days=1)
_MONTHS = {"M": 1, "Q": 3, "Y": 12, "A": 12}
_MONTHLY = re.compile(r"B?([MQYA])[SE]?(-[A-Z]{3})?")


def positions(periods: pd.Index, time_step: Any) -> Ints:
    """The number of steps from the first of the sorted periods to each."""
    if time_step is None:
        return np.arange(len(periods))
    if isinstance(periods, pd.DatetimeIndex | pd.TimedeltaIndex):
        steps = _date_steps(periods, _frequency(time_step))
    elif is_number(time_step) and 0 < time_step < np.inf:
        steps = _elapsed(periods) / time_step
    else:
        raise ValueError(
            f"time_step={time_step!r} does not suit periods that are numbers. "
            "Give the distance between consecutive periods, such as time_step=1."
        )
    whole = np.round(steps)
    stray = ~(np.abs(steps - whole) < 1e-3)
    if not stray.any():
        stray[1:] = np.diff(whole) == 0
    if stray.any():
        raise ValueError(
            f"With time_step={time_step!r}, the periods {listing(periods[stray])} do "
            f"not each lie a further whole number of steps from {periods[0]}. Use a "
            "step that divides every distance, or leave time_step out."
        )
    return np.minimum(whole, 2.0**62).astype(np.int64)


def gaps(periods: pd.Index) -> list[tuple[Any, Any]]:
    """Neighbouring periods that lie well over the shortest distance apart."""
    distance = np.diff(_elapsed(periods))
    wide = np.flatnonzero(distance > 1.5 * distance.min(initial=np.inf))
    return [(periods[at], periods[at + 1]) for at in wide]


def _elapsed(periods: pd.Index) -> Floats:
    if isinstance(periods, pd.DatetimeIndex | pd.TimedeltaIndex):
        return np.asarray((periods - periods[0]) / _DAY)
    ordered = isinstance(periods, pd.CategoricalIndex)
    values = np.asarray(periods.codes if ordered else periods, dtype=float)
    return values - values[0]


def _frequency(time_step: Any) -> pd.DateOffset:
    alias = time_step
    if isinstance(alias, str):  # Newer pandas has dropped the bare "M", "Q" and "Y".
        alias = re.sub(r"^(\d*[MQY])$", r"\1S", alias)
    with suppress(TypeError, ValueError):
        offset = to_offset(alias)
        if offset.n > 0:
            return offset
    raise ValueError(
        f"time_step={time_step!r} does not suit periods that are dates. Give a "
        "pandas frequency such as 'D', 'W', 'MS', 'QS' or 'YS', or a Timedelta."
    )


def _date_steps(periods: pd.Index, offset: pd.DateOffset) -> Floats:
    if isinstance(offset, pd.offsets.Week | pd.offsets.Day):
        days = offset.n * (7 if isinstance(offset, pd.offsets.Week) else 1)
    elif isinstance(offset, pd.offsets.Tick):
        days = pd.Timedelta(offset) / _DAY
    else:
        return _calendar_steps(pd.DatetimeIndex(periods).tz_localize(None), offset)
    if days % 1 == 0 and isinstance(periods, pd.DatetimeIndex):
        periods = periods.tz_localize(None)  # A day is a day when the clocks change.
    return _elapsed(periods) / days


def _calendar_steps(dates: pd.DatetimeIndex, offset: pd.DateOffset) -> Floats:
    monthly = type(offset) is not pd.DateOffset and _MONTHLY.fullmatch(offset.rule_code)
    if monthly:  # Any day stands for its month, so last trading days will do.
        months = np.asarray(12 * dates.year + dates.month)
        return (months - months[0]) / (offset.n * _MONTHS[monthly[1]])
    found = pd.date_range(dates[0], dates[-1], freq=offset).get_indexer(dates)
    return np.where(found < 0, np.nan, found)
