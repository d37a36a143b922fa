"""Read known clusters, in any of their forms, as one code for each entity."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._common.messages import listing
from .._common.numerics import Ints
from .layout import Layout

_REMEDY = "Give a Series indexed like the data, or indexed by entity."


def cluster_codes(given: Any, layout: Layout, stages: Sequence[pd.MultiIndex]) -> Ints:
    """The cluster of each of ``layout.entities``, counted from zero.

    ``stages`` lists the rows as the user gave them, then as each step of dropping
    left them; the last are the rows of ``layout``. Unlabelled clusters may match any.
    """
    labels = _labelled(given, layout.entities, stages)
    if labels.index.nlevels == 2:
        owner, labels = layout.entity, _at_rows(labels, stages[-1])
    else:
        owner = layout.entities.get_indexer(labels.index)
        owner, labels = owner[owner >= 0], labels[owner >= 0]
    codes = pd.factorize(labels)[0]
    by_entity = np.full(len(layout.entities), -1)
    by_entity[owner] = codes
    by_entity[owner[codes < 0]] = -1
    if (by_entity < 0).any():
        raise ValueError(
            "clusters is missing (NaN), or lacks rows, for the entities "
            f"{listing(layout.entities[by_entity < 0])}. Give every one a label."
        )
    changing = np.unique(owner[by_entity[owner] != codes])
    if len(changing):
        raise ValueError(
            "clusters must not change within an entity, but they do for "
            f"{listing(layout.entities[changing])}. Give each entity one cluster."
        )
    return pd.factorize(by_entity)[0]


def _labelled(
    given: Any, entities: pd.Index, stages: Sequence[pd.MultiIndex]
) -> pd.Series:
    """The clusters as a Series indexed by entity, or by entity and period."""
    if isinstance(given, Mapping):
        return pd.Series(
            list(given.values()), pd.Index(list(given), tupleize_cols=False)
        )
    if hasattr(type(given), "dataframe"):  # linearmodels' PanelData
        given = given.dataframe
    if isinstance(given, pd.DataFrame):
        if given.shape[1] == 1:
            given = given.iloc[:, 0]
        elif given.index.nlevels == 1 and entities.isin(given.columns).all():
            return given.unstack()  # periods down, entities across
    if isinstance(given, pd.Series) and _has_labels(given.index, entities, stages):
        return given

    values = np.asarray(
        given, dtype=object if isinstance(given, list | tuple) else None
    )
    shape, values = values.shape, np.atleast_1d(values.squeeze())
    for rows in stages:
        if values.shape == (len(rows),):
            return pd.Series(values, rows)
    for rows in stages:
        n_entities, n_periods = (
            np.count_nonzero(np.bincount(codes)) for codes in rows.codes
        )
        if values.shape == (n_entities,):
            return pd.Series(values, _entity_order(rows))
        if values.shape == (n_periods, n_entities):
            return pd.Series(
                values.T.ravel(), _entity_order(rows).repeat(n_periods)
            ).dropna()
    raise ValueError(
        f"clusters has shape {shape}, but needs one label for each of the "
        f"{len(stages[0])} rows or for each of the {len(entities)} entities, in a "
        f"single column. {_REMEDY}"
    )


def _has_labels(
    index: pd.Index, entities: pd.Index, stages: Sequence[pd.MultiIndex]
) -> bool:
    """Whether an index names rows or entities, and does not merely number them."""
    if index.nlevels == 2:
        return True
    row_long = any(len(index) == len(rows) != len(entities) for rows in stages)
    if row_long and index.is_unique:
        return False
    return entities.isin(index).all() or not index.equals(pd.RangeIndex(len(index)))


def _entity_order(rows: pd.MultiIndex) -> pd.Index:
    """The entities in order of appearance, unless the user could mean sorted order."""
    order = rows.get_level_values(0).unique()
    grouped = np.count_nonzero(np.diff(rows.codes[0])) == len(order) - 1
    if not (grouped or order.is_monotonic_increasing):
        raise ValueError(
            "clusters has one unlabelled value for each entity, but the rows are not "
            f"grouped by entity, so the order of those values is ambiguous. {_REMEDY}"
        )
    return order


def _at_rows(labels: pd.Series, rows: pd.MultiIndex) -> pd.Series:
    index, rows = _with_dates(labels.index), _with_dates(rows)
    if index.equals(rows):
        return labels
    if not index.is_unique:
        raise ValueError(
            f"clusters has duplicate rows for {listing(index[index.duplicated()])}. "
            f"{_REMEDY}"
        )
    return labels.set_axis(index).reindex(rows)


def _with_dates(index: pd.MultiIndex) -> pd.MultiIndex:
    # linearmodels turns Periods into timestamps.
    if isinstance(index.levels[1], pd.PeriodIndex):
        return index.set_levels(index.levels[1].to_timestamp(), level=1)
    return index
