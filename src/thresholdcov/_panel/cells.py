"""The cells of a layout that have rows, at a cost that follows the rows."""

from __future__ import annotations

import numpy as np

from .._common.numerics import Floats, Ints
from .layout import Layout


class Cells:
    """Each cell's code is ``entity * n_periods + period``, and they are sorted."""

    def __init__(self, layout: Layout) -> None:
        n_periods, self._repeats = len(layout.periods), layout.repeats
        self.of_row: Ints = layout.entity.astype(np.intp) * n_periods + layout.period
        self.codes: Ints = np.arange(len(self.of_row))
        if self._repeats or len(self.codes) < len(layout.entities) * n_periods:
            self.codes, self.of_row = np.unique(self.of_row, return_inverse=True)

    def values(self, codes: Ints) -> Ints:
        """Those of the cells, if their rows agree."""
        found = np.empty(len(self.codes), codes.dtype)
        found[self.of_row] = codes
        return found

    def sums(self, rows: Floats) -> Floats:
        """Sum (..., n) values by cell."""
        found = np.empty((*rows.shape[:-1], len(self.codes)))
        for target, values in zip(
            np.atleast_2d(found), np.atleast_2d(rows), strict=True
        ):
            if self._repeats:
                target[:] = np.bincount(self.of_row, values)
            else:
                target[self.of_row] = values
        return found
