"""Intervals for combinations of coefficients, and joint tests."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from .._common.checks import check_level
from .._common.messages import CollapseWarning, listing, warn
from .._common.numerics import Floats
from .._engine.blas import single_threaded_blas
from .._methods import METHODS
from .._methods.estimate import Estimate
from .combinations import Combinations

_VANISHED = 0.01  # of the heteroskedasticity-robust variance
_THIN = 0.2  # the same, where the restrictions also outnumber the period sums


class Unsupported(ValueError):
    """A joint test that the covariance cannot support."""


class JointTest(NamedTuple):
    stat: float  # the Wald statistic over ``df``
    df: int
    dof: float


def dof_listing(dof: pd.Series) -> str:
    """The first coefficients' degrees of freedom, for a summary."""
    return listing((f"{name} {value:.1f}" for name, value in dof.items()), 20)


def _reads_data(estimate: Estimate) -> bool:
    """Whether the method that made it is still here, and goes back to the data."""
    method = METHODS[estimate.method]
    return estimate.version == method.VERSION and hasattr(method, "joint")


def _could_calibrate(estimate: Estimate) -> bool:
    return estimate.method != "calibrated" and not estimate.sample.layout.one_period


def intervals(
    estimate: Estimate, dof: Floats, given: Combinations, level: float
) -> pd.DataFrame:
    """``dof`` are the coefficients' own."""
    check_level(level)
    weights = given.weights
    if not weights.any(axis=1).all():
        raise ValueError("A combination has no coefficient in it. Give one a weight.")
    if _reads_data(estimate):
        with single_threaded_blas():
            variance, dof = METHODS[estimate.method].combinations(estimate, weights)
    else:
        variance = np.einsum("ra,ab,rb->r", weights, estimate.cov, weights)
        dof = np.where(weights != 0, dof, np.inf).min(axis=1)
        robust = (_scores(estimate, weights) ** 2).sum(axis=1)
        if (collapsed := np.flatnonzero(variance < _VANISHED * robust)).size:
            advice = " Use CalibratedCov." if _could_calibrate(estimate) else ""
            warn(
                f"The variance of {listing(given.labels[at] for at in collapsed)} has "
                f"collapsed to almost zero; do not use it.{advice}",
                CollapseWarning,
            )
    value = weights @ estimate.sample.regression.coefficients.to_numpy() - given.values
    with np.errstate(invalid="ignore", divide="ignore"):
        error = np.sqrt(variance)
        tstat = value / error
    half = error * stats.t.ppf((1 + level) / 2, dof)
    columns = {"estimate": value, "std_error": error, "dof": dof, "tstat": tstat}
    columns["pvalue"] = 2 * stats.t.sf(np.abs(tstat), dof)
    columns |= {"lower": value - half, "upper": value + half}
    return pd.DataFrame(columns, pd.Index(given.labels, tupleize_cols=False))


def joint_test(estimate: Estimate, dof: Floats, given: Combinations) -> JointTest:
    """The same test for any rows that express one hypothesis."""
    sample = estimate.sample
    length = np.linalg.norm(given.weights @ sample.contrasts, axis=1)
    length = np.where(length > 0, length, 1)
    weights, values = given.weights / length[:, None], given.values / length
    left, size, rows = np.linalg.svd(weights @ sample.contrasts, False)
    used = size > 1e-11 * size[0]
    if not used.any():
        raise ValueError("The hypothesis has no coefficient in it. Give one a weight.")
    left, size, rows = left[:, used], size[used], rows[used]
    if np.linalg.norm(values - left @ (left.T @ values)) > 1e-8 * np.linalg.norm(
        values
    ):
        raise ValueError("The restrictions contradict each other. Drop one.")
    # Now the restrictions are orthonormal, in the orthonormal regressors.
    weights = (left / size).T @ weights
    errors = (
        weights @ sample.regression.coefficients.to_numpy() - (left / size).T @ values
    )
    q = len(errors)
    try:
        if _reads_data(estimate):
            with single_threaded_blas():
                stat, denominator = METHODS[estimate.method].joint(
                    estimate, rows, errors
                )
            return JointTest(stat, q, denominator)
        cov = weights @ estimate.cov @ weights.T
        _check_support(estimate, weights, cov)
    except ValueError as error:
        raise Unsupported(
            f"This test is unavailable: {error}. Test fewer restrictions"
            + (", or use CalibratedCov." if _could_calibrate(estimate) else ".")
        ) from None
    stat = float(errors @ np.linalg.solve(cov, errors)) / q
    return JointTest(stat, q, float(dof[given.weights.any(axis=0)].min()))


def _scores(estimate: Estimate, weights: Floats) -> Floats:
    sample = estimate.sample
    return sample.regression.per_observation(weights @ sample.contrasts @ sample.scores)


def _check_support(estimate: Estimate, weights: Floats, cov: Floats) -> None:
    """Refuse a covariance that has next to no variance in some direction."""
    scores, layout = _scores(estimate, weights), estimate.sample.layout
    values, vectors = np.linalg.eigh(scores @ scores.T)
    # Dummies for single rows have no scores, so the mean variance stands in.
    root = vectors / np.sqrt(values.clip(1e-6 * values.mean() + 1e-300))
    least = np.linalg.eigvalsh(root.T @ cov @ root)[0]
    sums = len(layout.periods) * len(layout.cluster_sizes)
    if least < _THIN and len(cov) >= sums and not layout.one_period:
        raise ValueError(
            f"the covariance is singular, or nearly so, because {len(cov)} "
            f"restrictions are too many for {len(layout.periods)} periods"
        )
    if least <= (_VANISHED if len(cov) > 1 else 0):
        raise ValueError(
            "the covariance is singular, or nearly so: a combination of the "
            f"restrictions has {max(least, 0):.1%} of its robust variance"
        )
