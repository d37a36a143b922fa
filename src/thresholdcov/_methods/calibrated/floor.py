"""Step 8: no 95% interval is shorter than the clustered one that fixest prints."""

from __future__ import annotations

import numpy as np
from scipy import special

from ..._common.numerics import Floats, Ints, group_sums
from ..._panel.model_effects import model_effects
from ..._panel.sample import Sample
from ..._panel.small_sample import Correction, correction


class Floor:
    """The clusterings by entity and by any given clusters."""

    def __init__(self, sample: Sample) -> None:
        layout = sample.layout
        given = [] if layout.cluster_codes is None else [layout.cluster_codes]
        effects = model_effects(sample, [codes[layout.entity] for codes in given])
        self._clusterings: list[tuple[Ints | None, Correction]] = []
        for codes in (None, *given):
            by_row = layout.entity if codes is None else codes[layout.entity]
            self._clusterings.append((codes, correction(sample, effects, [by_row])))

    def by_entity(self, scores: Floats) -> float:
        """The clustered variance of a contrast with these scores by entity."""
        return float(self._clusterings[0][1].factor * scores @ scores)

    def variance(self, scores: Floats, dof: float) -> float:
        """The least that a contrast with these scores by entity and dof may have."""
        squared_half_widths = (
            factor
            * special.stdtrit(count, 0.975) ** 2
            * np.sum((scores if codes is None else group_sums(scores, codes)) ** 2)
            for codes, (factor, count) in self._clusterings
        )
        return float(max(squared_half_widths) / special.stdtrit(dof, 0.975) ** 2)
