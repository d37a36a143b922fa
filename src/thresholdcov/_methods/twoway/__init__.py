"""Two-way clustering whose period shocks may be serially correlated."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from dataclasses import replace
from typing import Any, TypedDict

import numpy as np
import pandas as pd

from ..._common.checks import check_lags, flag, number_below, one_of
from ..._common.messages import NAME_THE_PANEL, Mistake
from ..._common.numerics import Floats, group_sums
from ..._common.references import Reference
from ..._engine.workers import Workers
from ..._panel.kernel import Kernel
from ..._panel.sample import Sample
from .. import from_cov, repair
from ..estimate import Estimate
from ..findings import Findings
from ..laws import JointTest, Law, Restrictions, StudentT
from ..method import by_name
from ..offers import Offer, Variant
from . import trust
from .bandwidth import default_lags
from .fixed_b import FixedB, bias


class Options(TypedDict):
    method: str
    bandwidth: float | None
    fixed_b: bool


class TwoWay(repair.Subtracting):
    key, label, tunes = "twoway", "TwoWayCov", True
    references = (
        Reference(
            ("Chen, Kaicheng", "Vogelsang, Timothy J."),
            2024,
            "Fixed-b asymptotics for panel models with two-way clustering",
            "Journal of Econometrics",
            volume="244",
            pages="105831",
            doi="10.1016/j.jeconom.2024.105831",
        ),
        Reference(
            ("Chiang, Harold D.", "Hansen, Bruce E.", "Sasaki, Yuya"),
            2024,
            "Standard errors for two-way clustering with serially correlated time "
            "effects",
            "Review of Economics and Statistics",
            doi="10.1162/rest_a_01507",
        ),
    )
    offers = (Offer("twoway", "TwoWayCov", 35, family=key),)
    values: Mapping[str, Callable[[Any], Any]] = {
        "method": lambda z: one_of("method", z, ("dka", "bcchs", "chs")),
        "fixed_b": lambda z: flag("fixed_b", z),
        "bandwidth": check_lags,
    }

    def needs_periods(self, options: Mapping[str, Any]) -> bool:
        return True

    def needs_order(self, options: Mapping[str, Any]) -> bool:
        return number_below(options.get("bandwidth")) != 0

    def needs_grid(self, options: Mapping[str, Any]) -> bool:
        return str(options.get("method")).lower() in ("chs", "bcchs")

    def check(self, sample: Sample, options: Mapping[str, Any]) -> Options:
        layout, given = sample.layout, options["bandwidth"]
        method, fixed_b = (self.values[z](options[z]) for z in ("method", "fixed_b"))
        if layout.one_period:
            hint = NAME_THE_PANEL if sample.regression.implied else ""
            raise ValueError(
                "TwoWayCov needs at least 2 periods, and these data have 1. For a "
                f"cross-section use MultiwayCov or JackknifeCov. {hint}".strip()
            )
        clustered = "clusters" in sample.told
        if len(layout.cluster_sizes if clustered else layout.entities) < 2:
            raise ValueError(
                "TwoWayCov needs at least 2 entities or clusters, and these data have "
                "1. Give finer clusters, or use ThresholdCov with threshold=0."
            )
        lags = number_below(given, layout.span)
        if lags is None and given is not None:
            raise Mistake(
                "bandwidth must be at least 0 and below the number of periods, "
                f"{layout.span}, not {given!r}. Leave it out for the default."
            )
        return {"method": method, "bandwidth": lags, "fixed_b": fixed_b}

    def estimate(self, sample: Sample, options: Options, workers: Workers) -> Estimate:
        layout, scores, lags = sample.layout, sample.scores, options["bandwidth"]
        lags = default_lags(sample, scores) if lags is None else lags
        kernel = Kernel(1 - np.arange(np.ceil(lags) + 1) / (lags + 1), layout.positions)
        scores, b = sample.contrasts @ scores, (lags + 1) / layout.span
        groups = layout.cluster_codes
        owner = layout.entity if groups is None else groups[layout.entity]
        totals, sums = (group_sums(scores.T, codes) for codes in (owner, layout.period))
        by_entity, by_period = totals.T @ totals, kernel.meat(sums.T)
        cov = dka = by_entity + by_period / bias(b)
        if options["method"] != "dka":
            grid = layout.spread(scores)
            if groups is not None:
                grid = np.array([group_sums(each, groups) for each in grid])
            cov = by_entity + by_period - kernel.meat(grid)
            cov /= bias(b) if options["method"] == "bcchs" else 1
        mended = repair.checked(sample, cov, [dka], "that of method='dka'")
        chosen = {**options, "bandwidth": lags, "b": b, **mended.chosen}
        found = Estimate(
            method=self.key,
            name=f"Two-way ({options['method'].upper()}, L={lags:g})",
            cov=mended.cov,
            dof=None,
            chosen=chosen | {"dka": dka, "by_period": by_period / bias(b)},
            notes=mended.notes + trust.notes(sample),
            sample=sample,
            workers=workers,
        )
        return replace(found, dof=self.law(found, np.inf).dof)

    def law(self, found: Estimate, model_dof: float) -> Law:
        return _law(found, np.eye(len(found.cov)))

    def combinations(
        self, found: Estimate, weights: Floats, model_dof: float
    ) -> tuple[Floats, Law]:
        return self.variances(found, weights), _law(found, weights)

    def joint(
        self, found: Estimate, given: Restrictions, model_dof: float
    ) -> JointTest:
        weights, tstats = from_cov.principal(
            found.sample, given, self.restricted(found, given.weights)
        )
        law = _law(found, weights)
        if isinstance(law, StudentT):
            return from_cov.hotelling(tstats, law.dof)
        if len(tstats) == 1:
            return JointTest(tstats[0] ** 2, 1, law.dof[0], law.pvalues(tstats)[0])
        return from_cov.hotelling(law.scale * tstats, law._replace(scale=1).dof)

    def summary(self, found: Estimate) -> list[str]:
        if not found.chosen["fixed_b"] or found.dof is None:
            return ["P-values and intervals come from the normal distribution."]
        return [
            f"P-values and intervals come from the fixed-b law of "
            f"{self.references[0]}, with b={found.chosen['b']:.3g}. Student's t has "
            "the same 95% point on these degrees of freedom: "
            + by_name(found.sample, found.dof, ".1f")
        ]

    def doubts(self, found: Estimate) -> list[str]:
        return trust.doubts(found.sample)

    def clusters(self, found: Estimate) -> list[tuple[Hashable, int]]:
        return super().clusters(found) or found.sample.panel[:1]

    def settings(self, found: Estimate, law: Law | None) -> dict[str, str]:
        chosen = found.chosen
        return {
            "variance": chosen["method"].upper(),
            "bandwidth": f"{chosen['bandwidth']:g}",
        }

    def variants(
        self, offer: Offer, options: Mapping[str, Any], sample: Sample
    ) -> list[Variant]:
        law = "fixed-b" if options.get("fixed_b", True) else "normal"
        return [Variant(f"Two-way, {law}")]

    def findings(self, found: Estimate) -> Findings:
        return _Findings(found)


class _Findings(Findings):
    def __init__(self, found: Estimate) -> None:
        super().__init__(found)
        self.bandwidth, self.repaired = (
            found.chosen[n] for n in ("bandwidth", "repaired")
        )

    def facts(self) -> dict[str, str]:
        return {"Bandwidth": f"{self.bandwidth:g} (b={self.found.chosen['b']:.3g})"}

    def coefficients(self) -> pd.DataFrame:
        found, every = self.found, np.eye(len(self.found.cov))
        return self.by_coefficient(
            std_error=np.sqrt(np.diag(found.cov)),
            dof=found.dof,
            period_share=_share(found, every),
            critical=_law(found, every).critical(0.95),
        )


def _share(found: Estimate, weights: Floats) -> Floats:
    part, whole = (
        from_cov.variances(found.chosen[n], weights) for n in ("by_period", "dka")
    )
    return np.divide(part, whole, np.zeros(len(part)), where=whole > 0).clip(0, 1)


def _law(found: Estimate, weights: Floats) -> FixedB | StudentT:
    chosen = found.chosen
    if not chosen["fixed_b"]:
        return StudentT(np.full(len(weights), np.inf))
    scale = bias(chosen["b"]) ** 0.5 if chosen["method"] == "chs" else 1.0
    return FixedB(_share(found, weights), chosen["b"], scale)
