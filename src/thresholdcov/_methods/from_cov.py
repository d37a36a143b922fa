"""Variances of combinations, as far as a covariance can be trusted for them."""

from __future__ import annotations

import numpy as np

from .._common.numerics import EMPTY, Floats
from .._panel.sample import Sample
from . import thin
from .laws import JointTest, Restrictions

VANISHED = 0.01  # of the heteroskedasticity-robust variance


def variances(cov: Floats, weights: Floats) -> Floats:
    return (weights @ cov * weights).sum(axis=1)


def robust(sample: Sample, weights: Floats) -> Floats:
    """The combinations' covariance if the observations were independent."""
    regression, memo = sample.regression, sample.memo
    if regression.averages is not None:
        if "robust" not in memo:
            given = regression.shown, regression.residuals, sample.layout.entity
            memo["robust"] = regression.averages.clustered(*given, None)
        return weights @ memo["robust"] @ weights.T
    scores = regression.per_observation(weights @ sample.contrasts @ sample.scores)
    return scores @ scores.T


def least_share(sample: Sample, given: Restrictions, cov: Floats) -> float:
    """The smallest variance that ``cov`` has in any direction, over the robust one."""
    values, vectors = np.linalg.eigh(robust(sample, given.weights))
    # Dummies for single rows have no scores, so the mean variance stands in.
    root = vectors / np.sqrt(values.clip(1e-6 * values.mean() + 1e-300))
    return float(np.linalg.eigvalsh(root.T @ cov @ root)[0])


def check_support(sample: Sample, given: Restrictions, cov: Floats) -> None:
    """Refuse restrictions that have next to no variance in some direction."""
    least = least_share(sample, given, cov)
    limit = VANISHED if len(given.errors) > 1 else 0
    if sample.dimensions and thin.rests_on_few(sample, given.weights, True).any():
        limit = min(limit, EMPTY)  # It is the published error, and has had its warning.
    if least <= limit:
        raise ValueError(
            "the covariance is singular, or nearly so: a combination of the "
            f"restrictions has {max(least, 0):.1%} of its robust variance"
        )


def wald(sample: Sample, given: Restrictions, cov: Floats) -> JointTest:
    """The chi-square test, unless ``cov`` cannot support it."""
    check_support(sample, given, cov)
    errors, q = given.errors, len(given.errors)
    return JointTest(float(errors @ np.linalg.solve(cov, errors)) / q, q, np.inf)


def principal(
    sample: Sample, given: Restrictions, cov: Floats
) -> tuple[Floats, Floats]:
    """The restrictions' uncorrelated directions: their weights and t statistics."""
    check_support(sample, given, cov)
    values, vectors = np.linalg.eigh(cov)
    return vectors.T @ given.weights, vectors.T @ given.errors / np.sqrt(values)


def hotelling(tstats: Floats, dof: Floats) -> JointTest:
    """Treat the covariance as a Wishart with the directions' harmonic mean dof."""
    q, noise = len(tstats), float(np.mean(1 / dof))
    kept = 1 - (q - 1) * noise
    if kept <= 0:
        raise ValueError(
            f"{q} restrictions are too many for a covariance that has about "
            f"{1 / noise:.1f} degrees of freedom"
        )
    return JointTest(
        kept * float(np.mean(tstats**2)), q, kept / noise if noise else np.inf
    )
