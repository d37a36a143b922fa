"""Read statsmodels' least squares and its models with a linear index."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from .._common.numerics import Floats
from .._panel.regression import Regression
from . import flat, unsupported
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
    if kind in _LINEAR:
        x, residuals = model.wexog, model.wendog - model.wexog @ beta
        about |= {"r2": getattr(fit, "rsquared", None)}
        about |= {"adj_r2": getattr(fit, "rsquared_adj", None)}
    else:
        x, residuals = _working(model, exog, beta)
    return flat.regression(
        STATSMODELS,
        x=x,
        residuals=residuals,
        params=params,
        rows=rows_of(model),
        entity=entity,
        time=time,
        exog=exog,
        about=about,
    )


def _working(model: Any, exog: Floats, beta: Floats) -> tuple[Floats, Floats]:
    """The least-squares problem that has the model's scores and Hessian."""
    glm = type(model).__name__ == "GLM"
    scale = {"scale": 1.0} if glm else {}
    expected = {"observed": False} if glm else {}
    root = np.sqrt(np.abs(model.hessian_factor(beta, **scale, **expected)))
    factor = model.score_factor(beta, **scale)
    STATSMODELS.require_close(
        "scores", exog * factor[:, None], model.score_obs(beta, **scale)
    )
    x = exog * root[:, None]
    residuals = np.divide(factor, root, out=np.zeros(len(x)), where=root > 0)
    # Its sandwich has the observed Hessian, which differs under a non-canonical link.
    information, hessian = x.T @ x, -model.hessian(beta, **scale)
    size = np.sqrt(np.diag(information))
    if (np.abs(hessian - information) > 1e-9 * np.outer(size, size)).any():
        x = x @ np.linalg.solve(information, hessian)
    return x, residuals
