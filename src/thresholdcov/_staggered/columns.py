"""The columns that a study names, checked and as numbers."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_list_like, is_numeric_dtype

from .._common.messages import unknown
from .._common.numerics import Bools, Floats, Ints
from .._panel.forms import as_pandas
from .._panel.rows import Rows
from .panel import written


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


def control(rows: Rows, name: Any) -> np.ndarray:
    """Floats, or else the codes of text or categories."""
    found = column(rows, name, "control")
    if found.dtype == object:
        found = found.infer_objects()
    if is_numeric_dtype(found.dtype) or found.dtype.kind in "mM":
        return numbers(rows, name, "control")
    return pd.factorize(found)[0]


def lacks(control: np.ndarray) -> Bools:
    return np.isnan(control) if control.dtype.kind == "f" else control < 0


def subgroups(rows: Rows, name: Any, n: int) -> tuple[Ints, list[str]]:
    """Each row's level, or -1, and the levels' names."""
    if name is None:
        return np.zeros(n, np.int8), [""]
    codes, levels = pd.factorize(column(rows, name, "subgroup"), sort=True)
    return codes, [label or "''" for label in written(levels)] or [""]
