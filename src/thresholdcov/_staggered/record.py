"""Write the estimates as a regression, with notes on how they were made."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._common.messages import listing
from .._common.numerics import Bools
from .._common.papers import CALLAWAY_SANTANNA, SANTANNA_ZHAO
from .._panel.averages import Averages, Weights
from .._panel.regression import FOR_CLUSTERS, EventTimes, Regression
from .estimates import Estimates
from .panel import Panel
from .residuals import residuals
from .slopes import Net
from .weights import ByCohort, ByEntity

_MOST_COHORTS = 40  # that a summary lists
_LABELS = {"event_time": "Event time"}  # maketables does not escape names for LaTeX.


def regression(
    panel: Panel,
    found: Estimates,
    net: Net,
    by: str,
    shown: Bools,
    about: dict[str, Any],
    notes: list[str],
) -> Regression:
    """The estimates that are not ``shown`` stay in the model, and so move no number."""
    (period, entity), subgroup = panel.cells, about["subgroup"]
    u, others = residuals(panel, found, net, by)
    u, root = u.take(period * u.shape[1] + entity), None
    if np.ptp(panel.first_weights):
        root = np.sqrt(panel.first_weights)[entity]
    else:
        u *= np.sqrt(panel.first_weights[0])
    rows = np.full(panel.seen.shape[::-1], -1)
    rows[entity, period] = np.arange(len(u))
    levels = [panel.levels[level] for level in found.levels]
    names: list[Any] = [_name(by, key, panel) for key in found.keys.tolist()]
    if subgroup is not None:
        names = [f"{subgroup}::{a}:{b}" for a, b in zip(levels, names, strict=True)]
        period = period + len(panel.clock) * panel.cohorts.level[panel.cohort][entity]
    times: EventTimes | None = EventTimes(
        dict(zip(names, found.keys.tolist(), strict=True)), panel.reference
    )
    if by != "event_time":  # Then numbered subgroups must not pass for times.
        alike = subgroup is not None and not np.ptp(found.keys)
        times = EventTimes({}, None) if alike else None
    stages = [panel.index]
    if len(u) < len(panel.index):
        stages.append(panel.index[panel.rows.kept])
    effects = "+".join(map(str, filter(None, panel.index.names))) or None
    about = about | {"cohorts": _on_cohorts(panel), "labels": _LABELS}
    about["papers"] = [CALLAWAY_SANTANNA.bibtex()]
    about["credits"] = ["The estimates are those of Callaway and Sant'Anna (2021)."]
    if panel.controls:
        about["papers"].append(SANTANNA_ZHAO.bibtex())
        about["credits"].append("Controls enter as in Sant'Anna and Zhao (2020).")
    return Regression(
        y=(u if root is None else u * root)[:, None],
        x=np.empty((len(u), 0)),
        params=found.values[:, None],
        names=names,
        stages=stages,
        constant=None,
        debiased=True,
        # The scores allow for all that was estimated, so n / df is only N / (N - 1).
        extra_df=round(len(u) / len(rows)) - len(names),
        rows=panel.rows,
        about={"model": "Callaway and Sant'Anna", "effects": effects, **about},
        averages=Averages(_weights(panel, found), rows, found.scores, others),
        factor=FOR_CLUSTERS,
        one_equation=True,
        removed=(entity, period),
        stated=True,
        root=root,
        hidden=~shown,
        notes=(about["cohorts"], *notes, *_on_left_out(panel, found)),
        event_times=times,
        subgroups=None if subgroup is None else dict(zip(names, levels, strict=True)),
        kind="an average of differences in differences",
    )


def _name(by: str, key: float, panel: Panel) -> str:
    if by == "event_time":
        return f"{by}::{np.format_float_positional(key + 0.0, trim='-')}"
    if by == "overall":
        return by
    return f"{by}::{panel.dates[min(panel.dates, key=lambda date: abs(date - key))]}"


def _weights(panel: Panel, found: Estimates) -> Weights:
    root, table, n_periods = np.sqrt(panel.first_weights), found.table, len(panel.clock)
    if panel.steady and not panel.controls:
        cells = table.by_cell(table.factors, n_periods)
        return ByCohort(cells, n_periods, panel.cohort, root)
    return ByEntity(
        table, panel.seen, panel.weights, panel.controls, panel.cohort, root
    )


def _on_cohorts(panel: Panel) -> str:
    count = panel.cohorts.count
    cohorts = (
        f"{panel.name_of(z)} ({count[z]:,})"
        for z in np.flatnonzero(~panel.never).tolist()
    )
    note = (
        f"Cohorts and their sizes: {listing(cohorts, _MOST_COHORTS)}. Never treated: "
        f"{count[panel.never].sum():,}."
    )
    if panel.moved:
        note += f" Dates of adoption that were moved to a period: {panel.moved:,}."
    return note


def _on_left_out(panel: Panel, found: Estimates) -> list[str]:
    parts = [*panel.left_out]
    if panel.baseless:
        parts.append(
            f"{panel.baseless:,} of the treated, with a hole in their base period"
        )
    if found.uncompared:
        parts.append(
            f"{found.uncompared:,} of the cohorts' effects, in periods that have no "
            "entity to compare with"
        )
    return [f"Left out: {'; '.join(parts)}."] if parts else []
