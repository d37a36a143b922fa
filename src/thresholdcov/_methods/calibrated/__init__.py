"""This project's own method, built so that 5% tests reject 5% of the time."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, TypedDict

import numpy as np

from ..._common.checks import number_below
from ..._common.messages import NAME_THE_PANEL, warn
from ..._common.numerics import Floats
from ..._common.references import Reference
from ..._engine.workers import Workers
from ..._panel.sample import Sample
from ..estimate import Estimate
from ..laws import JointTest, Law, Restrictions, StudentT
from ..method import Column, Method
from .contrast import Calibration, calibrate
from .correlation import pilot_covariance
from .findings import CalibratedFindings, caution_of
from .notes import cautions, on_single_periods
from .residuals import Residuals

# The numbers are final, and tests/release pins them. Results of an earlier version keep
# to their stored covariance.
VERSION = 4


class Options(TypedDict):
    caution: float


class Calibrated(Method):
    key, label, version, instead = "calibrated", "CalibratedCov", VERSION, ""
    references = (
        Reference(
            ("thresholdcov contributors",),
            2026,
            "thresholdcov: Standard errors for panel data with unknown clusters",
        ),
    )
    columns = (
        Column(
            "calibrated", "CalibratedCov (recommended)", default=True, recommended=True
        ),
    )

    def needs_periods(self, options: Mapping[str, Any]) -> bool:
        return True

    def check(self, sample: Sample, options: Mapping[str, Any]) -> Options:
        check(sample)
        return {"caution": checked_caution(options["caution"])}

    def estimate(self, sample: Sample, options: Options, workers: Workers) -> Estimate:
        return estimate(sample, caution_of(options), workers)

    def combinations(
        self, found: Estimate, weights: Floats, model_dof: float
    ) -> tuple[Floats, Law]:
        if found.version < VERSION:
            return super().combinations(found, weights, model_dof)
        shared, rows = Residuals(found.sample), weights @ found.sample.contrasts
        caution = caution_of(found.chosen)
        variance, dof = np.array([calibrate(shared, r, caution)[:2] for r in rows]).T
        return variance, StudentT(dof)

    def joint(
        self, found: Estimate, given: Restrictions, model_dof: float
    ) -> JointTest:
        if found.version < VERSION:
            return super().joint(found, given, model_dof)
        return joint(Residuals(found.sample), given, caution_of(found.chosen))

    def findings(self, found: Estimate) -> CalibratedFindings:
        return CalibratedFindings(found, outdated=found.version < VERSION)


def checked_caution(given: object) -> float:
    if not (caution := number_below(given, np.inf)):
        raise ValueError(
            f"caution must be a positive number, such as 0.5, 1 or 2, not {given!r}. "
            "Leave it out for the default, 1."
        )
    return caution


def check(sample: Sample) -> None:
    if sample.layout.one_period:
        hint = NAME_THE_PANEL if sample.regression.implied else ""
        raise ValueError(
            "CalibratedCov needs a panel, of at least 2 periods, to see which entities "
            "move together, and these data have 1. For a cross-section use robust or "
            "clustered errors, or Conley's: ThresholdCov with threshold=0, "
            f"coordinates= and radius=. {hint}".strip()
        )
    for note in on_single_periods(sample):
        warn(note, UserWarning)


def estimate(sample: Sample, caution: float, workers: Workers) -> Estimate:
    shared, rows = Residuals(sample), sample.contrasts
    found = [
        calibrate(shared, row, caution) for row in workers.each(rows, " coefficients")
    ]
    columns = map(np.array, zip(*found, strict=True))
    by_field = dict(zip(Calibration._fields, columns, strict=True))
    variance, dof = by_field.pop("variance"), by_field.pop("dof")
    cov = np.diag(variance)
    if len(rows) > 1:
        rows = rows / np.abs(rows).max(axis=1, keepdims=True)
        values, vectors = np.linalg.eigh(pilot_covariance(shared))
        root = rows @ (vectors * np.sqrt(values.clip(0)))
        root *= (np.sqrt(variance) / np.linalg.norm(root, axis=1))[:, None]
        cov = root @ root.T
        np.fill_diagonal(cov, variance)
    return Estimate(
        method="calibrated",
        version=VERSION,
        name="Calibrated" if caution == 1 else f"Calibrated (caution={caution:g})",
        cov=cov,
        dof=dof,
        chosen={**by_field, "caution": caution},
        notes=cautions(sample, found),
        sample=sample,
        workers=workers,
    )


def at_cautions(
    sample: Sample, weights: Floats, values: Iterable[float]
) -> list[Calibration]:
    """One combination of coefficients under several priors."""
    shared, row = Residuals(sample), weights @ sample.contrasts
    return [calibrate(shared, row, caution) for caution in values]


def joint(shared: Residuals, given: Restrictions, caution: float) -> JointTest:
    """Calibrate the restrictions in the directions in which they are uncorrelated."""
    _, rows, errors = given
    if len(rows) > max(shared.cells.count, shared.cells.u.shape[1]):
        raise ValueError(
            f"{len(rows)} restrictions outnumber both the entities and the periods, "
            "so the data cannot show how their errors move together"
        )
    turn = np.linalg.eigh(rows @ pilot_covariance(shared) @ rows.T)[1].T
    variance, dof = np.array([calibrate(shared, r, caution)[:2] for r in turn @ rows]).T
    if not variance.all():
        raise ValueError("the fit is perfect, so every variance is zero")
    stat = float(np.mean((turn @ errors) ** 2 / variance))
    return JointTest(stat, len(rows), float(1 / np.mean(1 / dof)))
