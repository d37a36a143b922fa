"""Our covariances beside linearmodels' own, from one fit."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._common.checks import flag, one_of
from .._common.messages import warn
from .._methods.laws import Law, StudentT
from .._panel.regression import Regression
from . import built_in
from .columns import column_names, only, our_columns
from .source import Source


class Comparison(NamedTuple):
    """Standard errors by coefficient and estimator, and each estimator's law."""

    params: pd.Series
    errors: dict[str, pd.Series]
    laws: dict[str, Law]
    regression: Regression

    def _table(self, by_column: dict[str, pd.Series]) -> pd.DataFrame:
        return pd.DataFrame(by_column, self.params.index)

    @property
    def std_errors(self) -> pd.DataFrame:
        return self._table(self.errors)

    @property
    def pvalues(self) -> pd.DataFrame:
        found = {}
        for name, errors in self.errors.items():
            tstats = (self.params.loc[errors.index] / errors).to_numpy()
            found[name] = pd.Series(self.laws[name].pvalues(tstats), errors.index)
        return self._table(found)

    def half_widths(self, level: float) -> pd.DataFrame:
        return self._table(
            {n: e * self.laws[n].critical(level) for n, e in self.errors.items()}
        )


def compare(
    model_or_results: Any, *, pvalues: bool = False, columns: Any = None, **options: Any
) -> pd.DataFrame:
    """Standard errors from ten estimators or more, with at most one fit.

    Parameters
    ----------
    model_or_results : linearmodels panel model, or any fit that ``with_cov`` takes
        Results with one of our covariances keep the options that they were given, so
        their own column has their own standard errors.
    pvalues : bool
        Show two-sided p-values instead.
    columns : list of str, or "all", optional
        The columns to show, in place of the usual ones. They can also be multiway,
        twoway and jackknife.
    **options
        Options of our estimators, each given to those that take it, in place of any
        that the results hold. ``kernel`` and ``bandwidth`` reach the built-in kernel
        estimators too. With a model, also the keywords of its ``fit``; with a fit on
        flat data, ``entity`` and ``time``.

    Returns
    -------
    DataFrame
        A row for each coefficient. The usual columns are unadjusted, robust,
        cluster_entity, cluster_time, cluster_both, autocorrelated, kernel, hard, soft
        and calibrated. With ``coordinates`` and ``radius``, conley follows kernel.

    Notes
    -----
    The first seven columns are what ``PanelOLS`` 7.1 gives for the model. Entity or
    period effects, if they are the only ones, cost no degrees of freedom under clusters
    in which they are nested. A column that linearmodels cannot compute is NaN, with a
    warning. For ``FirstDifferenceOLS``, cluster_time clusters the differenced rows.
    "hard" and "soft" are the two methods of ``ThresholdCov``.
    """
    pvalues = flag("pvalues", pvalues)
    found = comparison(model_or_results, options | {"columns": columns})
    return found.pvalues if pvalues else found.std_errors


def _chosen(source: Source, given: Any) -> list[str]:
    usual, ours = built_in.meaningful(source.fit), our_columns()
    if given is None or (isinstance(given, str) and given == "all"):
        wanted = [n for n, (_, column) in ours.items() if given or column.default]
        own = [n for n in ours if n == source.own_column and not ours[n][1].needs]
        wanted += [source.own_column or ""]
        shown = [n for n in ours if n in own or (n in wanted and source.suits(n))]
        return usual + shown
    names = [given] if isinstance(given, str) else list(given)
    names = [one_of("column", name, column_names()) for name in names or [None]]
    for name in names:
        if name in built_in.WORDS and name not in usual:
            raise ValueError(
                f"The column {name!r} needs several periods. Choose another."
            )
        if name in ours and (needs := ours[name][1].needs) and not source.suits(name):
            raise ValueError(
                f"The column {name!r} needs {'= and '.join(needs)}=. Give them."
            )
    return names


def comparison(model_or_results: Any, options: dict[str, Any]) -> Comparison:
    source = Source(model_or_results, options, "compare", "pvalues", "columns")
    asked, regression = options.get("columns"), source.fit.regression
    names, params = _chosen(source, asked), regression.coefficients
    ours = only(our_columns(), names)
    source.most_dimensions = max(
        (method.by_row for method, _ in ours.values()), default=1
    )
    variances: dict[str, pd.Series] = {}
    laws: dict[str, Law] = dict.fromkeys(
        names, StudentT(np.full(len(params), source.model_dof))
    )
    for name in ours:
        try:
            found = source.inference(name)
        except ValueError as error:
            if not (isinstance(asked, str) and asked == "all"):
                raise
            warn(f"The {name} column is NaN. {error}", UserWarning)
            variances[name] = params * np.nan
            continue
        cov, shown = found.estimate.cov, found.estimate.sample.regression.shown
        variances[name] = pd.Series(np.diag(cov), params.index[shown[regression.shown]])
        laws[name] = found.law
    usual = [name for name in names if name in built_in.WORDS]
    kernel = only(source.options, ("kernel", "bandwidth"))
    for name, cov in built_in.covariances(
        source.results, source.fit, usual, kernel
    ).items():
        variances[name] = pd.Series(np.diag(cov), params.index)
    errors = {
        name: variances[name].where(variances[name] >= 0) ** 0.5 for name in names
    }
    return Comparison(params, errors, laws, regression)
