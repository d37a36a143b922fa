"""What a method offers to ``compare`` and ``report``, which know none by its name."""

from __future__ import annotations

from collections.abc import Mapping
from enum import Flag, auto
from typing import NamedTuple

from .._common.references import Reference


class Assumes(Flag):
    """What the residuals or the design may show to be false."""

    NOTHING = 0
    CLUSTERS = auto()  # that different ones share no shocks
    OWN_SHOCKS = auto()  # that entities share none
    MANY_ENTITIES = auto()  # carry the estimate
    NO_MEMORY = auto()  # that errors are not serially correlated


class Offer(NamedTuple):
    """One estimator: a column of ``compare``, and a row or a few of a report."""

    name: str
    words: str  # for a plot or a table
    place: int = 50  # in a report, from the top
    label: str = ""  # for its row of a report, if that is not ``words``
    compared: bool = False  # whether ``compare`` shows it unasked
    reported: bool = True  # and whether a report does
    brought_by: str = ""  # an option that has both show it, and neither without
    needs: tuple[str, ...] = ()  # options without which it does not exist
    options: Mapping[str, object] = {}  # that it fixes
    family: str = ""  # Results' own options stay among offers that share this.
    assumes: Assumes = Assumes.NOTHING
    recommended: bool = False  # If so, its reading of the data judges the others.
    references: tuple[Reference, ...] = ()  # if not those of its method


class Variant(NamedTuple):
    """A row of a report. The main one is what a column of ``compare`` would be."""

    label: str
    options: Mapping[str, object] = {}  # that it changes
    main: bool = True
    assumes: Assumes | None = None  # if not what its offer does
    prior: float | None = None  # its caution, where variants differ only in that


class Sharing(NamedTuple):
    """What a method sees of shared shocks in one contrast."""

    on_prior: bool  # whether the interval's width rests mostly on a prior
    shown: bool  # whether the residuals show such shocks
    entities: float  # the effective number that carry it


class Doubt(str):
    """A clause for the author on why a test fails, with a ``note`` for the reader."""

    note: str

    def __new__(cls, clause: str, note: str = "") -> Doubt:
        doubt = super().__new__(cls, clause)
        doubt.note = note or getattr(
            clause, "note", f"{clause[0].upper()}{clause[1:]}."
        )
        return doubt


def too_short(n_periods: int, least: int) -> Doubt:
    return Doubt(
        f"the panel is too short (T={n_periods}, under {least})",
        f"Needs many periods; the panel has {n_periods}.",
    )
