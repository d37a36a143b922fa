"""Choose coefficients by a pattern in their names, or by event time."""

from __future__ import annotations

import re
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from .._common.checks import is_number
from .._common.messages import listing, warn
from .._panel.regression import EventTimes
from .event_times import Family, families

_MOST_LISTED = 40


def matching(
    pattern: Any, names: list[Hashable], subgroups: Mapping[Hashable, str] | None = None
) -> list[Hashable]:
    """The names that contain the text, match it with ``*``, or hold the regex.

    A subgroup's level, alone or after its column, picks just that level.
    """
    text = str(pattern).removesuffix(".0")
    if subgroups and (
        own := [
            name
            for name in names
            if text
            in (subgroups[name], f"{str(name).split('::')[0]}::{subgroups[name]}")
        ]
    ):
        return own
    if isinstance(pattern, re.Pattern):
        return [name for name in names if pattern.search(str(name))]
    if not isinstance(pattern, str):
        raise ValueError(
            "The pattern must be text, such as 'rel' or 'rel_*', or a compiled regular "
            f"expression, not {pattern!r}. Give times as since= and until=."
        )
    whole = re.compile(".*".join(map(re.escape, pattern.split("*"))))
    return [n for n in names if pattern in str(n) or whole.fullmatch(str(n))]


def select(
    names: list[Hashable],
    pattern: Any,
    since: object,
    until: object,
    stated: EventTimes | None = None,
    subgroups: Mapping[Hashable, str] | None = None,
) -> list[Hashable]:
    """The names in the model's order, or by time if a time is given."""
    chosen = names if pattern is None else matching(pattern, names, subgroups)
    if chosen and (since is not None or until is not None):
        first, last = _bound("since", since, -np.inf), _bound("until", until, np.inf)
        family = _family(families(names, stated), names, chosen, pattern is not None)
        _check_twins(family, chosen)
        times = family.times | _bins(family, chosen, first, last)
        inside = [n for n in chosen if first <= times.get(n, np.nan) <= last]
        chosen = inside if subgroups else sorted(inside, key=times.__getitem__)
    if not chosen:
        given = {"pattern": pattern, "since": since, "until": until}
        asked = listing(f"{k}={v!r}" for k, v in given.items() if v is not None)
        raise ValueError(
            f"{asked} selects no coefficient. They are: {listing(names, _MOST_LISTED)}."
        )
    return chosen


def _check_twins(family: Family, chosen: list[Hashable]) -> None:
    """Beside event0 and event1, the underscore of event_2 may be a minus sign."""
    stem = family.stem.removesuffix("_")
    twins = [z for z in chosen if re.fullmatch(rf"{re.escape(stem)}\d+", str(z))]
    if stem != family.stem and twins and not family.relative:
        raise ValueError(
            f"Both {next(iter(family.times))} and {twins[0]} may hold an event time, "
            "so their signs are unclear. Name the leads as in rel_-2, or list them."
        )


def _bins(
    family: Family, chosen: list[Hashable], first: float, last: float
) -> dict[Hashable, float]:
    """A time for each bin that lies inside the range."""
    found, unread = {}, []
    for name in (name for name in family.strays if name in chosen):
        if (span := family.span(name)) is None:
            unread.append(name)
        elif first <= span[0] and span[1] <= last:
            found[name] = span[np.isinf(span[0]).item()]
        elif span[0] <= last and first <= span[1]:
            raise ValueError(
                f"The bin {name} has event times both inside the range and outside "
                "it. Move since= or until= to its edge."
            )
    if numbered := [z for z in unread if re.search(r"\d", str(z)[len(family.stem) :])]:
        raise ValueError(
            f"No event time can be read from {listing(numbered)}, which may lie in the "
            "range. Name bins as in 5+ or <=-4, or give a pattern that leaves them out."
        )
    if unread:
        warn(
            f"No event time can be read from {listing(unread)}, so the selection "
            "leaves them out. Rename them with plain numbers to include them.",
            UserWarning,
        )
    return found


def _bound(option: str, value: Any, default: float) -> float:
    if value is not None and not is_number(value):
        raise ValueError(f"{option} must be an event time, such as 0, not {value!r}.")
    return default if value is None else value


def _family(
    every: list[Family], names: list[Hashable], chosen: list[Hashable], named: bool
) -> Family:
    """The one set of event dummies among the chosen names."""
    found = [f for f in every if not f.times.keys().isdisjoint(chosen)]
    # Unless the user names them, numbered controls must not pass for event times.
    plausible = [f for f in found if named or (f.timed and len(f.times) == len(names))]
    found = [family for family in found if family.relative] or plausible
    if len(found) == 1:
        return found[0]
    if found:
        examples = listing(next(iter(family.times)) for family in found)
        raise ValueError(
            f"Several sets of names hold times, such as {examples}. Choose one with a "
            "pattern, as in select('rel', since=0)."
        )
    raise ValueError(
        "No event times, as in rel_-2, rel[T.-2] or rel::-2, can be told among "
        f"{listing(chosen, _MOST_LISTED)}. Give a pattern that the dummies' names "
        "contain, with or without times."
    )
