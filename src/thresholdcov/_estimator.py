"""What the two estimator classes share."""

from __future__ import annotations

import inspect
from typing import Any

import numpy as np
from linearmodels.panel.covariance import HomoskedasticCovariance

from ._core import Floats
from ._core.blas import single_threaded_blas
from ._core.collapse import collapsed
from ._core.links import Links
from ._core.parallel import Workers
from ._core.tiles import Tiling
from ._messages import CollapseWarning, check_n_jobs, flag, listing, warn
from ._sample import Sample

_FROM_MODEL = ("debiased", "extra_df", "_context")


class PairCovariance(HomoskedasticCovariance):
    """A covariance that sums over pairs of entities, computed once, on demand."""

    def __init__(
        self,
        sample: Sample,
        entity_ids: Any,
        time_ids: Any,
        *,
        debiased: bool,
        extra_df: int,
        n_jobs: int | None,
        progress: bool | None,
    ) -> None:
        n, k = sample.x.shape
        dof = n - extra_df - (k if debiased else 0)
        if dof <= 0:
            raise ValueError(
                f"{n} rows leave no degrees of freedom after {k} regressors and "
                f"{extra_df} effects. Use fewer of either."
            )
        super().__init__(
            sample.y,
            sample.x,
            sample.params,
            entity_ids,
            time_ids,
            debiased=debiased,
            extra_df=extra_df,
        )
        self._sample = sample
        self._correction = n / dof
        self._workers = Workers(
            check_n_jobs(n_jobs),
            None if progress is None else flag("progress", progress),
        )
        self._covariance: Floats | None = None
        self._collapse_note: str | None = None

    @classmethod
    def _option_names(cls) -> list[str]:
        """The keyword options, those that a subclass passes upward included."""
        names: list[str] = []
        for owner in cls.__mro__:
            parameters = inspect.signature(owner.__init__).parameters.values()  # type: ignore[misc]
            names += [p.name for p in parameters if p.kind is p.KEYWORD_ONLY]
            if all(p.kind is not p.VAR_KEYWORD for p in parameters):
                break
        return [name for name in names if name not in _FROM_MODEL]

    @property
    def cov(self) -> Floats:
        """The estimated covariance of the coefficients."""
        return self._computed()

    def _computed(self) -> Floats:
        if self._covariance is None:
            with single_threaded_blas():
                covariance = self._estimate()
                self._check_collapse(np.diag(covariance))
            self._covariance = covariance
        return self._covariance

    def _check_collapse(self, variances: Floats) -> None:
        sample = self._sample
        flags = collapsed(
            variances,
            sample.basis.transform,
            sample.regressors,
            sample.residuals,
            sample.layout.entity,
            sample.layout.period,
        )
        if len(flags) > 1:  # Next to slopes, an absorbed constant is of no interest.
            flags &= ~sample.absorbed
        if flags.any():
            names = listing(sample.names[at] for at in np.flatnonzero(flags))
            self._collapse_note = (
                f"The standard errors of {names} have collapsed toward zero; do not "
                "use them. Their scores cancel across entities by construction, as "
                "they do for period dummies and treatment-by-period dummies. Use "
                "CalibratedCov with these in its focus, or cluster by entity; neither "
                "helps a dummy that is the same for all entities."
            )
            warn(self._collapse_note, CollapseWarning)

    def _notes(self) -> list[str]:
        """What a reader of the results should know, in plain words."""
        self._computed()
        return [self._collapse_note] if self._collapse_note else []

    def _estimate(self) -> Floats:
        raise NotImplementedError

    def _links(self) -> tuple[Links | None, Tiling]:
        """The kept pairs, or None if there can be none, and the tiles to visit."""
        raise NotImplementedError
