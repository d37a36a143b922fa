"""Judge which of two levels of an index is the entity and which is time."""

from __future__ import annotations

import re
from enum import Enum, auto

import numpy as np
import pandas as pd

from .clock import as_times, is_dated

_TIME_WORDS = {
    *("t", "time", "period", "date", "datetime", "timestamp", "wave", "round"),
    *("year", "yr", "fyear", "quarter", "qtr", "month", "ym", "yq", "week", "day"),
    *("age", "ano", "anio", "anno", "annee", "jahr", "jaar", "periodo", "periode"),
    *("mes", "mois", "monat", "trimestre", "quartal", "onda", "welle"),
}
_ENTITY_WORDS = {
    *("i", "id", "entity", "unit", "code", "name", "group", "cluster", "fips", "iso"),
    *("firm", "company", "bank", "plant", "gvkey", "permno", "industry", "sector"),
    *("person", "individual", "worker", "household", "school", "village", "city"),
    *("country", "state", "province", "region", "county", "district", "municipality"),
}
# What each sign counts for. Dates are nearly proof; ids often look like years.
_DATES, _NAME, _YEARS, _TEXT = 3, 2, 1, 2
_PROOF = 3  # the lead from which the first level is surely time
_GLANCE = 20  # labels that show whether text is made of dates


class Reading(Enum):
    PANEL = auto()  # (entity, time)
    REVERSED = auto()
    DOUBTFUL = auto()  # It is taken for (entity, time), against some evidence.
    CROSS_SECTION = auto()
    PERHAPS_CROSS_SECTION = auto()


def names_time(name: object) -> bool:
    return not _words(name).isdisjoint(_TIME_WORDS)


def _words(name: object) -> set[str]:
    words = re.findall(r"[A-Z]?[a-z]+|[A-Z]+", name if isinstance(name, str) else "")
    return {word.lower() for word in words}


def like_time(index: pd.MultiIndex, level: int) -> int:
    """Above zero if a level's name and labels suggest time, and below if entities."""
    name, labels = index.names[level], index.levels[level]
    score = 0
    if names_time(name):
        score = _NAME
    elif not _words(name).isdisjoint(_ENTITY_WORDS):
        score = -_NAME
    try:
        times = as_times(labels[:: max(len(labels) // _GLANCE, 1)])
    except ValueError:
        return score - _TEXT
    if is_dated(times):
        return score + _DATES
    numeric = pd.api.types.is_numeric_dtype(times.dtype) and len(times) > 0
    return score + _YEARS * bool(numeric and 1500 < times.min() <= times.max() < 2200)


def unique_level(index: pd.MultiIndex) -> int | None:
    """The first that has another label in every row, while the other level varies."""
    for level, codes in enumerate(index.codes):
        many = len(index.levels[level]) >= len(index) > 1
        if many and np.ptp(index.codes[1 - level]) and pd.Index(codes).is_unique:
            return level
    return None


def reading(index: pd.MultiIndex) -> Reading:
    if list(index.names) == ["entity", "time"]:
        return Reading.PANEL
    first, second = like_time(index, 0), like_time(index, 1)
    if first - second >= _PROOF and first > 0 >= second:
        return Reading.REVERSED
    if unique_level(index) is not None and second <= 0:
        return Reading.CROSS_SECTION if second < 0 else Reading.PERHAPS_CROSS_SECTION
    return Reading.DOUBTFUL if first > second or second < 0 else Reading.PANEL


def described(index: pd.MultiIndex, level: int) -> str:
    """For a message."""
    name = index.names[level]
    return f"level {level}" if name is None else repr(name)
