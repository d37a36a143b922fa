"""Read what the user knows of each entity, in any of its forms."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._common.messages import listing
from .._common.numerics import Ints
from .layout import Layout
from .regression import Regression
from .rows import warn_by_position

_REMEDY = "Give a Series indexed like the data, or indexed by entity."


def per_entity(
    given: Any, what: str, layout: Layout, regression: Regression
) -> tuple[Ints, Any]:
    """A code for each of ``layout.entities``, and the value that each code stands for.

    ``what`` is the option's name, for messages.
    """
    labels = _labelled(given, what, layout.entities, regression)
    if labels.index.nlevels == 2:
        owner, labels = layout.entity, _at_rows(labels, what, regression.stages[-1])
    else:
        owner = layout.entities.get_indexer(labels.index)
        owner, labels = owner[owner >= 0], labels[owner >= 0]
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


def _labelled(
    given: Any, what: str, entities: pd.Index, regression: Regression
) -> pd.Series:
    """A Series indexed by entity, or by entity and period."""
    stages, rows = regression.stages, regression.rows
    if isinstance(given, Mapping):
        return pd.Series(
            list(given.values()), pd.Index(list(given), tupleize_cols=False)
        )
    if isinstance(given, str):
        if rows is not None:
            return rows.column(given, what).set_axis(stages[-1])
        raise ValueError(
            f"{what}={given!r} is a name, but the model does not keep other columns of "
            f"its data. Give a Series, as in {what}=data[{given!r}]."
        )
    given = _as_series(given, entities, stages[-1].names)
    if isinstance(given, pd.Series):
        own = entities.name != "entity" and given.index.names == [entities.name]
        found = None if rows is None or own else rows.by_label(given)
        if found is not None and not _swapped(given.index, stages[-1]):
            return found.set_axis(stages[-1])
        if own or _has_labels(given.index, entities, stages):
            return given
    found = _by_position(given, what, entities, regression)
    if isinstance(given, pd.Series | pd.DataFrame):
        warn_by_position(what, "index it like the data or by entity")
    return found


def _as_series(given: Any, entities: pd.Index, levels: list[Any]) -> Any:
    """Find the labels in whatever carries them."""
    if hasattr(type(given), "dataframe"):  # linearmodels' PanelData
        given = given.dataframe
    elif hasattr(given, "coords") and given.coords:  # xarray's DataArray
        given = given.to_pandas()
    if isinstance(given, pd.DataFrame):
        keys = [name for name in levels if name is not None and name in given]
        if levels[0] in keys and given.shape[1] == len(keys) + 1:
            given = given.set_index(keys)
        if given.shape[1] == 1:
            given = given.iloc[:, 0]
        elif given.index.nlevels == 1:
            down = given.index.name == entities.name != given.columns.name
            if entities.isin(given.columns).all() and not down:
                return given.unstack()  # periods down, entities across
            if entities.isin(given.index).all() and down:
                return given.T.unstack()
    if isinstance(given, pd.Series) and given.index.nlevels > 1:
        names = list(given.index.names)
        elsewhere = len(names) > 2 or names[0] != levels[0]
        if elsewhere and levels[0] in set(names) - {None} and set(names) != set(levels):
            return given.set_axis(given.index.get_level_values(levels[0]))
    return given


def _by_position(
    given: Any, what: str, entities: pd.Index, regression: Regression
) -> pd.Series:
    stages, flat = regression.stages, regression.rows
    values = np.asarray(
        given, dtype=object if isinstance(given, list | tuple) else None
    )
    shape, values = values.shape, np.atleast_1d(values.squeeze())
    if flat is not None and flat.kept is not None and values.shape == (flat.total,):
        values = values[flat.kept]
    for rows in stages:
        if values.shape == (len(rows),):
            return pd.Series(values, rows)
    for rows in stages:
        n_entities, n_periods = (
            np.count_nonzero(np.bincount(codes)) for codes in rows.codes
        )
        if values.shape == (n_entities,):
            return pd.Series(values, _entity_order(rows, what))
        if values.shape == (n_periods, n_entities):
            return pd.Series(
                values.T.ravel(), _entity_order(rows, what).repeat(n_periods)
            ).dropna()
    raise ValueError(
        f"{what} has shape {shape}, but needs one label for each of the "
        f"{len(stages[0])} rows or for each of the {len(entities)} entities, in a "
        f"single column. {_REMEDY}"
    )


def _has_labels(
    index: pd.Index, entities: pd.Index, stages: list[pd.MultiIndex]
) -> bool:
    """Whether an index names rows or entities, and does not merely number them."""
    if index.nlevels == 2:
        return True
    row_long = any(len(index) == len(rows) != len(entities) for rows in stages)
    if row_long and index.is_unique:
        return False
    return entities.isin(index).all() or not index.equals(pd.RangeIndex(len(index)))


def _entity_order(rows: pd.MultiIndex, what: str) -> pd.Index:
    """The entities in order of appearance, unless the user could mean sorted order."""
    order = rows.get_level_values(0).unique()
    grouped = np.count_nonzero(np.diff(rows.codes[0])) == len(order) - 1
    if not (grouped or order.is_monotonic_increasing):
        raise ValueError(
            f"{what} has one unlabelled value for each entity, but the rows are not "
            f"grouped by entity, so the order of those values is ambiguous. {_REMEDY}"
        )
    return order


def _swapped(index: pd.Index, rows: pd.MultiIndex) -> bool:
    names = list(rows.names)
    return names[0] != names[1] and list(index.names) == names[::-1]


def _at_rows(labels: pd.Series, what: str, rows: pd.MultiIndex) -> pd.Series:
    index, rows = _with_dates(labels.index), _with_dates(rows)
    by_name = _swapped(index, rows)
    if index.equals(rows) and not by_name:
        return labels
    if not index.is_unique:
        if rows.is_unique:
            raise ValueError(
                f"{what} has duplicate rows for {listing(index[index.duplicated()])}. "
                f"{_REMEDY}"
            )
        distinct = ~pd.MultiIndex.from_arrays([*index.codes, labels]).duplicated()
        index, labels = index[distinct], labels[distinct]
        if not index.is_unique:
            raise ValueError(
                f"{what} must not change within an entity, but does in the cells "
                f"{listing(index[index.duplicated()])}. Give each entity one value."
            )
    found = None if by_name else labels.set_axis(index).reindex(rows)
    if found is None or (
        found.isna().any() and rows.isin(_with_dates(index.swaplevel())).all()
    ):
        raise ValueError(
            f"The index levels of {what} are swapped: their order is (period, entity). "
            "Put the entity first, with .swaplevel()."
        )
    return found


def _with_dates(index: pd.MultiIndex) -> pd.MultiIndex:
    # linearmodels turns Periods into timestamps.
    if isinstance(index.levels[1], pd.PeriodIndex):
        return index.set_levels(index.levels[1].to_timestamp(), level=1)
    return index
