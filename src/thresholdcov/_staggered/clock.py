"""Where the periods and the dates of adoption lie in event time's unit."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_numeric_dtype

from .._common.messages import listing
from .._common.numerics import Floats
from .._panel import calendar, coded_dates
from .._panel.periods import as_times

_CALENDAR = "YS", "6MS", "QS", "MS", "W", "D"  # tried in turn, for dates


def _is_count(periods: pd.Index) -> bool:
    """Whether they are whole numbers, such as years, that can be subtracted."""
    if not is_numeric_dtype(periods.dtype):
        return False
    numbers = np.asarray(periods, dtype=float)
    return bool((numbers % 1 == 0).all()) and not coded_dates.evident(numbers)


def clock_of(periods: pd.Index, time_step: Any) -> Floats:
    """Whole numbers keep their unit. Others count the longest step that suits them."""
    if time_step is not None:
        return 1.0 * calendar.positions(periods, time_step)
    if _is_count(periods):
        return np.asarray(periods - periods[0], dtype=float)
    steps: list[Any] = [*_CALENDAR]
    if is_numeric_dtype(periods.dtype):  # 200112 is a month, and 2001.25 a quarter.
        numbers = np.asarray(periods, dtype=float)
        gaps = np.diff(numbers)
        if not coded_dates.evident(numbers):
            steps = [gaps[gaps < 1.5 * gaps.min()].mean()]
    for step in steps:
        with suppress(ValueError):
            return 1.0 * calendar.positions(periods, step)
    return np.arange(len(periods), dtype=float)


def dates_of(
    cohorts: pd.Index, labels: pd.Index, periods: pd.Index, clock: Floats
) -> Floats:
    """Each distinct cohort on the clock; infinite for the never treated.

    ``labels`` are the periods as the user wrote them, and ``periods`` as they are read.
    """
    places = {label: at for at, label in enumerate(labels)}
    dates = np.array([clock[places[z]] if z in places else np.nan for z in cohorts])
    never = [z in (0, "0", np.inf, "inf", "") for z in cohorts]
    dates[np.isnan(dates) & never] = np.inf
    other = np.isnan(dates)
    if not other.any():
        return dates
    try:
        times = as_times(pd.Index(cohorts[other].tolist()))
        if isinstance(times, pd.PeriodIndex):
            times = times.to_timestamp()
        if is_numeric_dtype(times.dtype) != is_numeric_dtype(periods.dtype):
            raise TypeError
        after = np.array([np.sum(periods < time) for time in times])
    except (TypeError, ValueError):
        raise ValueError(
            f"Cohorts such as {listing(cohorts[other], 3)} cannot be placed among "
            f"periods such as {listing(labels, 3)}. Write them as the periods are, and "
            "leave the never treated missing."
        ) from None
    dates[other] = np.append(clock, np.inf)[after]
    if _is_count(periods):  # A year between two waves keeps its place.
        pace = clock[-1] / (periods[-1] - periods[0])
        dates[other] = np.round((np.asarray(times, float) - periods[0]) * pace, 9)
    return dates
