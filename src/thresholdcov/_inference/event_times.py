"""Read event times from the names that libraries give to dummies."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Hashable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .._panel.regression import EventTimes
from .._panel.roles import names_time

_NUMBER = r"[-+]?\d+(?:\.\d+)?"
# rel[T.-2] from formulaic and patsy, rel::-2 from pyfixest, rel_-2 or -2 from pandas
_LEVEL = re.compile(
    rf"(?:(?<=\[T\.)|(?<=\[)){_NUMBER}(?=\])|(?:(?<=::)|(?<=_)|^){_NUMBER}(?=$|:|_)"
)
_SUFFIX = re.compile(rf"(?<=[^\W\d]){_NUMBER}$")  # D-2, which counts only beside D+1
_BASE = re.compile(
    rf"(?:(?:base|reference|ref)\s*=\s*|[Tt]reatment\()['\"]?({_NUMBER})"
)
_NEVER = re.compile(r"[-+]?(inf|nan)\b", re.IGNORECASE)  # the never treated
_EVENT_WORDS = {
    "rel",
    "relative",
    "event",
    "lag",
    "lead",
    "pre",
    "post",
    "since",
    "after",
}
_FIRST_YEAR = 1500
_BINS: dict[str, Callable[..., tuple[float, float]]] = {
    rf"(?:>=|≥)({_NUMBER})": lambda first: (first, np.inf),
    rf">({_NUMBER})": lambda last: (last + 1, np.inf),
    rf"({_NUMBER})_?(?:\+|plus|or_?more)": lambda end: (
        (end, np.inf) if end >= 0 else (-np.inf, end)
    ),
    rf"(?:<=|≤)({_NUMBER})": lambda last: (-np.inf, last),
    rf"<({_NUMBER})": lambda first: (-np.inf, first - 1),
    rf"({_NUMBER})_?(?:-|minus|or_?less)": lambda last: (-np.inf, last),
    rf"({_NUMBER})(?:_?to_?|_|\.\.|-|\u2013)({_NUMBER})": lambda first, last: (
        first,
        last,
    ),
}


def _span(label: str) -> tuple[float, float] | None:
    for form, ends in _BINS.items():
        if found := re.match(rf"{form}(?=$|[\]:])", label.lower().replace(" ", "")):
            return ends(*map(float, found.groups()))
    return None


def _strays(label: str, stem: str, times: Collection[float]) -> bool:
    """Whether a name that goes on so after the stem may be one of the set."""
    span = _span(label)
    if span and span[0] < span[1] and not any(span[0] <= z <= span[1] for z in times):
        return True
    return bool(stem) and not (
        re.match(rf"{_NUMBER}[\]:_]", label) or _NEVER.match(label)
    )


class Family(NamedTuple):
    """Names that differ only in a time."""

    times: dict[Hashable, float]
    stem: str  # what comes before the time
    strays: list[Hashable]  # other names with that stem, such as rel_5+
    stated: EventTimes | None = None  # by the estimator, so that nothing is parsed
    base: float | None = None  # the time that the formula leaves out, if names hide it

    def span(self, stray: Hashable) -> tuple[float, float] | None:
        """The first and last time of a bin, such as 3+, <=-4 or 3 to 5."""
        return _span(str(stray)[len(self.stem) :])

    @property
    def relative(self) -> bool:
        """Whether the times count from treatment, and so are not years or codes."""
        return self.stated is not None or min(self.times.values()) < 0

    @property
    def _of_events(self) -> bool:
        return not _EVENT_WORDS.isdisjoint(re.findall(r"[a-z]+", self.stem.lower()))

    @property
    def timed(self) -> bool:
        """Whether anything says that the numbers are times, as nothing does in x_1."""
        years = min(self.times.values()) >= _FIRST_YEAR
        named = names_time(self.stem) or self._of_events
        levels = self.stem.endswith(("[", "[T.", "::"))  # of a categorical
        return self.relative or years or named or levels

    @property
    def step(self) -> float:
        times = np.unique(list(self.times.values()))
        return float(np.diff(times).min()) if len(times) > 2 else 1.0

    @property
    def reference(self) -> float | None:
        """The time that the names say is left out, or a missing one before zero."""
        if self.stated is not None:
            return self.stated.reference
        times, step = sorted(set(self.times.values())), self.step
        stated = _BASE.search(self.stem)
        base = float(stated[1]) if stated else self.base
        if base is not None and base not in times:
            return base if times[0] - step <= base <= times[-1] + step else None
        if not (self.relative or self._of_events):
            return None
        gaps = [(a, b) for a, b in pairwise(times) if np.isclose(b - a, 2 * step)]
        missing = [(a + b) / 2 for a, b in gaps if a + b < 0 or not self.relative]
        return missing[0] if len(missing) == 1 else None


def families(names: list[Hashable], stated: EventTimes | None = None) -> list[Family]:
    if stated is not None and not stated.times:
        return []
    if stated is not None:
        return [Family({name: stated.times[name] for name in names}, "", [], stated)]
    found = _families(names, _LEVEL)
    for family in _families([n for n in names if not _LEVEL.search(str(n))], _SUFFIX):
        signs = {str(name)[len(family.stem)] == "-" for name in family.times}
        if len(signs) == 2:
            if family.stem in family.strays and 0 not in family.times.values():
                family.strays.remove(family.stem)
                family.times[family.stem] = 0.0
            found.append(family._replace(strays=[]))
    return found


def _families(names: list[Hashable], number: re.Pattern[str]) -> list[Family]:
    alike: dict[tuple[str, ...], list[Hashable]] = defaultdict(list)
    for name in names:
        alike[tuple(number.split(str(name)))].append(name)
    found = []
    for text, members in alike.items():
        numbers = np.array([number.findall(str(name)) for name in members], float).T
        # Beside a cohort or a treated dummy, the time varies and turns negative.
        places = list(range(len(numbers)))
        places = [at for at in places if np.ptp(numbers[at]) > 0] or places
        places = [at for at in places if numbers[at].min() < 0] or places
        if len(places) == 1:
            first = str(members[0])
            stem = first[: list(number.finditer(first))[places[0]].start()]
            strays = [
                name
                for name in names
                if str(name).startswith(stem)
                and tuple(number.split(str(name))) != text
                and _strays(str(name)[len(stem) :], stem, numbers[places[0]])
            ]
            times = dict(zip(members, numbers[places[0]].tolist(), strict=True))
            found.append(Family(times, stem, strays))
    return found
