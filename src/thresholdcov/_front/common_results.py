"""What all our results classes share: tests, intervals, notes and tables."""

from __future__ import annotations

import textwrap
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from linearmodels.compat.statsmodels import Summary
from linearmodels.shared.hypotheses import WaldTestStatistic

from .._common.checks import check_level, flag, number_below
from .._common.messages import stated
from .._common.storage import Stored
from .._inference import combinations, delta, selection
from .._inference.inference import Inference
from .._methods.estimate import Estimate
from .._methods.laws import JointTest
from .summary import OurSummary
from .tables import InTables


class _OwnLaw(WaldTestStatistic, Stored, kind="test"):
    """A statistic whose p-value is more exact than its distribution's."""

    own: float

    @property
    def pval(self) -> float:
        return self.own


def statistic(found: JointTest, null: str, name: str) -> WaldTestStatistic:
    if found.pvalue is not None:
        test = statistic(found._replace(pvalue=None), null, name)
        test.__class__, test.own = _OwnLaw, found.pvalue
        return test
    if np.isinf(found.dof):
        return WaldTestStatistic(found.stat * found.df, null, found.df, name=name)
    test = WaldTestStatistic(found.stat, null, found.df, found.dof, name=name)
    test.dist_name = f"F({found.df},{found.dof:.1f})"
    return test


