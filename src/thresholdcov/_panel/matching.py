"""The one rule that matches what the user gives to a fit's rows or entities.

docs/api.md states it. The first of these that applies decides:

1. A name is the column that the fit holds.
2. Keys, which are labels of entities or of (entity, period), are looked up.
3. A Series follows the row labels that the fit has kept, or else the order in which it
   agrees with the fit's column of the same name. Another table's row numbers are weak
   evidence.
4. An array is taken in order, on the user's word.

Anything else is a guess, and warns; what the fit's own data contradict is an error.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_float_dtype, is_integer_dtype, is_scalar

from .._common.messages import listing, warn
from .._common.numerics import Ints
from . import forms
from .agreement import agree, holds_values_of, nested
from .layout import Layout
from .regression import Regression
from .rows import Rows

_BY_ENTITY = "Give a Series indexed like the data, or indexed by entity."


def to_rows(given: Any, what: str, rows: Rows) -> pd.Series:
    """A value for each of a flat fit's rows. ``what`` is the option's name."""
    given = forms.as_pandas(given)
    if isinstance(given, pd.DataFrame) and given.shape[1] == 1:
        given = given.iloc[:, 0]
    if is_scalar(given):
        return rows.column(given, what)
    if isinstance(given, pd.Series):
        found = _verified(given, what, rows)
        found = _guessed(given, what, rows) if found is None else found
    else:
        given = pd.Series(given.ravel() if isinstance(given, np.ndarray) else given)
        found = _in_order(given, rows)
        if found is None:
            found = _from_longer(given, what, rows)
        else:
            _doubt_order(found, what, rows)
    if found is None:
        raise ValueError(
            f"{what} has {len(given)} values, which cannot be matched to the "
            "fit's rows by label or by number. Give a column's name, or a Series "
            "from the data that were fitted."
        )
    return found


def to_entities(
    given: Any, what: str, layout: Layout, regression: Regression
) -> tuple[Ints, pd.Series]:
    """Values, each with the position of its entity among ``layout.entities``."""
    if regression.rows is not None and "entity" in regression.implied:
        return layout.entity, _of_own_entities(given, what, regression.rows)
    values = _keyed(given, what, layout, regression)
    if values.index.nlevels == 2:
        return layout.entity, _at_cells(values, what, regression.stages[-1])
    owner = layout.entities.get_indexer(values.index)
    return owner[owner >= 0], values[owner >= 0]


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
    if _numbers_rows(table.index):
        for name, ids in table.drop(columns=values).items():
            if ids.is_unique and entities.isin(ids).all():
                if entities.isin(table.index).all() and (ids != table.index).any():
                    _unverified(
                        what,
                        f"its column {name!r}, though its index also has the entities",
                        "index it by entity and give the index a name",
                    )
                return table[values].set_axis(pd.Index(ids, name=levels[0] or name))
    return table[values]


def _by_name(what: str) -> str:
    return (
        "give two columns' names" if what == "coordinates" else "give a column's name"
    )


def _as_array(what: str) -> str:
    if what == "coordinates":
        return "pass a dict of two arrays, with the keys 'lat' and 'lon' or 'x' and 'y'"
    return "pass .to_numpy()"


def _unverified(what: str, how: str, remedy: str) -> None:
    warn(
        f"The index of {what} cannot be checked against the fit's rows or entities, so "
        f"it was matched by {how}. To be safe, {remedy}.",
        UserWarning,
    )


def _warn_by_position(what: str, remedy: str) -> None:
    _unverified(
        what,
        "position, which is wrong if the rows have been sorted since",
        f"{remedy}; if the order is right, {_as_array(what)}",
    )


# Keys


def _keyed(given: Any, what: str, layout: Layout, regression: Regression) -> pd.Series:
    """A Series indexed by entity, or by entity and period."""
    stages, rows, entities = regression.stages, regression.rows, layout.entities
    cells = stages[-1]
    if isinstance(given, Mapping):
        keys = pd.Index(list(given), tupleize_cols=False)
        return pd.Series(list(given.values()), keys)
    if isinstance(given, str):
        if rows is not None:
            return rows.column(given, what).set_axis(cells)
        raise ValueError(
            f"{what}={given!r} is a name, but the model does not keep other columns of "
            f"its data. Give a Series, as in {what}=data[{given!r}]."
        )
    given = forms.as_series(given, entities, cells.names)
    if not isinstance(given, pd.Series):
        values = _by_shape(given, what, entities, regression)
        if isinstance(given, pd.DataFrame):
            _warn_by_position(what, "index it like the data or by entity")
        return values

    index = given.index
    if _swapped(index, cells) or (cells.names[0] and index.names == cells.names[:1]):
        return given
    found = None if rows is None else _verified(given, what, rows, layout.entity)
    if found is None and _names_entities(index, entities, regression):
        return given
    if found is None and rows is not None:
        found = _guessed(given, what, rows, layout.entity)
    if found is not None:
        return found.set_axis(cells)
    if not _row_long(index, entities, regression):
        if entities.isin(index).all():
            _unverified(
                what,
                "taking its numbers for those of entities",
                f"say that they are, with .rename_axis({entities.name!r})",
            )
            return given
        if not index.equals(pd.RangeIndex(len(index))):
            return given  # It lacks some entities, which the caller will name.
    values = _by_shape(given, what, entities, regression)
    _warn_by_position(what, "index it like the data or by entity")
    return values


def _of_own_entities(given: Any, what: str, rows: Rows) -> pd.Series:
    """Where each row is an entity, the keys are row labels or any column of the fit."""
    given = forms.as_pandas(pd.Series(given) if isinstance(given, Mapping) else given)
    if isinstance(given, pd.Series) and given.index.name and given.index.is_unique:
        keys = rows.own(given.index.name)
        if keys is not None:
            return given.reindex(keys)
    return to_rows(given, what, rows)


def _numbers_rows(index: pd.Index) -> bool:
    """Whether it may be no more than the numbers that pandas gives to rows."""
    return index.name is None and is_integer_dtype(index)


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
        counting = _numbers_rows(index) and index.max() < len(index)
        return len(index) == len(entities) and not counting
    if not _numbers_rows(index) or len(index) == len(entities):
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


# Series of rows. ``entity`` codes each row's entity, for values that are one to each.


def _verified(
    given: pd.Series, what: str, rows: Rows, entity: Ints | None = None
) -> pd.Series | None:
    own, labelled = rows.own(given.name), _by_label(given, rows)
    if labelled is not None:
        if own is None:
            _doubt_numbers(given.index, labelled, what, rows)
            return labelled
        if agree(labelled, own):
            return labelled
        # Labels can lie, as they do after a sort and reset_index.
        if _related(labelled, own) and not holds_values_of(given, own):
            return labelled
        return _despite(own, given, labelled, what, entity)
    if own is None:
        return None
    orders = [_in_order(given, rows)]
    if rows.kept is not None and rows.index is None:
        orders.append(_at_labels(given, pd.Index(rows.kept)))
    return next((o for o in orders if o is not None and agree(o, own)), None)


def _numbered_apart(index: pd.Index, rows: Rows) -> bool:
    """Whether it or the fit's rows may have been renumbered, by a merge or a reset."""
    if rows.index is None or rows.kept is None or not _numbers_rows(index):
        return False
    if len(index) > rows.total:  # Rows that were cut from it would show gaps.
        return rows.index.equals(pd.Index(rows.kept))
    if not (isinstance(index, pd.RangeIndex) and index.start == 0 and index.step == 1):
        return False  # Renumbering gives nothing else.
    if len(index) < rows.total:
        return True
    # pandas hands the identity of an index on to copies and to derived columns.
    return bool(rows.sources) and not any(map(index.is_, rows.sources))


