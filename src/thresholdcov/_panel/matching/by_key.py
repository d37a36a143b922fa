"""Match values to entities: by their keys, through the rows, or by their shape."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_float_dtype, is_numeric_dtype

from ..._common.messages import listing
from ..._common.numerics import Ints
from .. import forms
from ..layout import Layout
from ..regression import Regression
from ..rows import Rows
from .by_row import (
    check_order,
    from_longer,
    guessed,
    in_order,
    numbers_rows,
    to_rows,
    verified,
)
from .doubts import warn_by_position, warn_unverified

_BY_ENTITY = "Give a Series indexed like the data, or indexed by entity."


def to_entities(
    given: Any, what: str, layout: Layout, regression: Regression
) -> tuple[Ints, pd.Series]:
    """Values, each with the position of its entity among ``layout.entities``."""
    if isinstance(given, forms.ByEntity):
        return np.arange(len(layout.entities)), given.values.reindex(layout.entities)
    if regression.rows is not None and "entity" in regression.implied:
        return layout.entity, _of_own_entities(given, what, regression.rows)
    values = _keyed(given, what, layout, regression)
    if values.index.nlevels == 2:
        return layout.entity, _at_cells(values, what, regression.stages[-1])
    owner = layout.entities.get_indexer(values.index)
    return owner[owner >= 0], values[owner >= 0]


def to_each_row(
    given: Any, what: str, layout: Layout, regression: Regression
) -> pd.Series:
    """The same for values that may change within an entity: one for each row."""
    cells = regression.stages[-1]
    if isinstance(given, forms.ByEntity):
        return given.values.reindex(layout.entities).iloc[layout.entity]
    if regression.rows is not None and "entity" in regression.implied:
        return _of_own_entities(given, what, regression.rows)
    if (
        isinstance(given, pd.Series)
        and cells.names[1]
        and given.index.names == cells.names[1:]
    ):
        return _looked_up(given, what, cells.get_level_values(1))
    values = _keyed(given, what, layout, regression, constant=False)
    if values.index.nlevels == 2:
        return _at_cells(values, what, cells)
    return _looked_up(values, what, layout.entities).iloc[layout.entity]


def _looked_up(values: pd.Series, what: str, keys: pd.Index) -> pd.Series:
    values = values[~pd.MultiIndex.from_arrays([values.index, values]).duplicated()]
    if len(again := values.index[values.index.duplicated()]):
        raise ValueError(
            f"{what} has several values for {listing(again.unique())}. For values that "
            "differ by row, give a column's name or a Series indexed like the data."
        )
    return values.reindex(keys)


def with_keys(
    table: pd.DataFrame,
    values: list[Any],
    what: str,
    layout: Layout,
    regression: Regression,
) -> pd.DataFrame:
    """The columns ``values`` of a table, indexed by its column of entities, if any."""
    cells, rows = regression.stages[-1], regression.rows
    if rows is not None and "entity" in regression.implied:
        for name, ids in table.drop(columns=values).items():
            own = rows.own(name)
            if own is not None and ids.is_unique and not is_float_dtype(ids):
                return table.set_index(name)[values]
        return table[values]
    levels, entities = list(cells.names), layout.entities
    if levels[0] is not None and levels[0] in table:
        return forms.by_keys(table, levels)[values]
    if not numbers_rows(table.index):
        return table[values]
    counting = table.index.equals(pd.RangeIndex(len(table)))
    if not counting and entities.isin(table.index).all():
        return table[values]
    for name, ids in table.drop(columns=values).items():
        if (
            not (ids.is_unique and entities.isin(ids).all())
            or (ids == table.index).all()
        ):
            continue
        # Any rank or code may hold the entities' numbers, but not their names.
        if str(name).lower() == str(levels[0]).lower() or not is_numeric_dtype(ids):
            return table[values].set_axis(pd.Index(ids, name=levels[0] or name))
        raise ValueError(
            f"{what} has no column named like the entity, and its column {name!r} may "
            "hold the entities' numbers by chance. Make the ids its index, and name "
            f"that like the entity: .set_index(...).rename_axis({entities.name!r})."
        )
    return table[values]


def _keyed(
    given: Any, what: str, layout: Layout, regression: Regression, constant: bool = True
) -> pd.Series:
    """A Series indexed by entity, or by entity and period.

    Values that must be ``constant`` within an entity can be checked by that.
    """
    cells, rows, entities = regression.stages[-1], regression.rows, layout.entities
    entity = layout.entity if constant else None
    if isinstance(given, Mapping):
        keys = pd.Index(list(given), tupleize_cols=False)
        return pd.Series(list(given.values()), keys)
    if isinstance(given, str):
        if rows is not None or set(given.split("^")) <= set(cells.names):
            return regression.columns.column(given, what).set_axis(cells)
        raise ValueError(
            f"{what}={given!r} is a name, but the model does not keep other columns of "
            f"its data. Give a Series, as in {what}=data[{given!r}]."
        )
    given = forms.as_series(given, entities, cells.names)
    if not isinstance(given, pd.Series):
        values = _by_shape(given, what, entities, regression)
        if rows is not None and values.index is cells and what == "clusters":
            whole = (
                pd.Series(np.ravel(given)) if np.size(given) > len(cells) else values
            )
            check_order(whole, values, what, rows, layout.entity)
        if isinstance(given, pd.DataFrame):
            warn_by_position(what, "index it like the data or by entity")
        return values

    index = given.index
    by_entity = cells.names[0] and index.names == cells.names[:1]
    if by_entity and not constant and index.equals(cells.get_level_values(0)):
        return given.set_axis(cells)
    if by_entity or _swapped(index, cells):
        return given
    found = None if rows is None else verified(given, what, rows, entity)
    if found is None and _names_entities(index, entities, regression):
        return given
    if found is None and rows is not None:
        found = guessed(given, what, rows, entity)
    if found is not None:
        return found.set_axis(cells)
    if not _row_long(index, entities, regression):
        if entities.isin(index).all():
            warn_unverified(
                what,
                "taking its numbers for those of entities",
                f"say that they are, with .rename_axis({entities.name!r})",
            )
            return given
        if not index.equals(pd.RangeIndex(len(index))):
            return given  # It lacks some entities, which the caller will name.
    values = _by_shape(given, what, entities, regression)
    warn_by_position(what, "index it like the data or by entity")
    return values


def _of_own_entities(given: Any, what: str, rows: Rows) -> pd.Series:
    """Where each row is an entity, the keys are row labels or any column of the fit."""
    given = forms.as_pandas(pd.Series(given) if isinstance(given, Mapping) else given)
    if isinstance(given, pd.Series) and given.index.name and given.index.is_unique:
        keys = rows.own(given.index.name)
        if keys is not None:
            return given.reindex(keys)
    return to_rows(given, what, rows)


def _row_long(index: pd.Index, entities: pd.Index, regression: Regression) -> bool:
    counts = {len(cells) for cells in regression.stages} - {len(entities)}
    if regression.rows is not None:
        counts |= {regression.rows.total, len(regression.x)}
    return len(index) in counts and index.is_unique


def _names_entities(
    index: pd.Index, entities: pd.Index, regression: Regression
) -> bool:
    """Whether an index is beyond doubt one of entities, or of entities and periods."""
    if index.nlevels == 2 or not entities.isin(index).all():
        return index.nlevels == 2
    if _row_long(index, entities, regression):  # So is a cross-section's entity.
        counting = numbers_rows(index) and index.max() < len(index)
        return len(index) == len(entities) and not counting
    if not numbers_rows(index) or len(index) == len(entities):
        return True
    before = (_in_use(cells)[0] for cells in regression.stages)  # any were dropped
    return index.is_unique and len(index) in before


def _in_use(cells: pd.MultiIndex) -> list[int]:
    """The numbers of entities and of periods."""
    return [int(np.count_nonzero(np.bincount(codes))) for codes in cells.codes]


def _swapped(index: pd.Index, cells: pd.MultiIndex) -> bool:
    names = list(cells.names)
    return names[0] != names[1] and list(index.names) == names[::-1]


def _at_cells(values: pd.Series, what: str, cells: pd.MultiIndex) -> pd.Series:
    index, cells = _with_dates(values.index), _with_dates(cells)
    by_name = _swapped(index, cells)
    if index.equals(cells) and not by_name:
        return values
    if not index.is_unique:
        if cells.is_unique:
            raise ValueError(
                f"{what} has duplicate rows for {listing(index[index.duplicated()])}. "
                f"{_BY_ENTITY}"
            )
        distinct = ~pd.MultiIndex.from_arrays([*index.codes, values]).duplicated()
        index, values = index[distinct], values[distinct]
        if not index.is_unique:
            raise ValueError(
                f"{what} must not change within an entity, but does in the cells "
                f"{listing(index[index.duplicated()])}. Give each entity one value."
            )
    found = None if by_name else values.set_axis(index).reindex(cells)
    if found is None or (
        found.isna().any() and cells.isin(_with_dates(index.swaplevel())).all()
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


def _by_shape(
    given: Any, what: str, entities: pd.Index, regression: Regression
) -> pd.Series:
    """An array of rows, of entities, or of periods by entities."""
    stages, rows = regression.stages, regression.rows
    kind = object if isinstance(given, list | tuple) else None
    values = np.asarray(given, dtype=kind)
    shape, values = values.shape, np.atleast_1d(values.squeeze())
    if rows is not None and values.ndim == 1:
        found = in_order(pd.Series(values), rows)
        if found is None and len(values) != len(entities):
            found = from_longer(pd.Series(values), what, rows)
        values = values if found is None else found.to_numpy()
    for cells in stages if rows is None else stages[::-1]:
        if values.shape == (len(cells),):
            return pd.Series(values, cells)
    for cells in stages:
        n_entities, n_periods = _in_use(cells)
        if values.shape == (n_entities,):
            return pd.Series(values, _entity_order(cells, what))
        if values.shape == (n_periods, n_entities):
            owners = _entity_order(cells, what).repeat(n_periods)
            return pd.Series(values.T.ravel(), owners).dropna()
    raise ValueError(
        f"{what} has shape {shape}, but needs one label for each of the "
        f"{len(stages[0])} rows or for each of the {len(entities)} entities, in a "
        f"single column. {_BY_ENTITY}"
    )


def _entity_order(cells: pd.MultiIndex, what: str) -> pd.Index:
    """The entities in order of appearance, unless the user could mean sorted order."""
    order = cells.get_level_values(0).unique()
    grouped = np.count_nonzero(np.diff(cells.codes[0])) == len(order) - 1
    if not (grouped or order.is_monotonic_increasing):
        raise ValueError(
            f"{what} has one unlabelled value for each entity, but the rows are not "
            f"grouped by entity, so their order is ambiguous. {_BY_ENTITY}"
        )
    return order
