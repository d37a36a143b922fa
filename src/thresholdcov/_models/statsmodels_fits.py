"""Read statsmodels' least squares and its models with a linear index."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from .._common.numerics import Bools, Floats
from .._panel.regression import Regression
from . import flat, separation, unsupported
from .library import STATSMODELS
from .statsmodels_rows import rows_of

_LINEAR, _INDEX = ("OLS", "WLS"), ("GLM", "Logit", "Probit", "Poisson")


def read(fit: Any, entity: Any, time: Any) -> Regression:
    model: Any = getattr(fit, "model", None)
    kind = type(model).__name__
    if kind not in _LINEAR + _INDEX or not hasattr(fit, "params"):
        raise unsupported(fit, None if model is None else f"statsmodels' {kind}")
    if model.exog is None:
        raise ValueError(
            "statsmodels has deleted this fit's data, as remove_data() asks it to. Fit "
            "again, and call with_cov before remove_data()."
        )
    params = pd.Series(np.asarray(fit.params), model.exog_names)
    beta, exog = params.to_numpy(), np.asarray(model.exog, dtype=np.float64)
    about: dict[str, Any] = {
        "model": f"statsmodels {kind}",
        "outcome": str(model.endog_names),
    }
    counts = np.asarray(model.freq_weights) if kind == "GLM" else None
    used = np.ones(len(exog), bool)
    if kind in _LINEAR:
        root = np.sqrt(model.weights * np.ones(len(exog)))
        x, residuals = model.wexog, model.wendog - model.wexog @ beta
        about |= {"r2": getattr(fit, "rsquared", None)}
        about |= {"adj_r2": getattr(fit, "rsquared_adj", None)}
    else:
        used = used if counts is None else counts > 0
        binary = kind in ("Logit", "Probit") or (
            kind == "GLM" and type(model.family).__name__ == "Binomial"
        )
        certain = separation.certain(model.endog, model.predict(beta), binary)
        used, columns, params = separation.identified(exog, params, used, certain)
        exog = exog[used][:, columns]
        x, residuals, root = _working(model, beta, exog, used)
    return flat.regression(
        STATSMODELS,
        x=x,
        residuals=residuals,
        params=params,
        rows=rows_of(model),
        used=used,
        entity=entity,
        time=time,
        exog=exog,
        root=root,
        counts=None if counts is None else counts[used],
        about=about,
    )


def _working(
    model: Any, beta: Floats, exog: Floats, used: Bools
) -> tuple[Floats, Floats, Floats]:
    """The least-squares problem that has the model's scores and Hessian, and its root.

    ``exog`` holds the ``used`` rows. They are weighted by the expected information,
    since the observed one would carry the outcome into the regressors.
    """
    kind = type(model).__name__
    scale = {"scale": 1.0} if kind == "GLM" else {}
    with np.errstate(all="ignore"):  # in the rows that are not used
        factor = model.score_factor(beta, **scale)[used]
        scores = model.score_obs(beta, **scale)[used]
        observed = model.hessian_factor(beta, **scale)[used]
        if kind == "GLM":
            expected = model.hessian_factor(beta, **scale, observed=False)[used]
        else:
            expected = observed = -observed
    if kind == "Probit":
        index, normal = model.predict(beta, which="linear")[used], stats.norm
        expected = np.exp(
            2 * normal.logpdf(index) - normal.logcdf(index) - normal.logsf(index)
        )
    STATSMODELS.require_close("scores", model.exog[used] * factor[:, None], scores)
    root = np.sqrt(np.abs(expected))
    x = exog * root[:, None]
    residuals = np.divide(factor, root, out=np.zeros(len(x)), where=root > 0)
    # Its sandwich has the observed Hessian, which differs under a non-canonical link.
    information, hessian = x.T @ x, (exog.T * observed) @ exog
    size = np.sqrt(np.diag(information))
    if (np.abs(hessian - information) > 1e-9 * np.outer(size, size)).any():
        with suppress(np.linalg.LinAlgError):  # Sample.build names collinear terms.
            x = x @ np.linalg.solve(information, hessian)
    return x, residuals, root
