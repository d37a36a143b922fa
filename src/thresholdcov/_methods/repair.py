"""Mend a covariance that subtracts one meat from another, and say what was done.

Every coefficient and every combination keeps its own variance, unless that is negative.
It then gets the largest that any of some *fallback* covariances gives it.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from .._common.messages import CollapseWarning, RepairWarning, listing, warn
from .._common.numerics import Bools, Floats
from .._panel.model_effects import model_effects
from .._panel.sample import Sample
from . import from_cov
from .estimate import Estimate
from .method import REPAIRED, Method

_ROUNDING = 1e-10  # of the fallback's variance


class Checked(NamedTuple):
    cov: Floats
    chosen: dict[str, Any]  # for the estimate
    notes: list[str]


class Subtracting(Method):
    """A method whose estimates come from :func:`checked`."""

    def variances(self, found: Estimate, weights: Floats) -> Floats:
        if (stored := found.chosen.get("unrepaired")) is None:
            return super().variances(found, weights)
        return _raised(weights, *stored)[0]

    def restricted(self, found: Estimate, weights: Floats) -> Floats:
        if (stored := found.chosen.get("unrepaired")) is None:
            return super().restricted(found, weights)
        root = _root(weights, *stored)
        return root @ root.T

    def on_repair(self, found: Estimate, weights: Floats, single: bool) -> str:
        if (stored := found.chosen.get("unrepaired")) is None:
            return super().on_repair(found, weights, single)
        if np.linalg.eigvalsh(weights @ stored[0] @ weights.T)[0] >= 0:
            return ""
        return "Its variance was negative, and was raised." if single else REPAIRED

    def for_band(self, found: Estimate, weights: Floats) -> Floats:
        if (stored := found.chosen.get("unrepaired")) is None:
            return super().for_band(found, weights)
        cov, *fallbacks = (weights @ z @ weights.T for z in (stored[0], *stored[1]))
        every = np.ones(len(weights), bool)
        return _with_variances(self.variances(found, weights), every, cov, fallbacks)


def _raised(
    weights: Floats, cov: Floats, fallbacks: Sequence[Floats]
) -> tuple[Floats, Bools]:
    """The combinations' variances, and which of them were negative."""
    own = from_cov.variances(cov, weights)
    fallback = np.max([from_cov.variances(z, weights) for z in fallbacks], axis=0)
    negative = own < -_ROUNDING * fallback
    return np.where(negative, fallback, own).clip(0), negative


def _root(weights: Floats, cov: Floats, fallbacks: Sequence[Floats]) -> Floats:
    """That of the combinations' covariance, raised in its principal directions."""
    vectors = np.linalg.eigh(weights @ cov @ weights.T)[1]
    return vectors * np.sqrt(_raised(vectors.T @ weights, cov, fallbacks)[0])


def _unit_rows(root: Floats) -> Floats:
    return root / np.linalg.norm(root, axis=1, keepdims=True).clip(1e-300)


def _with_variances(
    variances: Floats, slopes: Bools, cov: Floats, fallbacks: Sequence[Floats]
) -> Floats:
    """Repair the correlations, and those of the slopes without regard to the rest."""
    size = np.sqrt(variances)
    unit = np.diag(np.divide(1, size, np.zeros_like(size), where=size > 0))
    cov = cov + np.diag(variances - np.diag(cov))
    whole, own = (_unit_rows(_root(z, cov, fallbacks)) for z in (unit, unit[slopes]))
    # Of the roots that the slopes' correlations have, this is the nearest.
    left, _, right = np.linalg.svd(own.T @ whole[slopes], full_matrices=False)
    whole[slopes] = own @ left @ right
    cov = whole @ whole.T * np.outer(size, size)
    np.fill_diagonal(cov, variances)
    return cov


def _indefinite(cov: Floats, fallbacks: Sequence[Floats], among: Bools) -> bool:
    size = np.sqrt(np.max([np.diag(z) for z in fallbacks], axis=0).clip(1e-300))
    scaled = (cov / size / size[:, None])[np.ix_(among, among)]
    return bool(np.linalg.eigvalsh(scaled)[0] < -_ROUNDING)


def checked(
    sample: Sample, cov: Floats, fallbacks: Sequence[Floats], name: str
) -> Checked:
    """``name`` is what a negative variance is raised to."""
    cov, every, notes = (cov + cov.T) / 2, np.eye(len(cov)), []
    chosen: dict[str, Any] = {"repaired": False}
    if _indefinite(cov, fallbacks, np.ones(len(cov), bool)):
        others, constant = model_effects(sample).columns, sample.regression.constant
        others = others if constant is None else others | constant.column
        slopes = sample.of_interest & ~others[sample.regression.shown]
        slopes = slopes if slopes.any() else sample.of_interest
        variances, negative = _raised(every, cov, fallbacks)
        if negative.any():
            names = listing(compress(sample.names, negative))
            notes.append(
                f"The variance of {names} was negative, and was raised to {name}."
            )
        if slopes.sum() > 1 and _indefinite(cov, fallbacks, slopes):
            notes.append(
                "The covariance had negative eigenvalues, so its correlations were "
                "repaired. No variance that was positive has moved."
            )
        chosen = {"repaired": bool(notes), "unrepaired": (cov, tuple(fallbacks))}
        cov = _with_variances(variances, slopes, cov, fallbacks)
    np.fill_diagonal(cov, np.diag(cov).clip(0))
    if notes:
        warn(" ".join(notes), RepairWarning)
    robust = np.diag(from_cov.robust(sample, every))
    collapsed = sample.of_interest & (np.diag(cov) < from_cov.VANISHED * robust)
    if collapsed.any():
        notes.append(
            f"The standard errors of {listing(compress(sample.names, collapsed))} have "
            "collapsed toward zero; do not use them. Their scores cancel inside the "
            "clusters by construction. Use other clusters, or CalibratedCov."
        )
        warn(notes[-1], CollapseWarning)
    return Checked(cov, chosen, notes)