def _doubt_numbers(index: pd.Index, labelled: pd.Series, what: str, rows: Rows) -> None:
    if _numbered_apart(index, rows) and not _is_a_column(labelled, rows):
        _unverified(
            what,
            "row number, which is wrong if either table has been sorted or cut and "
            "then renumbered",
            "take it from the table that was fitted; if it is in the order of the "
            f"fitted rows, {_as_array(what)}",
        )


def _guessed(
    given: pd.Series, what: str, rows: Rows, entity: Ints | None = None
) -> pd.Series | None:
    own, placed = rows.own(given.name), _in_order(given, rows)
    if own is not None:
        return _despite(own, given, placed, what, entity)
    if placed is not None:
        _warn_by_position(what, _by_name(what))
    return placed


def _despite(
    own: pd.Series,
    given: pd.Series,
    placed: pd.Series | None,
    what: str,
    entity: Ints | None,
) -> pd.Series | None:
    """A Series differs from the fit's column: was it changed, or were rows moved?"""
    start = f"{what} does not agree, row by row, with the fit's column {own.name!r}"
    remedy = (
        f"For the fit's column, {_by_name(what)}; for other values in the order of the "
        f"fitted rows, {_as_array(what)}."
    )
    moved = holds_values_of(given, own)
    if (
        placed is not None
        and (_related(placed, own) if entity is None else nested(entity, placed))
        and not (moved and placed.is_unique)  # Values that never repeat fit any order.
    ):
        warn(
            f"{start}. It was taken as new values for the same rows, which is wrong if "
            f"the rows have been sorted since. {remedy}",
            UserWarning,
        )
        return placed
    if moved:
        warn(
            f"{start}. It has the same values, so that column was used. {remedy}",
            UserWarning,
        )
        return own.astype(given.dtype)
    if placed is None:
        return None
    raise ValueError(
        f"{start}{'' if entity is None else ', and changes within entities'}, so its "
        f"rows seem to be in another order. {remedy}"
    )


