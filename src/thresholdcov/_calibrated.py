"""This project's own estimator, built so that 5% tests reject 5% of the time."""

from __future__ import annotations

from typing import Any

import numpy as np

from ._core import Floats
from ._core.calibrate import Residuals, calibrated_covariance
from ._core.linked import CalibratedLinks
from ._core.links import Links
from ._core.spectra import Spectral
from ._core.tiles import Tiling
from ._estimator import PairCovariance
from ._messages import listing
from ._sample import Context, Sample

_FEW_DOF = 5
_SHORT_PANEL = 20  # periods


class CalibratedCov(PairCovariance):
    """Standard errors for panels with unknown clusters, with degrees of freedom.

    Use it as ``PanelOLS(...).fit(cov_type=CalibratedCov)``. The results' p-values,
    intervals and joint tests then use :attr:`dof`. The method is this project's
    own, and rests on simulation, not on a theorem.

    Parameters
    ----------
    y, x, params, entity_ids, time_ids : array_like
        As for :class:`ThresholdCov`.
    debiased, extra_df : bool, int
        Accepted as in linearmodels. They affect ``s2`` only: the estimator makes
        its own small-sample correction.
    clusters : array_like, optional
        Known clusters, one label for each row or for each entity. Pairs in
        different clusters are dropped.
    focus : list, optional
        The regressors to calibrate. The others get Driscoll-Kraay variances on
        cosines, which need no pass over the pairs.
    time_step, n_jobs, progress : optional
        As for :class:`ThresholdCov`.

    Notes
    -----
    For each coefficient, two entities are linked if both their regressors and their
    residuals are correlated. The variance is a sum over the linked pairs of the
    lowest cosines of the scores, scaled up for the links too weak to detect. The
    degrees of freedom count the independent groups and the cosines.
    """

    def __init__(
        self,
        y: Any,
        x: Any,
        params: Any,
        entity_ids: Any,
        time_ids: Any,
        *,
        debiased: bool = False,
        extra_df: int = 0,
        clusters: Any = None,
        focus: Any = None,
        time_step: Any = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
        _context: Context | None = None,
    ) -> None:
        sample = Sample.build(
            *(y, x, params, entity_ids, time_ids, _context),
            clusters=clusters,
            focus=focus,
            time_step=time_step,
        )
        super().__init__(
            *(sample, entity_ids, time_ids),
            debiased=debiased,
            extra_df=extra_df,
            n_jobs=n_jobs,
            progress=progress,
        )
        if len(sample.layout.periods) < 2:
            raise ValueError(
                "CalibratedCov needs at least 2 periods to see which entities move "
                "together, and the panel has 1. Use cov_type='robust' or 'clustered'."
            )
        self._dof: Floats = np.empty(0)

    @property
    def name(self) -> str:
        return "Calibrated"

    @property
    def dof(self) -> Floats:
        """The degrees of freedom of each coefficient's t statistic."""
        self._computed()
        return self._dof

    def _grids(self) -> tuple[Floats, Residuals, Tiling]:
        """Each coefficient's influence and the residuals on the grid; the tiling."""
        sample, layout = self._sample, self._sample.layout
        influence = sample.basis.transform @ sample.regressors
        residuals = Residuals(
            layout.spread(sample.residuals, calendar=True),
            layout.spread(np.ones(len(sample.x)), calendar=True),
            layout.clusters,
        )
        tiling = Tiling.plan(layout.clusters, 1, 2 * layout.span)
        return layout.spread(influence, calendar=True), residuals, tiling

    def _estimate(self) -> Floats:
        influence, residuals, tiling = self._grids()
        focus = self._sample.focus
        with self._workers.start(tiling, passes=int(focus.sum())) as runner:
            cov, self._dof = calibrated_covariance(influence, residuals, focus, runner)
        return cov

    def _links(self) -> tuple[Links | None, Tiling]:
        influence, residuals, tiling = self._grids()
        counts = residuals.counts
        regressors = [
            Spectral(x, counts).directions for x in influence[self._sample.focus]
        ]
        links = CalibratedLinks(regressors, residuals.spectral.directions, counts)
        return links if regressors else None, tiling

    def _notes(self) -> list[str]:
        notes, sample = super()._notes(), self._sample
        n_periods = len(sample.layout.periods)
        if n_periods < _SHORT_PANEL:
            notes.append(
                f"With T={n_periods}, links between entities are hard to see, and "
                "CalibratedCov can reject too often if shocks are shared."
            )
        few = np.flatnonzero(sample.focus & (self.dof < _FEW_DOF))
        if len(few):
            notes.append(
                f"Fewer than {_FEW_DOF} degrees of freedom for "
                f"{listing(sample.names[at] for at in few)}: a few entities or common "
                "shocks drive the estimate, so the size of its test is less certain."
            )
        return notes