class CommonResults(InTables):
    """What the results of every model and estimator have."""

    params: pd.Series
    std_errors: pd.Series
    tstats: pd.Series
    df_resid: int

    @property
    def _estimate(self) -> Estimate:
        raise NotImplementedError

    @property
    def _inference(self) -> Inference:
        debiased = self._estimate.sample.regression.debiased
        return Inference(self._estimate, self.df_resid if debiased else np.inf)

    @property
    def dof(self) -> pd.Series:
        """The degrees of freedom behind each p-value and interval."""
        dof = self._inference.law.dof
        return pd.Series(dof, self.params.index, dtype=float, name="dof", copy=True)

    @property
    def pvalues(self) -> pd.Series:
        """Two-sided p-values, from the estimator's own distribution."""
        pvalues = self._inference.law.pvalues(self.tstats.to_numpy())
        return pd.Series(pvalues, self.params.index, name="pvalue")

    def conf_int(
        self, level: float = 0.95, *, simultaneous: bool = False
    ) -> pd.DataFrame:
        """Confidence intervals, from the estimator's own distribution.

        With ``simultaneous`` they are a band, which covers all the slopes in the focus
        at once, and has no row for any other coefficient.
        """
        check_level(level)
        if flag("simultaneous", simultaneous):
            return self._inference.band(self._estimate.sample.slopes_in_focus, level)
        half = self.std_errors * self._inference.law.critical(level)
        return pd.DataFrame({"lower": self.params - half, "upper": self.params + half})

    def tidy(self, alpha: float = 0.05) -> pd.DataFrame:
        """The table of coefficients, with pyfixest's column names and ``dof``."""
        if not number_below(alpha, 1):
            raise ValueError(
                f"alpha must lie between 0 and 1, such as 0.05, not {alpha!r}."
            )
        bounds = self.conf_int(1 - alpha)
        columns = {
            "Estimate": self.params,
            "Std. Error": self.std_errors,
            "t value": self.tstats,
            "Pr(>|t|)": self.pvalues,
            f"{100 * alpha / 2:.1f}%": bounds.lower,
            f"{100 * (1 - alpha / 2):.1f}%": bounds.upper,
            "dof": self.dof,
        }
        return pd.DataFrame(columns).rename_axis("Coefficient")

    def select(
        self,
        pattern: Any = None,
        *,
        since: float | None = None,
        until: float | None = None,
    ) -> pd.DataFrame:
        """Choose many coefficients at once, for ``lincom``, ``wald_test`` or a plot.

        Parameters
        ----------
        pattern : str or compiled regular expression, optional
            Text that the names contain, or that they match with ``*`` for anything.
            After ``staggered`` with a ``subgroup``, it can be one of the levels.
        since, until : float, optional
            The first and last event time, read from names such as ``rel_-2``. Both are
            included.

        Returns
        -------
        DataFrame
            A row of weights for each chosen coefficient. Pass it to ``wald_test``, or
            its ``.mean()`` or ``.sum()`` to ``lincom``. Choosing nothing is an error.

        Examples
        --------
        >>> results.lincom(results.select(since=0).mean())  # doctest: +SKIP
        >>> results.wald_test(results.select(until=-1))  # doctest: +SKIP
        """
        names = self.params.index
        regression = self._estimate.sample.regression
        known = regression.event_times, regression.subgroups
        chosen = selection.select(list(names), pattern, since, until, *known)
        return pd.DataFrame(np.eye(len(names)), names, names).loc[chosen]

    def lincom(
        self, combination: Any, level: float = 0.95, *, simultaneous: bool = False
    ) -> pd.DataFrame:
        """Estimates and intervals for linear combinations of the coefficients.

        Parameters
        ----------
        combination : str, dict, list of those, or matrix
            A formula such as ``"a + b + 2*c"``, weights by name, or rows of weights.
        level : float
            The intervals' coverage.
        simultaneous : bool
            Widen the intervals to cover all the rows at once. Each p-value still
            concerns its own row alone.

        Returns
        -------
        DataFrame
            A row for each, with estimate, std_error, dof, tstat, pvalue, lower and
            upper. Under ``CalibratedCov`` and ``JackknifeCov``, these are what the
            combination would get as a coefficient of the rewritten model.
        """
        given = combinations.read(combination, list(self.params.index))
        together = flag("simultaneous", simultaneous)
        return self._inference.intervals(given, level, together)

    def nlcom(
        self, function: Callable[[pd.Series], Any], level: float = 0.95
    ) -> pd.DataFrame:
        """The row of ``lincom`` for a smooth function, by the delta method.

        Parameters
        ----------
        function : callable
            It is given the coefficients as a Series, and returns a number. For several
            rows, it returns a dict or a Series. One that has no derivative is NaN, with
            a warning.
        level : float
            The intervals' coverage.

        Examples
        --------
        >>> results.nlcom(lambda b: b["x"] / (1 - b["lag"]))  # doctest: +SKIP
        """
        given = delta.linearised(function, self._estimate.sample)
        smooth = np.count_nonzero(given.weights, axis=1) > 0
        table = self._inference.intervals(given.only(smooth), level)
        table = table.set_axis(np.flatnonzero(smooth)).reindex(range(len(smooth)))
        table = table.fillna({"estimate": pd.Series(-given.values)})
        return table.set_axis(pd.Index(given.labels, tupleize_cols=False))

    def wald_test(
        self, restriction: Any = None, value: Any = None, *, formula: Any = None
    ) -> WaldTestStatistic:
        """Test linear restrictions, given as linearmodels takes them.

        ``restriction`` can also be the result of :meth:`select`, and may have redundant
        rows. ``value`` also serves a formula that has no ``=``. It is a chi-square test
        under ``ThresholdCov``, and otherwise an F test. If the covariance cannot
        support it, ``ValueError`` says why.
        """
        names = list(self.params.index)
        given = combinations.hypothesis(restriction, value, formula, names)
        return statistic(
            self._inference.joint_test(given),
            null="Linear equality constraint is valid",
            name="Linear Equality Hypothesis Test",
        )

    def _with_notes(self, summary: Summary, *more: str) -> Summary:
        summary.__class__, found = OurSummary, self._estimate
        own = self._inference.method.summary(found)
        notes = [stated(found.sample.roles()), *own, *found.all_notes, *more]
        lines = [summary.extra_txt] if summary.extra_txt else []
        for note in notes:
            lines += ["", *textwrap.wrap(note, 80)]
        if lines:
            summary.add_extra_txt(lines)
        return summary
