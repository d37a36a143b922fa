"""Hansen's delete-one-cluster jackknife, with his degrees of freedom and scale."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from functools import partial
from itertools import compress
from typing import Any, TypedDict

import numpy as np
import pandas as pd

from ..._common.checks import flag
from ..._common.messages import listing, warn
from ..._common.numerics import Floats, Ints
from ..._common.references import Reference
from ..._engine.workers import Workers
from ..._panel.clusters import names_of
from ..._panel.regression import LEAST_SQUARES
from ..._panel.sample import Sample
from .. import from_cov
from ..estimate import Estimate
from ..findings import Findings
from ..laws import JointTest, Law, Restrictions, StudentT, Widest
from ..method import Method, by_name
from ..offers import Assumes, Offer, Variant
from .deletions import Deletions
from .design import WORK_A_SECOND, Design


class Options(TypedDict):
    adjust: bool


class Jackknife(Method):
    key, label, splitting = "jackknife", "JackknifeCov", 1
    references = (
        Reference(
            ("Hansen, Bruce E.",),
            2026,
            "Jackknife standard errors for clustered regression",
            "Review of Economic Studies",
            doi="10.1093/restud/rdag050",
        ),
        Reference(
            ("Hansen, Bruce E.",),
            2025,
            "Standard errors for difference-in-difference regression",
            "Journal of Applied Econometrics",
            volume="40",
            pages="291--309",
            doi="10.1002/jae.3110",
        ),
    )
    offers = (
        Offer("jackknife", "JackknifeCov", 40, family=key, assumes=Assumes.CLUSTERS),
    )
    values: Mapping[str, Callable[[Any], Any]] = {"adjust": partial(flag, "adjust")}

    def check(self, sample: Sample, options: Mapping[str, Any]) -> Options:
        regression, given = sample.regression, sample.dimensions
        adjust = flag("adjust", options["adjust"])
        if regression.kind != LEAST_SQUARES:
            raise ValueError(
                f"JackknifeCov is exact only for least squares, and this is "
                f"{regression.kind}. Use MultiwayCov for clustered errors, or "
                "CalibratedCov."
            )
        if given is not None and len(given.codes) > 1:
            raise ValueError(
                "JackknifeCov takes one dimension of clusters. For several use "
                "MultiwayCov, or write clusters='a^b' for their intersection."
            )
        if (
            given is None
            and "entity" in regression.implied
            and regression.counts is not None
        ):
            raise ValueError(
                "With frequency weights a row is several observations, so it cannot be "
                "its own cluster by default. Give clusters=."
            )
        if not _clusters(sample).any():
            raise ValueError(
                "The jackknife needs at least 2 clusters to leave one out, and these "
                "data have 1. Give finer clusters."
            )
        return {"adjust": adjust}

    def estimate(self, sample: Sample, options: Options, workers: Workers) -> Estimate:
        deletions = _deletions(sample, workers)
        _check_params(deletions)
        sample, moves, k = deletions.sample, deletions.moves, deletions.moves.shape[1]
        law = StudentT(np.full(k, deletions.count - 1.0), np.ones(k))
        if options["adjust"]:
            law = _adjusted(deletions, np.eye(k), workers)
        notes = []
        if (lost := deletions.unidentified & sample.of_interest).any():
            notes.append(
                f"Without one of the clusters, {listing(compress(sample.names, lost))} "
                "cannot be estimated, as when only one is treated. The jackknife then "
                "takes the smallest solution, so the interval is very wide on purpose."
            )
        squares = moves**2
        largest = squares.max(axis=0) / squares.sum(axis=0).clip(1e-300)
        return Estimate(
            method=self.key,
            name="Jackknife" if options["adjust"] else "Jackknife (unadjusted)",
            cov=moves.T @ moves,
            dof=law.dof,
            chosen={
                **options,
                "scale": law.scale,
                "count": len(moves),
                "largest": largest,
            },
            notes=notes,
            sample=sample,
            workers=workers,
        )

    def seconds(self, sample: Sample, options: Options) -> float:
        return Design.of(sample, _clusters(sample)).cost(sample)[1] / WORK_A_SECOND

    def law(self, found: Estimate, model_dof: float) -> StudentT:
        return StudentT(super().law(found, model_dof).dof, found.chosen["scale"])

    def combinations(
        self, found: Estimate, weights: Floats, model_dof: float
    ) -> tuple[Floats, Law]:
        return self.variances(found, weights), _law(found, weights)

    def joint(
        self, found: Estimate, given: Restrictions, model_dof: float
    ) -> JointTest:
        cov = self.restricted(found, given.weights)
        return self.joint_from(cov, found, given, model_dof, partial(_law, found))

    def joint_from(
        self,
        cov: Floats,
        found: Estimate,
        given: Restrictions,
        model_dof: float,
        law_of: Callable[[Floats], StudentT] | None = None,
    ) -> JointTest:
        """``law_of`` gives combinations their own law, where that may be computed."""
        if (q := len(given.errors)) >= (count := found.chosen["count"]):
            raise ValueError(f"{q} restrictions are too many for {count} clusters")
        if not found.chosen["adjust"]:
            return super().joint_from(cov, found, given, model_dof)
        weights, tstats = from_cov.principal(found.sample, given, cov)
        if law_of is None:
            stored = self.law(found, model_dof)
            widest = Widest.of(stored, weights != 0).chosen
            law = StudentT(stored.dof[widest], found.chosen["scale"][widest])
        else:
            law = law_of(weights)
        return from_cov.hotelling(law.scale * tstats, law.dof)

    def needed_for_tests(self, found: Estimate) -> dict[str, Floats]:
        return super().needed_for_tests(found) | {"scale": found.chosen["scale"]}

    def summary(self, found: Estimate) -> list[str]:
        what = "clusters" if found.sample.dimensions else "entities"
        count = found.chosen["count"]
        text = f"The jackknife of {self.references[0]}, over {count:,} {what}."
        if found.chosen["adjust"]:
            scales = by_name(found.sample, found.chosen["scale"], ".2f")
            text += f" Its tests multiply each t statistic by a scale: {scales}"
        return [text, *super().summary(found)]

    def clusters(self, found: Estimate) -> list[tuple[Hashable, int]]:
        return super().clusters(found) or found.sample.panel[:1]

    def settings(self, found: Estimate, law: Law | None) -> dict[str, str]:
        if not found.chosen["adjust"]:
            return {"Hansen's scale": "none"}
        return (
            {"Hansen's scale": f"{np.ravel(law.scale)[0]:.3f}"}
            if isinstance(law, StudentT)
            else {}
        )

    def variants(
        self, offer: Offer, options: Mapping[str, Any], sample: Sample
    ) -> list[Variant]:
        given, layout = options.get("clusters"), sample.layout
        alone = Variant(
            "Jackknife by entity", assumes=offer.assumes | Assumes.OWN_SHOCKS
        )
        if given is None or (label := f"Jackknife by {names_of(given)}") == alone.label:
            return [alone]
        if layout.one_period and not layout.repeats:  # Entities mean nothing there.
            return [Variant(label)]
        return [alone._replace(options={"clusters": None}, main=False), Variant(label)]

    def findings(self, found: Estimate) -> Findings:
        return _Findings(found)


class _Findings(Findings):
    def facts(self) -> dict[str, str]:
        return {"Clusters": f"{self.found.chosen['count']:,}"}

    def coefficients(self) -> pd.DataFrame:
        found = self.found
        return self.by_coefficient(
            std_error=np.sqrt(np.diag(found.cov)),
            dof=found.dof,
            scale=found.chosen["scale"],
            largest_share=found.chosen["largest"],
        )


def _clusters(sample: Sample) -> Ints:
    return (
        sample.layout.entity
        if sample.dimensions is None
        else sample.dimensions.codes[0]
    )


def _deletions(sample: Sample, workers: Workers) -> Deletions:
    return Deletions(sample, Design.of(sample, _clusters(sample)), workers)


def _check_params(deletions: Deletions) -> None:
    """A coefficient that a deletion loses moves by its own size."""
    sample, lost = deletions.sample, deletions.unidentified
    if sample.regression.has_params or not lost.any():
        return
    needed = lost & sample.of_interest & deletions.slopes
    names = listing(compress(sample.names, needed if needed.any() else lost))
    problem = (
        f"Without one of the clusters, {names} cannot be estimated, so the jackknife "
        "needs the coefficients"
    )
    remedy = "Pass them as params=, or use with_cov(fit, ...)."
    if needed.any():
        raise ValueError(f"{problem}. {remedy}")
    warn(f"{problem}, and their rows are NaN. {remedy}", UserWarning)
    deletions.moves[:, lost] = np.nan


def _adjusted(deletions: Deletions, weights: Floats, workers: Workers) -> StudentT:
    found = [
        deletions.adjustment(row) for row in workers.each(weights, " coefficients")
    ]
    return StudentT(*np.array(found, float).T)


def _law(found: Estimate, weights: Floats) -> StudentT:
    if not found.chosen["adjust"]:
        return StudentT(np.full(len(weights), found.chosen["count"] - 1.0))
    return _adjusted(_deletions(found.sample, found.workers), weights, found.workers)
