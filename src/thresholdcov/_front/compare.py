"""Our covariances beside linearmodels' own, from one fit."""

from __future__ import annotations

from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from linearmodels.panel import covariance as stock
from linearmodels.panel.results import PanelResults
from scipy import stats

from .._common.checks import check_names, flag
from .._common.messages import warn
from .._models import linearmodels_panel
from .._models.linearmodels_panel import check_data, fit_keywords
from .entry import with_cov
from .estimators import CalibratedCov, ThresholdCov


class Comparison(NamedTuple):
    """Standard errors and degrees of freedom, by coefficient and estimator."""

    params: pd.Series
    std_errors: pd.DataFrame
    dof: pd.DataFrame


def compare(
    model_or_results: Any, *, pvalues: bool = False, **options: Any
) -> pd.DataFrame:
    """Standard errors from ten estimators, with at most one fit.

    Parameters
    ----------
    model_or_results : linearmodels panel model, or its results
        The covariance that results were fitted with plays no part.
    pvalues : bool
        Show two-sided p-values instead.
    **options
        Options of our estimators, each given to those that take it. ``kernel`` and
        ``bandwidth`` reach the built-in kernel estimators too. With a model, also
        the keywords of its ``fit``.

    Returns
    -------
    DataFrame
        A row for each coefficient. The columns are unadjusted, robust,
        cluster_entity, cluster_time, cluster_both, autocorrelated, kernel, hard,
        soft and calibrated.
    """
    pvalues = flag("pvalues", pvalues)
    params, errors, dof = comparison(model_or_results, options)
    if not pvalues:
        return errors
    tails = stats.t.sf(errors.rdiv(params.abs(), axis=0), dof)
    return pd.DataFrame(2 * tails, errors.index, errors.columns)


def _only(options: dict[str, Any], names: Collection[str]) -> dict[str, Any]:
    return {name: value for name, value in options.items() if name in names}


def comparison(source: Any, options: dict[str, Any]) -> Comparison:
    ours = [name for name in ThresholdCov._option_names() if name != "method"]
    valid = [*ours, "pvalues"]  # named here so that a misspelling gets a hint
    if isinstance(source, PanelResults):
        check_names(options, "compare", valid)
        results = source
    elif hasattr(source, "not_null"):
        check_data(source)
        check_names(options, "compare", valid + fit_keywords(source))
        results = source.fit(**_only(options, fit_keywords(source)))
    else:
        raise TypeError(
            "Expected a linearmodels panel model or its results, not "
            f"{type(source).__name__}. For other models, use panel_cov."
        )
    fits = {
        method: with_cov(results, ThresholdCov, method=method, **_only(options, ours))
        for method in ("hard", "soft")
    }
    fits["calibrated"] = with_cov(
        results, CalibratedCov, **_only(options, CalibratedCov._option_names())
    )
    errors = _built_in(results, options)
    dof = dict.fromkeys(errors, fits["hard"].dof)
    for name, fit in fits.items():
        errors[name], dof[name] = fit.std_errors, fit.dof
    index = results.params.index
    return Comparison(results.params, pd.DataFrame(errors, index), pd.DataFrame(dof))


def _built_in(results: Any, options: dict[str, Any]) -> dict[str, Any]:
    regression = linearmodels_panel.read(results)
    entity, period = linearmodels_panel.ids(results)
    kernel = _only(options, ("kernel", "bandwidth"))

    def clustered(clusters: Any) -> tuple[type, dict[str, Any]]:
        extra_df = regression.extra_df
        if options.get("auto_df", True):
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
    labels = results.resids.index.get_level_values(1)
    if not pd.Series(period[:, 0]).groupby(labels).first().is_monotonic_increasing:
        warn(
            "The index's periods are not stored in time order, so linearmodels' kernel "
            "and autocorrelated columns use the wrong lags; ours do not. Rebuild the "
            "index with data.reset_index().set_index([entity, period]).",
            UserWarning,
        )
    errors = {}
    given = regression.y, regression.x, regression.params, entity, period
    counts = {"debiased": regression.debiased, "extra_df": regression.extra_df}
    for name, (cov_class, keywords) in recipes.items():
        try:
            variances = np.diag(cov_class(*given, **(counts | keywords)).cov)
        except ValueError as error:
            warn(f"The {name} column is NaN. linearmodels says: {error}", UserWarning)
            variances = np.full(len(results.params), np.nan)
        errors[name] = np.sqrt(np.where(variances < 0, np.nan, variances))
    return errors
