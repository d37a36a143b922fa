"""The entity and the period of each row of a fit."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from .._common.messages import NAME_THE_PANEL, warn
from .._panel import roles
from .._panel.agreement import agree
from .._panel.forms import as_pandas, joined
from .._panel.matching import to_rows
from .._panel.roles import Reading
from .._panel.rows import Rows
from .arrays import panel_index

_MOST_PARTS = 10  # of one label; a longer list holds a value for each row


def panel_labels(
    rows: Rows, entity: Any, time: Any, n: int
) -> tuple[pd.MultiIndex, tuple[str, ...]]:
    """The rows' entities and periods, and which of the two were left out."""
    given = {"entity": entity, "time": time}
    found: dict[str, Any] = {
        what: _labels(labels, what, rows, n)
        for what, labels in given.items()
        if labels is not None
    }
    if len(found) < 2 and rows.index is not None and rows.index.nlevels == 2:
        found = _beside(found, rows.index) if found else _from_index(rows.index)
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


def _level(index: pd.MultiIndex, level: int) -> pd.Series:
    return pd.Series(index.get_level_values(level))


def _from_index(index: pd.MultiIndex) -> dict[str, pd.Series]:
    """Both roles, as far as the index bears them out."""
    reading = roles.reading(index)
    first, second = (roles.described(index, level) for level in (0, 1))
    if reading is Reading.DOUBTFUL:
        raise ValueError(
            f"The index would make {first} the entity and {second} time, but their "
            "names or labels suggest otherwise. Say which is which, with entity= and "
            "time=."
        )
    doubts = {
        Reading.REVERSED: f"The index has time first, so {second} was taken as the "
        f"entity and {first} as time.",
        Reading.PERHAPS_CROSS_SECTION: f"Nothing recurs over the index's {first} and "
        f"{second}, so the data were taken as a cross-section of one period.",
    }
    if reading in doubts:
        warn(f"{doubts[reading]} Give entity= and time= to settle it.", UserWarning)
    if reading in (Reading.CROSS_SECTION, Reading.PERHAPS_CROSS_SECTION):
        return {"entity": _level(index, roles.unique_level(index) or 0)}
    entity = int(reading is Reading.REVERSED)
    return {"entity": _level(index, entity), "time": _level(index, 1 - entity)}


def _beside(found: dict[str, pd.Series], index: pd.MultiIndex) -> dict[str, pd.Series]:
    """The one role that was given, and the level that best fills the other."""
    (given,) = found.values()
    others = [at for at in (0, 1) if not agree(given, _level(index, at), exactly=True)]
    others = sorted(others or [0, 1], key=lambda at: roles.like_time(index, at))
    if "time" in found:
        return found | {"entity": _level(index, others[0])}
    time, score = _level(index, others[-1]), roles.like_time(index, others[-1])
    if score <= 0 and (given.is_unique or (time.is_unique and given.nunique() > 1)):
        return found
    if score < 0:
        raise ValueError(
            f"The index's {roles.described(index, others[-1])} would be time, but its "
            "name or labels suggest otherwise. Give time=, which for a cross-section "
            "is the same in every row."
        )
    return found | {"time": time}


def check_panel_index(index: pd.MultiIndex) -> None:
    """A panel model has already used its index as (entity, time)."""
    reading = roles.reading(index)
    first, second = (roles.described(index, level) for level in (0, 1))
    start = f"The model takes {first} as the entity and {second} as time"
    confirm = "If that is right, name the two levels 'entity' and 'time'."
    flat = "For a cross-section, pass a fit of pyfixest or statsmodels to with_cov."
    if reading is Reading.REVERSED:
        raise ValueError(
            f"{start}, but the index seems to have time first. Build the model from "
            f"data.swaplevel(). {confirm}"
        )
    if reading is Reading.CROSS_SECTION:
        raise ValueError(f"{start}, but these are no panel. {flat} {confirm}")
    if reading is Reading.PERHAPS_CROSS_SECTION:
        warn(f"{start}, but nothing recurs. {flat} {confirm}", UserWarning)
    if reading is Reading.DOUBTFUL:
        raise ValueError(
            f"{start}, though their names or labels suggest otherwise. If time is "
            f"first, build the model from data.swaplevel(). {confirm}"
        )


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
