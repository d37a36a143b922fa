"""Each entity's date of adoption, from a column of treatment or of cohorts."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._common.checks import is_number
from .._common.messages import listing
from .._common.numerics import Bools, Floats
from .._panel.clock import placed
from .._panel.layout import Layout

_ZERO, _UNDATED = (0, "0"), (np.inf, "inf", "")
_CODES = {-1, -9, -99, -999, -9999}  # that surveys give to what does not apply
_IF_A_CODE = (
    "If it stands for the never treated, make it missing. If not, drop those "
    "entities when they are treated throughout, or give treated=."
)


class Adoption(NamedTuple):
    dates: Floats  # (N,): on the clock, and infinite for the never treated
    steps: Floats  # the same before any was moved to a period
    names: dict[float, Any]  # the labels of those that are no periods
    moved: int  # the cohorts whose dates lie inside a period, or between two


def from_status(status: Floats, layout: Layout, clock: Floats) -> Adoption:
    if (status > 0).any() and (coded := np.isin(status, [*_CODES - {-1}])).any():
        raise ValueError(
            f"The treatment is {status[coded][0]:g} at "
            f"{layout.name_rows(np.flatnonzero(coded))}, which may be a code. Make it "
            "missing there, or give a column of 0 and 1."
        )
    grid = np.full((len(layout.periods) + 1, len(layout.entities)), np.nan)
    grid[layout.period, layout.entity], grid[-1] = status, 1
    first = (np.abs(grid) > 0).argmax(axis=0)
    if (off := (status == 0) & (layout.period > first[layout.entity])).any():
        raise ValueError(
            f"Treatment switches off at {layout.name_rows(np.flatnonzero(off))}, and "
            "this estimate needs it to stay on. Drop those entities or their later "
            "rows; for the effect of ever having been treated, give cohort=."
        )
    dates = np.append(clock, np.inf)[first]
    return Adoption(dates, dates, {}, 0)


def from_cohorts(
    given: pd.Series, used: Bools, layout: Layout, time_step: Any
) -> Adoption:
    """Only the ``used`` rows are read, since an empty one has no cohort either."""
    codes, cohorts = pd.factorize(given if used.all() else given[used])
    periods, dates = set(layout.clock.labels), np.full(len(cohorts), np.inf)
    dated = np.array([z in periods or z not in _ZERO + _UNDATED for z in cohorts], bool)
    if unmarked := dated.all() and (codes >= 0).all():
        _check_codes(cohorts, periods)
    steps = dates.copy()
    dates[dated], steps[dated], moved = placed(cohorts[dated], layout.clock, time_step)
    if unmarked:
        _check_remote(cohorts, dates, layout.clock.event_time(time_step).positions)
    remedy = (
        "Give each entity's first treated period in all its rows. For a column that is "
        "0 until treatment, use treated=."
    )
    adopted = one_each(
        np.append(dates, np.inf)[codes], used, layout, "The cohort", remedy
    )
    # Dates that were moved to one period are one cohort, with the first one's step.
    first = pd.Series(steps).groupby(dates).min()
    steps = first.reindex(adopted).fillna(np.inf).to_numpy()
    return Adoption(
        adopted,
        steps,
        dict(zip(dates.tolist(), cohorts, strict=True)),
        int(moved.sum()),
    )


def _check_codes(cohorts: pd.Index, periods: set[Any]) -> None:
    """Nothing marks the never treated, so a cohort may be a code for them."""
    if any(z in _ZERO for z in cohorts):
        raise ValueError(
            f"0 is both a period and a cohort, and R reads it as never. {_IF_A_CODE}"
        )
    below = [z for z in cohorts if is_number(z) and z <= 0]
    if len(below) == 1 and below[0] in _CODES - periods:
        raise ValueError(
            f"The cohort {below[0]:g} is no period, and may be a code. {_IF_A_CODE}"
        )


def _check_remote(cohorts: pd.Index, dates: Floats, clock: Floats) -> None:
    """One date long before the sample, such as 99 or 1900, may well be a code."""
    early = np.flatnonzero(dates <= clock[0])
    remote = np.flatnonzero(dates < clock[0] - 2 * np.ptp(clock))
    if len(early) == len(remote) == 1 and dates.max() <= clock[-1]:
        raise ValueError(
            f"The cohort {cohorts[remote[0]]} lies long before the sample, and may be "
            f"a code. {_IF_A_CODE}"
        )


def one_each(
    values: np.ndarray, used: Bools, layout: Layout, what: str, remedy: str
) -> np.ndarray:
    """Each entity's value, from those of the ``used`` rows."""
    entity = layout.entity[used]
    found = np.zeros(len(layout.entities), values.dtype)
    found[entity] = values
    if (changes := np.unique(entity[values != found[entity]])).size:
        raise ValueError(
            f"{what} changes within {listing(layout.entities[changes])}. {remedy}"
        )
    return found
