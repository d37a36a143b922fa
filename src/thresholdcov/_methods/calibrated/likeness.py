"""Step 3: where the fit absorbs the sums, read how alike the entities are.

If the influence treats groups of m alike, and their residuals have correlation rho,
the design effect is ``1 + (m - 1) rho``. That of products of residuals from two
periods is ``1 + (m - 1) rho**2``, and from three ``1 + (m - 1) rho**3``. No fit
absorbs those.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import fft

from ..._common.numerics import Floats, effective_count, row_norms
from .independent import Independent
from .residuals import SLOWEST, Contrast, Residuals
from .smooth import TINY, ramp
from .sums import Reading, pattern_count, patterns

_CHUNK = 2048  # entities whose products are held at once
_GROUPS = 10  # assumed where the products of three are too noisy to tell


def read_likeness(contrast: Contrast, own: Independent, shared: Residuals) -> Reading:
    weights = patterns(contrast, own, shared) * np.sqrt(own.scale)[:, None]
    weights /= math.sqrt(own.parts.sum())
    presence = shared.presence
    centred = weights - np.outer(presence, presence @ weights / (presence @ presence))
    series = (shared.cosines / shared.divisor**0.25)[:, :SLOWEST]
    series = fft.idct(series, norm="ortho")
    series *= (presence / (row_norms(series) + TINY))[:, None]
    periods = shared.length
    if periods <= 2 or shared.u.shape[1] < 3:
        return Reading(1.0, 0.0, 0.0)
    second, third, overlap = _products(series, centred, presence)
    if second <= 0:
        return Reading(1.0, 0.0, 0.0)

    # Their standard errors, if the influence had nothing to do with the groups.
    count = pattern_count(weights) * (centred**2).sum() + TINY
    second_error = math.sqrt(2 * max(overlap, 2 / periods / (periods - 1)) / count)
    third_error = second_error * math.sqrt(3 / (periods - 2))

    # A difference in variances, as when effects vary, shows in the second alone.
    belief = ramp((second / second_error - 0.5) / 2)
    belief *= 1 - ramp((0.12 * second - third) / third_error / 3)
    assumed = min(math.sqrt(second * _GROUPS / effective_count(own.parts)), 1)
    known = second**2 / (second**2 + (13 * third_error) ** 2)
    rho = known * 1.5 * third / second + (1 - known) * assumed
    effect = 1 + belief * second / min(max(rho, 0.1), 1)
    return Reading(effect, 0.0, 0.02 * (1 - 1 / effect))


def _products(
    series: Floats, weights: Floats, presence: Floats
) -> tuple[float, float, float]:
    """The design effects, less 1, of products from two and three different periods.

    Also the mean squared correlation, between entities, of their products from two.
    """
    n_periods = series.shape[1]
    later, earlier = np.tril_indices(n_periods, -1)
    n_pairs, size = len(later), (weights**2).sum(axis=1)
    columns = np.column_stack([weights, size, presence / presence.sum()])
    total = n_pairs + math.comb(n_periods, 3)
    sums, squares = np.zeros((total, columns.shape[1])), np.zeros(total)
    mean = ((series.T * columns[:, -1]) @ series)[later, earlier]
    gram, alone = np.zeros((n_pairs, n_pairs)), 0.0
    buffer = np.empty((total, min(len(series), _CHUNK)))
    for start in range(0, len(series), _CHUNK):
        rows = slice(start, start + _CHUNK)
        z = np.ascontiguousarray(series[rows].T)
        products, at = buffer[:, : z.shape[1]], n_pairs
        np.multiply(z[later], z[earlier], out=products[:n_pairs])
        for t in range(2, n_periods):
            before = t * (t - 1) // 2
            np.multiply(products[:before], z[t], out=products[at : at + before])
            at += before
        sums += products @ columns[rows]
        pairs = (products[:n_pairs] - mean[:, None]) * np.sqrt(size[rows])
        gram += pairs @ pairs.T
        alone += ((pairs**2).sum(axis=0) ** 2).sum()
        squares += np.square(products, out=products) @ size[rows]
    mean = sums[:, -1]
    seen = ((sums[:, :-2] - np.outer(mean, weights.sum(axis=0))) ** 2).sum(axis=1)
    expected = squares - 2 * mean * sums[:, -2] + mean**2 * size.sum()
    seen, expected = (np.add.reduceat(z, [0, n_pairs]) for z in (seen, expected))
    second, third = (seen + 1e-20) / (expected + 1e-20) - 1
    return second, third, ((gram**2).sum() - alone) / (np.trace(gram) ** 2 + TINY)
