"""Bring labels of periods, text included, to a type whose order is that of time."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from ..._common.messages import listing

# A year and a part of it, as in 2004Q1, 2004 q1, Q1 2004, 2001m3 or 2001-W05.
_YEAR_FIRST = re.compile(r"(?P<year>\d{4})[ _:/-]?(?P<unit>[hsqmw])(?P<part>\d\d?)")
_YEAR_LAST = re.compile(r"(?P<unit>[hsqmw])(?P<part>\d\d?)[ _:/-](?P<year>\d{4})")
_MONTHS_IN = {"h": 6, "s": 6, "t": 4, "q": 3, "b": 2, "m": 1}
_UNITS = {"2": "h", "3": "t", "4": "q", "6": "b"}  # by the number of parts in a year
_FORMATS = (
    *("%Y-%m", "%m-%Y", "%Y-%b", "%Y-%B", "%Y%b", "%b-%Y", "%B-%Y", "%b%Y"),
    *("%Y-%m-%d", "%d-%m-%Y", "%m-%d-%Y", "%d-%b-%Y", "%d-%B-%Y", "%d%b%Y"),
    *("%b-%d-%Y", "%B-%d-%Y"),
)
# What digits can spell, in another order than that of their numbers.
_DIGIT_FORMATS = {
    "%m.%Y": r"\d\d?\.(1[6-9]|2[01])\d\d",
    "%m%Y": r"\d\d?(1[6-9]|2[01])\d\d",
    **dict.fromkeys(("%d%m%Y", "%m%d%Y"), r"\d{3,4}(1[6-9]|2[01])\d\d"),
    **dict.fromkeys(("%m%y", "%y%m"), r"\d{4}"),
    **dict.fromkeys(("%m.%y", "%y.%m"), r"\d\d\.\d\d"),
    **dict.fromkeys(("%d%m%y", "%m%d%y", "%y%m%d"), r"\d{6}"),
}
_WIDTHS = {"%m%Y": 6, "%d%m%Y": 8, "%m%d%Y": 8}
_SHORT_DATE = re.compile(r"\d\d?-\d\d?-\d\d?")


def as_times(labels: pd.Index) -> pd.Index:
    """Numbers, dates, durations or ordered categories."""
    if isinstance(labels, pd.CategoricalIndex) and labels.ordered:
        _check_categories(labels.categories)
        return labels
    if not isinstance(labels.dtype, np.dtype) and not is_dated(labels):
        labels = pd.Index(labels.tolist(), tupleize_cols=False)  # as from Arrow
    if labels.inferred_type == "string":
        found = from_text(labels)
        labels = labels if found is None else found
    elif labels.dtype == object:
        dates = labels.inferred_type in ("date", "datetime")
        labels = pd.DatetimeIndex(labels) if dates else labels.infer_objects()
    if pd.api.types.is_numeric_dtype(labels.dtype):
        if not np.isfinite(np.asarray(labels, dtype=float)).all():
            raise ValueError(
                "A period label is infinite. Drop those rows or correct it."
            )
    elif not is_dated(labels):
        raise ValueError(
            f"Period labels such as {listing(labels[:3])} have no order in time. Use "
            "numbers, dates, text such as 2001-01-31 or 2004Q1, or an ordered "
            "Categorical."
        )
    return labels


def _check_categories(categories: pd.Index) -> None:
    """``ordered=True`` alone sorts text by the alphabet."""
    if categories.inferred_type == "string" and categories.is_monotonic_increasing:
        found, parts = all_readings(categories), categories.str.extract(r"^(\D+)(\d+)$")
        if parts[0].nunique(dropna=False) == 1 and parts[1].notna().all():  # wave10
            found.append(pd.Index(parts[1].astype(int)))
        if found and not any(each.is_monotonic_increasing for each in found):
            raise ValueError(
                f"The ordered categories run {listing(categories)}, by the alphabet "
                "and not by time. List them in time order, or pass plain text."
            )


def all_readings(labels: pd.Index) -> list[pd.Index]:
    """Each that the labels have, for a caller who knows more than their text says."""
    if labels.inferred_type == "string":
        found = _readings([label.strip() for label in labels])
        return [each for each in found if each.inferred_type != "string"]
    with suppress(TypeError, ValueError):
        return [as_times(labels)]
    return []


def is_dated(labels: pd.Index) -> bool:
    return isinstance(labels, pd.DatetimeIndex | pd.PeriodIndex | pd.TimedeltaIndex)


def from_text(labels: pd.Index) -> pd.Index | None:
    """The one reading that suits all the labels, or None if there is none."""
    text = [label.strip() for label in labels]
    found = list(_readings(text))
    if all(_SHORT_DATE.fullmatch(_dashed(label)) for label in text) or not all(
        reading.equals(found[0]) for reading in found
    ):
        orders = dict.fromkeys(listing(labels[each.argsort()], 8) for each in found)
        shown = f" They may run {'; or '.join(orders)}." if len(orders) > 1 else ""
        raise ValueError(
            f"Period labels such as {listing(labels[:3])} have two readings, as "
            "01/02/2003 can be January or February, and 2003.1 January or October."
            f"{shown} Convert them to dates, with pd.to_datetime(..., format=...), or "
            "to an ordered Categorical."
        )
    return found[0] if found else None


def _dashed(label: str) -> str:
    return re.sub(r"[ ,./_-]+", "-", label)


def _readings(text: list[str]) -> Iterator[pd.Index]:
    if all(re.fullmatch(r"[-+]?\d+(\.\d*)?", label) for label in text):
        yield from _of_digits(text)
        return
    spans = [re.fullmatch(r"(\d{4})[/-](\d\d|\d{4})", label) for label in text]
    years = [int(m[1]) for m in spans if m and str(int(m[1]) + 1).endswith(m[2])]
    if len(years) == len(text) > 1:  # school or fiscal years, such as 1999-00
        yield pd.Index(years)
        return
    if unnamed := _unnamed_parts(text):
        yield from _from_parts(unnamed)
        return
    for pattern in (_YEAR_FIRST, _YEAR_LAST):
        parts = [m for label in text if (m := pattern.fullmatch(label.lower()))]
        if len(parts) == len(text) and len({m["unit"] for m in parts}) == 1:
            yield from _from_parts(parts)
    if all(re.match(r"\d{4}-\d\d-\d\d[T ]\d", label) for label in text):
        with suppress(ValueError):
            yield pd.to_datetime(text, format="ISO8601", utc=True).tz_localize(None)
    for form in _FORMATS:
        yield from _dates([_dashed(label) for label in text], form)


def _unnamed_parts(text: list[str]) -> list[Any]:
    """Where 2001-1 follows 2000-4, the parts are quarters and no months."""
    forms = r"(?P<y>\d{4})[ _/-](?P<p>\d)", r"(?P<p>\d)[ _/-](?P<y>\d{4})"
    for form in forms:
        parts = [(m["y"], m["p"]) for z in text if (m := re.fullmatch(form, z))]
        if len(parts) == len(text) and len({year for year, _ in parts}) > 1:
            last = max(part for _, part in parts)
            if last in _UNITS and min(part for _, part in parts) == "1":
                return [{"year": y, "unit": _UNITS[last], "part": p} for y, p in parts]
    return []


def _of_digits(text: list[str]) -> Iterator[pd.Index]:
    """Digits are numbers, unless they can be dates in another order or would merge."""
    numbers = pd.Index(pd.to_numeric(text))
    order = _ranks(numbers)
    if order.max() + 1 < len(set(text)):  # 2020.1 and 2020.10, or 1 and 01
        yield from (numbers, pd.Index(text))
        return
    padded = any(re.match(r"0\d", label) for label in text)
    others = {
        form: dates
        for form in _DIGIT_FORMATS
        if all(re.fullmatch(_DIGIT_FORMATS[form], label) for label in text)
        if padded or "%y" not in form or "." in form
        for dates in _dates([z.zfill(_WIDTHS.get(form, 0)) for z in text], form)
    }
    if any("%Y" in form for form in others):
        others = {form: dates for form, dates in others.items() if "%Y" in form}
    if all(np.array_equal(_ranks(dates), order) for dates in others.values()):
        others = {}
    parts = [re.fullmatch(r"(\d{4})\.([1-9]\d{0,2})", label) for label in text]
    if all(parts) and (numbers * 4 % 1 != 0).any():  # a year and its week, month or day
        by_part = pd.Index([1000 * int(m[1]) + int(m[2]) for m in parts if m])
        if (by_part % 1000).max() <= 366 and not np.array_equal(_ranks(by_part), order):
            yield by_part
    yield from others.values()
    # A leading zero or a point marks a date. Two digits are too few for its year.
    if not (others and (padded or "." in text[0])) or any("%y" in z for z in others):
        yield numbers


def _ranks(values: pd.Index) -> np.ndarray:
    return values.factorize(sort=True)[0]


def _from_parts(parts: list[Any]) -> Iterator[pd.Index]:
    if parts[0]["unit"] == "w":
        return _dates([f"{m['year']}-{m['part']}-1" for m in parts], "%G-%V-%u")
    length = _MONTHS_IN[parts[0]["unit"]]
    months = [f"{m['year']}-{length * (int(m['part']) - 1) + 1}" for m in parts]
    unit = {1: "M", 3: "Q"}.get(length, f"{length}M")
    return (z.to_timestamp().to_period(unit) for z in _dates(months, "%Y-%m"))


def _dates(text: list[str], form: str) -> Iterator[pd.Index]:
    """Weeks and months are Periods, since they hold the days inside them."""
    with suppress(ValueError):
        if not (dates := pd.to_datetime(text, format=form)).hasnans:
            unit = "W" if "%V" in form else "M"
            yield dates if "%d" in form else dates.to_period(unit)
