"""Match what the user gives, row by row, to the rows that a fit on flat data kept."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._common.messages import unknown, warn
from .._common.numerics import Ints
from .._common.storage import Stored


@dataclass(frozen=True)
class Rows(Stored, kind="rows"):
    """The rows of a fit, among those that the user gave."""

    kept: Ints | None  # their positions; None if the library does not say
    total: int  # the number given
    index: pd.Index | None  # their labels; None if the library has dropped them
    table: pd.DataFrame | None = None  # their columns, as far as they are known

    def column(self, name: Any, what: str) -> pd.Series:
        known: dict[Any, Any] = {}
        if self.index is not None:
            levels = enumerate(self.index.names)
            known = {n: self.index.get_level_values(at) for at, n in levels if n}
        if self.table is not None and name in self.table:
            return self.table[name]
        if name in known:
            return pd.Series(known[name])
        names = [*known, *(() if self.table is None else self.table)]
        reason = unknown(f"{what} column", name, names) if names else ""
        raise ValueError(
            f"{what}={name!r} is not a column that the fit has kept. Pass the values, "
            f"as in {what}=data[{name!r}]. {reason}".strip()
        )

    def by_label(self, given: pd.Series) -> pd.Series | None:
        """The kept rows of a Series whose index labels them; otherwise None."""
        index = given.index
        if self.index is None:
            return self._unlabelled(given)
        if index.equals(self.index):
            return given
        if index.nlevels != self.index.nlevels:
            return None
        if index.is_unique and self.index.is_unique:
            at = index.get_indexer(self.index)
            return given.iloc[at] if (at >= 0).all() else None
        kept = self.by_position(given)
        return kept if kept is not None and kept.index.equals(self.index) else None

    def by_position(self, given: pd.Series) -> pd.Series | None:
        if self.kept is not None and len(given) == self.total:
            return given.iloc[self.kept]
        known = self.index if self.index is not None else self.table
        return given if known is not None and len(given) == len(known) else None

    def _unlabelled(self, given: pd.Series) -> pd.Series | None:
        """Without labels, a Series is safe if the fit's own data vouch for it."""
        kept = self.by_position(given)
        if kept is None or self.table is None:
            return None
        if given.name in self.table:
            own = self.table[given.name]
            spare = given.value_counts().sub(own.value_counts(), fill_value=0)
            if (spare >= 0).all():
                return own  # the same column, in whatever order
        return kept if given.index.equals(pd.RangeIndex(self.total)) else None

    def take(self, given: Any, what: str) -> pd.Series:
        """The kept rows of a column's name, a Series or an array."""
        if isinstance(given, pd.DataFrame) and given.shape[1] == 1:
            given = given.iloc[:, 0]
        if pd.api.types.is_scalar(given):
            return self.column(given, what)
        if isinstance(given, pd.Series):
            found = self.by_label(given)
            if found is not None:
                return found
        values = given.ravel() if isinstance(given, np.ndarray) else given
        values = pd.Series(values)
        found = self.by_position(values)
        if found is None:
            raise ValueError(
                f"{what} has {len(values)} values, which cannot be matched to the "
                "fit's rows by label or by number. Give a column's name, or a Series "
                "from the data that were fitted."
            )
        if isinstance(given, pd.Series):
            warn_by_position(what, "give a column's name")
        return found


def warn_by_position(what: str, remedy: str) -> None:
    warn(
        f"The index of {what} matches neither the rows of the fit nor its entities, "
        "so it was matched by position, which is wrong if the rows have been sorted "
        f"since. To be safe, {remedy}; if the order is right, pass .to_numpy().",
        UserWarning,
    )
