"""Turn coordinates and a radius into points that are near if pairs may be linked."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from .._common.checks import number_below
from .._common.messages import listing
from .._common.numerics import Floats
from .forms import as_pandas
from .labels import per_entity
from .layout import Layout
from .matching import to_entities, with_keys
from .regression import Regression

EARTH_RADIUS = 6371.0  # km
_LATITUDE, _LONGITUDE = ("lat", "latitude"), ("lon", "lng", "longitude")
_ROUNDING = 1e-13  # relative to the largest coordinate


def points_within(
    coordinates: Any, radius: Any, layout: Layout, regression: Regression
) -> tuple[Floats, float] | None:
    """Each entity's point, and the straight distance that ``radius`` comes to.

    It is None if no pair is farther apart than that.
    """
    if coordinates is None and radius is None:
        return None
    if coordinates is None or radius is None:
        given, lacking = ("coordinates", "radius")[:: -1 if coordinates is None else 1]
        raise ValueError(
            f"{given}= needs {lacking}= too: coordinates say where the entities are, "
            "and radius how far apart a pair may be. Give both or neither."
        )
    reach = number_below(radius)
    if reach is None:
        raise ValueError(
            "radius must be a number from 0 to inf, in kilometres or in the unit of x "
            f"and y, not {radius!r}."
        )
    coordinates = as_pandas(coordinates)
    names, planar = _columns(coordinates)
    table = with_keys(coordinates, names, "coordinates", regression.stages[-1])
    points = np.column_stack([_numbers(table[n], layout, regression) for n in names])
    if not planar:
        points = _on_sphere(points[:, 0], points[:, 1], layout)
        reach = 2 * np.sin(min(reach / EARTH_RADIUS, np.pi) / 2)
    reach += _ROUNDING * (np.abs(points).max() + reach)
    widest = np.linalg.norm(np.ptp(points, axis=0))
    return None if reach >= (widest if planar else min(widest, 2)) else (points, reach)


def _columns(coordinates: Any) -> tuple[list[Any], bool]:
    """The two columns, and whether they are planar."""
    if not isinstance(coordinates, pd.DataFrame):
        raise ValueError(
            f"coordinates must be a DataFrame, not {type(coordinates).__name__}. Index "
            "it by entity, with the columns lat and lon, or x and y."
        )
    for planar, pair in enumerate([(_LATITUDE, _LONGITUDE), (("x",), ("y",))]):
        found = [[c for c in coordinates if str(c).lower() in names] for names in pair]
        if any(found):
            if all(len(names) == 1 for names in found):
                return [names[0] for names in found], bool(planar)
            break
    raise ValueError(
        "coordinates needs one column of latitude (lat or latitude) and one of "
        "longitude (lon, lng or longitude), or else x and y, but has "
        f"{listing(coordinates.columns, 10)}. Rename or drop columns."
    )


def _numbers(column: pd.Series, layout: Layout, regression: Regression) -> Floats:
    what = f"coordinates[{column.name!r}]"
    matched = to_entities(column, "coordinates", layout, regression)
    codes, values = per_entity(matched, what, layout)
    numbers = pd.to_numeric(pd.Series(values), errors="coerce").astype(float)
    numbers = numbers.to_numpy()[codes]
    if not np.isfinite(numbers).all():
        raise ValueError(
            f"{what} is not a finite number for the entities "
            f"{listing(layout.entities[~np.isfinite(numbers)])}. Correct them."
        )
    return numbers


def _on_sphere(latitude: Floats, longitude: Floats, layout: Layout) -> Floats:
    for what, values, most in (
        ("latitude", latitude, 90),
        ("longitude", longitude, 360),
    ):
        if (np.abs(values) > most).any():
            raise ValueError(
                f"The {what} is beyond ±{most} degrees for the entities "
                f"{listing(layout.entities[np.abs(values) > most])}. Check that "
                "latitude and longitude are not swapped; name planar ones x and y."
            )
    north, east = np.radians(latitude), np.radians(longitude % 360)
    return np.column_stack(
        [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
    )
