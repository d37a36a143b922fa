"""How the errors of different contrasts move together."""

from __future__ import annotations

import numpy as np

from ..._common.numerics import TINY, Floats, group_sums
from . import constants as c
from .residuals import Residuals


def pilot_covariance(shared: Residuals) -> Floats:
    """A rough covariance of the k orthonormal scores, good for its correlations.

    It is a sum of Gram matrices, each bilinear in the regressors. So it is positive
    semi-definite, and does not depend on how the model is written.
    """
    grid = shared.cells
    k, root = len(grid.q), np.sqrt(grid.spectrum)
    model = (grid.q * np.outer(np.sqrt(grid.scale), root)).reshape(k, -1)
    # Each slow cosine of the residuals shows how entities move together.
    white = grid.u[:, grid.slow] / root[grid.slow]
    sums = (grid.q.swapaxes(1, 2) @ white * root[:, None]).reshape(k, -1)
    pilot = model @ model.T + sums @ sums.T / white.shape[1]
    if shared.inside is not None:
        inside = shared.inside[0] * shared.inside[1]
        pilot += inside @ inside.T
    for scores in (shared.scores.T, *_by_cluster(shared)):
        count = min(len(scores), grid.count) - 1
        pilot += scores.T @ scores * count / (count + c.POOLING)
    return pilot + TINY * np.eye(k)


def _by_cluster(shared: Residuals) -> list[Floats]:
    clusters = shared.clusters
    return [] if clusters is None else [group_sums(shared.scores.T, clusters)]
