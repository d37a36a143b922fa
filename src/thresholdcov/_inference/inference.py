"""Intervals for combinations of coefficients, and joint tests, under any method."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._common.checks import check_level
from .._common.messages import CollapseWarning, FewWarning, StoredWarning, listing, warn
from .._common.numerics import Bools, Floats
from .._engine.blas import single_threaded_blas
from .._methods import METHODS, from_cov, thin
from .._methods.estimate import Estimate
from .._methods.laws import JointTest, Law, Restrictions, Widest
from .._methods.method import Method
from .._panel.sample import Sample
from .bands import pointwise_level
from .combinations import Combinations


class Unsupported(ValueError):
    """A joint test that the covariance cannot support."""


def rows(
    labels: list[Any], value: Floats, variance: Floats, law: Law, level: float
) -> pd.DataFrame:
    """The table of ``lincom``."""
    with np.errstate(invalid="ignore", divide="ignore"):
        error = np.sqrt(variance)
        tstat = value / error
    half = error * law.critical(level)
    columns = {"estimate": value, "std_error": error, "dof": law.dof, "tstat": tstat}
    columns |= {
        "pvalue": law.pvalues(tstat),
        "lower": value - half,
        "upper": value + half,
    }
    return pd.DataFrame(columns, pd.Index(labels, tupleize_cols=False))


class Inference(NamedTuple):
    estimate: Estimate
    model_dof: float  # for a method that has none of its own
    outside: Method | None = None  # the estimate's, if that is none of ours

    @property
    def method(self) -> Method:
        return self.outside or METHODS[self.estimate.method]

    @property
    def law(self) -> Law:
        """That of the coefficients' t statistics."""
        return self.method.law(self.estimate, self.model_dof)

    @property
    def _instead(self) -> str:
        return "" if self.estimate.sample.layout.one_period else self.method.instead

    def _keeps_to_stored(self, weights: Floats) -> bool:
        """The one gate between loaded results and their data."""
        if self.method.reproduces(self.estimate, weights):
            return False
        warn(
            "Today's thresholdcov does not reproduce these stored results, so this "
            "answer comes from their stored covariance and distribution. For today's "
            f"numbers, call with_cov(results, {self.method.label}) with your options.",
            StoredWarning,
        )
        return True

    def _warn_if_thin(self, weights: Floats, joint: bool) -> None:
        sample = self.estimate.sample
        if self.method.instead:
            for note in thin.note(sample, thin.rests_on_few(sample, weights, joint)):
                warn(note, FewWarning)

    def intervals(
        self, given: Combinations, level: float, simultaneous: bool = False
    ) -> pd.DataFrame:
        table, law = self.with_law(given, level)
        if not simultaneous:
            return table
        half = table.std_error * self._reach_of_band(given.weights, law, level)
        return table.assign(lower=table.estimate - half, upper=table.estimate + half)

    def _reach_of_band(self, weights: Floats, law: Law, level: float) -> Floats:
        """How many standard errors each interval reaches, for all to hold at once."""
        self._warn_if_thin(weights, joint=True)
        cov = self.method.for_band(self.estimate, weights)
        return law.critical(pointwise_level(cov, level))

    def band(self, chosen: Bools, level: float) -> pd.DataFrame:
        """That of the chosen coefficients, from the numbers that the estimate holds."""
        params = self.estimate.sample.regression.coefficients[chosen]
        variance = pd.Series(np.diag(self.estimate.cov)[chosen], params.index)
        reach = self._reach_of_band(np.eye(len(chosen))[chosen], self.law, level)
        half = reach[chosen] * variance.where(variance >= 0) ** 0.5
        return pd.DataFrame({"lower": params - half, "upper": params + half})

    def with_law(self, given: Combinations, level: float) -> tuple[pd.DataFrame, Law]:
        check_level(level)
        weights, sample = given.weights, self.estimate.sample
        if not weights.any(axis=1).all():
            raise ValueError(
                "A combination has no coefficient in it. Give one a weight."
            )
        if self._keeps_to_stored(weights):
            variance = from_cov.variances(self.estimate.cov, weights)
            law: Law = Widest.of(self.law, weights != 0)
        else:
            with single_threaded_blas():
                variance, law = self.method.combinations(
                    self.estimate, weights, self.model_dof
                )
        self._warn_if_thin(weights, joint=False)
        if self.method.instead:  # It can fail.
            least = from_cov.VANISHED * np.diag(from_cov.robust(sample, weights))
            if (collapsed := np.flatnonzero(variance < least)).size:
                advice = f" Use {self._instead}." if self._instead else ""
                warn(
                    f"The variance of {listing(given.labels[at] for at in collapsed)} "
                    f"has collapsed to almost zero, or below; do not use it.{advice}",
                    CollapseWarning,
                )
        value = weights @ sample.regression.coefficients.to_numpy() - given.values
        return rows(given.labels, value, variance, law, level), law

    def joint_test(self, given: Combinations) -> JointTest:
        """The same test for any rows that express one hypothesis."""
        restrictions = orthonormal(given, self.estimate.sample)
        asked, weights = (self.estimate, restrictions, self.model_dof), restrictions[0]
        self._warn_if_thin(given.weights, joint=True)
        try:
            if self._keeps_to_stored(weights):
                cov = weights @ self.estimate.cov @ weights.T
                return self.method.joint_from(cov, *asked)
            with single_threaded_blas():
                return self.method.joint(*asked)
        except ValueError as error:
            raise Unsupported(
                f"This test is unavailable: {error}. Test fewer restrictions"
                + (f", or use {self._instead}." if self._instead else ".")
            ) from None


def orthonormal(given: Combinations, sample: Sample) -> Restrictions:
    length = np.linalg.norm(given.weights @ sample.contrasts, axis=1)
    length = np.where(length > 0, length, 1)
    weights, values = given.weights / length[:, None], given.values / length
    left, size, _ = np.linalg.svd(weights @ sample.contrasts, False)
    used = size > 1e-11 * size[0]
    if not used.any():
        raise ValueError("The hypothesis has no coefficient in it. Give one a weight.")
    left, size = left[:, used], size[used]
    unmet = values - left @ (left.T @ values)
    if np.linalg.norm(unmet) > 1e-8 * np.linalg.norm(values):
        raise ValueError("The restrictions contradict each other. Drop one.")
    weights, values = (left / size).T @ weights, (left / size).T @ values
    errors = weights @ sample.regression.coefficients.to_numpy() - values
    return Restrictions(weights, errors)
