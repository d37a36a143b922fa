"""The estimator of Bai, Choi and Liao."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..._common.messages import RepairWarning, warn
from ..._common.numerics import Floats
from ..._engine.workers import Workers
from ..._panel.sample import Sample
from ..estimate import Estimate, Links
from . import meat, notes
from .collapse import collapse_notes
from .options import check
from .scores import Thresholding

__all__ = ["check", "estimate", "links", "path"]
VERSION = 1


def needs_periods(options: dict[str, Any]) -> bool:
    return isinstance(options["threshold"], str)


def estimate(sample: Sample, options: dict[str, Any], workers: Workers) -> Estimate:
    problem = Thresholding(sample, options, workers)
    threshold, psd = options["threshold"], options["psd"]
    if threshold is None:
        meats = problem.meats(meat.GRID_STEP, len(meat.GRID))
        best, _ = problem.cross_validate(meats)
        threshold, focus_meat = float(meat.GRID[best]), meats[best]
    else:
        focus_meat = problem.meats(threshold)[0]
    cov, indefinite = problem.covariance(focus_meat, psd == "repair")
    if indefinite and psd == "raise":
        remedy = "method='soft' or a lower threshold" if threshold else "or focus="
        raise ValueError(
            f"At threshold={threshold:g} the thresholded meat is not positive "
            f"semi-definite. Use psd='repair', {remedy}."
        )
    cov = _correction(sample) * cov
    chosen = options | {
        "threshold": threshold,
        "cross_validated": options["threshold"] is None,
        "indefinite": indefinite,
    }
    if indefinite and psd == "repair":
        before = _correction(sample) * problem.covariance(focus_meat, repair=False)[0]
        moves = notes.on_moves(sample, np.diag(before), np.diag(cov))
        warn(f"{notes.on_psd(chosen, sample)[0]} {moves}", RepairWarning)
    robust, clustered = problem.plain_variances()
    cautions = [
        *collapse_notes(
            sample, np.diag(cov), robust, clustered, problem.tiling.n_pairs
        ),
        *notes.on_psd(chosen, sample),
        *notes.on_trust(chosen, len(sample.layout.periods), problem.autocorrelation),
    ]
    return Estimate(
        method="threshold",
        version=VERSION,
        name=notes.name(chosen),
        cov=cov,
        dof=None,
        chosen=chosen,
        notes=cautions,
        sample=sample,
        workers=workers,
    )


def links(found: Estimate) -> tuple[Links | None, Any]:
    problem = Thresholding(found.sample, found.chosen, found.workers)
    return problem.links(found.chosen["threshold"]), problem.tiling


def path(found: Estimate) -> tuple[Floats, Floats, Floats]:
    """M from 0 to inf, the variances at each, and the loss on the grid."""
    layout = found.sample.layout
    problem = Thresholding(found.sample, found.chosen, found.workers)
    meats = problem.meats(meat.GRID_STEP, len(meat.GRID))
    loss = np.full(len(meats), np.nan)
    if not layout.one_period:
        _, loss = problem.cross_validate(meats)
    every = np.concatenate([problem.meats(0), meats, problem.meats(np.inf)])
    repair = found.chosen["psd"] != "ignore"
    variances = np.array([np.diag(problem.covariance(m, repair)[0]) for m in every])
    return np.r_[0, meat.GRID, np.inf], _correction(found.sample) * variances, loss


def _correction(sample: Sample) -> float:
    return sample.regression.nobs / sample.regression.df
