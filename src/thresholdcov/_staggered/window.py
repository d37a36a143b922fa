"""Which event times are shown."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from pandas.api.types import is_list_like

from .._common.checks import is_number
from .._common.numerics import Bools, Floats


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
