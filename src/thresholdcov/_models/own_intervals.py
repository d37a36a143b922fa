"""A fit's own estimates and intervals, which each library asks for in its own way."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from . import library_of, unsupported
from .library import PYFIXEST


def own_intervals(fit: Any, level: float) -> tuple[str, pd.DataFrame]:
    """The name of its covariance, and the columns estimate, lower and upper."""
    library = library_of(fit)
    if hasattr(fit, "_estimate"):
        name, params, bounds = fit._estimate.name, fit.params, fit.conf_int(level)
    elif library == "linearmodels":
        name, params, bounds = fit._cov_type, fit.params, fit.conf_int(level)
    elif library == "statsmodels":
        params = pd.Series(np.asarray(fit.params), fit.model.exog_names)
        name, bounds = f"statsmodels, {fit.cov_type}", fit.conf_int(alpha=1 - level)
    elif library == "pyfixest" and hasattr(type(fit), "predict"):
        name = ", ".join(
            filter(None, ["pyfixest", getattr(fit, "_vcov_type_detail", "")])
        )
        params = PYFIXEST.public(fit, "coef")
        bounds = PYFIXEST.public(fit, "confint", alpha=1 - level).loc[params.index]
    else:
        raise unsupported(fit)
    table = np.column_stack([params, bounds])
    return str(name), pd.DataFrame(table, params.index, ["estimate", "lower", "upper"])
