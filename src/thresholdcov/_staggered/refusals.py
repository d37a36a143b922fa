"""Studies that have no estimate, or that could not fit in memory, with the cause."""

from __future__ import annotations

import numpy as np

from .._panel.layout import MOST_CELLS
from .estimates import Estimates, Method
from .panel import Panel

_MOST_COLUMNS = 10_000  # behind the residuals, whose products take 0.8 GB


def _left_out(panel: Panel) -> str:
    return f" Left out: {'; '.join(panel.left_out)}." if panel.left_out else ""


def _where(panel: Panel, level: int) -> str:
    return f" in the subgroup {panel.levels[level]}" if panel.levels[level] else ""


def check_cohorts(panel: Panel, method: Method) -> None:
    for level in range(len(panel.levels)):
        never, where = panel.never[panel.cohorts.level == level], _where(panel, level)
        if never.all():
            raise ValueError(
                f"No entity{where} is seen both before and after it is treated. Check "
                "treated= or cohort=, and any anticipation=, and include periods from "
                "before treatment." + _left_out(panel)
            )
        if method.not_yet or never.any():
            continue
        if panel.lost:
            raise ValueError(
                f"No never treated are left{where} to compare with, and "
                f"{panel.lost:,} entities have no row without a missing value."
                f"{_left_out(panel)} If those are the never treated, fill their values "
                "in. They need any subgroup, and a treatment status of 0."
            )
        raise ValueError(
            f"Every entity{where} is treated in the end, so there are no never treated "
            f"to compare with.{_left_out(panel)} If some are never treated, make their "
            "cohort missing. If none is, use comparison='not_yet'."
        )


def check_size(panel: Panel, method: Method) -> None:
    cohorts, periods, levels = len(panel.cohorts), len(panel.clock), len(panel.levels)
    dates = panel.cohorts.adopted[~panel.never, None]
    times = len(np.unique((panel.clock - dates).round(9)))
    columns = levels * (periods + times * (2 if method.by == "event_time" else 1))
    pairs = cohorts * periods * (cohorts / levels / 2 if method.not_yet else 2)
    if columns + 2 * cohorts > _MOST_COLUMNS or 8 * pairs > MOST_CELLS:
        raise ValueError(
            f"{cohorts:,} cohorts and {periods:,} periods would take too much memory. "
            "Round the times to longer periods, such as months or quarters, or fit "
            "each subgroup on its own."
        )


def checked(panel: Panel, method: Method, found: Estimates | None) -> Estimates:
    for level in range(len(panel.levels)):
        keys = np.empty(0) if found is None else found.keys[found.levels == level]
        if keys.size and (method.by != "event_time" or keys.max() >= 0):
            continue
        cause = (
            "no cohort has a comparison that is seen both in its base period and after "
            "it is treated. Add entities that are treated later or never."
        )
        if 2 * panel.baseless > panel.cohorts.count[~panel.never].sum():
            cause = (
                f"{panel.baseless:,} of the treated have a hole in their base period, "
                "the last before treatment. If entities are seen in different periods, "
                "number the periods by wave, or give the true dates as cohort=."
            )
        raise ValueError(
            f"No effect can be estimated{_where(panel, level)}, since {cause}"
            + _left_out(panel)
        )
    assert found is not None
    return found
