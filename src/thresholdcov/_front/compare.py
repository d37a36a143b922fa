"""Our covariances beside linearmodels' own, from one fit."""

from __future__ import annotations

from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from linearmodels.panel import covariance as stock
from linearmodels.panel.results import PanelResults
from scipy import stats

from .._common.checks import check_names, flag, one_of
from .._common.messages import warn
from .._models import demeaning, linearmodels_panel
from .._panel.regression import Regression
from .entry import build_estimator
from .estimators import CalibratedCov, ThresholdCov
from .fits import Fit, read

WORDS = {
    "unadjusted": "Unadjusted",
    "robust": "Robust (White)",
    "cluster_entity": "Clustered by entity",
    "cluster_time": "Clustered by period",
    "cluster_both": "Clustered both ways",
    "autocorrelated": "Newey-West by entity",
    "kernel": "Driscoll-Kraay",
    "conley": "Conley",
    "hard": "ThresholdCov",
    "soft": "ThresholdCov, soft",
    "calibrated": "CalibratedCov (recommended)",
}


class Comparison(NamedTuple):
    """Standard errors and degrees of freedom, by coefficient and estimator."""

    params: pd.Series
    std_errors: pd.DataFrame
    dof: pd.DataFrame
    regression: Regression


def compare(
    model_or_results: Any, *, pvalues: bool = False, **options: Any
) -> pd.DataFrame:
    """Standard errors from ten estimators or more, with at most one fit.

    Parameters
    ----------
    model_or_results : linearmodels panel model, or any fit that ``with_cov`` takes
        The covariance that results were fitted with plays no part.
    pvalues : bool
        Show two-sided p-values instead.
    **options
        Options of our estimators, each given to those that take it. ``kernel`` and
        ``bandwidth`` reach the built-in kernel estimators too. With a model, also
        the keywords of its ``fit``; with a fit on flat data, ``entity`` and ``time``.

    Returns
    -------
    DataFrame
        A row for each coefficient. The columns are unadjusted, robust,
        cluster_entity, cluster_time, cluster_both, autocorrelated, kernel, hard,
        soft and calibrated. With ``coordinates`` and ``radius``, conley follows kernel.
    """
    pvalues = flag("pvalues", pvalues)
    params, errors, dof, _ = comparison(model_or_results, options)
    if not pvalues:
        return errors
    tails = stats.t.sf(errors.rdiv(params.abs(), axis=0), dof)
    return pd.DataFrame(2 * tails, errors.index, errors.columns)


def _only(options: dict[str, Any], names: Collection[str]) -> dict[str, Any]:
    return {name: value for name, value in options.items() if name in names}


def comparison(
    source: Any, options: dict[str, Any], only: str | None = None
) -> Comparison:
    """``only`` names the one column that is needed."""
    if only is not None:
        one_of("rival", only, [name for name in WORDS if name != "conley"])
    ours = [name for name in ThresholdCov._option_names() if name != "method"]
    valid = [*ours, "pvalues", "entity", "time"]  # so that a misspelling gets a hint
    results, layout = source, None
    if hasattr(source, "not_null"):
        layout = linearmodels_panel.checked_layout(source)
        for_fit = linearmodels_panel.fit_keywords(source)
        check_names(options, "compare", valid + for_fit)
        results = demeaning.fit(type(source).fit, source, _only(options, for_fit))
    else:
        check_names(options, "compare", valid)
    try:
        fit = read(results, layout=layout, **_only(options, ("entity", "time")))
    except TypeError as error:
        raise TypeError(f"Pass a panel model or its results. {error}") from None
    regression, paper = fit.regression, _only(options, ours)
    recipes: dict[str, tuple[Any, dict[str, Any]]] = {
        "conley": (ThresholdCov, paper | {"threshold": 0}),
        "hard": (ThresholdCov, paper | {"method": "hard"}),
        "soft": (ThresholdCov, paper | {"method": "soft"}),
        "calibrated": (CalibratedCov, _only(options, CalibratedCov._option_names())),
    }
    if options.get("coordinates") is None:
        del recipes["conley"]
    found = {
        name: build_estimator(cov_class, fit, keywords)._estimate
        for name, (cov_class, keywords) in recipes.items()
        if only in (None, name)
    }
    variances = _built_in(results, fit, options)
    usual = getattr(results, "df_resid", 0) if isinstance(results, PanelResults) else 0
    usual = (usual or regression.df) if regression.debiased else np.inf
    dof: dict[str, Any] = dict.fromkeys(variances, usual)
    for name, estimate in found.items():
        variances[name] = np.diag(estimate.cov)
        dof[name] = usual if estimate.dof is None else estimate.dof
    params = pd.Series(regression.params[:, 0], regression.names, name="parameter")
    table = pd.DataFrame(variances, params.index)
    errors = table.where(table >= 0) ** 0.5
    return Comparison(params, errors, pd.DataFrame(dof, params.index), regression)


def _built_in(results: Any, fit: Fit, options: dict[str, Any]) -> dict[str, Any]:
    """The variances from linearmodels' own estimators."""
    regression, _, entity, period = fit
    kernel = _only(options, ("kernel", "bandwidth"))
    panel = isinstance(results, PanelResults)

    def clustered(clusters: Any) -> tuple[type, dict[str, Any]]:
        extra_df = regression.extra_df
        if panel and linearmodels_panel.auto_df(results):
            extra_df *= linearmodels_panel.counts_effects(results.model, clusters)
        return stock.ClusteredCovariance, {"clusters": clusters, "extra_df": extra_df}

    recipes = {
        "unadjusted": (stock.HomoskedasticCovariance, {}),
        "robust": (stock.HeteroskedasticCovariance, {}),
        "cluster_entity": clustered(entity.astype(np.int64)),
        "cluster_time": clustered(period.astype(np.int64)),
        "cluster_both": clustered(np.hstack([entity, period]).astype(np.int64)),
        "autocorrelated": (stock.ACCovariance, kernel),
        "kernel": (stock.DriscollKraay, kernel),
    }
    labels = regression.stages[-1].get_level_values(1)
    first = pd.Series(period[:, 0]).groupby(labels, observed=True).first()
    if not first.is_monotonic_increasing:
        warn(
            "The index's periods are not stored in time order, so linearmodels' kernel "
            "and autocorrelated columns use the wrong lags; ours do not. Rebuild the "
            "index with data.reset_index().set_index([entity, period]).",
            UserWarning,
        )
    variances = {}
    given = regression.y, regression.x, regression.params, entity, period
    counts = {"debiased": regression.debiased, "extra_df": regression.extra_df}
    repeats = not regression.stages[-1].is_unique
    for name, (cov_class, keywords) in recipes.items():
        try:
            if repeats and name == "autocorrelated":
                raise ValueError("it needs one row for each entity and period.")
            variances[name] = np.diag(cov_class(*given, **(counts | keywords)).cov)
        except ValueError as error:
            warn(f"The {name} column is NaN. In linearmodels, {error}", UserWarning)
            variances[name] = np.full(len(regression.names), np.nan)
    return variances
