"""linearmodels' own covariances, as ``PanelOLS`` would give them for any fit."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from linearmodels.panel import covariance as stock
from linearmodels.panel.results import PanelResults

from .._common.numerics import Floats, Ints
from .._front.fits import Fit
from .._models import linearmodels_panel
from .._panel.agreement import nested

CLASSES = {
    "unadjusted": stock.HomoskedasticCovariance,
    "robust": stock.HeteroskedasticCovariance,
    "autocorrelated": stock.ACCovariance,
    "kernel": stock.DriscollKraay,
}


def covariance(results: Any, fit: Fit, name: str, options: Mapping[str, Any]) -> Floats:
    """That of the reported coefficients. ``ValueError`` has a clause on why not."""
    regression, keywords, df = fit.regression, dict(options), fit.regression.df
    if (clusters := keywords.get("clusters")) is not None:
        if len(clusters.codes) > 2:
            raise ValueError("clusters have at most two dimensions.")
        keywords["clusters"] = np.column_stack(clusters.codes).astype(np.int64)
        df += _uncounted(results, fit, keywords["clusters"])
    if name in ("kernel", "autocorrelated"):
        _check_lags(fit, name)
    cov = _cov(name, CLASSES.get(name, stock.ClusteredCovariance), fit, keywords)
    return cov * (len(regression.x) if name == "unadjusted" else regression.nobs) / df


def _cov(name: str, cov_class: Any, fit: Fit, keywords: dict[str, Any]) -> Floats:
    """That of the reported coefficients, without a small-sample correction."""
    regression, ids = (
        fit.regression,
        (fit.entity_ids, fit.layout.period.astype(np.int64)[:, None]),
    )
    y, x, params = regression.y, regression.x, regression.params
    averages, shown, u = regression.averages, regression.shown, regression.residuals
    if name == "robust" and regression.counts is not None:
        y = x @ params + regression.per_observation(u)[:, None]
    if averages is not None and name == "unadjusted":
        return u @ u / (len(u) - len(averages.rows)) * averages.gram(shown)
    if averages is not None:
        scores = averages.whole(shown, u).T
    elif name == "unadjusted" or regression.score_shift is None:
        return cov_class(y, x, params, *ids, **keywords).cov[np.ix_(shown, shown)]
    else:
        scores = x * u[:, None] + regression.score_shift
        scores = scores @ np.linalg.inv(x.T @ x)[:, shown]
    # Given orthonormal scores as regressors, and residuals of one, it returns the meat.
    orthonormal, root = np.linalg.qr(scores)
    zeros = np.zeros((len(root), 1))
    meat = cov_class(np.ones_like(y), orthonormal, zeros, *ids, **keywords).cov
    return root.T @ meat @ root


def _uncounted(results: Any, fit: Fit, clusters: Ints) -> int:
    """The effects that cost no degrees of freedom, being nested in the clusters."""
    if not isinstance(results, PanelResults):
        sets = zip(
            fit.regression.nested, (fit.layout.entity, fit.layout.period), strict=True
        )
        return max(
            count * all(nested(codes, z) for z in clusters.T) for count, codes in sets
        )
    automatic = linearmodels_panel.auto_df(results)
    if automatic and not linearmodels_panel.counts_effects(results.model, clusters):
        return fit.regression.extra_df
    return 0


def _check_lags(fit: Fit, name: str) -> None:
    layout, regression = fit.layout, fit.regression
    if name == "autocorrelated" and (layout.repeats or regression.counts is not None):
        raise ValueError("it needs one row for each entity and period.")
    if name == "autocorrelated" and layout.too_sparse(len(regression.names)):
        raise ValueError("it needs a grid, and this panel is too sparse.")
    if reason := layout.clock.why_unordered(layout.stepped):
        raise ValueError(f"lags need an order. {reason}")
