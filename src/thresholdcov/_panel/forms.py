"""Bring the containers in which users hold labels to pandas, with their keys."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._common.storage import Stored
from .clock import as_times


@dataclass(frozen=True)
class ByEntity(Stored, kind="by entity"):
    """Values that are already matched to entities, and can be given again."""

    values: pd.Series


def as_pandas(given: Any) -> Any:
    """Convert linearmodels', xarray's and polars' containers; leave anything else."""
    if hasattr(type(given), "dataframe"):
        return given.dataframe
    if hasattr(type(given), "coords") and given.coords:
        return given.to_pandas()
    if type(given).__module__.partition(".")[0] != "polars":
        return given
    if hasattr(given, "columns"):
        return pd.DataFrame({column.name: as_pandas(column) for column in given})
    try:
        return given.to_pandas()
    except ImportError:  # of pyarrow
        return pd.Series(given.to_numpy(), name=given.name)


def as_series(given: Any, entities: pd.Index, levels: list[Any]) -> Any:
    """One value for each entity or row, as a Series if it comes with labels.

    ``levels`` are the names of the entity and of the period.
    """
    given = as_pandas(given)
    if isinstance(given, pd.DataFrame):
        keys = [name for name in levels if name is not None and name in given]
        if levels[0] in keys and given.shape[1] == len(keys) + 1:
            given = by_keys(given, levels).drop(columns=keys)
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
        if "^".join(map(str, names)) == levels[0]:  # an entity of several columns
            return given.set_axis(given.index.to_flat_index().rename(levels[0]))
        elsewhere = len(names) > 2 or names[0] != levels[0]
        if elsewhere and levels[0] in set(names) - {None} and set(names) != set(levels):
            return given.set_axis(given.index.get_level_values(levels[0]))
    return given


def as_names(given: Any, names: list[Any]) -> Any:
    """The names that a result of ``select`` has chosen; leave anything else."""
    selection = isinstance(given, pd.DataFrame) and list(given) == names
    return given.index if selection and given.index.isin(names).all() else given


def by_keys(table: pd.DataFrame, levels: list[Any]) -> pd.DataFrame:
    """Index a table by its entity column, and by period too if that is needed."""
    both = levels[1] is not None and levels[1] in table
    both = both and not table[levels[0]].is_unique
    return table.set_index(levels if both else levels[0], drop=False)


def _coarseness(column: pd.Series) -> int:
    """0 for years, and more for what its name shows to be shorter than a month."""
    numbers = pd.to_numeric(column.dropna().head(100).astype(str), errors="coerce")
    if numbers.between(1500, 2200).all() or re.search(
        "year|yr", str(column.name), re.I
    ):
        return 0
    return 1 + bool(re.search("day", str(column.name), re.I))


def joined(columns: list[pd.Series], what: str) -> pd.Series:
    """One label for each combination of values, as pyfixest's ``a^b`` has.

    For ``what="time"`` they are in time order: by the year, or else by the first
    column, and then by the next.
    """
    if what == "time":
        columns = sorted(columns, key=_coarseness)
    cells = pd.MultiIndex.from_arrays(columns)
    missing = (np.array(cells.codes) < 0).any(axis=0)
    codes = np.full(len(cells), -1)
    codes[~missing], distinct = cells[~missing].factorize()
    labels = pd.Index(list(distinct), tupleize_cols=False)
    name = "^".join(str(column.name) for column in columns)
    if what != "time":
        return pd.Series(np.append(labels, [np.nan])[codes], name=name)
    parts = (as_times(pd.Index(part)) for part in zip(*labels, strict=True))
    order = pd.MultiIndex.from_arrays(list(parts)).argsort()
    text = ["^".join(map(str, label)) for label in labels[order]]
    ranks = np.append(np.argsort(order), -1)[codes]
    return pd.Series(pd.Categorical.from_codes(ranks, text, ordered=True), name=name)
