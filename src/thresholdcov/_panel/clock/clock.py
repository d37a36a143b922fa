"""The one reading of a column of periods, which every estimator asks."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pandas.api.types import is_numeric_dtype

from ..._common.checks import is_number
from ..._common.messages import listing
from ..._common.numerics import Floats, Ints
from ..._common.storage import Stored
from . import codes, leaps, steps, text

_CALENDAR = "YS", "6MS", "QS", "MS", "W", "D"  # tried in turn, for dates
_STEPS = {"month": "M", "quarter": "Q", "half-year": "6M", "week": "W", "day": "D"}
_SINGLE = 2 * np.finfo(np.float32).eps  # the rounding of a number, relative to it


class Scale(NamedTuple):
    """The periods as numbers, dates or durations, and their places in steps."""

    values: pd.Index
    positions: Floats
    step: Any  # None if it only counts the periods that are present


def rounding(numbers: Floats) -> float:
    """How far two fractions may differ and be one time."""
    return float(_SINGLE * np.abs(numbers).max(initial=0))


@dataclass(frozen=True)
class Clock(Stored, kind="clock"):
    """A panel's periods in order. Labels that have none get some fixed one."""

    labels: pd.Index  # as the user wrote them
    times: pd.Index  # numbers, dates, Periods, durations or ordered categories
    disorder: str | None = None  # why they have no order in time, if so

    @classmethod
    def read(cls, labels: pd.Index) -> tuple[Ints, Clock]:
        """Also gives each label's period. Two ways of writing a date are one."""
        try:
            period, times = _merged(text.as_times(labels)).factorize(sort=True)
            disorder = None
        except ValueError as error:
            order = np.argsort(labels.astype(str))
            period, times, disorder = np.argsort(order), labels[order], str(error)
        spelling = np.zeros(len(times), np.intp)
        spelling[period] = range(len(period))
        return period, cls(labels[spelling], times, disorder)

    @property
    def periods(self) -> pd.Index:
        """As linearmodels has them, with the first moment of a Period."""
        return steps.moments(self.times)

    def why_unordered(self, stepped: bool = False) -> str | None:
        """A ``time_step`` says what digits mean, and so settles a doubt about them."""
        if self.disorder or stepped or not is_numeric_dtype(self.times.dtype):
            return self.disorder
        if not leaps.doubtful(np.asarray(self.times, dtype=float)):
            return None
        return (
            "The period labels leap, as dates do that are written in digits, and may "
            f"not be in time order. As numbers they run {listing(self.labels, 15)}. "
            "Convert them to dates with pd.to_datetime(..., format=...), or to an "
            "ordered Categorical. If they are counts, say so with time_step=1."
        )

    def readings(self) -> Iterator[pd.Index]:
        """The times as numbers, dates or durations, in any way that keeps order."""
        if not isinstance(times := self.times, pd.CategoricalIndex):
            yield times
            return
        for values in text.all_readings(pd.Index(times.tolist(), tupleize_cols=False)):
            ordered = values.is_monotonic_increasing or values.is_monotonic_decreasing
            if ordered and values.is_unique:
                yield values

    def _counted(self, time_step: Any) -> list[pd.Index]:
        """Categories count by their order, unless their values suit the step."""
        if not isinstance(self.times, pd.CategoricalIndex):
            return [self.times]
        suited = [
            values
            for values in self.readings()
            if not (text.is_dated(values) and is_number(time_step))
        ]
        return suited or [pd.Index(self.times.codes)]

    def in_steps(self, time_step: Any) -> Scale:
        """The number of steps from the first period to each."""
        strays = []
        for values, counts, tolerance in self._counts(time_step):
            whole = np.round(counts)
            stray = ~(np.abs(counts - whole) < tolerance)
            if not stray.any():
                stray[1:] = np.diff(whole) == 0
            if not stray.any():
                return Scale(values, np.minimum(np.abs(whole), 2.0**62), time_step)
            strays.append(stray)
        periods = self.periods
        raise ValueError(
            f"With time_step={time_step!r}, the periods {listing(periods[strays[0]])} "
            f"do not each lie a further whole number of steps from {periods[0]}. Use a "
            "step that divides every distance, or leave time_step out."
        )

    def _counts(self, time_step: Any) -> Iterator[tuple[pd.Index, Floats, float]]:
        """Ways to count the steps, best first, and how far from whole each may be."""
        for values in self._counted(time_step):
            numbers = not text.is_dated(values)
            if numbers and is_number(time_step) and 0 < time_step < np.inf:
                if unit := codes.leaping_unit(np.asarray(values, dtype=float)):
                    raise ValueError(
                        f"The periods {listing(values, 3)} spell dates, so time_step="
                        f"{time_step!r} would count the turn of a year or month as "
                        "many steps. Give a calendar step, such as "
                        f"time_step={_STEPS[unit]!r}."
                    )
                yield values, *steps.of_numbers(values, time_step)
                continue
            for dates in _spelt(values, time_step) if numbers else [values]:
                for counts in steps.of_dates(steps.moments(dates), time_step):
                    yield dates, counts, 1e-3
            yield values, np.full(len(values), np.nan), 0

    def event_time(self, time_step: Any = None) -> Scale:
        """Whole numbers keep their unit. Others count the longest step that suits."""
        if self.times.dtype == np.float32 and self.times.max() > 2**24:
            raise ValueError(
                f"Single precision has rounded periods such as {self.times[0]:.0f}. "
                "Read that column as integers or dates."
            )
        if time_step is not None:
            return self.in_steps(time_step)
        scales = [_in_own_unit(values) for values in self.readings()]
        counted = Scale(self.times, np.arange(len(self.times), dtype=float), None)
        # Of two readings of categories, the true one leaves the fewest gaps.
        return min(scales, key=lambda scale: scale.positions[-1], default=counted)

    def gaps(self) -> list[tuple[Any, Any]]:
        """Neighbouring periods that lie well over the shortest distance apart."""
        if self.why_unordered():
            return []
        values, periods = codes.as_dates(self._counted(None)[0]), self.periods
        distance = np.abs(np.diff(steps.elapsed(steps.moments(values))))
        wide = np.flatnonzero(distance > 1.5 * distance.min(initial=np.inf))
        return [(periods[at], periods[at + 1]) for at in wide]


