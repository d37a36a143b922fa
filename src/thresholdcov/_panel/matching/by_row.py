"""Match a Series or an array to the rows of a fit on flat data.

Where a function takes ``entity``, it codes each row's, for values that are one to each.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_integer_dtype, is_scalar

from ..._common.messages import warn
from ..._common.numerics import Ints
from .. import forms
from ..agreement import agree, holds_values_of, nested
from ..rows import Rows
from .doubts import remedy_as_array, remedy_by_name, warn_by_position, warn_unverified


def to_rows(given: Any, what: str, rows: Rows) -> pd.Series:
    """A value for each of a flat fit's rows. ``what`` is the option's name."""
    given = forms.as_pandas(given)
    if isinstance(given, pd.DataFrame) and given.shape[1] == 1:
        given = given.iloc[:, 0]
    if is_scalar(given):
        return rows.column(given, what)
    if isinstance(given, pd.Series):
        found = verified(given, what, rows)
        found = guessed(given, what, rows) if found is None else found
    else:
        given = pd.Series(given.ravel() if isinstance(given, np.ndarray) else given)
        found = in_order(given, rows)
        if found is None:
            found = from_longer(given, what, rows)
        else:
            check_order(given, found, what, rows)
    if found is None:
        raise ValueError(
            f"{what} has {len(given)} values, which cannot be matched to the "
            "fit's rows by label or by number. Give a column's name, or a Series "
            "from the data that were fitted."
        )
    return found


def numbers_rows(index: pd.Index) -> bool:
    """Whether it may be no more than the numbers that pandas gives to rows."""
    return index.name is None and is_integer_dtype(index)


def verified(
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
    orders = [in_order(given, rows)]
    if rows.kept is not None and rows.index is None:
        orders.append(_at_labels(given, pd.Index(rows.kept)))
    return next((o for o in orders if o is not None and agree(o, own)), None)


def _numbered_apart(index: pd.Index, rows: Rows) -> bool:
    """Whether it or the fit's rows may have been renumbered, by a merge or a reset."""
    if rows.index is None or rows.kept is None:
        return False
    if not numbers_rows(index):  # Named ids need not be the fit's row numbers.
        return index.name is not None and numbers_rows(rows.index)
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
        warn_unverified(
            what,
            "row number, which is wrong if either table has been sorted or cut and "
            "then renumbered",
            "take it from the table that was fitted; if it is in the order of the "
            f"fitted rows, {remedy_as_array(what)}",
        )


def guessed(
    given: pd.Series, what: str, rows: Rows, entity: Ints | None = None
) -> pd.Series | None:
    own, placed = rows.own(given.name), in_order(given, rows)
    if own is not None:
        return _despite(own, given, placed, what, entity)
    if placed is not None:
        warn_by_position(what, remedy_by_name(what))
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
        f"For the fit's column, {remedy_by_name(what)}; for other values in the order "
        f"of the fitted rows, {remedy_as_array(what)}."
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


def in_order(given: pd.Series, rows: Rows) -> pd.Series | None:
    """From one value for each row, before or after the fit dropped any."""
    if rows.kept is not None and len(given) == rows.total:
        return given.iloc[rows.kept]
    known = rows.index if rows.index is not None else rows.table
    known = rows.kept if known is None else known
    return given if known is not None and len(given) == len(known) else None


def from_longer(given: pd.Series, what: str, rows: Rows) -> pd.Series | None:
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
        f"safe, {remedy_by_name(what)} or a Series.",
        UserWarning,
    )
    return found


def check_order(
    given: pd.Series,
    found: pd.Series,
    what: str,
    rows: Rows,
    entity: Ints | None = None,
) -> None:
    """Refuse an array that seems to be one of the fit's columns in another order.

    ``found`` is what is left of it without the rows that the fit dropped.
    """
    if _is_a_column(found, rows):
        return
    for own in _columns(rows):
        if holds_values_of(given, own) and not _regroups(found, own, rows, entity):
            raise ValueError(
                f"{what} has the values of the fit's column {own.name!r} in another "
                f"order, as if the rows had been sorted since. Pass {what}="
                f"{own.name!r}. If they are other values, make them a column of the "
                "data before the fit, and pass its name."
            )


def _regroups(
    found: pd.Series, own: pd.Series, rows: Rows, entity: Ints | None
) -> bool:
    """Whether both are groupings of the same units, which have several rows."""
    if entity is not None and nested(entity, found):
        return True
    return entity is None and any(
        nested(units, own) and nested(units, found) and not nested(own, units)
        for units in _columns(rows)
        if units.dtype.kind != "f" and 2 * units.nunique() <= len(units)
    )


def _is_a_column(found: pd.Series, rows: Rows) -> bool:
    return any(agree(found, own, exactly=True) for own in _columns(rows))


def _columns(rows: Rows) -> Iterator[pd.Series]:
    if rows.table is not None:
        yield from (column for _, column in rows.table.items())
