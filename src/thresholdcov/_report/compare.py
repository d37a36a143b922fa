"""Our covariances beside linearmodels' own, from one fit."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._common.checks import flag
from .._common.messages import CollapseWarning, NoEvidence, listing, warn
from .._methods import from_cov
from .._methods.laws import Law, StudentT
from .._panel.regression import NONLINEAR, Regression
from .built_in import OWN, Outside
from .choices import Catalogue, Choice, chosen
from .runner import run
from .source import Source

_ZERO = 1e-12  # of the robust variance: what rounding leaves of a collapsed one
_CONVENTION = (
    "The built-in columns are linearmodels' own, with its degrees of freedom. report "
    "follows fixest and Stata instead."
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
    choices: list[Choice]

    def _table(self, by_column: dict[str, pd.Series]) -> pd.DataFrame:
        table = pd.DataFrame(by_column, self.params.index)
        quasi = self.regression.kind == NONLINEAR and "unadjusted" in table
        table.attrs["notes"] = [_CONVENTION, _QUASI] if quasi else [_CONVENTION]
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
        their own column has their own standard errors. Another library's covariance
        is the column own, unless another column equals it.
    pvalues : bool
        Show two-sided p-values instead.
    columns : list of str, or "all", optional
        The columns to show, in place of the usual ones. They can also be multiway,
        twoway and jackknife.
    **options
        Options of our estimators, each given to those that take it, in place of any
        that the results hold. ``kernel`` and ``bandwidth`` reach the built-in kernel
        estimators too. With a model, also the keywords of its ``fit``; with a fit on
        flat data, ``entity`` and ``time``. ``clusters`` add multiway and a ``radius``
        adds conley; neither changes the other, nor hard or soft.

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
    degrees of freedom. Entity or period effects,
    if they are the only ones, cost no degrees of freedom under clusters in which they
    are nested. For a Poisson fit, unadjusted is quasi-Poisson. The table's
    ``attrs["notes"]`` repeat these two cautions.

    An error that cannot be computed or has collapsed to zero is NaN, with a warning.
    For ``FirstDifferenceOLS``, cluster_time clusters the differenced rows.
    "hard" and "soft" are the two methods of ``ThresholdCov``.
    """
    pvalues = flag("pvalues", pvalues)
    found = comparison(
        model_or_results, options | {"columns": columns, "pvalues": pvalues}
    )
    return found.pvalues if pvalues else found.std_errors


def comparison(model_or_results: Any, options: dict[str, Any]) -> Comparison:
    source = Source.read(model_or_results, options, "compare", "pvalues", "columns")
    asked, regression = options.get("columns"), source.fit.regression
    every = isinstance(asked, str) and asked == "all"
    wanted = None if asked is None or every else chosen("column", asked)
    catalogue, params = Catalogue(source), regression.coefficients
    sample, choices = catalogue.sample, catalogue.for_compare(wanted, every)
    robust = np.diag(from_cov.robust(sample, np.eye(len(params))))
    least, errors = pd.Series(_ZERO * robust * ~sample.absorbed, params.index), {}
    laws: dict[str, Law] = {}
    for each in run(catalogue, choices):
        name, error = each.choice.offer.name, each.error
        variances, laws[name] = params * np.nan, StudentT(np.ones(len(params)))
        if each.inference is not None:
            found, laws[name] = each.inference.estimate, each.inference.law
            variances = pd.Series(np.diag(found.cov), found.sample.names)
        elif (
            every
            or isinstance(each.choice.method, Outside)
            or isinstance(error, NoEvidence)
        ):
            warn(f"The {name} column is NaN. {error}", UserWarning)
        elif error is not None:
            raise error
        if (zero := variances.abs() < least[variances.index]).any():
            warn(
                f"In the column {name!r}: {_collapsed(variances.index[zero])}",
                CollapseWarning,
            )
        errors[name] = variances.where((variances >= 0) & ~zero) ** 0.5
    if wanted is None and choices[0].method is OWN:
        (name, own), *others = errors.items()
        if options.get("pvalues"):  # Equal errors can have different distributions.
            table = Comparison(params, errors, laws, regression, choices).pvalues
            (_, own), *others = table.items()
        if any(
            np.allclose(own, z.reindex(own.index), 1e-6, 0, True) for _, z in others
        ):
            del errors[name], choices[0]
    return Comparison(params, errors, laws, regression, choices)


def _collapsed(names: pd.Index) -> str:
    return (
        f"The standard errors of {listing(names)} have collapsed to zero, and are NaN."
    )
