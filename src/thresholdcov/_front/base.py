"""What the estimator classes share."""

from __future__ import annotations

import inspect
from dataclasses import replace
from functools import cache
from typing import Any, ClassVar

from linearmodels.panel.covariance import HomoskedasticCovariance

from .._common.numerics import Floats
from .._common.storage import Stored
from .._engine.blas import single_threaded_blas
from .._engine.workers import Workers
from .._methods import METHODS
from .._methods.estimate import Estimate
from .._models import arrays
from .._panel.sample import Sample
from .fits import Fit

_FROM_MODEL = ("debiased", "extra_df", "_fit")
CLASSES: dict[str, type[Estimator]] = {}  # by the key of their method


class Estimator(HomoskedasticCovariance, Stored):
    """Checks its input at once, and runs its method when first read."""

    _method_name: ClassVar[str]

    def __init_subclass__(cls, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        if "_method_name" in vars(cls):
            CLASSES[cls._method_name] = cls

    def _prepare(
        self,
        fit: Fit | None,
        given: tuple[Any, ...],
        known: dict[str, Any],
        workers: Workers,
        **options: Any,
    ) -> None:
        """``given`` are linearmodels' arguments, and ``known`` is about the panel."""
        regression = (
            fit.regression if fit else arrays.with_its_design(arrays.read(*given))
        )
        method, source = METHODS[self._method_name], (regression, fit and fit.layout)
        if fit and fit.in_levels and method.needs_periods(options):
            source = fit.in_levels, None
        self._sample = Sample.build(*source, hidden_too=method.tunes, **known)
        method.check_layout(self._sample.layout, len(regression.names), options | known)
        self._options = method.check(self._sample, options)
        self._given, self._workers = options, workers
        self._found: Estimate | None = None
        entity_ids, time_ids = given[3:5]
        super().__init__(
            y=regression.y,
            x=regression.x,
            params=regression.params,
            entity_ids=entity_ids,
            time_ids=time_ids,
            debiased=regression.debiased,
            # linearmodels counts rows, where frequency weights make more observations.
            extra_df=regression.extra_df - (regression.nobs - len(regression.x)),
        )

    @classmethod
    @cache
    def _option_names(cls) -> list[str]:
        parameters = inspect.signature(CLASSES[cls._method_name]).parameters.values()
        names = (p.name for p in parameters if p.kind is p.KEYWORD_ONLY)
        return [name for name in names if name not in _FROM_MODEL]

    @property
    def _estimate(self) -> Estimate:
        if self._found is None:
            method = METHODS[self._method_name]
            with single_threaded_blas():
                found = method.estimate(self._sample, self._options, self._workers)
            notes = found.notes + method.cautions(self._sample)
            self._found = replace(found, options=self._given, notes=notes)
        return self._found

    @property
    def cov(self) -> Floats:
        """The estimated covariance of the coefficients."""
        return self._estimate.cov

    @property
    def name(self) -> str:
        return self._estimate.name


class WithDof(Estimator):
    """An estimator that has degrees of freedom of its own."""

    @property
    def dof(self) -> Floats:
        """The degrees of freedom of each coefficient's t statistic."""
        dof = self._estimate.dof
        assert dof is not None
        return dof
