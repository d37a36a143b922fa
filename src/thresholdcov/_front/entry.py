"""The three ways to an estimator: through ``fit``, from results, and from arrays."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from difflib import get_close_matches
from typing import Any

import numpy as np
import pandas as pd
from linearmodels.panel.results import PanelResults

from .._common.checks import check_names, flag
from .._common.messages import unknown, warn
from .._engine.workers import Workers
from .._methods import METHODS
from .._models import array_checks, arrays, demeaning, linearmodels_panel
from .._panel.agreement import all_equal
from .._panel.identification import reduced
from .._panel.regression import Regression
from .base import CLASSES, Estimator
from .fits import Fit, laid_out, read, with_known_groups
from .flat_results import Results
from .panel_results import results_class


def _find(cov_type: Any) -> type[Estimator] | None:
    if isinstance(cov_type, str):
        return CLASSES.get(cov_type.lower())
    # Not issubclass: the class may come from an earlier import of this package.
    ours = isinstance(cov_type, type) and hasattr(cov_type, "_option_names")
    return cov_type if ours else None


def _require(cov_type: object) -> type[Estimator]:
    cov_class = _find(cov_type)
    if cov_class is None:
        raise unknown("cov_type", cov_type, CLASSES)
    return cov_class


def _check_options(
    cov_class: type[Estimator], options: dict[str, Any], more: Sequence[str] = ()
) -> None:
    valid = [*cov_class._option_names(), *more]
    conley = {"coordinates", "radius", "distance_kernel", "cross_lags"}
    if conley & (set(options) - set(valid)):
        raise ValueError(
            f"{cov_class.__name__} takes no coordinates or radius, nor distance_kernel "
            "or cross_lags. For Conley's standard error, use ThresholdCov with "
            "threshold=0."
        )
    check_names(options, cov_class.__name__, valid)
    METHODS[cov_class._method_name].check_values(options)
    Workers.checked(options.get("n_jobs"), options.get("progress"))


def build_estimator(
    cov_class: type[Estimator], fit: Fit, options: dict[str, Any]
) -> Estimator:
    _check_options(cov_class, options)
    regression = fit.regression
    # By position, as linearmodels calls an estimator: a subclass may rename them.
    return cov_class(
        regression.y,
        regression.x,
        regression.params,
        fit.entity_ids,
        fit.time_ids,
        debiased=regression.debiased,
        extra_df=regression.extra_df,
        _fit=fit,
        **options,
    )


def _flat_results(
    cov_class: type[Estimator], fit: Fit, options: dict[str, Any]
) -> Results:
    source = fit.regression
    if (debiased := options.pop("debiased", None)) is not None:
        changed = replace(source, debiased=flag("debiased", debiased))
        fit = fit._replace(regression=changed)
    return Results(build_estimator(cov_class, fit, options)._estimate, source)


def check_own_options(cov_type: object, options: dict[str, Any]) -> None:
    """Those that ``from_regression`` will be given."""
    _check_options(_require(cov_type), options, ["time_step", "debiased"])


def from_regression(
    regression: Regression, cov_type: object, options: dict[str, Any]
) -> Results:
    """The results of an estimate that we made ourselves, and that used any step."""
    cov_class = _require(cov_type)
    if "time_step" not in cov_class._option_names():
        options = {name: z for name, z in options.items() if name != "time_step"}
    return _flat_results(cov_class, laid_out(regression), options)


def _new_results(
    results: Any, cov_class: type[Estimator], fit: Fit, options: dict[str, Any]
) -> Any:
    source = fit.regression
    if not isinstance(results, PanelResults):
        return _flat_results(cov_class, fit, options)
    estimator = build_estimator(cov_class, fit, options)
    found = estimator._estimate
    if len(found.cov) == len(results.params):
        return linearmodels_panel.swap_estimator(
            results, estimator, results_class(results)
        )
    # linearmodels' classes cannot leave a coefficient out.
    about = linearmodels_panel.about(results) | {"model": type(results.model).__name__}
    sample = replace(
        found.sample, regression=replace(found.sample.regression, about=about)
    )
    return Results(replace(found, sample=sample), replace(source, about=about))


def fit_hook(
    stock_fit: Callable[..., Any], model: Any, keywords: dict[str, Any]
) -> Any:
    """Run any panel model's ``fit``, with one of our estimators if it asks for one."""
    cov_class = _find(keywords.get("cov_type"))
    if cov_class is None:
        try:
            results = stock_fit(model, **keywords)
        except (KeyError, ValueError) as error:
            if linearmodels_panel.is_cov_type(keywords.get("cov_type", "robust")):
                raise
            raise _with_our_names(error, keywords["cov_type"]) from None
        return linearmodels_panel.record_keywords(results, keywords)
    layout = linearmodels_panel.checked_layout(model)
    options = {name: v for name, v in keywords.items() if name != "cov_type"}
    for_fit = linearmodels_panel.fit_keywords(model)
    _check_options(cov_class, options, for_fit)
    METHODS[cov_class._method_name].check_layout(layout, model.exog.nvar, options)
    stock_options = {name: options.pop(name) for name in for_fit if name in options}
    results = demeaning.fit(stock_fit, model, stock_options)
    return _new_results(results, cov_class, read(results, layout=layout), options)


