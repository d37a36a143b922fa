"""Our covariances beside linearmodels' own, from one fit."""

from __future__ import annotations

from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from linearmodels.panel.results import PanelResults
from scipy import stats

from .._common.checks import check_names, flag, one_of
from .._common.messages import in_column, warn
from .._methods.estimate import Estimate
from .._models import demeaning, linearmodels_panel
from .._panel.regression import Regression
from . import built_in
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
_DISTANCE = ("coordinates", "radius", "distance_kernel")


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
        Results with one of our covariances keep the options that they were given, so
        their own column has their own standard errors.
    pvalues : bool
        Show two-sided p-values instead.
    **options
        Options of our estimators, each given to those that take it, in place of any
        that the results hold. ``kernel`` and ``bandwidth`` reach the built-in kernel
        estimators too. With a model, also the keywords of its ``fit``; with a fit on
        flat data, ``entity`` and ``time``.

    Returns
    -------
    DataFrame
        A row for each coefficient. The columns are unadjusted, robust,
        cluster_entity, cluster_time, cluster_both, autocorrelated, kernel, hard,
        soft and calibrated. With ``coordinates`` and ``radius``, conley follows kernel.
        One period has only unadjusted, robust and conley, and cluster_entity if an
        entity has several rows.
    """
    pvalues = flag("pvalues", pvalues)
    params, errors, dof, _ = comparison(model_or_results, options)
    if not pvalues:
        return errors
    tails = stats.t.sf(errors.rdiv(params.abs(), axis=0), dof)
    return pd.DataFrame(2 * tails, errors.index, errors.columns)


def _only(options: dict[str, Any], names: Collection[str]) -> dict[str, Any]:
    return {name: value for name, value in options.items() if name in names}


def _column_of(own: Estimate) -> str:
    if own.method == "calibrated":
        return "calibrated"
    conley = "radius" in (own.sample.told or ()) and own.chosen["threshold"] == 0
    return "conley" if conley else own.chosen["method"]


def _with_those_of(own: Estimate, options: dict[str, Any]) -> dict[str, Any]:
    """The options of the call, over those that the results were given."""
    told, layout = own.sample.told, own.sample.layout
    if told is None and (layout.limits_pairs or layout.stepped) and not options:
        warn(
            "These results were stored before their options were kept, so only their "
            "own column has their clusters, time_step or coordinates. Give them again.",
            UserWarning,
        )
    kept = (own.options or {}) | (told or {}) | vars(own.workers)
    if any(options.get(name, ...) is None for name in _DISTANCE):
        kept = {name: value for name, value in kept.items() if name not in _DISTANCE}
    return kept | options


def _estimated(
    name: str, fit: Fit, cov_class: Any, options: dict[str, Any]
) -> Estimate:
    with in_column(name):
        return build_estimator(cov_class, fit, options)._estimate


def comparison(
    source: Any, options: dict[str, Any], only: str | None = None
) -> Comparison:
    """``only`` names the one column that is needed."""
    if only is not None:
        one_of("rival", only, WORDS)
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
    own = getattr(results, "_estimate", None)
    unchanged = {_column_of(own): own} if own and not _only(options, ours) else {}
    options = _with_those_of(own, options) if own else options
    regression, paper = fit.regression, _only(options, ours)
    recipes: dict[str, tuple[Any, dict[str, Any]]] = {
        "conley": (ThresholdCov, paper | {"threshold": 0}),
        "hard": (ThresholdCov, paper | {"method": "hard"}),
        "soft": (ThresholdCov, paper | {"method": "soft"}),
        "calibrated": (CalibratedCov, _only(options, CalibratedCov._option_names())),
    }
    if fit.layout.one_period and fit.in_levels is None:
        recipes = _only(recipes, ["conley", *([_column_of(own)] if own else [])])
    if all(options.get(name) is None for name in ("coordinates", "radius")):
        del recipes["conley"]
    found = {
        name: unchanged.get(name) or _estimated(name, fit, *recipe)
        for name, recipe in recipes.items()
        if only in (None, name)
    }
    variances = built_in.variances(
        results, fit, _only(options, ("kernel", "bandwidth"))
    )
    if only is not None:
        one_of("rival", only, [*variances, *found])
    usual: float = regression.df if regression.debiased else np.inf
    if isinstance(results, PanelResults) and regression.debiased:
        usual = results.df_resid + len(results.params) - len(regression.names)
    dof: dict[str, Any] = dict.fromkeys(variances, usual)
    for name, estimate in found.items():
        variances[name] = np.diag(estimate.cov)
        dof[name] = usual if estimate.dof is None else estimate.dof
    params = regression.coefficients
    table = pd.DataFrame(variances, params.index)
    errors = table.where(table >= 0) ** 0.5
    return Comparison(params, errors, pd.DataFrame(dof, params.index), regression)
