"""Read numbers that spell dates: 200101, 20011, 20010131, 2001.01 or 2001."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
import pandas as pd

from ..._common.numerics import Floats, Ints
from .steps import moments

_YEARS = (1678, 2261)


def readings(values: Floats) -> Iterator[tuple[str, pd.Index]]:
    """Each calendar unit in which all the numbers are dates, with those dates."""
    for places in (0, 1, 2):  # A decimal point may part the year from the rest.
        scaled = values * 10**places
        if (np.abs(scaled - scaled.round()) < 1e-6).all():
            break
    else:
        return
    if not 0 < scaled.min() <= scaled.max() < 10**8:
        return
    codes = scaled.round().astype(np.int64)
    year, rest = np.divmod(codes, 100)
    if year.max() < 100 and _within(rest, 12) and 89 in np.diff(codes):  # 1512, 1601
        yield "month", _first_days(2000 + year, rest).to_period("M")
        return
    if codes.min() < _YEARS[0]:
        return
    digits = len(str(codes.max())) - 4
    year, rest = np.divmod(codes, 10**digits)
    if year.min() < _YEARS[0] or year.max() > _YEARS[1] or places not in (0, digits):
        return
    if digits == 0 or (digits > 1 and ((year + 1) % 10**digits == rest).all()):
        # 200001 beside 200102 are school or fiscal years.
        yield "year", _first_days(year, 0 * rest + 1).to_period("Y")
        return
    if digits == 2 and _within(rest, 12):
        yield "month", _first_days(year, rest).to_period("M")
    if digits in (1, 2) and _within(rest, 4):
        yield "quarter", _first_days(year, 3 * rest - 2).to_period("Q")
    if digits in (1, 2) and _within(rest, 2):
        yield "half-year", _first_days(year, 6 * rest - 5).to_period("6M")
    text = codes.astype(str)
    with suppress(ValueError):
        if digits == 2 and _within(rest, 53):
            mondays = pd.to_datetime(np.char.add(text, "1"), format="%G%V%u")
            yield "week", mondays.to_period("W")
        if digits == 4:
            yield "day", pd.to_datetime(text, format="%Y%m%d")


def _within(rest: Ints, most: int) -> bool:
    return bool(rest.min() >= 1 and rest.max() <= most)


def _first_days(year: Ints, month: Ints) -> pd.DatetimeIndex:
    months = (12 * (year - 1970) + month - 1).astype("datetime64[M]")
    return pd.DatetimeIndex(months.astype("datetime64[s]"))


def as_dates(values: pd.Index) -> pd.Index:
    """Numbers that can only be dates become those. Anything else stays as it is."""
    if values.dtype.kind not in "iuf":
        return values
    found = dict(readings(numbers := values.to_numpy(float)))
    if (unit := leaping_unit(numbers)) is not None:
        return found.get(unit, found.get("day"))
    # No count of periods has six digits, and begins with a year by chance.
    return next(iter(found.values())) if found and numbers.min() >= 10**5 else values


def leaping_unit(values: Floats) -> str | None:
    """The unit in which the numbers can only be dates.

    The sign is a leap in the numbers that is no leap in the calendar, as from
    200112 to 200201.
    """
    leaps = np.diff(values)
    for unit, dates in readings(values):
        if unit == "year" or len(values) < 3:
            continue
        dates = moments(dates)
        steps = np.asarray(12 * dates.year + dates.month, dtype=float)
        if unit == "week" or (unit == "day" and not np.diff(steps).all()):
            steps = np.asarray((dates - dates[0]).days, dtype=float)
        elif unit == "day":
            unit = "month"
        distance = np.diff(steps)
        pace = leaps / distance
        near = distance <= (3 if unit == "day" else 1) * np.median(distance)
        # Five digits may as well be a count of days, so ask for more of them.
        enough = values.max() >= 10**5 or len(values) >= 5
        if enough and (pace[near] > 2 * pace.min()).any():
            return unit
    return None
