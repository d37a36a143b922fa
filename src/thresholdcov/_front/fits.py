"""Read any library's fit, once for all the estimators that use it."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import combinations
from typing import Any, NamedTuple

from linearmodels.panel.results import PanelResults

from .. import _models
from .._common.messages import NAME_THE_PANEL
from .._common.numerics import Ints
from .._models import linearmodels_panel
from .._models.panel_labels import check_panel_index
from .._panel.effects import crossed, n_levels
from .._panel.forms import ByEntity
from .._panel.layout import Layout
from .._panel.regression import Regression
from .._panel.roles import like_time


class Fit(NamedTuple):
    regression: Regression
    layout: Layout
    # (n, 1) codes, as linearmodels gives them to its own estimators
    entity_ids: Ints
    time_ids: Ints
    # Differences of two waves are one period. This is the same model with effects.
    in_levels: Regression | None = None


def read(
    results: Any,
    *,
    entity: Any = None,
    time: Any = None,
    layout: Layout | None = None,
) -> Fit:
    """``layout`` is that of a panel model's data, if it was checked before the fit."""
    panel = isinstance(results, PanelResults)
    if panel:
        regression = linearmodels_panel.read(results)
        if entity is None and time is None and not hasattr(results, "_estimate"):
            check_panel_index(results.model.dependent.index)
    elif hasattr(results, "_estimate"):
        regression = results._read
    else:
        regression = _models.read(results, entity, time)
        entity = time = None
    rows = regression.stages[-1]
    for given, name in zip((entity, time), rows.names, strict=True):
        if given is not None and not (isinstance(given, str) and given == name):
            raise ValueError(
                f"These results already know their panel, {list(rows.names)}. Leave "
                "entity= and time= out; for groups of entities, use clusters=."
            )
    fit = laid_out(regression, layout)
    if panel:
        entity_ids, time_ids = linearmodels_panel.ids(results)
        levels = linearmodels_panel.in_levels(results.model, regression)
        return Fit(regression, fit.layout, entity_ids, time_ids, levels)
    return fit


def with_known_groups(fit: Fit, options: Mapping[str, Any]) -> dict[str, Any]:
    """Without ``entity=``, rows are independent only if nothing speaks against it."""
    regression = fit.regression
    told = any(options.get(name) is not None for name in ("clusters", "coordinates"))
    if told or "entity" not in regression.implied:
        return dict(options)
    own = regression.own_clusters
    if len(own) == 1:
        return {**options, "clusters": ByEntity(own[0])}
    if sign := _sign_of_a_panel(regression):
        raise ValueError(
            f"The fit {sign}, so its rows may not be independent. {NAME_THE_PANEL} You "
            "can also give clusters=. If the data are a cross-section of independent "
            "rows, say so with entity=range(len(data))."
        )
    return dict(options)


def _sign_of_a_panel(regression: Regression) -> str:
    if regression.own_clusters:
        return "is clustered in several ways"
    if regression.removed:
        return "has absorbed effects"
    pairs = combinations(regression.held, 2)
    if any(n_levels(crossed(pair)) == len(regression.y) for pair in pairs):
        return "has two sets of effects that together tell its rows apart"
    index = regression.columns.index
    levels = range(index.nlevels if index is not None and index.nlevels > 2 else 0)
    timed = any(like_time(index, level) > 0 for level in levels)
    return "has an index with a level of time" if timed else ""


def laid_out(regression: Regression, layout: Layout | None = None) -> Fit:
    rows = regression.stages[-1]
    if layout is None or len(layout.entity) != len(rows):  # as after differencing
        layout = Layout.build(rows)
    entity, time = (z.astype("int64")[:, None] for z in (layout.entity, layout.period))
    return Fit(regression, layout, entity_ids=entity, time_ids=time)
