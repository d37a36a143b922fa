"""Check that what the user knows of the entities gives each of them one value."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from .._common.messages import listing
from .._common.numerics import Ints
from .layout import Layout


def per_entity(
    matched: tuple[Ints, pd.Series], what: str, layout: Layout
) -> tuple[Ints, Any]:
    """A code for each of ``layout.entities``, and the value that each code stands for.

    ``matched`` comes from ``matching.to_entities``; ``what`` names it in messages.
    """
    owner, labels = matched
    codes, values = pd.factorize(labels)
    by_entity = np.full(len(layout.entities), -1)
    by_entity[owner] = codes
    by_entity[owner[codes < 0]] = -1
    if (by_entity < 0).any():
        raise ValueError(
            f"{what} is missing (NaN), or lacks rows, for the entities "
            f"{listing(layout.entities[by_entity < 0])}. Give every one a value."
        )
    changing = np.unique(owner[by_entity[owner] != codes])
    if len(changing):
        raise ValueError(
            f"{what} must not change within an entity, but does for "
            f"{listing(layout.entities[changing])}. Give each entity one value."
        )
    return by_entity, values
