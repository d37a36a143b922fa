"""linearmodels' results, with our notes and any degrees of freedom."""

from __future__ import annotations

import html
import textwrap
from typing import Any

import numpy as np
import pandas as pd
from formulaic.utils.constraints import LinearConstraints
from linearmodels.compat.statsmodels import Summary
from linearmodels.panel import results as stock
from linearmodels.shared.hypotheses import InvalidTestStatistic, WaldTestStatistic
from scipy import stats

from .._common.messages import listing
from .._common.numerics import Bools, Floats
from .._common.storage import Stored
from .._methods.estimate import Estimate
from .._models import linearmodels_panel


class _Summary(Summary):
    """A summary whose notes, which quote the user's names, stay text in HTML."""

    def as_html(self) -> str:
        escaped = Summary()
        escaped.tables = self.tables
        escaped.extra_txt = self.extra_txt and html.escape(self.extra_txt)
        return escaped.as_html()


class PanelResults(stock.PanelResults, Stored, kind="panel results"):
    """The results of a fit with ``ThresholdCov`` or ``CalibratedCov``."""

    @property
    def _estimate(self) -> Estimate:
        return linearmodels_panel.estimator_of(self)._estimate

    @property
    def _dof(self) -> Floats | None:
        return self._estimate.dof

    @property
    def dof(self) -> pd.Series:
        """The degrees of freedom behind each p-value and interval."""
        dof: Any = self._dof
        if dof is None:
            dof = self.df_resid if self._estimate.sample.regression.debiased else np.inf
        return pd.Series(dof, self.params.index, dtype=float, name="dof")

    @property
    def pvalues(self) -> pd.Series:
        """Two-sided p-values, on :attr:`dof` degrees of freedom."""
        if self._dof is None:
            return super().pvalues
        pvalues = 2 * stats.t.sf(np.abs(self.tstats), self._dof)
        return pd.Series(pvalues, self.params.index, name="pvalue")

    def conf_int(self, level: float = 0.95) -> pd.DataFrame:
        """Confidence intervals, on :attr:`dof` degrees of freedom."""
        if self._dof is None:
            return super().conf_int(level)
        half = self.std_errors * stats.t.ppf((1 + level) / 2, self._dof)
        return pd.DataFrame({"lower": self.params - half, "upper": self.params + half})

    def wald_test(
        self, restriction: Any = None, value: Any = None, *, formula: Any = None
    ) -> WaldTestStatistic:
        """Test linear restrictions, given as linearmodels takes them.

        Under ``CalibratedCov`` it is an F test, on the fewest degrees of freedom
        among the coefficients involved.
        """
        test = super().wald_test(restriction, value, formula=formula)
        if self._dof is None:
            return test
        if formula is not None:
            names = [str(name) for name in self.params.index]
            spec = linearmodels_panel.constraints(formula)
            restriction = LinearConstraints.from_spec(spec, names).constraint_matrix
        involved = (np.atleast_2d(restriction) != 0).any(axis=0)
        return self._f_test(test, involved, "Linear Equality Hypothesis Test")

    @property
    def f_statistic_robust(self) -> WaldTestStatistic:
        """The joint test that all coefficients but the constant are zero."""
        try:
            test = super().f_statistic_robust
        except np.linalg.LinAlgError:  # which linearmodels 7.1 catches itself
            return InvalidTestStatistic("The covariance is singular")
        if self._dof is None or np.isnan(test.stat):
            return test
        involved = linearmodels_panel.tested_by_robust_f(self)
        return self._f_test(test, involved, "Model F-statistic (robust)")

    def _f_test(
        self, test: WaldTestStatistic, involved: Bools, name: str
    ) -> WaldTestStatistic:
        dof = float(self.dof[involved].min())
        stat = test.stat / test.df if test.df_denom is None else test.stat
        f_test = WaldTestStatistic(stat, test.null, test.df, dof, name=name)
        f_test.dist_name = f"F({test.df},{dof:.1f})"
        return f_test

    def _list_dof(self) -> str:
        return listing((f"{name} {dof:.1f}" for name, dof in self.dof.items()), 20)

    @property
    def summary(self) -> Any:
        """linearmodels' summary, followed by the estimator's notes."""
        summary = super().summary
        summary.__class__ = _Summary
        notes = list(self._estimate.notes)
        if self._dof is not None:
            notes.insert(0, f"Degrees of freedom: {self._list_dof()}")
        lines = [summary.extra_txt] if summary.extra_txt else []
        for note in notes:
            lines += ["", *textwrap.wrap(note, 80)]
        if lines:
            summary.add_extra_txt(lines)
        return summary


class PanelEffectsResults(
    PanelResults, stock.PanelEffectsResults, kind="effects results"
):
    """The results of ``PanelOLS`` with ``ThresholdCov`` or ``CalibratedCov``."""


class RandomEffectsResults(
    PanelResults, stock.RandomEffectsResults, kind="random results"
):
    """The results of ``RandomEffects`` with ``ThresholdCov`` or ``CalibratedCov``."""


def results_class(results: stock.PanelResults) -> type[PanelResults]:
    if isinstance(results, stock.PanelEffectsResults):
        return PanelEffectsResults
    if isinstance(results, stock.RandomEffectsResults):
        return RandomEffectsResults
    return PanelResults
