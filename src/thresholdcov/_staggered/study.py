"""``staggered``: from a data frame to our ordinary results."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from pandas.api.types import is_list_like

from .._common.checks import is_integer, one_of
from .._common.messages import listing
from .._common.numerics import Bools
from .._front.entry import from_regression
from .._front.estimators import CalibratedCov
from .._panel.regression import EventTimes
from . import record
from .estimates import estimates
from .panel import Panel, read
from .window import Window

_COMPARISONS = {"never": "the never treated", "not_yet": "those not yet treated"}


def staggered(
    data: Any,
    outcome: Any,
    *,
    entity: Any = None,
    time: Any = None,
    treated: Any = None,
    cohort: Any = None,
    by: str = "event_time",
    comparison: str = "never",
    weights: Any = None,
    controls: Any = None,
    window: tuple[float | None, float | None] | None = None,
    anticipation: int = 0,
    cov_type: type | str = CalibratedCov,
    **options: Any,
) -> Any:
    """Callaway and Sant'Anna's difference in differences, for staggered adoption.

    A *cohort* is the entities that are first treated in one period. Its effect in a
    period is its mean change in the outcome since the last period before treatment,
    less that of its comparison. These effects are averaged by the cohorts' sizes.

    Parameters
    ----------
    data : pandas or polars DataFrame
        With at most one row for each entity and period. A row with a missing value
        is a hole.
    outcome : str
        The name of a column, as are ``treated``, ``cohort`` and ``weights``.
    entity, time : str, optional
        They are not needed if the data have an (entity, time) index.
    treated, cohort : str
        Give one of them. ``treated`` is 0 until the entity is treated. ``cohort`` is
        its first treated period; for the never treated it is missing, infinite, or 0
        where that is no period.
    by : {"event_time", "overall", "cohort", "period"}
        What the effects are averaged by. Only event times include the leads.
    comparison : {"never", "not_yet"}
        Whether a cohort is compared with the never treated, or with all others that
        are untreated in both periods.
    weights : str, optional
        The entities' weights in every mean.
    controls : list of str, optional
        Columns for Sant'Anna and Zhao's doubly robust estimate. Text and categories
        become dummies.
    window : (first, last), optional
        The event times to show, with None for an open end.
    anticipation : int
        How many periods early the effect may begin, in event time's unit.
    cov_type : class or str
        Any of our estimators but ``JackknifeCov``.
    **options
        That estimator's options, such as ``clusters``.

    Returns
    -------
    results
        Like those of :func:`with_cov`, with coefficients named ``event_time::-2``,
        ``overall``, ``cohort::2004`` or ``period::2004``, in order of time.
    """
    by = one_of("by", by, ("event_time", "overall", "cohort", "period"))
    comparison = one_of("comparison", comparison, _COMPARISONS)
    if (treated is None) == (cohort is None):
        raise ValueError(
            "Give either treated=, a column that is 0 until the entity is treated, or "
            "cohort=, a column with its first treated period."
        )
    if not is_integer(anticipation) or anticipation < 0:
        raise ValueError(
            f"anticipation must be a number of periods, such as 0 or 1, not "
            f"{anticipation!r}."
        )
    window = Window.read(window, by)
    if not is_list_like(controls):
        controls = [] if controls is None else [controls]
    panel = read(
        data,
        outcome,
        entity=entity,
        time=time,
        treated=treated,
        cohort=cohort,
        weights=weights,
        controls=list(controls),
        anticipation=anticipation,
        time_step=options.get("time_step"),
    )
    _check_cohorts(panel, comparison)
    found = estimates(panel, by, comparison == "not_yet", window)
    if not found.keys or (by == "event_time" and found.keys[-1] < 0):
        raise ValueError(
            "No effect can be estimated, since no cohort has a comparison that is seen "
            "both in its base period and after it is treated. Add entities that are "
            "treated later or never."
        )
    settings = {
        "Compared with": _COMPARISONS[comparison],
        "Controls": listing(controls, 20) or "none",
        "Weights": weights,
        "Anticipation": anticipation or None,
    }
    note = " ".join(f"{k}: {v}." for k, v in settings.items() if v is not None)
    names: list[Any] = [_name(by, key, panel) for key in found.keys]
    shown = _shown(window, found.keys)
    regression = record.regression(panel, found, names, shown, outcome, [note])
    if by == "event_time":
        times = dict(zip(names, found.keys, strict=True))
        regression = replace(regression, event_times=EventTimes(times, panel.reference))
    return from_regression(regression, cov_type, options)


def _check_cohorts(panel: Panel, comparison: str) -> None:
    if panel.never.all():
        reasons = f" Left out: {'; '.join(panel.left_out)}." * bool(panel.left_out)
        raise ValueError(
            "No entity is seen both before and after it is treated. Check treated= or "
            f"cohort=, and include periods from before treatment.{reasons}"
        )
    if comparison == "never" and not panel.never.any():
        raise ValueError(
            "Every entity is treated in the end, so there are no never treated to "
            "compare with. Use comparison='not_yet'."
        )


def _name(by: str, key: float, panel: Panel) -> str:
    if by == "event_time":
        return f"{by}::{np.format_float_positional(key + 0.0, trim='-')}"
    return by if by == "overall" else f"{by}::{panel.cohorts[key]}"


def _shown(window: Window, keys: list[float]) -> Bools:
    if not (shown := window.holds(np.array(keys))).any():
        raise ValueError(
            f"window={tuple(window)} holds no event time. They run from {keys[0]:g} to "
            f"{keys[-1]:g}, without the reference."
        )
    return shown
