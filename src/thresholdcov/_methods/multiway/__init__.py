"""Cameron, Gelbach and Miller's clusters in any number of dimensions."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from itertools import combinations
from typing import Any

import numpy as np

from ..._common.messages import NAME_THE_PANEL
from ..._common.numerics import Ints
from ..._common.references import Reference
from ..._engine.workers import Workers
from ..._panel.clusters import names_of
from ..._panel.effects import crossed, n_levels
from ..._panel.model_effects import model_effects
from ..._panel.sample import Sample
from ..._panel.small_sample import correction
from .. import repair
from ..estimate import Estimate
from ..findings import Findings
from ..offers import Assumes, Offer, Variant


class Multiway(repair.Subtracting):
    key, label, splitting = "multiway", "MultiwayCov", np.inf
    references = (
        Reference(
            ("Cameron, A. Colin", "Gelbach, Jonah B.", "Miller, Douglas L."),
            2011,
            "Robust inference with multiway clustering",
            "Journal of Business & Economic Statistics",
            volume="29",
            pages="238--249",
        ),
    )
    offers = (
        Offer(
            "multiway",
            "MultiwayCov",
            15,
            reported=False,
            brought_by="clusters",
            family=key,
            assumes=Assumes.CLUSTERS,
        ),
    )

    def check(self, sample: Sample, options: Mapping[str, Any]) -> None:
        if sample.dimensions is None and sample.layout.one_period:
            raise ValueError(
                "MultiwayCov needs clusters on a cross-section, or on differences of "
                f"two waves, as in clusters=['state', 'industry']. {NAME_THE_PANEL}"
            )
        if min(map(n_levels, _dimensions(sample))) < 2:
            raise ValueError(
                "A dimension of clusters has only one cluster, whose scores sum to "
                "zero. Leave that dimension out, or give finer clusters."
            )

    def estimate(self, sample: Sample, options: None, workers: Workers) -> Estimate:
        dimensions = _dimensions(sample)
        factor, dof = correction(sample, model_effects(sample, dimensions), dimensions)
        counts = range(1, len(dimensions) + 1)
        subsets = [z for count in counts for z in combinations(dimensions, count)]
        parts = [factor * z for z in sample.clustered(map(crossed, subsets))]
        cov = np.tensordot([-((-1) ** len(z)) for z in subsets], parts, 1)
        one_way = parts[: len(dimensions)]
        mended = repair.checked(sample, cov, one_way, "the largest one-way variance")
        return Estimate(
            method=self.key,
            name=f"Clustered ({len(dimensions)}-way)",
            cov=mended.cov,
            dof=np.full(len(cov), float(dof)),
            chosen={"factor": factor, **mended.chosen},
            notes=mended.notes,
            sample=sample,
            workers=workers,
        )

    def summary(self, found: Estimate) -> list[str]:
        how = "" if found.sample.dimensions else " by entity and by period"
        dof = self.law(found, 0).dof[0]
        return [
            f"Clustered{how}, as in {self.references[0]}.",
            f"Degrees of freedom: {dof:g}",
        ]

    def clusters(self, found: Estimate) -> list[tuple[Hashable, int]]:
        return super().clusters(found) or found.sample.panel

    def variants(
        self, offer: Offer, options: Mapping[str, Any], sample: Sample
    ) -> list[Variant]:
        if (given := options.get("clusters")) is None:
            return [Variant("Clustered by entity and period")]
        return [Variant(f"Clustered by {names_of(given)} (given)")]

    def names_of(self, found: Estimate) -> tuple[str, ...]:
        return (
            (self.key,)
            if "clusters" in found.sample.told
            else (self.key, "cluster_both")
        )

    def findings(self, found: Estimate) -> Findings:
        return _Findings(found)


class _Findings(Findings):
    def __init__(self, found: Estimate) -> None:
        super().__init__(found)
        self.repaired = found.chosen["repaired"]

    def facts(self) -> dict[str, str]:
        sizes = (f"{n_levels(codes):,}" for codes in _dimensions(self.found.sample))
        return {
            "Clusters": " by ".join(sizes),
            "Small-sample factor": f"{self.found.chosen['factor']:.4f}",
            "Repaired": "yes" if self.repaired else "no",
        }


def _dimensions(sample: Sample) -> Sequence[Ints]:
    if sample.dimensions is None:
        return sample.layout.entity, sample.layout.period
    return sample.dimensions.codes
