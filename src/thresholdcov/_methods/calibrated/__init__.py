"""This project's own method, built so that 5% tests reject 5% of the time."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..._common.messages import NAME_THE_PANEL, warn
from ..._common.numerics import Floats
from ..._engine.workers import Workers
from ..._panel.sample import Sample
from ..estimate import Estimate, Links
from .contrast import Calibration, calibrate
from .correlation import pilot_covariance
from .groups import find_groups
from .notes import cautions, on_single_periods
from .residuals import Residuals

# The numbers are final, and tests/release pins them. Results of an earlier version keep
# to their stored covariance.
VERSION = 4


def needs_periods(options: dict[str, Any]) -> bool:
    return True


def check(sample: Sample) -> dict[str, Any]:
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
    return {}


def estimate(sample: Sample, options: dict[str, Any], workers: Workers) -> Estimate:
    shared, rows = Residuals(sample), sample.contrasts
    found = [calibrate(shared, row) for row in workers.each(rows, " coefficients")]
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
        name="Calibrated",
        cov=cov,
        dof=dof,
        chosen=by_field,
        notes=cautions(sample, found),
        sample=sample,
        workers=workers,
    )


def combinations(found: Estimate, weights: Floats) -> tuple[Floats, Floats]:
    """The variance and degrees of freedom of each row's combination of coefficients."""
    shared, rows = Residuals(found.sample), weights @ found.sample.contrasts
    variance, dof = np.array([calibrate(shared, row)[:2] for row in rows]).T
    return variance, dof


def joint(found: Estimate, rows: Floats, errors: Floats) -> tuple[float, float]:
    """The F statistic and its denominator's degrees of freedom.

    ``rows`` are orthonormal combinations of the orthonormal regressors, and
    ``errors`` their distances from the hypothesis. They are turned to the directions
    in which they are uncorrelated, which are the same for any way of writing them.
    """
    shared = Residuals(found.sample)
    if len(rows) > max(shared.cells.count, shared.cells.u.shape[1]):
        raise ValueError(
            f"{len(rows)} restrictions outnumber both the entities and the periods, "
            "so the data cannot show how their errors move together"
        )
    turn = np.linalg.eigh(rows @ pilot_covariance(shared) @ rows.T)[1].T
    variance, dof = np.array([calibrate(shared, r)[:2] for r in turn @ rows]).T
    if not variance.all():
        raise ValueError("the fit is perfect, so every variance is zero")
    return float(np.mean((turn @ errors) ** 2 / variance)), float(1 / np.mean(1 / dof))


def links(found: Estimate) -> tuple[Links | None, Any]:
    layout = found.sample.layout
    groups = find_groups(Residuals(found.sample).cells)
    return groups, layout.tiling(1, len(layout.periods))
