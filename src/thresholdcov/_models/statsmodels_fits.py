"""Read statsmodels' least squares and its models with a linear index."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from .._common.numerics import Bools, Floats
from .._panel.identification import identify
from .._panel.regression import LEAST_SQUARES, NONLINEAR, Regression
from . import flat, separation, unsupported
from .library import STATSMODELS, variable_labels
from .statsmodels_rows import rows_of

_LINEAR, _INDEX = ("OLS", "WLS"), ("GLM", "Logit", "Probit", "Poisson")
_CANCELLING = 1e6  # terms this much larger than their sum leave it too few digits
_NEWTON_STEPS = 8


def read(fit: Any, entity: Any, time: Any) -> Regression:
    model: Any = getattr(fit, "model", None)
    kind = type(model).__name__
    if kind not in _LINEAR + _INDEX or not hasattr(fit, "params"):
        raise unsupported(fit, None if model is None else f"statsmodels' {kind}")
    _check_plain(fit)
    exog, prior = np.asarray(model.exog, dtype=np.float64), _prior_weights(model)
    beta = _steadied(model, np.asarray(fit.params, dtype=np.float64), exog)
    about: dict[str, Any] = {
        "model": f"statsmodels {kind}",
        "outcome": str(model.endog_names),
        **_for_tables(fit, kind),
    }
    weighty, separated = prior > 0, np.zeros(len(exog), bool)
    if kind not in _LINEAR and (binary := _infinite_ends(model)) is not None:
        outcome, mean = model.endog[weighty], model.predict(beta)[weighty]
        certain = separation.certain(outcome, mean, binary)
        separated[weighty] = separation.separated(exog[weighty], certain)
    used = weighty & ~separated
    root, residuals, ratio = _working(model, beta, used)
    regression = flat.regression(
        STATSMODELS,
        x=exog * root[:, None],
        residuals=residuals,
        root=root,
        params=pd.Series(beta, model.exog_names),
        rows=rows_of(model),
        entity=entity,
        time=time,
        exog=exog,
        counts=np.asarray(model.freq_weights) if kind == "GLM" else None,
        weightless=~weighty,
        separated=separated,
        kind=LEAST_SQUARES if _is_linear(model) else NONLINEAR,
        clusters=fit.cov_kwds["groups"] if fit.cov_type.lower() == "cluster" else None,
        formula=text
        if isinstance(text := getattr(model, "formula", None), str)
        else None,
        about=about,
    )
    return flat.with_observed_hessian(regression, ratio[used])


def _for_tables(fit: Any, kind: str) -> dict[str, Any]:
    """Under maketables' keys."""
    names = {"r2": "rsquared", "adj_r2": "rsquared_adj", "pseudo_r2": "prsquared"}
    names |= {"ll": "llf", "aic": "aic", "deviance": "deviance", "df_model": "df_model"}
    names |= {} if kind == "GLM" else {"bic": "bic"}
    with np.errstate(all="ignore"):  # as of the log of a zero weight
        found = {key: getattr(fit, name, None) for key, name in names.items()}
    if kind in ("Logit", "Probit"):
        found["usual"] = ["N", "pseudo_r2", "ll"]
    return found | {"labels": variable_labels(getattr(fit.model.data, "frame", None))}


def _is_linear(model: Any) -> bool:
    family = getattr(model, "family", None)
    gaussian = type(family).__name__ == "Gaussian"
    identity = gaussian and type(model.family.link).__name__.lower() == "identity"
    return identity or type(model).__name__ in _LINEAR


def _check_plain(fit: Any) -> None:
    results = getattr(fit, "_results", fit)
    name = type(results).__name__
    if name.startswith(("Regularized", "L1")) or getattr(results, "regularized", False):
        raise ValueError(
            "This fit is penalised (fit_regularized), and these standard errors are "
            "for the plain estimate. Call fit() on the regressors that you keep."
        )
    if any(hasattr(results, sign) for sign in ("constraints", "results_constrained")):
        raise ValueError(
            "This fit is constrained (fit_constrained), and these standard errors are "
            "for the plain estimate. Write the constraint into the formula, as with "
            "I(a + b) or an offset, and call fit()."
        )
    if fit.model.exog is None:
        raise ValueError(
            "statsmodels has deleted this fit's data, as remove_data() asks it to. Fit "
            "again, and call with_cov before remove_data()."
        )


def _prior_weights(model: Any) -> Floats:
    weights = np.ones(len(model.exog))
    for name in ("weights", "freq_weights", "var_weights", "n_trials"):
        if name != "weights" or type(model).__name__ in _LINEAR:
            weights = weights * getattr(model, name, 1)
    return weights


def _infinite_ends(model: Any) -> bool | None:
    """Whether an outcome of one needs an infinite index too; None if zero does not."""
    if type(model).__name__ != "GLM":
        return type(model).__name__ != "Poisson"
    link = model.family.link
    if getattr(link, "power", 0) > 0:  # such as the identity
        return None
    return type(model.family).__name__ == "Binomial" and bool(
        link.inverse(np.array([50.0]))[0] <= 1
    )


def _steadied(model: Any, beta: Floats, exog: Floats) -> Floats:
    """statsmodels can give redundant columns coefficients of 1e12. Fit without them."""
    index = exog @ beta
    if not (np.abs(exog) @ np.abs(beta)).max() > _CANCELLING * np.abs(index).max():
        return beta
    used = _prior_weights(model) > 0
    kept = identify(exog[used]).kept
    if kept.all():
        return beta
    x, beta = exog[used][:, kept], np.zeros(len(beta))
    length = np.linalg.norm(x, axis=0)
    beta[kept] = np.linalg.lstsq(x / length, index[used], rcond=None)[0] / length
    for _ in range(_NEWTON_STEPS):
        root, residuals, _ = (z[used] for z in _working(model, beta, used))
        step = np.linalg.lstsq(x / length * root[:, None], residuals, rcond=None)[0]
        beta[kept] += step / length
    return beta


def _working(model: Any, beta: Floats, used: Bools) -> tuple[Floats, Floats, Floats]:
    """The least-squares problem that has the model's scores, in the ``used`` rows.

    These are the root of its weights, which are the expected information; its
    residuals; and the observed information over the expected.
    """
    kind, ones = type(model).__name__, np.ones(len(used))
    if kind in _LINEAR:
        return np.sqrt(model.weights * ones), model.wendog - model.wexog @ beta, ones
    scale = {"scale": 1.0} if kind == "GLM" else {}
    with np.errstate(all="ignore"):  # in the rows that are not used
        factor = np.where(used, model.score_factor(beta, **scale), 0)
        scores = model.score_obs(beta, **scale)
        observed = model.hessian_factor(beta, **scale)
        if kind == "GLM":
            expected = model.hessian_factor(beta, **scale, observed=False)
        else:
            expected = observed = -observed
        if kind == "Probit":
            index, normal = model.predict(beta, which="linear"), stats.norm
            expected = np.exp(
                2 * normal.logpdf(index) - normal.logcdf(index) - normal.logsf(index)
            )
    ours = model.exog * factor[:, None]
    STATSMODELS.require_close("scores", ours[used], scores[used])
    root = np.sqrt(np.abs(np.where(used, expected, 0)))
    residuals = np.divide(factor, root, out=0 * ones, where=root > 0)
    return root, residuals, np.divide(observed, root**2, out=ones, where=root > 0)
