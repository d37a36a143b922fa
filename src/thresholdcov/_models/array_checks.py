"""Catch bare arrays that cannot be the regressors and residuals of one fit."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from .._common.messages import warn
from .._common.numerics import Floats, Ints, group_sums, power_of_two
from .._panel.sample import Sample
from .arrays import score_imbalance

_ZERO = 1e-10  # a share of a sum of squares that iterative demeaning can leave


def check(sample: Sample) -> None:
    layout, residuals = sample.layout, sample.regression.residuals
    residuals = residuals / power_of_two(residuals)
    groups: dict[str, Ints] = {"entity": layout.entity, "period": layout.period}
    removed = {
        name: codes
        for name, codes in groups.items()
        if codes.max() > 0 and residuals.any() and _between(residuals, codes) < _ZERO
    }
    if removed:
        regressors = _without_constant(sample.regressors)
        for name, codes in removed.items():
            others = [other for other in removed.values() if other is not codes]
            if _between(regressors, codes) > 1e-7 and not any(
                _holds_dummies(regressors, codes, other)
                for other in (np.zeros_like(codes), *others)
            ):
                raise ValueError(
                    f"The residuals sum to zero in every {name}, so the model had "
                    f"{name} effects, but the regressors neither do nor hold those "
                    "dummies. Pass the regressors with the effects removed (demeaned), "
                    "or let with_cov(fit, ...) take them from the fit."
                )
    if score_imbalance(sample.regression.x, residuals) > 0.02:
        warn(
            "The scores (regressors times residuals) do not sum to zero, so these are "
            "not from one least-squares fit, and the covariance is probably wrong. "
            "For IV, pass the first stage's fitted regressors; with weights, multiply "
            "both arrays by their square roots. Or use with_cov(fit, ...).",
            UserWarning,
        )


def _between(rows: Floats, codes: Ints) -> float:
    """The largest share of a row's sum of squares that its group means make up."""
    between = (1 / np.bincount(codes)) @ group_sums(np.atleast_2d(rows).T, codes) ** 2
    return float((between / (np.atleast_2d(rows) ** 2).sum(axis=1)).max(initial=0))


def _without_constant(regressors: Floats) -> Floats:
    """Orthonormal regressors, less the constant if they span it."""
    loadings = regressors.sum(axis=1) / np.sqrt(regressors.shape[1])
    if loadings @ loadings < 1 - 1e-8:
        return regressors
    return np.linalg.svd(loadings[None])[2][1:] @ regressors


def _holds_dummies(regressors: Floats, codes: Ints, removed: Ints) -> bool:
    """Whether the regressors span the dummies, less their means in ``removed``."""
    cells = sparse.csr_matrix((np.ones(len(codes)), (codes, removed)))
    length = np.bincount(codes) - cells.power(2) @ (1 / np.bincount(removed))
    spanned = (group_sums(regressors.T, codes) ** 2).sum(axis=1)
    return bool((spanned >= length * (1 - 1e-6) - 1e-9).all())
