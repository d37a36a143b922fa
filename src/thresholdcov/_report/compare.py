"""Our covariances beside linearmodels' own, from one fit."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._common.checks import flag
from .._common.messages import Mistake, NoEvidence, in_column, warn
from .._inference.inference import Inference
from .._methods import METHODS
from .._methods.laws import Law, StudentT
from .._panel.regression import NONLINEAR, Regression
from . import built_in
from .rows import Catalogue, Row, chosen
from .source import Source

_CONVENTION = (
    "The built-in columns are linearmodels' own, with its degrees of freedom and its "
    "lags, which ignore time_step. report follows fixest and Stata instead."
)
_QUASI = (
    "The unadjusted column estimates the dispersion, so for a Poisson fit it is "
    "quasi-Poisson."
)


class Comparison(NamedTuple):
    """Standard errors by coefficient and estimator, and each estimator's law."""

    params: pd.Series
    errors: dict[str, pd.Series]
    laws: dict[str, Law]
    regression: Regression
    rows: tuple[Row, ...]

    def _table(self, by_column: dict[str, pd.Series]) -> pd.DataFrame:
        table = pd.DataFrame(by_column, self.params.index)
        quasi = self.regression.kind == NONLINEAR and "unadjusted" in table
        table.attrs["notes"] = [_CONVENTION] + [_QUASI] * quasi
        return table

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
    The first seven columns are what ``PanelOLS`` 7.1 gives for the model, whereas the
    clustered rows of :func:`report` follow fixest. So their p-values use the residual
    degrees of freedom, and their lags ignore ``time_step``. Entity or period effects,
    if they are the only ones, cost no degrees of freedom under clusters in which they
    are nested. For a Poisson fit, unadjusted is quasi-Poisson. The table's
    ``attrs["notes"]`` repeat these two cautions.

    A column that linearmodels cannot compute is NaN, with a warning. For
    ``FirstDifferenceOLS``, cluster_time clusters the differenced rows.
    "hard" and "soft" are the two methods of ``ThresholdCov``.
    """
    pvalues = flag("pvalues", pvalues)
    found = comparison(model_or_results, options | {"columns": columns})
    return found.pvalues if pvalues else found.std_errors


def comparison(model_or_results: Any, options: dict[str, Any]) -> Comparison:
    source = Source.read(model_or_results, options, "compare", "pvalues", "columns")
    asked, regression = options.get("columns"), source.fit.regression
    every = isinstance(asked, str) and asked == "all"
    wanted = None if asked is None or every else chosen("column", asked)
    by_row = every or any(
        method.by_row and column.name in (wanted or [source.own_column or ""])
        for method in METHODS.values()
        for column in method.columns
    )
    rows = Catalogue(source, by_row).for_compare(wanted, every)
    params = regression.coefficients
    errors, laws = {}, {}
    for row in rows:
        try:
            variances, laws[row.name] = _column(source, row)
        except ValueError as error:
            shown = every or row.method is None or isinstance(error, NoEvidence)
            if isinstance(error, Mistake) or not shown:
                raise
            where = "" if row.method else "In linearmodels, "
            warn(f"The {row.name} column is NaN. {where}{error}", UserWarning)
            variances, laws[row.name] = params * np.nan, StudentT(np.ones(len(params)))
        errors[row.name] = variances.where(variances >= 0) ** 0.5
    return Comparison(params, errors, laws, regression, rows)


def _column(source: Source, row: Row) -> tuple[pd.Series, Law]:
    if row.method is None:
        cov = built_in.covariance(source.results, source.fit, row.name, row.options)
        law = StudentT(np.full(len(cov), source.model_dof))
        return pd.Series(np.diag(cov), source.fit.regression.coefficients.index), law
    unchanged = row.name == source.own_column and not source.given
    if (found := source.own if unchanged else row.stored(source)) is None:
        with in_column(row.name):
            found = row.estimator(source)._estimate
    names = found.sample.regression.coefficients.index
    return pd.Series(np.diag(found.cov), names), Inference(found, source.model_dof).law
