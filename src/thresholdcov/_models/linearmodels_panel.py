"""Read linearmodels' panel results, and hand them back with a new covariance.

Its results keep the estimator that made them, with the transformed data, so ours can
be built from that and swapped in. Private names are looked up only when needed.
"""

from __future__ import annotations

import copy
import functools
import inspect
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd
from linearmodels import (
    BetweenOLS,
    FamaMacBeth,
    FirstDifferenceOLS,
    PanelOLS,
    RandomEffects,
)
from linearmodels.panel.covariance import ClusteredCovariance, CovarianceManager
from linearmodels.panel.results import PanelResults

from .._common.numerics import Bools, Floats, Ints, group_sums
from .._panel.effects import coded, n_levels
from .._panel.identification import reduced
from .._panel.layout import Layout
from .._panel.own_clusters import with_own_clusters
from .._panel.regression import LEAST_SQUARES, Constant, Regression
from .._panel.sample import check_finite
from .._panel.ties import with_ties
from .dummies import constant_of, with_dummies
from .library import LINEARMODELS

_MANUAL_DF = "_thresholdcov_manual_df"
_private = LINEARMODELS.private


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


def checked_layout(model: Any) -> Layout:
    """Refuse what would make the stock fit fail obscurely."""
    _check_model(model)
    layout = Layout.build(model.dependent.index)
    check_finite(model.dependent.values2d, "The outcomes", layout)
    check_finite(model.exog.values2d, "The regressors", layout)
    check_finite(model.weights.values2d, "The weights", layout)
    return layout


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


def is_cov_type(name: object) -> bool:
    """Whether linearmodels knows this ``cov_type``."""
    known = getattr(CovarianceManager, "COVARIANCE_ESTIMATORS", ())
    return isinstance(name, str) and name.lower() in known


def read(results: Any) -> Regression:
    model, estimator = results.model, estimator_of(results)
    _check_model(model)
    _check_differences(model)
    y, x, params = fitted_arrays(results)
    debiased, extra_df = (_private(estimator, n) for n in ("_debiased", "_extra_df"))
    if isinstance(estimator, ClusteredCovariance) and auto_df(results):
        clusters = _private(estimator, "_clusters")
        # It left out effects that are nested in its clusters, which we would count.
        if not counts_effects(model, clusters):
            extra_df = results.df_model - x.shape[1]
    stages = [
        _private(results, "_original_index"),
        model.dependent.index,
        _private(results, "_index"),
    ]
    names, constant = list(results.params.index), _constant_of(model)
    regression = Regression(
        *(y, x, params, names, stages, constant, debiased, extra_df),
        removed=tuple(_effects(model)),  # PanelOLS refuses one that another spans.
        stated=True,
        about={"outcome": model.dependent.vars[0]},
        root=_root(model),
        kind="random effects" if isinstance(model, RandomEffects) else LEAST_SQUARES,
    )
    if isinstance(estimator, ClusteredCovariance):
        clusters = pd.DataFrame(_private(estimator, "_clusters"))
        regression = with_own_clusters(regression, clusters)
    elif (earlier := getattr(estimator, "_sample", None)) is not None:  # One of ours.
        whole, splitting = (
            earlier.regression.own_clusters,
            earlier.regression.own_splitting,
        )
        regression = replace(regression, own_clusters=whole, own_splitting=splitting)
    # Differences and random effects leave no dummy as it was.
    if isinstance(model, FirstDifferenceOLS):
        return with_ties(with_dummies(reduced(regression), x, names, model.formula), x)
    plain = dummies = model.exog.dataframe[names].to_numpy(dtype=float)
    if isinstance(model, RandomEffects):
        taken = results.theta.iloc[:, 0].reindex(stages[-1].get_level_values(0))
        regression, dummies = replace(regression, kept=1 - taken.to_numpy()), x
    return with_ties(
        with_dummies(reduced(regression), dummies, names, model.formula), plain
    )


def in_levels(model: Any, differenced: Regression) -> Regression | None:
    """If the model takes differences of two waves, its twin with entity effects."""
    index = model.dependent.index
    if not isinstance(model, FirstDifferenceOLS) or n_levels(index.codes[1]) != 2:
        return None
    entity, weights = coded(index.codes[0]), model.weights.values2d
    z = np.hstack([model.dependent.values2d, model.exog.values2d])
    z = z - (group_sums(weights * z, entity) / group_sums(weights, entity))[entity]
    z *= np.sqrt(weights)
    levels = replace(
        differenced,
        y=z[:, :1],
        x=z[:, 1:],
        stages=differenced.stages[:-1],
        extra_df=differenced.extra_df + len(z) - len(differenced.x),
        removed=(entity,),
        root=None if (weights == 1).all() else np.sqrt(weights[:, 0]),
    )
    return with_dummies(levels, model.exog.values2d, model.exog.vars, model.formula)


