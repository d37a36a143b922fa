"""A fit's own estimates and covariance, which each library asks for in its own way."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from . import library_of, unsupported
from .library import PYFIXEST

_NORMAL = 1e8  # degrees of freedom, from which rounding hides them


class Own(NamedTuple):
    name: str
    table: pd.DataFrame  # estimate, lower and upper
    cov: pd.DataFrame
    dof: float  # of the first coefficient that has an interval


def own_covariance(fit: Any, level: float = 0.95) -> Own:
    library = library_of(fit)
    if hasattr(fit, "_estimate") or library == "linearmodels":
        name = fit._estimate.name if hasattr(fit, "_estimate") else fit._cov_type
        params, bounds, cov = fit.params, fit.conf_int(level), fit.cov
    elif library == "statsmodels":
        params = pd.Series(np.asarray(fit.params), fit.model.exog_names)
        name, bounds = f"statsmodels, {fit.cov_type}", fit.conf_int(alpha=1 - level)
        cov = fit.cov_params()
    elif library == "pyfixest" and hasattr(type(fit), "predict"):
        detail = getattr(fit, "_vcov_type_detail", "")
        name = ", ".join(filter(None, ["pyfixest", detail]))
        params, cov = PYFIXEST.public(fit, "coef"), PYFIXEST.private(fit, "_vcov")
        bounds = PYFIXEST.public(fit, "confint", alpha=1 - level).loc[params.index]
        if getattr(fit, "_method", "") == "did2s":  # Its confint alone is normal.
            tidy = PYFIXEST.public(fit, "tidy").loc[params.index]
            reach = (tidy["97.5%"] - params) / tidy["Std. Error"]
            t = special.stdtrit(
                special.stdtridf(0.975, reach.median()), (1 + level) / 2
            )
            bounds = params.to_numpy()[:, None] + np.outer(tidy["Std. Error"], [-t, t])
    else:
        raise unsupported(fit)
    cov, numbers = np.asarray(cov), np.column_stack([params, bounds])
    with np.errstate(all="ignore"):  # The libraries' rules differ, so ask the interval.
        reach = np.ptp(numbers[:, 1:], axis=1) / 2 / np.sqrt(np.diag(cov))
        surest = np.nan_to_num(np.sqrt(np.diag(cov)) / np.abs(numbers[:, 0]), posinf=0)
    dof = special.stdtridf((1 + level) / 2, reach[surest.argmax()])
    return Own(
        str(name),
        pd.DataFrame(numbers, params.index, ["estimate", "lower", "upper"]),
        pd.DataFrame(cov, params.index, params.index),
        float(np.round(dof, 2)) if 0 < dof < _NORMAL else np.inf,
    )
