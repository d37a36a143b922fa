"""An entity that outweighs its fellows loses its errors to the period effects."""

from __future__ import annotations

import numpy as np

from ..._common.numerics import TINY, Floats
from .grid import LEAST_ROOM
from .lives import Lives


def _left(own: Floats, others: Floats, squares: Floats, count: Floats) -> Floats:
    """What a weighted mean leaves of an error's variance, over what a plain one does.

    The others have this total weight, sum of squared weights, and number.
    """
    left = (others**2 + squares) / ((own + others) ** 2 + TINY)
    return (left + LEAST_ROOM) / (count / (count + 1) + LEAST_ROOM)


def restoring(lives: Lives, cell_weight: Floats, row_weight: Floats) -> Floats:
    """What brings each cosine back to its size in a full panel of single rows.

    The weights are each entity's mean in a cell and in a row.
    """
    there, powers = lives.length > 0, np.array([[1], [2], [0]])
    own = row_weight**powers * there
    full = _left(row_weight, *(own.sum(axis=1, keepdims=True) - own))
    # A fellow counts for the time that it is there, if it lasts for a half-swing.
    own = cell_weight**powers * there
    lasting, found = np.array([*map(lives.lasting, own)]), np.empty(len(lives.entity))
    for batch in lives.batches:
        at = batch.entities
        others = (
            lasting[:, None, batch.cosines] - (own[:, at] * lives.stay[at])[..., None]
        )
        batch.of(found)[:] = full[at, None] / _left(
            cell_weight[at, None], *others.clip(0)
        )
    return np.sqrt(found)
