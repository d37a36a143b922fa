"""Which event times are shown, and what becomes of the others."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from pandas.api.types import is_list_like

from .._common.checks import is_number
from .._common.numerics import Bools, Floats

# Event times outside the window stay in the model, each with a number for every cell.
# Past this many, neighbours are pooled, which keeps the slow swings that matter.
AFFORDABLE = 3 * 10**7
_POOLS = 48  # that are kept at any cost: several for each cosine that is read


class Window(NamedTuple):
    first: float = -np.inf
    last: float = np.inf

    @classmethod
    def read(cls, given: Any, by: str) -> Window:
        if given is None:
            return cls()
        if by != "event_time":
            raise ValueError(
                f"window chooses event times, which by={by!r} does not show. For the "
                "mean of some, use by='event_time', and then lincom with select."
            )
        pair = is_list_like(given) and len(given) == 2
        if not (pair and all(end is None or is_number(end) for end in given)):
            raise ValueError(
                "window must be the first and last event time, as in (-4, 4), not "
                f"{given!r}."
            )
        ends = zip(given, cls(), strict=True)
        return cls(*(default if end is None else end for end, default in ends))

    def holds(self, times: Floats) -> Bools:
        return (self.first <= times) & (times <= self.last)

    def pooled(self, times: Floats, n_cells: int) -> dict[float, float]:
        """For each of the sorted event times, the one that stands for it."""
        found, outside = times.copy(), np.count_nonzero(~self.holds(times))
        width = -(-outside // max(AFFORDABLE // n_cells, _POOLS)) or 1
        leads, lags = (
            np.flatnonzero(times < self.first),
            np.flatnonzero(times > self.last),
        )
        for side in (leads[::-1], lags):  # outward, so that a pool takes its far end
            ends = np.arange(len(side)) // width * width + width - 1
            found[side] = times[side[ends.clip(max=len(side) - 1)]]
        return dict(zip(times.tolist(), found.tolist(), strict=True))
