"""linearmodels' own covariances, as ``PanelOLS`` would give them for any fit."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from linearmodels.panel import covariance as stock
from linearmodels.panel.results import PanelResults

from .._common.messages import warn
from .._common.numerics import Floats, Ints
from .._front.fits import Fit
from .._models import linearmodels_panel

WORDS = {
    "unadjusted": "Unadjusted",
    "robust": "Robust (White)",
    "cluster_entity": "Clustered by entity",
    "cluster_time": "Clustered by period",
    "cluster_both": "Clustered both ways",
    "autocorrelated": "Newey-West by entity",
    "kernel": "Driscoll-Kraay",
}


def meaningful(fit: Fit) -> list[str]:
    """The columns that these data can have."""
    if fit.layout.one_period:
        return ["unadjusted", "robust"] + ["cluster_entity"] * fit.layout.repeats
    return list(WORDS)


def covariances(
    results: Any, fit: Fit, names: list[str], kernel: dict[str, Any]
) -> dict[str, Floats]:
    """Those of the reported coefficients, for these columns of ``compare``."""
    regression, entity, period = fit.regression, fit.entity_ids, fit.time_ids
    recipes: dict[str, tuple[Any, dict[str, Any]]] = {
        "unadjusted": (stock.HomoskedasticCovariance, {}),
        "robust": (stock.HeteroskedasticCovariance, {}),
        "cluster_entity": (stock.ClusteredCovariance, _clusters(entity)),
        "cluster_time": (stock.ClusteredCovariance, _clusters(period)),
        "cluster_both": (stock.ClusteredCovariance, _clusters(entity, period)),
        "autocorrelated": (stock.ACCovariance, kernel),
        "kernel": (stock.DriscollKraay, kernel),
    }
    if not {"autocorrelated", "kernel"}.isdisjoint(names):
        _check_time_order(fit)
    found, repeats = {}, fit.layout.repeats or regression.counts is not None
    for name in names:
        cov_class, keywords = recipes[name]
        df = regression.df + _uncounted(results, fit, name, keywords.get("clusters"))
        scale = (len(regression.x) if name == "unadjusted" else regression.nobs) / df
        try:
            if name == "autocorrelated" and repeats:
                raise ValueError("it needs one row for each entity and period.")
            if keywords is kernel and fit.layout.disorder:
                raise ValueError(f"lags need an order. {fit.layout.disorder}")
            if name == "autocorrelated" and fit.layout.too_sparse(
                len(regression.names)
            ):
                raise ValueError("it needs a grid, and this panel is too sparse.")
            if keywords.get("bandwidth") == np.inf:
                raise ValueError("the bandwidth must be finite.")
            found[name] = scale * _cov(name, cov_class, fit, keywords)
        except ValueError as error:
            warn(f"The {name} column is NaN. In linearmodels, {error}", UserWarning)
            found[name] = np.full((len(regression.names),) * 2, np.nan)
    shown = np.ix_(regression.shown, regression.shown)
    return {name: cov[shown] for name, cov in found.items()}


def _cov(name: str, cov_class: Any, fit: Fit, keywords: dict[str, Any]) -> Floats:
    """Without a small-sample correction."""
    regression, ids = fit.regression, (fit.entity_ids, fit.time_ids)
    y, x, params = regression.y, regression.x, regression.params
    if name == "robust" and regression.counts is not None:
        y = x @ params + regression.per_observation(regression.residuals)[:, None]
    if name == "unadjusted" or regression.score_shift is None:
        return cov_class(y, x, params, *ids, **keywords).cov
    # Given orthonormal scores as regressors, and residuals of one, it returns the meat.
    scores = x * regression.residuals[:, None] + regression.score_shift
    orthonormal, root = np.linalg.qr(scores @ np.linalg.inv(x.T @ x))
    meat = cov_class(np.ones_like(y), orthonormal, 0 * params, *ids, **keywords).cov
    return root.T @ meat @ root


def _clusters(*codes: Ints) -> dict[str, Ints]:
    return {"clusters": np.hstack(codes).astype(np.int64)}


def _uncounted(results: Any, fit: Fit, name: str, clusters: Ints | None) -> int:
    """The effects that cost no degrees of freedom, being nested in the clusters."""
    if clusters is None:
        return 0
    if not isinstance(results, PanelResults):
        by_entity, by_period = fit.regression.nested
        by_name = {"cluster_entity": by_entity, "cluster_time": by_period}
        return by_name.get(name, min(by_entity, by_period))
    automatic = linearmodels_panel.auto_df(results)
    if automatic and not linearmodels_panel.counts_effects(results.model, clusters):
        return fit.regression.extra_df
    return 0


def _check_time_order(fit: Fit) -> None:
    first = pd.Series(fit.time_ids[:, 0]).groupby(fit.layout.period).first()
    if not first.is_monotonic_increasing:
        warn(
            "The index's periods are not stored in time order, so linearmodels' kernel "
            "and autocorrelated columns use the wrong lags; ours do not. Rebuild the "
            "index with data.reset_index().set_index([entity, period]).",
            UserWarning,
        )
