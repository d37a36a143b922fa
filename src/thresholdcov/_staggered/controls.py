"""The controls, each held as one number for every entity, or for every cell."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._common.numerics import Bools, Floats, Ints
from .._common.storage import Stored

SAME = 1e-9  # the gap between standardised values that is only rounding
COLLINEAR = 5e-7  # of a singular value: what single precision leaves of a redundancy


@dataclass(frozen=True)
class Controls(Stored, kind="controls"):
    """A grid is (T, N), or (1, N) if its control never moves within an entity."""

    grids: tuple[np.ndarray, ...]  # of standardised numbers, or of categories' codes
    widths: tuple[int, ...]  # the columns that each makes

    @classmethod
    def on_grid(
        cls, columns: list[np.ndarray], cells: tuple[Ints, Ints], seen: Bools
    ) -> Controls:
        """``columns`` have a float or a code for each of the ``cells``."""
        grids, widths = [], []
        for values in columns:
            if numbers := values.dtype.kind == "f":
                values = (values - values[0]) / (np.ptp(values) or 1)
            grid = np.zeros((1, seen.shape[1]), values.dtype)
            grid[0, cells[1]] = values
            if (grid[0, cells[1]] != values).any():
                grid = np.zeros(seen.shape, values.dtype)
                grid[cells] = values
            grids.append(grid)
            widths.append(1 if numbers else int(values.max()) + 1)
        return cls(tuple(grids), tuple(widths))

    def __bool__(self) -> bool:
        return bool(self.grids)

    @property
    def moving(self) -> Bools:
        """For each column."""
        return np.repeat([len(grid) > 1 for grid in self.grids], self.widths)

    def at(self, period: int, entities: Ints) -> Floats:
        """(entities, columns), with a dummy for every category."""
        values = (grid[period % len(grid), entities, None] for grid in self.grids)
        return np.hstack(
            [
                z if z.dtype.kind == "f" else 1.0 * (z == np.arange(width))
                for z, width in zip(values, self.widths, strict=True)
            ]
        )

    def index(self, slopes: Floats, periods: Ints, entities: Ints) -> Floats:
        """(periods, entities), given each period's constant and then its slopes."""
        constant, *parts = np.split(slopes, np.cumsum([1, *self.widths[:-1]]), axis=1)
        found = constant + np.zeros(len(entities))
        for grid, own in zip(self.grids, parts, strict=True):
            values = grid[:, entities][periods if len(grid) > 1 else slice(None)]
            numbers = values.dtype.kind == "f"
            found += own * values if numbers else np.take_along_axis(own, values, 1)
        return found
