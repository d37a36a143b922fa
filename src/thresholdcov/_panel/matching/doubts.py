"""What a user is told when a match cannot be verified."""

from __future__ import annotations

from ..._common.messages import warn


def remedy_by_name(what: str) -> str:
    return (
        "give two columns' names" if what == "coordinates" else "give a column's name"
    )


def remedy_as_array(what: str) -> str:
    if what == "coordinates":
        return "pass a dict of two arrays, with the keys 'lat' and 'lon' or 'x' and 'y'"
    return "pass .to_numpy()"


def warn_unverified(what: str, how: str, remedy: str) -> None:
    warn(
        f"The index of {what} cannot be checked against the fit's rows or entities, so "
        f"it was matched by {how}. To be safe, {remedy}.",
        UserWarning,
    )


def warn_by_position(what: str, remedy: str) -> None:
    warn_unverified(
        what,
        "position, which is wrong if the rows have been sorted since",
        f"{remedy}; if the order is right, {remedy_as_array(what)}",
    )
