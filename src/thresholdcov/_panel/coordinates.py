"""Read each entity's coordinates, from a table or from the fit's own columns."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._common.messages import listing, warn
from .._common.numerics import Floats
from .forms import ByEntity, as_pandas
from .labels import per_entity
from .layout import Layout
from .matching import to_entities, with_keys
from .regression import Regression

_GEOGRAPHIC = ("lat", "latitude"), ("lon", "lng", "longitude")
_PLANAR = ("x",), ("y",)
_LONG = _GEOGRAPHIC[0], ("long",)  # second, as a table may mean something else by it
_NAMES = _GEOGRAPHIC, _LONG, _PLANAR


def read(given: Any, layout: Layout, regression: Regression) -> dict[str, ByEntity]:
    """The entities' "lat" and "lon", or their "x" and "y"."""
    given = as_pandas(given)
    if isinstance(given, pd.DataFrame):
        names, planar = _columns(list(given))
        table = with_keys(given, names, "coordinates", layout, regression)
    else:
        table = given if isinstance(given, Mapping) else _by_role(given, regression)
        names, planar = _columns(list(table))
    found = {}
    for role, name in zip(("x", "y") if planar else ("lat", "lon"), names, strict=True):
        matched = to_entities(table[name], "coordinates", layout, regression)
        numbers = _numbers(matched, f"coordinates[{name!r}]", layout)
        found[role] = ByEntity(pd.Series(numbers, layout.entities))
    return found


def _columns(columns: list[Any]) -> tuple[list[Any], bool]:
    for pair in _NAMES:
        found = [[c for c in columns if str(c).lower() in names] for names in pair]
        if all(len(names) == 1 for names in found):
            return [names[0] for names in found], pair is _PLANAR
        if found[0 if pair is _LONG else 1]:  # Then x and y are not what is meant.
            break
    raise ValueError(
        "coordinates needs one column of latitude (lat or latitude) and one of "
        "longitude (lon, long, lng or longitude), or else x and y, but has "
        f"{listing(columns, 10)}. Rename or drop columns."
    )


def _by_role(names: Any, regression: Regression) -> dict[str, str]:
    """Say which of two names of the fit's columns is which."""
    if not (
        isinstance(names, list | tuple | pd.Index)
        and len(names) == 2
        and all(isinstance(name, str) for name in names)
    ):
        raise ValueError(
            "coordinates must be a DataFrame or the names of two columns, not "
            f"{type(names).__name__}. Index the table by entity, with the columns lat "
            "and lon, or x and y."
        )
    if regression.rows is None:
        raise ValueError(
            "coordinates are names, but the model does not keep other columns of its "
            f"data. Give a table, as in coordinates=data[{list(names)!r}]."
        )
    roles = [_role(name) for name in names]
    if roles == ["", ""]:
        roles = ["lat", "lon"]
        warn(
            f"coordinates {names[0]!r} and {names[1]!r} were taken as latitude and "
            f"longitude. To say so, pass {dict(zip(roles, names, strict=True))}; for "
            "planar ones, use the keys 'x' and 'y'.",
            UserWarning,
        )
    elif "" in roles or roles[0] == roles[1]:
        raise ValueError(
            f"The names {listing(names)} do not say which coordinate each is. Pass a "
            "dict such as {'lat': ..., 'lon': ...}, or one with the keys 'x' and 'y'."
        )
    return dict(zip(roles, names, strict=True))


def _role(name: str) -> str:
    """What a name such as ``centroid_lat`` stands for, or nothing."""
    words = re.findall(r"[A-Z]?[a-z]+|[A-Z]+", name)
    known = {word: names[0] for pair in _NAMES for names in pair for word in names}
    roles = {known[word.lower()] for word in words if word.lower() in known}
    roles = roles - {"x", "y"} or roles  # as in lat_x, from a merge
    if not roles:  # as in clat, longitud or INTPTLONG
        roles = {z for z in ("lat", "lon") if z in name.lower()}
    return roles.pop() if len(roles) == 1 else ""


def _numbers(matched: Any, what: str, layout: Layout) -> Floats:
    codes, values = per_entity(matched, what, layout)
    numbers = pd.to_numeric(pd.Series(values), errors="coerce").astype(float)
    numbers = numbers.to_numpy()[codes]
    if not np.isfinite(numbers).all():
        raise ValueError(
            f"{what} is not a finite number for the entities "
            f"{listing(layout.entities[~np.isfinite(numbers)])}. Correct them."
        )
    return numbers
