"""This project's own method, built so that 5% tests reject 5% of the time."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, TypedDict

import numpy as np

from ..._common.checks import number_below
from ..._common.messages import Mistake, warn
from ..._common.numerics import TINY, Floats, Ints
from ..._common.references import Reference
from ..._engine.workers import Workers
from ..._panel.layout import Layout
from ..._panel.sample import Sample
from ..estimate import Estimate
from ..laws import JointTest, Law, Restrictions, StudentT
from ..method import Method
from ..offers import Doubt, Offer, Sharing, Variant
from . import refusals
from .asked import Asked
from .averaged import Averaged
from .blocks import find_blocks
from .contrast import Calibration
from .equation import Equation
from .findings import CalibratedFindings
from .notes import (
    cautions,
    on_own_clusters,
    on_single_periods,
    rests_on_prior,
    shows_sharing,
)
from .stack import Stack

CAUTIONS = 0.5, 1.0, 2.0  # that a report shows
Model = Equation | Stack | Averaged
_ONCE = Doubt(
    "most entities are seen in one period only",
    "Needs entities that are seen again; most are seen in one period only.",
)


class Options(TypedDict):
    caution: float


def checked_caution(given: object) -> float:
    if not (caution := number_below(given, np.inf)):
        raise Mistake(
            f"caution must be a positive number, such as 0.5, 1 or 2, not {given!r}. "
            "Leave it out for the default, 1."
        )
    return caution


class Calibrated(Method):
    key, label, instead = "calibrated", "CalibratedCov", ""
    references = (
        Reference(
            ("thresholdcov contributors",),
            2026,
            "thresholdcov: Standard errors for panel data with unknown clusters",
        ),
    )
    offers = (
        Offer(
            key,
            "CalibratedCov (recommended)",
            90,
            "CalibratedCov",
            compared=True,
            family=key,
            recommended=True,
        ),
    )
    values: Mapping[str, Callable[[Any], Any]] = {"caution": checked_caution}

    def needs_periods(self, options: Mapping[str, Any]) -> bool:
        return True

    needs_order = needs_periods

    def check_layout(self, layout: Layout, k: int, options: Mapping[str, Any]) -> None:
        super().check_layout(layout, k, options)
        layout.check_shared_periods(k)

    def check(self, sample: Sample, options: Mapping[str, Any]) -> Options:
        caution = checked_caution(options["caution"])
        refusals.check(sample)
        for note in on_single_periods(sample):
            warn(note, UserWarning)
        return {"caution": caution}

    def estimate(self, sample: Sample, options: Options, workers: Workers) -> Estimate:
        return estimate(sample, options["caution"], workers)

    def for_contrasts(
        self, sample: Sample, options: Options, shared: dict[str, Any]
    ) -> Estimate:
        """It treats one contrast at a time, so the coefficients are not needed."""
        if self.key not in shared:
            shared[self.key] = Asked(model_of(sample, find_blocks(sample)))
        shared[self.key].cautions.add(options["caution"])
        chosen, cov = {**options, "asked": shared[self.key]}, np.empty((0, 0))
        return Estimate(self.key, "", cov, None, chosen, [], sample, Workers())

    def combinations(
        self, found: Estimate, weights: Floats, model_dof: float
    ) -> tuple[Floats, Law]:
        refusals.check(found.sample)  # An earlier version may have let it through.
        model = _asked(found)
        caution = found.chosen["caution"]
        variance, dof = np.array([model.calibrate(w, caution)[:2] for w in weights]).T
        return variance, StudentT(dof)

    def joint(
        self, found: Estimate, given: Restrictions, model_dof: float
    ) -> JointTest:
        return joint(_asked(found), given, found.chosen["caution"])

    def sharing(self, found: Estimate, weights: Floats) -> Sharing | None:
        if not self.reproduces(found, weights[None]):
            return None
        seen = _asked(found).calibrate(weights, found.chosen["caution"])
        if not seen.independent:
            return None
        lowest = seen.low * np.sqrt(seen.variance / seen.independent)
        shown = shows_sharing(lowest, seen.prior_share) and not seen.floored
        on_prior = rests_on_prior(seen.prior_share, seen.entities)
        return Sharing(bool(on_prior), bool(shown), seen.entities)

    def doubts(self, found: Estimate) -> list[str]:
        return [_ONCE] if on_single_periods(found.sample) else []

    def summary(self, found: Estimate) -> list[str]:
        return [*super().summary(found), *on_own_clusters(found.sample)]

    def variants(
        self, offer: Offer, options: Mapping[str, Any], sample: Sample
    ) -> list[Variant]:
        own = checked_caution(options.get("caution", 1))
        return [
            Variant(f"CalibratedCov, caution {z:g}", {"caution": z}, z == own, prior=z)
            for z in sorted({*CAUTIONS, own})
        ]

    def findings(self, found: Estimate) -> CalibratedFindings:
        return CalibratedFindings(found, partial(self.reproduces, found))


def model_of(sample: Sample, blocks: Ints | None) -> Model:
    if sample.regression.averages is not None:
        return Averaged(sample)
    return Equation(sample) if blocks is None else Stack(sample, blocks)


def _asked(found: Estimate) -> Asked:
    if "asked" in found.chosen:
        return found.chosen["asked"]
    return Asked(model_of(found.sample, found.chosen["blocks"]))


def estimate(sample: Sample, caution: float, workers: Workers) -> Estimate:
    blocks, every = find_blocks(sample), np.eye(len(sample.names))
    model = model_of(sample, blocks)
    found = workers.map(lambda w: model.calibrate(w, caution), every, " coefficients")
    columns = map(np.array, zip(*found, strict=True))
    by_field = dict(zip(Calibration._fields, columns, strict=True))
    variance, dof = by_field.pop("variance"), by_field.pop("dof")
    del by_field["lasting"]  # Only the notes need it.
    cov = np.diag(variance)
    if len(every) > 1:
        rows = model.directions(every)
        rows = rows / np.abs(rows).max(axis=1, keepdims=True).clip(1e-300)
        values, vectors = np.linalg.eigh(model.pilot)
        root = rows @ (vectors * np.sqrt(values.clip(0)))
        root *= (np.sqrt(variance) / np.linalg.norm(root, axis=1).clip(TINY))[:, None]
        cov = root @ root.T
        np.fill_diagonal(cov, variance)
    return Estimate(
        method="calibrated",
        name="Calibrated" if caution == 1 else f"Calibrated (caution={caution:g})",
        cov=cov,
        dof=dof,
        chosen={**by_field, "caution": caution, "blocks": blocks},
        notes=cautions(sample, found),
        sample=sample,
        workers=workers,
    )


def joint(asked: Asked, given: Restrictions, caution: float) -> JointTest:
    """Calibrate the restrictions in the directions in which they are uncorrelated."""
    model = asked.model
    rows = model.directions(given.weights)
    if len(rows) > model.evidence(rows):
        raise ValueError(
            f"{len(rows)} restrictions outnumber both the entities and the periods, "
            "so the data cannot show how their errors move together"
        )
    left, size, right = np.linalg.svd(rows, full_matrices=False)
    if len(size) < len(rows) or size[-1] <= 1e-15 * size[0]:
        raise ValueError("some restrictions concern only effects outside the equations")
    turn = np.linalg.eigh(right @ model.pilot @ right.T)[1].T @ (left / size).T
    found = [asked.calibrate(weights, caution)[:2] for weights in turn @ given.weights]
    (variance, dof), errors = np.array(found).T, given.errors
    if not variance.all():
        raise ValueError("the fit is perfect, so every variance is zero")
    stat = float(np.mean((turn @ errors) ** 2 / variance))
    return JointTest(stat, len(rows), float(1 / np.mean(1 / dof)))