def _related(first: pd.Series, second: pd.Series) -> bool:
    return nested(first, second) or nested(second, first)


def _by_label(given: pd.Series, rows: Rows) -> pd.Series | None:
    if rows.index is None:
        return None
    if given.index.is_(rows.index):  # Labels that repeat prove no more than this.
        return given
    return _at_labels(given, rows.index)


def _at_labels(given: pd.Series, labels: pd.Index) -> pd.Series | None:
    index = given.index
    if index.nlevels != labels.nlevels or not (index.is_unique and labels.is_unique):
        return None
    at = index.get_indexer(labels)
    return given.iloc[at] if (at >= 0).all() else None


# Arrays


def _in_order(given: pd.Series, rows: Rows) -> pd.Series | None:
    """From one value for each row, before or after the fit dropped any."""
    if rows.kept is not None and len(given) == rows.total:
        return given.iloc[rows.kept]
    known = rows.index if rows.index is not None else rows.table
    known = rows.kept if known is None else known
    return given if known is not None and len(given) == len(known) else None


def _from_longer(given: pd.Series, what: str, rows: Rows) -> pd.Series | None:
    """From a value for each row of the table that the fit's data were cut from."""
    if not rows.subset or len(given) < rows.total or rows.index is None:
        return None
    found = _at_labels(given, rows.index)
    if found is None or _is_a_column(found, rows):
        return found
    if not rows.index.is_monotonic_increasing:
        return None
    warn(
        f"{what} is longer than the fitted data, so it was read at their row labels. "
        "That is wrong unless the whole table is labelled 0, 1, 2 and so on. To be "
        f"safe, {_by_name(what)} or a Series.",
        UserWarning,
    )
    return found


def _doubt_order(found: pd.Series, what: str, rows: Rows) -> None:
    if _is_a_column(found, rows):
        return
    for own in _columns(rows):
        if holds_values_of(found, own):
            warn(
                f"{what} has the values of the fit's column {own.name!r} in another "
                "order, and was taken in that order. If the rows have been sorted "
                f"since the fit, pass {what}={own.name!r}.",
                UserWarning,
            )
            return


def _is_a_column(found: pd.Series, rows: Rows) -> bool:
    return any(agree(found, own, exactly=True) for own in _columns(rows))


def _columns(rows: Rows) -> Iterator[pd.Series]:
    if rows.table is not None:
        yield from (column for _, column in rows.table.items())


def _by_shape(
    given: Any, what: str, entities: pd.Index, regression: Regression
) -> pd.Series:
    """An array of rows, of entities, or of periods by entities."""
    stages, rows = regression.stages, regression.rows
    kind = object if isinstance(given, list | tuple) else None
    values = np.asarray(given, dtype=kind)
    shape, values = values.shape, np.atleast_1d(values.squeeze())
    if rows is not None and values.ndim == 1:
        found = _in_order(pd.Series(values), rows)
        if found is None and len(values) != len(entities):
            found = _from_longer(pd.Series(values), what, rows)
        values = values if found is None else found.to_numpy()
    for cells in stages:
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
