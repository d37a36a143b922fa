"""When the sums by period are too few to show shared shocks."""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np

from ..._common.messages import listing
from ..._common.numerics import effective_count, power_of_two
from ..._panel.sample import Sample
from ..offers import Doubt, too_short

SHORT_PANEL = 50  # periods; docs/evidence.md has the size on either side
_FEW_PERIODS = 2.5  # An event study's dummy rests on two: its own and the reference.


def doubts(sample: Sample) -> list[str]:
    if (count := len(sample.layout.periods)) < SHORT_PANEL:
        return [too_short(count, SHORT_PANEL)]
    if names := _on_few_periods(sample):
        return [
            Doubt(
                f"only one or two periods carry {listing(names)}",
                f"Needs many periods; only one or two carry {listing(names)}.",
            )
        ]
    return []


def notes(sample: Sample) -> list[str]:
    found = []
    if (count := len(sample.layout.periods)) < SHORT_PANEL:
        found.append(
            f"This panel is too short to trust TwoWayCov (T={count}, under "
            f"{SHORT_PANEL}). If entities share shocks, its tests reject too often. "
            "Give clusters= if you know them, or use CalibratedCov."
        )
    if count > _FEW_PERIODS and (names := _on_few_periods(sample)):
        found.append(
            f"Only one or two periods carry {listing(names)}, as in an event study. "
            "TwoWayCov cannot see shared shocks there, so it does no better than "
            "one-way clustering. Use CalibratedCov."
        )
    return found


def _on_few_periods(sample: Sample) -> list[Hashable]:
    """The coefficients of interest whose effective number of periods is small."""
    found, contrasts, regressors = [], sample.contrasts, sample.regressors
    for at in np.flatnonzero(sample.of_interest):
        weights = contrasts[at] / power_of_two(contrasts[at]) @ regressors
        parts = np.bincount(sample.layout.period, weights**2).astype(float)
        if effective_count(parts) < _FEW_PERIODS:
            found.append(sample.names[at])
    return found
