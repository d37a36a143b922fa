"""The results that ``with_cov`` makes of another library's fit."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from linearmodels.compat.statsmodels import Summary
from linearmodels.shared.io import param_table

from .._common.storage import Stored
from .._methods.estimate import Estimate
from .._panel.regression import Regression
from .common_results import CommonResults


class Results(CommonResults, Stored, kind="results"):
    """Coefficients with one of our covariances, under linearmodels' names."""

    def __init__(self, estimate: Estimate, read: Regression) -> None:
        """``read`` is the fit before an estimator or its options had a say."""
        self._found, self._read = estimate, read

    @property
    def _estimate(self) -> Estimate:
        return self._found

    @property
    def params(self) -> pd.Series:  # type: ignore[override]
        return self._found.sample.regression.coefficients

    @property
    def cov(self) -> pd.DataFrame:
        names = self.params.index
        return pd.DataFrame(self._found.cov.copy(), names, names)

    @property
    def std_errors(self) -> pd.Series:  # type: ignore[override]
        variances = pd.Series(np.diag(self._found.cov), self.params.index)
        return (variances.where(variances >= 0) ** 0.5).rename("std_error")

    @property
    def tstats(self) -> pd.Series:  # type: ignore[override]
        return (self.params / self.std_errors).rename("tstat")

    @property
    def nobs(self) -> int:
        return self._found.sample.regression.nobs

    @property
    def df_resid(self) -> int:  # type: ignore[override]
        regression = self._found.sample.regression
        return self.nobs - len(regression.names) - regression.extra_df

    @property
    def summary(self) -> Any:
        """The model, a table of its coefficients, and the estimator's notes."""
        layout, about = self._found.sample.layout, self._about
        facts = {
            "Dep. Variable:": about["outcome"],
            "Estimator:": about["model"],
            "Cov. Estimator:": self._found.name,
            "No. Observations:": self.nobs,
            "Entities:": len(layout.entities),
            "Time periods:": len(layout.periods),
            "Absorbed effects:": about.get("effects") or "none",
        }
        summary, table = Summary(), param_table(self, "Parameter Estimates")
        rows = [[str(value)] for value in facts.values()]
        head = type(table)(rows, stubs=list(facts), title="Estimation Summary")
        summary.tables += [head, table]
        return self._with_notes(summary)

    def __repr__(self) -> str:
        return self.summary.as_text()

    def _repr_html_(self) -> str:
        return self.summary.as_html()
