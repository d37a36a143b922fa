"""A model that a report asks about a few contrasts, each under several cautions."""

from __future__ import annotations

from ..._common.numerics import Floats
from .averaged import Averaged
from .contrast import Calibration
from .equation import Equation
from .stack import Stack


class Asked:
    """A contrast's evidence is read once, and serves all the ``cautions``."""

    def __init__(self, model: Equation | Stack | Averaged) -> None:
        self.model, self.cautions = model, set[float]()
        self._known: dict[tuple[bytes, float], Calibration] = {}

    def calibrate(self, weights: Floats, caution: float) -> Calibration:
        key = weights.tobytes()
        if (key, caution) not in self._known:
            for each in {caution, *self.cautions}:
                self._known[key, each] = self.model.calibrate(weights, each)
        return self._known[key, caution]
