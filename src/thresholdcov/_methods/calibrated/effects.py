"""Find entity and period dummies among the regressors, to count them as absorbed."""

from __future__ import annotations

import numpy as np

from ..._common.numerics import Floats
from ..._panel.sample import Sample


def effects_in(sample: Sample, q: Floats) -> Floats:
    """The (m, k) orthonormal combinations of the regressors ``q`` that are effects."""
    layout, constant = sample.layout, sample.regression.constant
    root = np.sqrt(sample.regression.observations)
    if constant is not None:  # It carries the root of any weights.
        root = sample.regression.x @ constant.loadings
        root /= np.abs(root).max()
    if len(q) < min(len(layout.entities), len(layout.periods)) - 1:
        along = q @ root / np.linalg.norm(root)
        return along[None][[along @ along > 1 - 1e-8]]
    weight, sums = layout.spread(root**2), layout.spread(q * root)
    if weight.shape[0] < weight.shape[1]:  # Solve for the smaller set.
        weight, sums = weight.T, sums.swapaxes(1, 2)
    size, first = weight.sum(axis=1).clip(1e-300), sums.sum(axis=2)
    second = sums.sum(axis=1) - first / size @ weight
    normal = np.diag(weight.sum(axis=0)) - weight.T / size @ weight
    explained = first / size @ first.T
    explained += second @ np.linalg.pinv(normal, 1e-10, hermitian=True) @ second.T
    values, vectors = np.linalg.eigh(explained)
    return vectors.T[values > 1 - 1e-8]
