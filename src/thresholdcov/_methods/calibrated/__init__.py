"""This project's own method, built so that 5% tests reject 5% of the time."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..._common.messages import listing
from ..._common.numerics import Floats
from ..._engine.tiles import Tiling
from ..._engine.workers import Workers
from ..._panel.sample import Sample
from ..collapse import collapse_notes
from ..estimate import Estimate, Links
from .calibrate import Residuals, calibrated_covariance
from .linked import CalibratedLinks
from .spectra import Spectral


def check(sample: Sample) -> dict[str, Any]:
    if len(sample.layout.periods) < 2:
        raise ValueError(
            "CalibratedCov needs at least 2 periods to see which entities move "
            "together, and the panel has 1. Use cov_type='robust' or 'clustered'."
        )
    return {}


def _grids(sample: Sample) -> tuple[Floats, Residuals, Tiling]:
    """Each coefficient's influence and the residuals on the grid; the tiling."""
    layout = sample.layout
    influence = sample.basis.transform @ sample.regressors
    residuals = Residuals(
        layout.spread(sample.regression.residuals, calendar=True),
        layout.spread(np.ones(len(layout.entity)), calendar=True),
        layout.clusters,
    )
    tiling = Tiling.plan(layout.clusters, 1, 2 * layout.span)
    return layout.spread(influence, calendar=True), residuals, tiling


def estimate(sample: Sample, options: dict[str, Any], workers: Workers) -> Estimate:
    influence, residuals, tiling = _grids(sample)
    with workers.start(tiling, passes=int(sample.focus.sum())) as runner:
        cov, dof = calibrated_covariance(influence, residuals, sample.focus, runner)
    notes = collapse_notes(sample, np.diag(cov))
    n_periods = len(sample.layout.periods)
    if n_periods < 20:
        notes.append(
            f"With T={n_periods}, links between entities are hard to see, and "
            "CalibratedCov can reject too often if shocks are shared."
        )
    few = np.flatnonzero(sample.focus & (dof < 5))
    if len(few):
        notes.append(
            "Fewer than 5 degrees of freedom for "
            f"{listing(sample.regression.names[at] for at in few)}: a few entities or "
            "common shocks drive the estimate, so the size of its test is less certain."
        )
    return Estimate("calibrated", "Calibrated", cov, dof, {}, notes, sample, workers)


def links(found: Estimate) -> tuple[Links | None, Tiling]:
    influence, residuals, tiling = _grids(found.sample)
    counts = residuals.counts
    regressors = [Spectral(x, counts).directions for x in influence[found.sample.focus]]
    kept = CalibratedLinks(regressors, residuals.spectral.directions, counts)
    return kept if regressors else None, tiling
