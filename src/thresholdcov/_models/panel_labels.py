"""The entity and the period of each row of a fit on flat data."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from .._common.messages import NAME_THE_PANEL
from .._common.numerics import Bools
from .._panel.agreement import agree
from .._panel.forms import as_pandas, joined
from .._panel.matching import to_rows
from .._panel.rows import Rows
from .arrays import panel_index

_MOST_PARTS = 10  # of one label; a longer list holds a value for each row


def panel_labels(
    rows: Rows, entity: Any, time: Any, used: Bools
) -> tuple[pd.MultiIndex, tuple[str, ...]]:
    """The rows' entities and periods, and which of the two were left out."""
    given, n = {"entity": entity, "time": time}, len(used)
    found: dict[str, Any] = {}
    for level, (what, labels) in enumerate(given.items()):
        if labels is not None:
            found[what] = _labels(labels, what, rows, n)
        elif rows.index is not None and rows.index.nlevels == 2:
            found[what] = pd.Series(rows.index.get_level_values(level))
    implied = tuple(what for what in given if what not in found)
    if implied == ("entity",):
        raise ValueError(f"time= needs entity= too. {NAME_THE_PANEL}")
    if not implied and agree(found["entity"], found["time"], exactly=True) and n > 1:
        raise ValueError("entity and time are the same labels. Give both, and apart.")
    if "entity" in implied:
        index = rows.index
        labelled = (
            index is not None
            and index.nlevels == 1
            and index.is_unique
            and not index.hasnans
        )
        numbers = np.arange(n) if rows.kept is None else rows.kept
        found["entity"] = index if labelled else numbers
    return panel_index(found["entity"], found.get("time", np.zeros(n, int)), n), implied


def _labels(given: Any, what: str, rows: Rows, n: int) -> pd.Series:
    """One column, or several that together make the label."""
    given = as_pandas(given)
    if isinstance(given, pd.DataFrame):
        given = [column for _, column in given.items()]
    several = isinstance(given, list | tuple) and 0 < len(given) < min(n, _MOST_PARTS)
    if not (several and all(isinstance(z, str) or np.ndim(z) == 1 for z in given)):
        return to_rows(given, what, rows)
    columns = [to_rows(part, what, rows) for part in given]
    return joined(columns, what) if len(columns) > 1 else columns[0]
