"""Catch bare arrays that cannot be the regressors and residuals of one fit."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from .._common.messages import warn
from .._common.numerics import Floats, Ints, power_of_two
from .._panel.absorbing import effects_in
from .._panel.effects import between
from .._panel.sample import Sample
from .arrays import scores_balance

_ZERO = 1e-10  # a share of a sum of squares that iterative demeaning can leave
_RAW = 1e-7  # the share from which a regressor has not been demeaned


def check(sample: Sample) -> None:
    layout, residuals = sample.layout, sample.regression.residuals
    residuals = residuals / power_of_two(residuals)
    groups: dict[str, Ints] = {"entity": layout.entity, "period": layout.period}
    fitted = {
        name: codes
        for name, codes in groups.items()
        if codes.max() > 0 and residuals.any() and between(residuals, codes)[0] < _ZERO
    }
    if fitted:
        _check_effects(sample, fitted)
    if not scores_balance(sample.regression.x, residuals):
        warn(
            "The scores (regressors times residuals) do not sum to zero, so these are "
            "not from one least-squares fit, and the covariance is probably wrong. "
            "For IV, pass the first stage's fitted regressors; with weights, multiply "
            "both arrays by their square roots. Or use with_cov(fit, ...).",
            UserWarning,
        )


def _check_effects(sample: Sample, fitted: dict[str, Ints]) -> None:
    """The regressors must be free of each ``fitted`` set of effects, or hold it."""
    q = _without_constant(sample.regressors)
    raw = [name for name, codes in fitted.items() if (between(q, codes) > _RAW).any()]
    removed = [codes for name, codes in fitted.items() if name not in raw]
    needed = _rank(list(fitted.values())) - _rank(removed)
    if raw and len(effects_in(q, np.ones(q.shape[1]), sample.layout)) < needed:
        raise ValueError(
            f"The residuals sum to zero in every {raw[0]}, so the model had "
            f"{raw[0]} effects, but the regressors neither do nor hold those "
            "dummies. Pass the regressors with the effects removed (demeaned), "
            "or let with_cov(fit, ...) take them from the fit."
        )


def _rank(sets: list[Ints]) -> int:
    """That of a constant and up to two sets of dummies."""
    sizes = [int(codes.max()) + 1 for codes in sets]
    if len(sets) < 2:
        return max(sizes, default=1)
    links = np.ones(len(sets[0]), bool), (sets[0], sets[1].astype(int) + sizes[0])
    graph = sparse.coo_matrix(links, shape=(sum(sizes), sum(sizes)))
    return sum(sizes) - connected_components(graph, directed=False)[0]


def _without_constant(regressors: Floats) -> Floats:
    """Orthonormal regressors, less the constant if they span it."""
    loadings = regressors.sum(axis=1) / np.sqrt(regressors.shape[1])
    if loadings @ loadings < 1 - 1e-8:
        return regressors
    return np.linalg.svd(loadings[None])[2][1:] @ regressors