def _with_our_names(error: Exception, cov_type: object) -> Exception:
    nearest = get_close_matches(str(cov_type).lower(), CLASSES, n=1)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    names = ", ".join(map(repr, sorted(CLASSES)))
    classes = ", ".join(CLASSES[name].__name__ for name in sorted(CLASSES))
    error.args = (
        f"{error.args[0] if error.args else ''} thresholdcov adds {names}, or the "
        f"classes {classes}.{hint}",
    )
    return error


def with_cov(
    results: Any,
    cov_type: type | str,
    *,
    entity: Any = None,
    time: Any = None,
    **options: Any,
) -> Any:
    """Give a fitted model one of this package's covariances, without a refit.

    Parameters
    ----------
    results : fitted model
        From a linearmodels panel model, ``OLS``, ``IV2SLS`` or ``AbsorbingLS``;
        pyfixest's ``feols``, ``fepois``, ``feglm`` or ``did2s``; or statsmodels' OLS,
        WLS, GLM, Logit, Probit or Poisson. It is left as it is.
    cov_type : class or str
        One of our classes, such as ``CalibratedCov``, or its name, "calibrated".
    entity, time : str, list or array_like, optional
        A column's name, several names, or the values. They are not needed if the fit
        has kept an (entity, time) index, as panel models always have and pyfixest never
        has. Otherwise, without ``time`` the data are one period, and without both each
        row is an entity, in the fit's own clusters if it has any.
    **options
        That estimator's options; none carry over from ``results``. Other than for
        panel models, also ``debiased``, which is True by default.

    Returns
    -------
    results
        For a panel model they equal those of ``fit(cov_type=cov_type, **options)``.
        For the others they have the same names for all that is about the coefficients.
    """
    cov_class = _require(cov_type)
    fit = read(results, entity=entity, time=time)
    if "clusters" in cov_class._option_names():
        options = with_known_groups(fit, options)
    return _new_results(results, cov_class, fit, options)


def panel_cov(
    regressors: Any,
    residuals: Any,
    entities: Any,
    periods: Any,
    cov_type: type | str,
    *,
    debiased: bool = False,
    extra_df: int = 0,
    params: Any = None,
    **options: Any,
) -> pd.DataFrame:
    """The covariance of any least-squares fit on panel data, from bare arrays.

    Prefer ``with_cov(fit, cov_type, entity=..., time=...)``, which takes the arrays
    from the fit. Use it above all for a logit, Poisson or other nonlinear model: here
    their residuals give a wrong covariance, and that cannot be detected.

    Parameters
    ----------
    regressors : array_like, n by k
        With any effects removed, or among them as dummies.
        For two-stage least squares, their first-stage fitted values. With weights,
        multiply both these and the residuals by the square root of the weights.
    residuals, entities, periods : array_like, n
        Each row's residual and labels, in the order of ``regressors``.
    cov_type : class or str
        One of our classes, such as ``CalibratedCov``, or its name, "calibrated".
    params : array_like, k, optional
        The coefficients. Only the jackknife needs them, and only if leaving out one
        cluster leaves a coefficient unknown, as with one treated entity.
    debiased, extra_df, **options
        As for that estimator.

    Returns
    -------
    DataFrame
        Labelled by the regressors' names. Except under ``ThresholdCov``,
        ``attrs["dof"]`` maps each name to its degrees of freedom. The jackknife also
        has ``attrs["scale"]``, by which to multiply each t statistic.

    Notes
    -----
    ``panel_cov`` refuses residuals that sum to zero in every entity or period, if the
    regressors neither do so nor hold those dummies. It warns if the scores do not sum
    to zero. It cannot tell that residuals come from a nonlinear model, or, for the
    jackknife, from instrumental variables. It leaves redundant columns out with a
    warning, whereas a constructor refuses them.

    Arrays do not say which effects were removed, so those of entities, periods and
    clusters are recognised from the residuals. Weights hide them, so with weights count
    the effects in ``extra_df``; the jackknife, which has to estimate them again, then
    refuses. ``CalibratedCov`` also needs the weights on a ragged panel or without
    period effects, so pass it the fit. If leaving out a cluster leaves a slope unknown,
    the jackknife needs the coefficients as ``params=``. Without them it refuses, or
    gives NaN to a coefficient outside the focus. A constant is a column that does not
    vary, or a column of one sign whose scores sum to zero in every entity or period. A
    weighted constant without effects is neither, so the other columns are not centred
    on it. That affects ``method="soft"``, and the default bandwidth of ``TwoWayCov``.
    """
    cov_class = _require(cov_type)
    _check_options(cov_class, options)
    given = (regressors, residuals, entities, periods)
    indexes = [g.index for g in given if isinstance(g, pd.Series | pd.DataFrame)]
    if not all_equal(indexes):
        raise ValueError(
            "regressors, residuals, entities and periods have different indexes, so "
            "their rows may not match. Select the same rows of each, in one order."
        )
    zeros = np.zeros(np.shape(regressors)[1:2] or 1)
    whole = arrays.read(
        residuals, regressors, zeros, entities, periods, debiased, extra_df
    )
    regression = arrays.with_its_design(
        reduced(arrays.with_params(whole, params)), whole
    )
    for note in regression.notes:  # A covariance has no summary to hold it.
        warn(note, UserWarning)
    estimator = build_estimator(cov_class, laid_out(regression), options)
    array_checks.check(estimator._sample)
    found = estimator._estimate
    names = found.sample.names
    cov = pd.DataFrame(estimator.cov, names, names)
    for what, values in METHODS[found.method].needed_for_tests(found).items():
        cov.attrs[what] = dict(zip(names, values.tolist(), strict=True))
    return cov
