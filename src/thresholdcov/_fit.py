"""The three ways to an estimator: through ``fit``, from results, and from arrays."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Collection, Iterable
from typing import Any

import numpy as np
import pandas as pd
from linearmodels import BetweenOLS, FamaMacBeth, FirstDifferenceOLS, PanelOLS
from linearmodels.panel.results import PanelResults

from . import _linearmodels
from ._calibrated import CalibratedCov
from ._estimator import PairCovariance
from ._layout import Layout
from ._messages import unknown
from ._results import results_class
from ._sample import check_finite
from ._threshold import ThresholdCov

_BY_NAME = {"threshold": ThresholdCov, "calibrated": CalibratedCov}


def _find(cov_type: object) -> type[PairCovariance] | None:
    if isinstance(cov_type, str):
        return _BY_NAME.get(cov_type.lower())
    if isinstance(cov_type, type) and issubclass(cov_type, PairCovariance):
        return cov_type
    return None


def _require(cov_type: object) -> type[PairCovariance]:
    cov_class = _find(cov_type)
    if cov_class is None:
        raise unknown("cov_type", cov_type, _BY_NAME)
    return cov_class


def check_options(options: Iterable[str], owner: str, valid: Collection[str]) -> None:
    for name in options:
        if name not in valid:
            raise unknown(f"{owner} option", name, valid)


def _check_model(model: Any) -> None:
    if isinstance(model, BetweenOLS):
        reason = (
            "BetweenOLS averages each entity over time, which leaves no time series"
        )
    elif isinstance(model, FamaMacBeth):
        reason = (
            "FamaMacBeth averages one regression per period, and has no pooled scores"
        )
    else:
        return
    raise ValueError(
        f"{reason} from which to find correlated entities. Use one of its own "
        "covariances, or PanelOLS, PooledOLS, FirstDifferenceOLS or RandomEffects."
    )


def _check_differences(model: Any) -> None:
    if (
        isinstance(model, FirstDifferenceOLS)
        and not model.dependent.panel.major_axis.is_monotonic_increasing
    ):
        raise ValueError(
            "Before 7.1, linearmodels differences periods in the order they first "
            "appear, which here is not time order, so the coefficients are wrong. "
            "Build the model from data.sort_index(level=1), or upgrade linearmodels."
        )


def check_data(model: Any) -> None:
    """Refuse what would make the stock fit fail obscurely or run out of memory."""
    _check_model(model)
    layout = Layout.build(model.dependent.index, model.exog.nvar)
    check_finite(model.dependent.values2d, "The outcomes", layout)
    check_finite(model.exog.values2d, "The regressors", layout)
    check_finite(model.weights.values2d, "The weights", layout)


def fit_keywords(model: Any) -> list[str]:
    """The keywords of the model's own ``fit``, apart from ``cov_type``."""
    stock: Any = next(
        c for c in type(model).__mro__ if c.__module__.startswith("linearmodels")
    )
    parameters = inspect.signature(stock.fit).parameters.values()
    names = [
        p.name for p in parameters if p.kind is p.KEYWORD_ONLY and p.name != "cov_type"
    ]
    return names if isinstance(model, PanelOLS) else [*names, "extra_df"]


def fit_hook(
    stock_fit: Callable[..., Any], model: Any, keywords: dict[str, Any]
) -> Any:
    """Run a ``fit`` that asks for one of our estimators; return None for any other."""
    cov_class = _find(keywords.get("cov_type"))
    if cov_class is None:
        return None
    check_data(model)
    options = {name: v for name, v in keywords.items() if name != "cov_type"}
    for_fit = fit_keywords(model)
    check_options(options, cov_class.__name__, cov_class._option_names() + for_fit)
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
    _check_model(results.model)
    _check_differences(results.model)
    check_options(options, cov_class.__name__, cov_class._option_names())
    context = _linearmodels.context_of(results)
    regression = _linearmodels.regression_of(results)
    estimator = regression.estimator(cov_class, _context=context, **options)
    return _linearmodels.swap_estimator(results, estimator, results_class(results))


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
    check_options(options, cov_class.__name__, cov_class._option_names())
    given = (regressors, residuals, entities, periods)
    indexes = [g.index for g in given if isinstance(g, pd.Series | pd.DataFrame)]
    if not all(index.equals(indexes[0]) for index in indexes):
        raise ValueError(
            "regressors, residuals, entities and periods have different indexes, so "
            "their rows may not match. Select the same rows of each, in one order."
        )
    params = np.zeros(np.shape(regressors)[1:2] or 1)
    regression = _linearmodels.Regression(
        residuals, regressors, params, entities, periods, debiased, extra_df
    )
    estimator = regression.estimator(cov_class, **options)
    names = estimator._sample.names
    cov = pd.DataFrame(estimator.cov, names, names)
    if isinstance(estimator, CalibratedCov):
        cov.attrs["dof"] = dict(zip(names, estimator.dof.tolist(), strict=True))
    return cov
