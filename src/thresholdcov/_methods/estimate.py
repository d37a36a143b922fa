"""The record that every method returns, and that every report reads."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, Protocol

from .._common.numerics import Bools, Floats, Ints
from .._common.storage import Fields, Stored
from .._engine.tiles import Tile
from .._engine.workers import Workers
from .._panel.sample import Sample


@dataclass(frozen=True)
class Estimate(Stored, kind="estimate"):
    """A covariance, and enough to go back to the data for more."""

    method: str  # a key of METHODS
    name: str
    cov: Floats
    dof: Floats | None  # by coefficient; None leaves them to the model
    chosen: dict[str, Any]  # the options, and what the method made of them
    notes: list[str]  # reasons for caution, in plain words
    sample: Sample
    workers: Workers
    options: dict[str, Any] = field(default_factory=dict)  # as the user gave them
    # None unless it was loaded. Then it says, of each coefficient that has been tried,
    # whether today's code gives the stored numbers. See ``Method.reproduces``.
    reproduced: dict[int, bool] | None = None

    @property
    def all_notes(self) -> list[str]:
        """With those on what was left out of the fit."""
        return [*self.sample.regression.notes, *self.notes]

    def __setstate__(self, fields: Fields) -> None:
        super().__setstate__(fields | {"reproduced": {}})


class Links(Protocol):
    """A method's rule for keeping pairs."""

    def kept(self, tile: Tile) -> Bools:
        """Whether each of the tile's pairs is kept; never a repeat."""

    def strengths(self, tile: Tile, least: float) -> tuple[Ints, Floats]:
        """Flat positions and signed strengths of kept pairs above ``least``."""
