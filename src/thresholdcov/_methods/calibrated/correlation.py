"""How the errors of different contrasts move together."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ..._common.numerics import Floats, effective_count
from .residuals import Residuals
from .smooth import TINY


def pilot_covariance(shared: Residuals) -> Floats:
    """A rough covariance of the k orthonormal scores, good for its correlations.

    It is a sum of Gram matrices, each bilinear in the regressors. So it is positive
    semi-definite, and does not depend on how the model is written.
    """
    k, bands = len(shared.q), shared.bands
    spectrum = shared.filled(shared.spectrum)
    means = shared.q_cosines[:, :, 0]
    model = (spectrum[0] - shared.spectrum[0]) * (means * shared.scale) @ means.T
    model += shared.q_covariance
    scores = np.einsum("kit,it->ki", shared.q, shared.u)
    if shared.inside is not None:
        inside = shared.inside.reshape(k, -1)
        model, scores = model + inside @ inside.T, scores + shared.inside.sum(axis=2)
    share = shared.count / (shared.count + 200)
    independent = (1 - share) * model + share * scores @ scores.T

    weight = bands.total(shared.live / np.sqrt(np.arange(len(spectrum)).clip(1)))
    waves = bands.of(shared.cosines / np.sqrt(shared.divisor))
    waves = waves * np.sqrt(weight / weight.sum())
    importance = np.sqrt(bands.total(spectrum))[:, None]
    sums = (shared.q_bands.swapaxes(1, 2) @ waves * importance).reshape(k, -1)
    pilot = sums @ sums.T + independent / 4
    if shared.clusters is not None:
        n = len(shared.clusters)
        member = sparse.csr_matrix((np.ones(n), (shared.clusters, np.arange(n))))
        groups, totals = effective_count(member @ shared.presence), member @ scores.T
        share = (groups - 1) / (groups + 34)
        pilot = (1 - share) * pilot + share * totals.T @ totals
    return pilot + TINY * np.eye(k)
