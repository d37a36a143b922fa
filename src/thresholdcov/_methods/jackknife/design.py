"""The regression as a deletion sees it.

Effects that are nested in the clusters leave with their cluster. The other effects
have to be estimated again, like the regressors.
"""

from __future__ import annotations

from dataclasses import replace
from itertools import compress
from typing import NamedTuple

import numpy as np

from ..._common.messages import listing
from ..._common.numerics import Bools, Floats, Ints
from ..._panel.agreement import nested
from ..._panel.effects import n_effects, n_levels
from ..._panel.model_effects import hides_entities, model_effects
from ..._panel.sample import Sample

MOST_CELLS = 2 * 10**8  # in one array: 1.6 GB a copy
MOST_WORK = 10**12  # products
WORK_A_SECOND = 3 * 10**9


class Design(NamedTuple):
    clusters: Ints
    inside: list[Ints]  # the sets of effects that are nested in them
    across: list[Ints]  # the others, unless they are regressors already
    dummies: Bools  # the regressors that are effects, or the constant

    @classmethod
    def of(cls, sample: Sample, clusters: Ints) -> Design:
        """Or a quick refusal, if exact deletions are out of reach."""
        found, layout = model_effects(sample, [clusters]), sample.layout
        unknown = found.unnamed
        if hides_entities(sample, found) and nested(layout.entity, clusters):
            unknown -= n_effects([layout.entity])
        if unknown:
            raise ValueError(
                "The jackknife must estimate the model's effects again, and cannot "
                "tell what they are. Pass the fitted model to with_cov, without "
                "extra_df, or use MultiwayCov."
            )
        inside = [codes for codes in found.sets if nested(codes, clusters)]
        across = [z for z in found.removed if not any(nested(a, z) for a in inside)]
        constant = sample.regression.constant
        dummies = found.columns | (False if constant is None else constant.column)
        design = cls(clusters, inside, across, dummies)
        cells, work = design.cost(sample)
        if cells > MOST_CELLS or work > MOST_WORK:
            raise ValueError(
                f"The exact jackknife would estimate {len(dummies):,} coefficients, "
                f"and {sum(map(n_levels, across)):,} effects that are not nested in "
                f"the clusters, again for each of {n_levels(clusters):,} clusters. "
                "That is past its limit. Choose fewer clusters, or ones in which the "
                "largest set of effects is nested, or use MultiwayCov."
            )
        return design

    def cost(self, sample: Sample) -> tuple[int, float]:
        """The numbers to hold, and the products to form."""
        (n, k), count = sample.regression.x.shape, n_levels(self.clusters)
        levels = sorted(map(n_levels, self.inside + self.across)) if self.across else []
        solved = sum(levels[:-1])  # as one dense system
        width = solved + max(levels, default=0) * any(
            n_levels(codes) == levels[-1] for codes in self.across
        )
        tested = k - self.dummies.sum()
        work = n * k**2 + tested * count * (k**2 + width * solved) / 4
        return max(n * k, count * width), work + 10 * solved**3 * bool(self.across)


def without_nested_dummies(sample: Sample, parts: Floats) -> Sample:
    """Stop reporting the coefficients that rest on the effects nested in the clusters.

    ``parts`` are what those effects leave of the orthonormal regressors. The constant
    that ``PanelOLS`` adds back stays: it is the mean of those effects.
    """
    regression, rows = sample.regression, sample.contrasts
    rows = rows / np.linalg.norm(rows, axis=1, keepdims=True)
    kept = np.linalg.norm(rows @ parts, axis=1) > 1 - 1e-7
    kept |= sample.absorbed & (np.linalg.norm(parts) ** 2 > len(parts) - 1.5)
    if kept.all():
        return sample
    if not kept.any():
        raise ValueError(
            "Every coefficient is the effect of one cluster, so leaving a cluster out "
            "leaves nothing to compare. Give finer clusters."
        )
    hidden = ~regression.shown
    hidden[regression.shown] = ~kept
    note = (
        "Not reported, since they are effects that leave with their cluster: "
        f"{listing(compress(sample.names, ~kept))}."
    )
    regression = replace(regression, hidden=hidden, notes=(*regression.notes, note))
    focus, absorbed = sample.focus[kept], sample.absorbed[kept]
    return replace(sample, regression=regression, focus=focus, absorbed=absorbed)
