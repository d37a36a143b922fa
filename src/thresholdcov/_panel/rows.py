"""What a fit on flat data knows of its rows."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from .._common.messages import unknown
from .._common.numerics import Bools, Ints
from .._common.storage import Stored
from .forms import joined


@dataclass(frozen=True)
class Rows(Stored, kind="rows"):
    """The rows of a fit, among those that the user gave."""

    kept: Ints | None  # their positions; None if the library does not say
    total: int  # the number given
    index: pd.Index | None  # the user's own labels; None if the library has none
    table: pd.DataFrame | None = None  # their columns, as far as they are known
    subset: bool = False  # whether the library may have cut them from a longer table
    # The index objects of the user's inputs, if the library has kept them whole.
    sources: tuple[pd.Index, ...] = ()

    def __reduce_ex__(self, protocol: Any) -> Any:
        """The user's table is for looking names up, and is not stored."""
        restore, arguments, fields = super().__reduce_ex__(protocol)
        return restore, arguments, fields | {"table": None}

    def __deepcopy__(self, memo: object) -> Rows:
        return self  # Nothing changes it.

    def only(self, used: Bools) -> Rows:
        kept, index, table = (
            None if part is None else part[used]
            for part in (self.kept, self.index, self.table)
        )
        return replace(self, kept=kept, index=index, table=table)

    def column(self, name: Any, what: str) -> pd.Series:
        """A column or a level of the index. ``what`` is the option that names it."""
        if (found := self._find(name)) is not None:
            return found
        if isinstance(name, str) and "^" in name:
            return joined([self.column(z.strip(), what) for z in name.split("^")], what)
        names = self._levels + ([] if self.table is None else list(self.table))
        reason = unknown(f"{what} column", name, names) if names else ""
        raise ValueError(
            f"{what}={name!r} is not a column that the fit has kept. Pass the values, "
            f"as in {what}=data[{name!r}]. {reason}".strip()
        )

    def own(self, name: Any) -> pd.Series | None:
        """The column of this name, if there is just one."""
        found = self._find(name)
        return found if isinstance(found, pd.Series) else None

    @property
    def _levels(self) -> list[Any]:
        return [] if self.index is None else [name for name in self.index.names if name]

    def _find(self, name: Any) -> pd.Series | None:
        if self.table is not None and name in self.table:
            return self.table[name]
        if self.index is not None and name in self._levels:
            return pd.Series(self.index.get_level_values(name))
        return None
