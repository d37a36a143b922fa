"""How the errors of different contrasts move together."""

from __future__ import annotations

import numpy as np

from ..._common.numerics import TINY, Floats, group_sums
from . import constants as c
from .residuals import Residuals

# The sums hold the independent covariance already, unless dummies absorb them.
_STEADYING = 0.1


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
    alone, shocks = model @ model.T, sums @ sums.T / white.shape[1]
    if shared.inside is not None:
        inside = shared.regression.per_observation(shared.inside[0] * shared.inside[1])
        alone += inside @ inside.T
    alone += _clustered(shared.scores.T, grid.count)
    if shared.clusters is not None:
        shocks += _clustered(group_sums(shared.scores.T, shared.clusters), grid.count)
    return shocks + _STEADYING * alone + TINY * np.eye(k)


def _clustered(scores: Floats, entities: float) -> Floats:
    others = min(len(scores), entities) - 1
    return scores.T @ scores * others / (others + c.POOLING)
