"""The three ways to an estimator: through ``fit``, from results, and from arrays."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from linearmodels.panel.results import PanelResults

from .._common.checks import check_names
from .._common.messages import unknown
from .._models import linearmodels_panel
from .._panel.regression import Regression
from .estimators import CalibratedCov, Estimator, ThresholdCov
from .panel_results import results_class

_BY_NAME = {"threshold": ThresholdCov, "calibrated": CalibratedCov}


def _find(cov_type: object) -> type[Estimator] | None:
    if isinstance(cov_type, str):
        return _BY_NAME.get(cov_type.lower())
    if isinstance(cov_type, type) and issubclass(cov_type, Estimator):
        return cov_type
    return None


def _require(cov_type: object) -> type[Estimator]:
    cov_class = _find(cov_type)
    if cov_class is None:
        raise unknown("cov_type", cov_type, _BY_NAME)
    return cov_class


def build_estimator(
    cov_class: type[Estimator],
    regression: Regression,
    ids: tuple[Any, Any],
    options: dict[str, Any],
) -> Estimator:
    check_names(options, cov_class.__name__, cov_class._option_names())
    return cov_class(
        *(regression.y, regression.x, regression.params, *ids),
        debiased=regression.debiased,
        extra_df=regression.extra_df,
        _regression=regression,
        **options,
    )


def fit_hook(
    stock_fit: Callable[..., Any], model: Any, keywords: dict[str, Any]
) -> Any:
    """Run a ``fit`` that asks for one of our estimators; return None for any other."""
    cov_class = _find(keywords.get("cov_type"))
    if cov_class is None:
        return None
    linearmodels_panel.check_data(model)
    options = {name: v for name, v in keywords.items() if name != "cov_type"}
    for_fit = linearmodels_panel.fit_keywords(model)
    check_names(options, cov_class.__name__, cov_class._option_names() + for_fit)
    stock_options = {name: options.pop(name) for name in for_fit if name in options}
    return with_cov(stock_fit(model, **stock_options), cov_class, **options)


def with_cov(results: Any, cov_type: type | str, **options: Any) -> Any:
    """Give fitted results another of this package's covariances, without a refit.

    Parameters
    ----------
    results : linearmodels panel results
        Fitted with any covariance. They are left as they are.
    cov_type : class or str
        ``ThresholdCov`` or "threshold"; ``CalibratedCov`` or "calibrated".
    **options
        That estimator's options. None carry over from ``results``.

    Returns
    -------
    New results, equal to those of ``fit(cov_type=cov_type, **options)``.
    """
    cov_class = _require(cov_type)
    if not isinstance(results, PanelResults):
        raise TypeError(
            f"Expected the results of a linearmodels panel model, not "
            f"{type(results).__name__}. For other models, use panel_cov."
        )
    regression, ids = linearmodels_panel.read(results), linearmodels_panel.ids(results)
    estimator = build_estimator(cov_class, regression, ids, options)
    return linearmodels_panel.swap_estimator(results, estimator, results_class(results))


def panel_cov(
    regressors: Any,
    residuals: Any,
    entities: Any,
    periods: Any,
    cov_type: type | str = ThresholdCov,
    *,
    debiased: bool = False,
    extra_df: int = 0,
    **options: Any,
) -> pd.DataFrame:
    """The covariance of any least-squares fit on panel data.

    Parameters
    ----------
    regressors : array_like, n by k
        For two-stage least squares, their first-stage fitted values. With weights,
        multiply both these and the residuals by the square root of the weights.
    residuals, entities, periods : array_like, n
        Each row's residual and labels, in the order of ``regressors``.
    cov_type : class or str
        ``ThresholdCov`` or "threshold"; ``CalibratedCov`` or "calibrated".
    debiased, extra_df, **options
        As for that estimator.

    Returns
    -------
    DataFrame
        Labelled by the regressors' names. For ``CalibratedCov``, ``attrs["dof"]``
        maps each name to its degrees of freedom.
    """
    cov_class = _require(cov_type)
    check_names(options, cov_class.__name__, cov_class._option_names())
    given = (regressors, residuals, entities, periods)
    indexes = [g.index for g in given if isinstance(g, pd.Series | pd.DataFrame)]
    if not all(index.equals(indexes[0]) for index in indexes):
        raise ValueError(
            "regressors, residuals, entities and periods have different indexes, so "
            "their rows may not match. Select the same rows of each, in one order."
        )
    params = np.zeros(np.shape(regressors)[1:2] or 1)
    estimator = cov_class(
        *(residuals, regressors, params, entities, periods),
        debiased=debiased,
        extra_df=extra_df,
        **options,
    )
    names = estimator._estimate.sample.regression.names
    cov = pd.DataFrame(estimator.cov, names, names)
    if isinstance(estimator, CalibratedCov):
        cov.attrs["dof"] = dict(zip(names, estimator.dof.tolist(), strict=True))
    return cov
