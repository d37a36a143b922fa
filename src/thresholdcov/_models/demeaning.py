"""Choose linearmodels' fast way of removing two-way effects where it is exact."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from linearmodels import PanelOLS

from .linearmodels_panel import fitted_arrays, ids, record_keywords


def fit(stock_fit: Callable[..., Any], model: Any, keywords: dict[str, Any]) -> Any:
    """Run the stock fit, by its fast way of demeaning where that is as exact."""
    chosen = any(keywords.get(name) for name in ("use_lsdv", "use_lsmr"))
    if not chosen and keywords.get("low_memory") is None and _sweeps_pay(model):
        results = stock_fit(model, **(keywords | {"low_memory": True}))
        if _fully_demeaned(results):
            return record_keywords(results, keywords)
    return record_keywords(stock_fit(model, **keywords), keywords)


def _sweeps_pay(model: Any) -> bool:
    """Whether alternating between entity and period means will converge quickly."""
    if not (
        isinstance(model, PanelOLS) and model.entity_effects and model.time_effects
    ):
        return False
    n_entities, n_periods = model.dependent.nentity, model.dependent.nobs
    filled = len(model.dependent.index) / (n_entities * n_periods)
    return min(n_entities, n_periods) > 10 and filled > 0.6


def _fully_demeaned(results: Any) -> bool:
    """Whether what the sweeps left of the means is under 1e-10 of each variable."""
    weights = results.model.weights.values2d[:, 0]
    root, (entity, _) = np.sqrt(weights), ids(results)
    entity = entity[:, 0].astype(np.intp)  # The last sweep is over the periods.
    totals = np.bincount(entity, weights).clip(1e-300)
    y, x, params = fitted_arrays(results)
    for column in (*x.T, (y - x @ params)[:, 0]):
        centred = column - root * (root @ column / weights.sum())
        between = np.bincount(entity, root * centred) ** 2 @ (1 / totals)
        if between > 1e-20 * (centred @ centred) + 1e-26 * (column @ column):
            return False
    return True
