"""The one module that wraps ``fit`` and touches linearmodels' private names.

``fit`` has no hook for a new estimator. But its results keep the estimator that
made them, with the transformed data, so ours can be built from that and swapped in.
Private names are looked up only when one of our estimators is used.
"""

from __future__ import annotations

import copy
import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import linearmodels
import numpy as np
from formulaic.utils.constraints import LinearConstraints
from linearmodels.panel import model as models
from linearmodels.panel.covariance import ClusteredCovariance
from linearmodels.shared import hypotheses

from ._core import Bools, Floats, Ints
from ._core.basis import Constant
from ._sample import Context

# Called as hook(stock_fit, model, keywords); None leaves the call to linearmodels.
Hook = Callable[[Callable[..., Any], Any, dict[str, Any]], Any]

_MODELS = (
    "PanelOLS",
    "PooledOLS",
    "FirstDifferenceOLS",
    "RandomEffects",
    "BetweenOLS",
    "FamaMacBeth",
)


def _unsupported(problem: str) -> RuntimeError:
    return RuntimeError(
        f"thresholdcov cannot work with linearmodels {linearmodels.__version__}: "
        f"{problem}. Install a tested version (6.1, 7.0 or 7.1), or upgrade "
        "thresholdcov. linearmodels' own covariances are not affected."
    )


def _private(owner: Any, path: str) -> Any:
    try:
        return functools.reduce(getattr, path.split("."), owner)
    except AttributeError as error:
        raise _unsupported(f"the private name {path} is gone") from error


def install(hook: Hook) -> None:
    """Offer every panel model's ``fit`` calls to ``hook``, wrapping each only once."""
    for name in _MODELS:
        model = getattr(models, name, None)
        if model is not None:
            if not hasattr(model.fit, "_thresholdcov_hook"):
                model.fit = _wrap(model.fit)
            model.fit._thresholdcov_hook[:] = [hook]


def _wrap(stock_fit: Callable[..., Any]) -> Callable[..., Any]:
    hook: list[Hook] = []  # a cell that a reload refills

    @functools.wraps(stock_fit)
    def fit(self: Any, *args: Any, **keywords: Any) -> Any:
        results = None if args else hook[0](stock_fit, self, keywords)
        return stock_fit(self, *args, **keywords) if results is None else results

    fit._thresholdcov_hook = hook  # type: ignore[attr-defined]
    return fit


class Regression(NamedTuple):
    """The arguments that ``fit`` gives a covariance estimator."""

    y: Floats
    x: Floats
    params: Floats
    entity_ids: Ints
    time_ids: Ints
    debiased: bool
    extra_df: int

    def estimator(self, cov_class: Any, **options: Any) -> Any:
        counts = {"debiased": self.debiased, "extra_df": self.extra_df}
        return cov_class(*self[:5], **(counts | options))


def regression_of(results: Any) -> Regression:
    estimator = _private(results, "_deferred_cov.__self__")
    regression = Regression(*(_private(estimator, f"_{f}") for f in Regression._fields))
    if isinstance(estimator, ClusteredCovariance) and isinstance(
        results.model, models.PanelOLS
    ):
        # Only "clustered" leaves out effects that are nested in its clusters.
        return regression._replace(extra_df=results.df_model - regression.x.shape[1])
    return regression


def clustered_extra_df(model: Any, regression: Regression, clusters: Ints) -> int:
    """The ``extra_df`` that ``fit(cov_type="clustered")`` would use."""
    if isinstance(model, models.PanelOLS):
        counted = _private(model, "_determine_df_adjustment")(
            "clustered", clusters=clusters
        )
        return regression.extra_df if counted else 0
    return regression.extra_df


def context_of(results: Any) -> Context:
    model = results.model
    stages = [
        _private(results, "_original_index"),
        model.dependent.index,
        _private(results, "_index"),
    ]
    return Context(list(results.params.index), stages, _constant_of(model))


def _constant_of(model: Any) -> Constant | None:
    if not model.has_constant:
        return None
    exog = model.exog.values2d
    flat = (exog == exog[0]).all(axis=0) & (exog[0] != 0)
    if flat.any():
        loadings = np.eye(len(flat))[np.argmax(flat)]
    else:  # a full set of dummies, say
        length = np.linalg.norm(exog, axis=0)
        loadings = (
            np.linalg.lstsq(exog / length, np.ones(len(exog)), rcond=None)[0] / length
        )
    effects = ("entity_effects", "time_effects", "other_effects")
    return Constant(loadings, any(getattr(model, name, False) for name in effects))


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
        raise _unsupported("its results do not take up a new covariance")
    return swapped


def estimator_of(results: Any) -> Any:
    return _private(results, "_deferred_cov.__self__")


def tested_by_robust_f(results: Any) -> Bools:
    """The coefficients in ``f_statistic_robust``: all but the constant."""
    return _private(results, "_f_info.sel")


def restriction_matrix(formula: Any, names: list[str]) -> Floats:
    """The matrix that ``wald_test`` makes of a formula."""
    constraints = _private(hypotheses, "_reparse_constraint_formula")(formula)
    return LinearConstraints.from_spec(constraints, names).constraint_matrix