def _effects(model: Any) -> list[Ints]:
    """Each set that ``PanelOLS`` removes."""
    if not isinstance(model, PanelOLS):
        return []
    wanted = model.entity_effects, model.time_effects
    sets = list(compress(map(np.asarray, model.dependent.index.codes), wanted))
    if model.other_effects:
        sets += map(coded, _private(model, "_other_effect_cats").values2d.T)
    return sets


def _root(model: Any) -> Floats | None:
    weights = model.weights.values2d[:, 0]
    unknown = isinstance(model, FirstDifferenceOLS)  # Its rows are others.
    return None if unknown or (weights == 1).all() else np.sqrt(weights)


def record_keywords(results: Any, keywords: dict[str, Any]) -> Any:
    """Note ``auto_df=False`` on the results, which do not keep it themselves."""
    if not keywords.get("auto_df", True):
        setattr(results, _MANUAL_DF, True)
    return results


def auto_df(results: Any) -> bool:
    return not getattr(results, _MANUAL_DF, False)


def fitted_arrays(results: Any) -> list[Any]:
    """The outcome, regressors and coefficients, weighted and without effects."""
    return [_private(estimator_of(results), n) for n in ("_y", "_x", "_params")]


def ids(results: Any) -> tuple[Ints, Ints]:
    """The (n, 1) codes of entity and period that ``fit`` gives its estimators."""
    estimator = estimator_of(results)
    return _private(estimator, "_entity_ids"), _private(estimator, "_time_ids")


def counts_effects(model: Any, clusters: Ints) -> bool:
    """Whether ``fit(cov_type="clustered")`` would count the effects."""
    return not isinstance(model, PanelOLS) or _private(
        model, "_determine_df_adjustment"
    )("clustered", clusters=clusters)


def _constant_of(model: Any) -> Constant | None:
    if not model.has_constant:
        return None
    effects = ("entity_effects", "time_effects", "other_effects")
    absorbed = any(getattr(model, name, False) for name in effects)
    return constant_of(model.exog.values2d, absorbed)


def about(results: Any) -> dict[str, Any]:
    """What a published table shows beside the coefficients, under maketables' keys."""
    model = results.model
    entity, time = model.dependent.index.names
    labels = {"entity": entity or "entity", "time": time or "time", "other": "other"}
    effects = [n for kind, n in labels.items() if getattr(model, f"{kind}_effects", 0)]
    found = {"outcome": model.dependent.vars[0], "effects": "+".join(effects) or None}
    names = {"r2": "rsquared", "ll": "loglik", "df_model": "df_model"}
    names |= {f"r2_{n}": f"rsquared_{n}" for n in ("within", "between", "overall")}
    found |= {key: getattr(results, name) for key, name in names.items()}
    test = results.f_statistic
    return found | {"fvalue": test.stat, "f_pvalue": test.pval, "rmse": results.s2**0.5}


def swap_estimator(results: Any, estimator: Any, results_class: type) -> Any:
    """A copy of the results, of ``results_class``, that uses ``estimator``."""
    swapped = copy.copy(results)
    swapped.__class__ = results_class
    for owner in results_class.__mro__:
        for name, member in vars(owner).items():
            if isinstance(member, functools.cached_property):
                vars(swapped).pop(name, None)
    cov = estimator.cov
    replacements = {
        "_deferred_cov": estimator.deferred_cov,
        "_cov_type": estimator.name,
        "_s2": estimator.s2,
    }
    for name, value in replacements.items():
        _private(swapped, name)
        setattr(swapped, name, value)
    if not np.array_equal(swapped.cov, cov, equal_nan=True):
        raise LINEARMODELS.unreadable("its results do not take up a new covariance")
    return swapped


def estimator_of(results: Any) -> Any:
    return _private(results, "_deferred_cov.__self__")


def own_lags(results: Any, cov_class: type) -> dict[str, Any]:
    """The kernel and the bandwidth of results, if their covariance is of this class."""
    if not isinstance(results, PanelResults):
        return {}
    if type(estimator := estimator_of(results)) is not cov_class:
        return {}
    return {name: _private(estimator, f"_{name}") for name in ("kernel", "bandwidth")}


def tested_by_robust_f(results: Any) -> Bools:
    """The coefficients in ``f_statistic_robust``: all but the constant."""
    return _private(results, "_f_info.sel")
