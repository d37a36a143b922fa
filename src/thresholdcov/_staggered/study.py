"""``staggered``: from a data frame to our ordinary results."""

from __future__ import annotations

from typing import Any

from pandas.api.types import is_list_like

from .._common.checks import is_integer, one_of
from .._common.messages import listing, stated, warn
from .._common.numerics import Bools, Floats
from .._front.entry import check_own_options, from_regression
from .._front.estimators import CalibratedCov
from . import record, refusals
from .estimates import Method, estimates
from .reading import Names, read
from .slopes import net_of_controls
from .window import Window

_ADJUSTMENTS = {"doubly_robust": "doubly robust", "regression": "by regression"}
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
    adjustment: str = "doubly_robust",
    subgroup: Any = None,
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
        Columns to adjust for. Text and categories become dummies.
    adjustment : {"doubly_robust", "regression"}
        Sant'Anna and Zhao's logit and regression, or the regression alone. An effect
        whose logit fails gets the regression alone, with a warning.
    subgroup : str, optional
        A column that is constant within entities. Each of its levels gets the
        estimates that it would get alone, and they have one covariance.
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
        ``overall``, ``cohort::2004`` or ``period::2004``, in order of time. A
        subgroup comes first, as in ``region::south:overall``.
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
    adjustment = one_of("adjustment", adjustment, _ADJUSTMENTS)
    logit, window = adjustment == "doubly_robust", Window.read(window, by)
    method = Method(by, comparison == "not_yet", logit, window)
    check_own_options(cov_type, options)
    if not is_list_like(controls):
        controls = [] if controls is None else [controls]
    names = Names(
        outcome, entity, time, treated, cohort, weights, subgroup, [*controls]
    )
    panel = read(data, names, anticipation, options.get("time_step"))
    refusals.check_cohorts(panel, method)
    refusals.check_size(panel, method)
    net = net_of_controls(panel := panel.evened())
    found = refusals.checked(panel, method, estimates(panel, method, net.y))
    shown = _shown(window, found.keys)
    design = {
        "Compared with": _COMPARISONS[comparison],
        "Controls": listing(names.controls, 20) or "none",
        "Adjustment": _ADJUSTMENTS[adjustment] if names.controls else None,
        "Weights": weights,
        "Anticipation": anticipation or None,
        "Subgroups": subgroup,
    }
    design = {what: str(value) for what, value in design.items() if value is not None}
    notes = [stated(design)]
    if found.separated:
        notes.append(
            "The controls set some members of these cohorts apart from all of their "
            f"comparison: {listing(map(panel.name_of, found.separated), 20)}. The "
            "logit fails there, so those effects are adjusted by the regression alone, "
            "which extrapolates."
        )
        warn(notes[-1], UserWarning)
    about = {"outcome": outcome, "subgroup": subgroup, "design": design}
    regression = record.regression(panel, found, net, by, shown, about, notes)
    del panel, found, net
    return from_regression(regression, cov_type, options)


def _shown(window: Window, keys: Floats) -> Bools:
    if not (shown := window.holds(keys)).any():
        raise ValueError(
            f"window={tuple(window)} holds no event time. They run from {keys.min():g} "
            f"to {keys.max():g}, without the reference."
        )
    return shown