def _merged(times: pd.Index) -> pd.Index:
    """Fractions that differ only by rounding become the smallest of them."""
    if times.dtype.kind != "f" or len(times) < 3:
        return times
    values = np.unique(times)
    gaps = np.diff(values)
    # Large numbers, such as seconds since 1970, were never in single precision.
    apart = (gaps > rounding(values)) | (gaps > 1e-3) | (values[1:] > 1e5)
    if not apart.any() or gaps[~apart].max(initial=0) > gaps[apart].min() / 10:
        return times
    kept = values[np.r_[True, apart]]
    return pd.Index(kept[np.searchsorted(kept, times, "right") - 1])


def _spelt(values: pd.Index, time_step: Any) -> list[pd.Index]:
    """The dates that numbers spell, in the units that a calendar step can count."""
    found = [] if is_number(time_step) else [*codes.readings(values.to_numpy(float))]
    if not found:
        raise ValueError(
            f"time_step={time_step!r} does not suit periods that are numbers, unless "
            "they spell dates as 200101, 20011 or 20010131 do. Give the distance "
            "between consecutive periods, such as time_step=1."
        )
    weekly = isinstance(steps.frequency(time_step), pd.offsets.Week)
    return [z for unit, z in found if (unit == "week") == weekly or unit == "day"]


def _own_steps(days: Floats) -> Floats | None:
    """Each gap's count of a step that varies a little, as half a month does."""
    counts = days / days[days < 1.5 * days.min()].mean()
    near = days.min() >= 10 and (np.abs(counts - counts.round()) < steps.UNEVEN).all()
    return counts.round() if near else None


def _check_code(values: pd.Index) -> None:
    """A code for dates that we cannot read would make a new year many steps."""
    if values.dtype.kind not in "iuf" or (values % 1).any():
        return
    numbers = values.to_numpy(float)
    units = dict(codes.readings(numbers))
    known = "day" in units or ("month" in units and np.ptp(numbers % 100) > 0)
    if not (known or codes.leaping_unit(numbers)) and leaps.restarts(numbers):
        raise ValueError(
            f"The periods {listing(values, 12)} leap where their last digits start "
            "again, as dates in digits do, so event time is unclear. Convert them to "
            "dates or number them 1, 2, 3. If they are counts, give time_step=1."
        )


def _in_own_unit(values: pd.Index) -> Scale:
    _check_code(values)
    values = codes.as_dates(values)
    clock, elapsed = Clock(values, values), np.abs(steps.elapsed(steps.moments(values)))
    gaps = np.diff(elapsed)
    if text.is_dated(values):
        tried: list[Any] = [*_CALENDAR]
    elif (values % 1 == 0).all():
        return Scale(values, elapsed, 1)
    else:  # 2001.25 is a quarter.
        tried = [gaps[gaps < 1.5 * gaps.min()].mean()]
    # Every 91 days is no number of months, though each date has a month of its own.
    even = text.is_dated(values) and not (gaps % gaps.min()).any()
    for step in tried:
        with suppress(ValueError):
            scale = clock.in_steps(step)
            counts = _own_steps(gaps) if text.is_dated(values) else None
            if counts is not None and np.ptp(np.diff(scale.positions) / counts):
                return Scale(values, np.r_[0, counts.cumsum()], None)
            if not even or np.ptp(np.diff(scale.positions) / gaps) < 1e-9:
                return scale
            return clock.in_steps(pd.Timedelta(days=gaps.min()))
    return Scale(values, np.arange(len(values), dtype=float), None)
