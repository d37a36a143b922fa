"""Turn coordinates and a radius into points that are near if pairs may be linked."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import pdist

from .._common.checks import number_below, one_of
from .._common.messages import Mistake, listing
from .._common.numerics import TINY, Floats
from .forms import ByEntity
from .layout import Layout, Near

EARTH_RADIUS = 6371.0  # km
_MILE = 1.609344  # km
_WITH_UNIT = re.compile(r"\s*(\d+\.?\d*|\.\d+)\s*(km|mi|miles?)\s*", re.IGNORECASE)
_TRIED = 5  # points whose distances to all others are looked at first
_OUTER = 3000  # points far from the centre, among which the farthest pair is sought
_ROUNDING = 1e-13  # relative to the largest coordinate


def check_distance_kernel(given: Any) -> str:
    return one_of("distance_kernel", given, ("uniform", "bartlett"))


def check_radius(given: Any) -> None:
    if given is not None:
        _length(given, planar=False)


def points_within(
    layout: Layout,
    coordinates: dict[str, ByEntity] | None,
    radius: Any,
    distance_kernel: Any,
) -> Near | None:
    """None if every pair has its full weight."""
    kernel = check_distance_kernel(distance_kernel)
    if coordinates is None and radius is None:
        if kernel == "uniform":
            return None
        raise ValueError(
            "distance_kernel weighs pairs by distance. Give coordinates= and radius=."
        )
    if coordinates is None or radius is None:
        given, lacking = ("coordinates", "radius")[:: -1 if coordinates is None else 1]
        raise ValueError(
            f"{given}= needs {lacking}= too: coordinates say where the entities are, "
            "and radius how far apart a pair may be. Give both or neither."
        )
    points, planar = _points(coordinates, layout)
    length = reach = _length(radius, planar)
    if not planar:
        length /= EARTH_RADIUS
        reach = 2 * np.sin(min(length, np.pi) / 2)
    reach += _ROUNDING * (np.abs(points).max() + reach)
    widest = np.linalg.norm(np.ptp(points, axis=0))
    taper = length if kernel == "bartlett" and TINY < length < np.inf else None
    if taper is None and reach >= (widest if planar else min(widest, 2)):
        return None
    return Near(points=points, reach=reach, taper=taper, spherical=not planar)


def check_links(
    coordinates: dict[str, ByEntity], radius: Any, tapered: bool, layout: Layout
) -> None:
    """Refuse a radius that links every pair or none, which is a mistake of units."""
    points, planar = _points(coordinates, layout)
    length = _length(radius, planar)
    if length in (0, np.inf) or len(points) < 3:
        return

    def apart(chords: Floats) -> Floats:
        return chords if planar else 2 * EARTH_RADIUS * np.arcsin(chords.clip(0, 2) / 2)

    def from_one(at: int) -> Floats:
        return apart(np.linalg.norm(points - points[at], axis=1))

    # A few points nearly always show both a pair that is linked and one that is not.
    near = [np.sum(from_one(at) <= length) for at in range(min(len(points), _TRIED))]
    if max(near) > 1 and min(near) < len(points):
        return
    nearest = apart(KDTree(points).query(points, 2)[0][:, 1]).min()
    outer = np.argsort(np.linalg.norm(points - points.mean(axis=0), axis=1))[-_OUTER:]
    farthest = apart(pdist(points[outer])).max()
    # A taper still tells pairs apart while some have under half of their weight.
    if nearest <= length < farthest * (2 if tapered else 1):
        return
    unit = "in the unit of x and y" if planar else "km"
    raise Mistake(
        f"radius={radius!r} links {'no' if length < nearest else 'every'} pair of "
        f"entities, whose distances run from {nearest:,.6g} to {farthest:,.6g} {unit}. "
        "Check its unit. If the coordinates are degrees, name them lat and lon."
    )


def _points(coordinates: dict[str, ByEntity], layout: Layout) -> tuple[Floats, bool]:
    """The entities' places, and whether they are in a plane and not on a sphere."""
    first, second = (each.values for each in coordinates.values())
    if "x" in coordinates:
        return np.column_stack([first, second]), True
    return _on_sphere(first, second, layout), False


def _length(radius: Any, planar: bool) -> float:
    """The radius in kilometres, or in the planar unit."""
    if isinstance(radius, str) and (found := _WITH_UNIT.fullmatch(radius)):
        if planar:
            raise ValueError(
                f"radius={radius!r} has a unit, but that of x and y is unknown. Give a "
                "number in their unit, or name the columns lat and lon if they are."
            )
        return float(found[1]) * (1 if found[2].lower() == "km" else _MILE)
    length = number_below(radius)
    if length is None:
        raise Mistake(
            "radius must be a number from 0 to inf, in kilometres or in the unit of x "
            f"and y, or text such as '60mi', not {radius!r}."
        )
    return length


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
