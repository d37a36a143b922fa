"""Step 4: shocks to the slope, which only sums of scores within a period show."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._common.numerics import Floats, effective_count
from .residuals import Contrast, to_cosines
from .smooth import TINY, excess, ramp
from .sums import Reading


class Periods(NamedTuple):
    """The scores' sums by period, beside what independent entities would give."""

    sums: Floats  # (T,)
    own: Floats  # (N, T): the scores, less each entity's share of its total
    energy: Floats  # (T,): the influence's share in each period
    effect: float  # the design effect within periods

    @classmethod
    def of(cls, contrast: Contrast) -> Periods:
        scores, influence = contrast.scores, contrast.influence
        energy = np.einsum("it,it->t", influence, influence) + TINY
        if contrast.inside.any():  # What varies inside cells is spread evenly.
            energy += max(1 - energy.sum(), 0) / len(energy)
        energy /= energy.sum()
        sums, own = scores.sum(axis=0), scores - np.outer(scores.sum(axis=1), energy)
        expected = np.vdot(own, own) + 1e-6 * np.vdot(scores, scores) + TINY
        return cls(sums, own, energy, float(sums @ sums / expected))


def allow_for_slopes(reading: Reading, periods: Periods) -> Reading:
    """Move to Driscoll-Kraay on cosines if the period sums outgrow ``reading``."""
    n_periods, spread = len(periods.sums), effective_count(periods.energy)
    dof = 1 / (1 / spread + 1 / (reading.squares + 1))
    belief = ramp(excess(periods.effect / max(reading.effect, 1), dof) / 3.5 - 0.5)
    if belief == 0:
        return reading
    worth = (1 - n_periods * to_cosines(periods.energy) ** 2).clip(0, 1)
    weight = worth * np.exp(
        -((np.arange(n_periods) / 0.65 / n_periods ** (2 / 3)) ** 2)
    )
    weight /= weight.sum() + TINY
    expected = (to_cosines(periods.own) ** 2).sum(axis=0) @ weight + TINY
    effect = max(to_cosines(periods.sums) ** 2 @ weight / expected, periods.effect / 2)
    count = max(min(1 / ((weight**2 / (worth + TINY)).sum() + TINY), spread), 1)
    belief *= ramp(effect / reading.effect - 1)
    return mix(reading, Reading(effect, count, 2 / count), belief)


def mix(first: Reading, second: Reading, share: float) -> Reading:
    return Reading(*(a + share * (b - a) for a, b in zip(first, second, strict=True)))
