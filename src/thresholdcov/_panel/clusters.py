"""Read known clusters: one label for each entity, or for each row in any dimensions."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._common.numerics import Ints
from .._common.storage import Stored
from .agreement import nested
from .effects import coded
from .forms import ByEntity, as_pandas
from .labels import per_entity
from .layout import Layout
from .matching import to_each_row, to_entities
from .regression import Regression

_MOST_DIMENSIONS = 9  # A longer list holds a label for each row or entity.


@dataclass(frozen=True)
class ByRow(Stored, kind="by row"):
    """Clusters that are already matched to a fit's rows, and can be given again."""

    names: tuple[Hashable, ...]
    codes: tuple[Ints, ...]  # for each dimension

    def simplest(self, layout: Layout) -> ByRow | ByEntity:
        """In a form that every estimator takes, if they are groups of entities."""
        if len(self.codes) > 1 or not nested(layout.entity, self.codes[0]):
            return self
        codes = np.zeros(len(layout.entities), np.intp)
        codes[layout.entity] = self.codes[0]
        return ByEntity(pd.Series(codes, layout.entities, name=self.names[0]))


def counts(clusters: ByRow | ByEntity) -> list[tuple[Hashable, int]]:
    """Each dimension's name and number of clusters."""
    if isinstance(clusters, ByEntity):
        return [(clusters.values.name, clusters.values.nunique())]
    pairs = zip(clusters.names, clusters.codes, strict=True)
    return [(name, int(codes.max()) + 1) for name, codes in pairs]


def names_of(clusters: ByRow | ByEntity) -> str:
    """For a label, as in "firm and year"."""
    return " and ".join(
        str(name or "the given clusters") for name, _ in counts(clusters)
    )


def by_entity(given: Any, layout: Layout, regression: Regression) -> ByEntity:
    """Codes from zero, in the order of ``layout.entities``."""
    parts = dimensions(given, layout, regression, several=False)
    if isinstance(given, ByRow) or len(parts) > 1:
        raise ValueError(
            "clusters must be one label for each entity here. Only MultiwayCov takes "
            "several dimensions; for their intersection, write clusters='a^b'."
        )
    (given,) = parts
    matched = to_entities(given, "clusters", layout, regression)
    if isinstance(given, ByEntity):  # Differences have lost the entities seen once.
        matched = matched[0], matched[1].fillna(-1)
    codes = pd.factorize(per_entity(matched, "clusters", layout)[0])[0]
    return ByEntity(pd.Series(codes, layout.entities, name=_name(given, matched[1])))


def by_row(given: Any, layout: Layout, regression: Regression, several: bool) -> ByRow:
    if isinstance(given, ByRow):
        return given
    names, codes = [], []
    for dimension in dimensions(given, layout, regression, several):
        values = to_each_row(dimension, "clusters", layout, regression)
        if (missing := np.flatnonzero(values.isna())).size:
            raise ValueError(
                f"clusters is missing (NaN), or lacks rows, at "
                f"{layout.name_rows(missing)}. Give every row a cluster."
            )
        names.append(_name(dimension, values))
        codes.append(coded(values))
    return ByRow(tuple(names), tuple(codes))


def _name(given: Any, values: pd.Series) -> Hashable:
    return given if isinstance(given, str) else values.name


def _keyed(table: pd.DataFrame, regression: Regression, several: bool) -> bool:
    """Whether a table's entity and period columns only say whom its labels are for."""
    entity, period = regression.stages[-1].names
    others = [name for name in table if name not in (entity, period)]
    if entity not in table or len(others) != 1:
        return False
    if not several or len(table) < len(regression.x):
        return True
    # Groups of entities give the same covariance under either reading.
    return period not in table and nested(coded(table[entity]), coded(table[others[0]]))


def dimensions(
    given: Any, layout: Layout, regression: Regression, several: bool = True
) -> list[Any]:
    """Split a list or a table into its dimensions; anything else is just one.

    Without ``several``, what can be read as one dimension is so read.
    """
    if (
        isinstance(given, str)
        and "+" in given
        and regression.columns.own(given) is None
    ):
        return [name.strip() for name in given.split("+")]
    table = as_pandas(given)
    if isinstance(table, np.ndarray) and table.ndim == 2:
        tall = 1 < table.shape[1] <= _MOST_DIMENSIONS and len(table) >= len(
            regression.x
        )
        return list(table.T) if tall else [given]
    if isinstance(table, pd.DataFrame) and 1 < table.shape[1] <= _MOST_DIMENSIONS:
        wide = layout.entities.isin(table.columns).all() and table.index.nlevels == 1
        keyed = _keyed(table, regression, several)
        wide = wide or table.index.nlevels < 2 <= table.columns.nlevels
        return [given] if wide or keyed else [column for _, column in table.items()]
    if not isinstance(given, list | tuple) or len(given) > _MOST_DIMENSIONS:
        return [given]
    if not given:
        raise ValueError("clusters is empty. Name a dimension, or leave it out.")
    if not all(
        isinstance(part, str) or not pd.api.types.is_scalar(part) for part in given
    ):
        return [given]
    if len(given) == len(layout.entities) and all(isinstance(z, str) for z in given):
        rows = regression.columns
        return list(given) if all(rows.own(z) is not None for z in given) else [given]
    return list(given)
