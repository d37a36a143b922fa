"""The record that every method returns, and that every report reads."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from scipy import stats

from .._common.numerics import Bools, Floats, Ints
from .._common.storage import Stored
from .._engine.tiles import Tile
from .._engine.workers import Workers
from .._panel.sample import Sample


@dataclass(frozen=True)
class Estimate(Stored, kind="estimate"):
    """A covariance, and enough to go back to the data for more."""

    method: str  # a key of METHODS
    version: int  # of that method; only its own version may go back to the data
    name: str
    cov: Floats
    dof: Floats | None  # by coefficient; None leaves them to the model
    chosen: dict[str, Any]  # the options, and what the method made of them
    notes: list[str]  # reasons for caution, in plain words
    sample: Sample
    workers: Workers
    options: dict[str, Any] | None = None  # as the user gave them; None before 0.4

    @property
    def all_notes(self) -> list[str]:
        """With those on what was left out of the fit."""
        return [*self.sample.regression.notes, *self.notes]

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state if "version" in state else _from_format_2(state))


def _from_format_2(state: dict[str, Any]) -> dict[str, Any]:
    """Format 2 held no version, and a count of readings in place of a range."""
    chosen = dict(state["chosen"])
    if state["method"] != "calibrated" or not chosen:
        return state | {"version": 1}
    count = chosen.pop("readings")
    count = np.where(count < 1, np.nan, count)
    for name, level in (("low", 0.9), ("high", 0.1)):
        chosen[name] = np.sqrt(count / stats.chi2.ppf(level, count))
    return state | {"version": 2, "chosen": chosen}


class Links(Protocol):
    """A method's rule for keeping pairs."""

    def kept(self, tile: Tile) -> Bools:
        """Whether each of the tile's pairs is kept; never a repeat."""

    def strengths(self, tile: Tile, least: float) -> tuple[Ints, Floats]:
        """Flat positions and strengths of the kept pairs stronger than ``least``."""
