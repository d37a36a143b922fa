"""The columns that a study names, checked and as numbers."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_list_like, is_numeric_dtype

from .._common.messages import unknown
from .._common.numerics import Floats
from .._panel.forms import as_pandas
from .._panel.rows import Rows


def rows_of(data: Any) -> Rows:
    table = as_pandas(data)
    if not isinstance(table, pd.DataFrame):
        raise TypeError(
            "data must be a pandas or polars DataFrame, with a row for each entity and "
            f"period, not {type(data).__name__}."
        )
    if table.empty:
        raise ValueError("data is empty. Give a row for each entity and period.")
    table, index = table.reset_index(drop=True), table.index
    return Rows(np.arange(len(table)), len(table), index, table, sources=(index,))


def column(rows: Rows, name: Any, what: str) -> pd.Series:
    if is_list_like(name) and not isinstance(name, tuple):
        raise ValueError(f"{what} must be the name of one column of the data.")
    if (found := rows.own(name)) is None:
        assert rows.table is not None
        if name in rows.table:
            raise ValueError(f"Several columns are called {name!r}. Keep one.")
        raise unknown(f"{what} column", name, list(rows.table))
    return found


def numbers(rows: Rows, name: Any, what: str) -> Floats:
    """NaN where it is missing."""
    found = column(rows, name, what)
    try:
        if found.dtype.kind in "mM":
            raise TypeError
        values = found.astype(object if found.dtype == "category" else found.dtype)
        values = values.to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError):
        raise ValueError(
            f"The {what} column {name!r} holds {found.dtype}. Convert it to numbers."
        ) from None
    if np.isinf(values).any():
        raise ValueError(
            f"The {what} column {name!r} has infinite values. Correct them, or make "
            "them missing."
        )
    return values


def weights_of(rows: Rows, name: Any) -> Floats:
    """NaN where a row has none."""
    values = numbers(rows, name, "weights")
    if (values < 0).any():
        raise ValueError(f"The weights in {name!r} must not be negative. Correct them.")
    return np.where(values > 0, values, np.nan)


def controls_of(rows: Rows, names: list[Any]) -> Floats:
    """(n, p), with dummies for text and categories."""
    parts: list[Floats] = [np.empty((rows.total, 0))]
    for name in names:
        found = column(rows, name, "control")
        if found.dtype == object:
            found = found.infer_objects()
        if is_numeric_dtype(found.dtype) or found.dtype.kind in "mM":
            parts.append(numbers(rows, name, "control")[:, None])
        else:
            codes = pd.factorize(found)[0][:, None]
            levels = np.arange(1, max(codes.max(), 1) + 1)
            parts.append(np.where(codes < 0, np.nan, codes == levels))
    return np.hstack(parts)
