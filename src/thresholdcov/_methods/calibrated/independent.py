"""Step 1: the variance that a contrast would have if entities were independent."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._common.numerics import Floats, effective_count
from .residuals import Contrast, Residuals
from .smooth import TINY, above, padded

_OWN_SPECTRUM = 20  # entities at which their own spectrum counts as much as everyone's
_CLUSTERED = 200  # entities at which the clustered sum counts as much as the model


class Independent(NamedTuple):
    """The variance, and the model ``scale[i] * spectrum[f]`` behind it."""

    variance: float
    noise: float  # 1 / degrees of freedom
    parts: Floats  # (N,): the model's variance, entity by entity
    scale: Floats
    spectrum: Floats
    refit: Floats  # (N, T): weights that re-estimate the contrast
    residuals: Floats  # (N, T): the cosines that this leaves
    scores: Floats  # (N,)
    leverage: Floats  # (N,)


def independent_variance(contrast: Contrast, shared: Residuals) -> Independent:
    a = contrast.cosines
    squares = a**2
    own = squares.sum(axis=1) + TINY
    leverage = own / own.sum()

    # Least squares bends toward a slow shock and hides it. A refit that leans on
    # the quiet cosines leaves it in the residuals.
    lean = 1 / np.sqrt(shared.divisor)
    lean /= squares.sum(axis=0) @ lean + TINY
    refit = a * lean
    residuals = shared.cosines - a * np.vdot(refit, shared.cosines)
    left = residuals**2

    weight = own * shared.scale
    count = effective_count(weight)
    weight *= count / weight.sum()
    weight += _OWN_SPECTRUM * shared.presence / shared.presence.sum()
    weight /= weight.sum()
    pooled = effective_count(weight)
    spectrum = (weight * shared.presence / shared.scale) @ left + TINY
    power = (shared.scale @ squares) * spectrum + TINY
    blend = 0.2 * power / power.sum() + 0.8 * shared.live / shared.live.sum()
    blend /= padded(spectrum, pooled)
    room = blend @ spectrum - squares @ (lean * blend * spectrum)
    scale = shared.restored(left @ blend / np.maximum(room, 1e-3 * blend @ spectrum))

    # Every entity's own score, the untreated included, corrects the model's level.
    exposure, scores = squares @ spectrum, contrast.scores.sum(axis=1)
    parts = scale * exposure + contrast.inside + TINY
    plain = shared.scale * exposure + contrast.inside + TINY
    expected, usual = _after_fit(parts, leverage), _after_fit(plain, leverage)
    votes = above(usual, 1e-5 * usual.mean()) * plain * (1 - leverage) ** 2 / usual
    level = ((votes / usual) @ scores**2 + 2) / ((votes / usual) @ expected + 2)
    clustered = scores @ scores / (expected.sum() + 1e-9 * parts.sum())

    count = effective_count(parts)
    share = count / (count + _CLUSTERED)
    variance = parts.sum() * (share * clustered + (1 - share) * level)
    filled = shared.filled(spectrum)
    hidden = scale * squares[:, 0] * (filled[0] - spectrum[0])
    noise = share**2 / count
    noise += (1 - share) ** 2 / (0.45 * pooled * effective_count(power))
    return Independent(
        *(variance + hidden.sum(), noise, parts + hidden, scale, filled),
        *(refit, residuals, scores, leverage),
    )


def _after_fit(parts: Floats, leverage: Floats) -> Floats:
    """The variance of each entity's score, once the contrast has been estimated."""
    return parts * (1 - leverage) ** 2 + leverage**2 * (parts.sum() - parts) + TINY
