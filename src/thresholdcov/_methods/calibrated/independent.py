"""Step 4: the variance that a contrast would have if entities were independent."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._common.numerics import TINY, Floats, effective_count
from . import constants as c
from .grid import LEAST_ROOM, Grid, positive
from .taken import Taken


class Independent(NamedTuple):
    """The variance, and the model ``scale[i] * spectrum[f]`` behind it."""

    variance: float
    dof: float
    scale: Floats
    spectrum: Floats
    parts: Floats  # (N,): the model's variance, entity by entity
    power: Floats  # (T,): its shares, cosine by cosine
    scores: Floats  # (N,)
    leverage: Floats  # (N,)
    entities: float  # the effective number


def clustered(scores: Floats, leverage: Floats) -> float:
    """The sum of squared scores, corrected for what the estimate takes of each."""
    return float((scores**2 / (1 - leverage).clip(LEAST_ROOM)).sum())


def independent_variance(
    grid: Grid, influence: Floats, residuals: Floats, taken: Taken
) -> Independent:
    exposure, squares = influence**2, residuals**2
    leverage = exposure.sum(axis=1) / (exposure.sum() + TINY)

    # Where dummies leave an entity little residual, it borrows the typical scale.
    hidden = taken.hidden(grid)
    room = grid.presence * (1 - hidden - leverage / influence.shape[1]).clip(LEAST_ROOM)
    scale = grid.scale_of(squares) * grid.presence
    typical = grid.presence @ scale / room.sum()
    scale = (scale + (1 - room) ** 2 * typical) / (room + (1 - room) ** 2)

    count = effective_count(leverage * scale)
    weight = count * leverage * scale / (leverage @ scale + TINY)
    weight = grid.presence * (weight + c.POOLING / (c.POOLING + grid.count))
    spectrum = positive(weight / scale @ squares / (weight @ room))
    # The fit takes an entity's worth of each cosine, which the next ones stand in for.
    others, ahead = max(grid.count - 1, 1), c.COSINES // 2
    onward = np.pad(spectrum, (0, ahead - 1), "edge")
    spectrum = spectrum + np.convolve(onward, np.ones(ahead), "valid") / ahead / others
    spectrum[0] = spectrum[:2].max()
    parts, power = scale * (exposure @ spectrum), scale @ exposure * spectrum

    scores = np.einsum("if,if->i", influence, residuals)
    scores -= leverage * scores.sum()
    trust = (count - 1) / (count - 1 + c.POOLING)
    variance = trust * clustered(scores, leverage) + (1 - trust) * parts.sum()
    return Independent(
        variance=max(variance, scores @ scores) + TINY,
        dof=count + min(c.POOLING, others * effective_count(power)),
        scale=scale,
        spectrum=spectrum,
        parts=parts,
        power=power / (power.sum() + TINY),
        scores=scores,
        leverage=leverage,
        entities=count,
    )
