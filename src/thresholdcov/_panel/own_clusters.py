"""The clusters of a fit's own covariance, which say something of its data."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from .._common.numerics import Ints
from .agreement import nested
from .effects import coded, n_levels
from .layout import Layout
from .regression import Regression


def with_own_clusters(regression: Regression, table: pd.DataFrame) -> Regression:
    """``table`` has a row for each of the regression's."""
    entity, labels = regression.stages[-1].get_level_values(0).factorize(sort=False)
    whole, splitting = [], []
    for name, column in table.items():
        codes, name = coded(column), name if isinstance(name, str) else None
        if nested(coded(entity), codes):
            by_entity = np.zeros(len(labels), codes.dtype)
            by_entity[entity] = codes
            whole.append(pd.Series(by_entity, labels, name=name))
        elif n_levels(codes) < len(codes):  # One for each row is the robust covariance.
            splitting.append((name, n_levels(codes)))
    return replace(regression, own_clusters=(*whole,), own_splitting=(*splitting,))


def groupings(
    regression: Regression, layout: Layout
) -> Iterator[tuple[Hashable, Ints]]:
    """Each dimension of them that groups whole entities, with every entity's code."""
    for labels in regression.own_clusters:
        # Differences have lost the entities that are seen once, which have no score.
        codes = coded(labels.reindex(layout.entities).fillna(labels.iloc[0]))
        if codes.any():
            yield labels.name, codes
