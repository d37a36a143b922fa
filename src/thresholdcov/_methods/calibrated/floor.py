"""The floor of step 8, which docs/calibrated.md states."""

from __future__ import annotations

import numpy as np
from scipy import special

from ..._common.numerics import Floats, Ints, group_sums
from ..._panel.effects import n_levels
from ..._panel.model_effects import model_effects
from ..._panel.own_clusters import groupings
from ..._panel.sample import Sample
from ..._panel.small_sample import Correction, correction


def known_groups(sample: Sample) -> list[Ints]:
    """The given clusters and the fit's own, unless each holds one entity."""
    layout = sample.layout
    own = (codes for _, codes in groupings(sample.regression, layout))
    every = (codes for codes in (layout.cluster_codes, *own) if codes is not None)
    return [codes for codes in every if n_levels(codes) < len(codes)]


class Floor:
    """The clusterings by entity and by any known groups."""

    def __init__(self, sample: Sample) -> None:
        layout, given = sample.layout, known_groups(sample)
        effects = model_effects(sample, [codes[layout.entity] for codes in given])
        self.groups, self.effects = given, effects
        self._clusterings: list[tuple[Ints | None, Correction]] = []
        for codes in (None, *given):
            clusters = layout.entity if codes is None else codes[layout.entity]
            self._clusterings.append((codes, correction(sample, effects, [clusters])))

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
