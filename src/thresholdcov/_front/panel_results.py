"""linearmodels' panel results, with our covariance, degrees of freedom and notes."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from linearmodels.panel import results as stock
from linearmodels.shared.hypotheses import InvalidTestStatistic, WaldTestStatistic

from .._common.storage import Stored
from .._inference import combinations
from .._inference.inference import Unsupported
from .._methods.estimate import Estimate
from .._methods.laws import JointTest
from .._models import linearmodels_panel
from .common_results import CommonResults, statistic

_F_NAME = "Model F-statistic (robust)"


class PanelResults(CommonResults, stock.PanelResults, Stored, kind="panel results"):
    """The results of a fit with one of our covariances."""

    @property
    def _estimate(self) -> Estimate:
        return linearmodels_panel.estimator_of(self)._estimate

    @property
    def _about(self) -> dict[str, Any]:
        return linearmodels_panel.about(self)

    @cached_property
    def _robust_f(self) -> tuple[Any, ...] | str | None:
        """The statistic and its degrees of freedom, or why it is unavailable."""
        tested = linearmodels_panel.tested_by_robust_f(self)
        if not tested.any() or (len(tested) == 1 and self.model.has_constant):
            return None
        rows = combinations.read(np.eye(len(tested))[tested], list(self.params.index))
        try:
            return tuple(self._inference.joint_test(rows))  # plain, as it is pickled
        except Unsupported as reason:
            return str(reason)

    @property
    def f_statistic_robust(self) -> WaldTestStatistic:
        """The joint test that all coefficients but the constant are zero."""
        found = self._robust_f
        if isinstance(found, str):
            return InvalidTestStatistic(found, name=_F_NAME)
        if found is None or self._inference.method.stock_tests:
            return super().f_statistic_robust
        null = "All parameters ex. constant are zero"
        return statistic(JointTest(*found), null=null, name=_F_NAME)

    @property
    def summary(self) -> Any:
        """linearmodels' summary, followed by the estimator's notes."""
        reason = self._robust_f
        more = [f"F-statistic (robust): {reason}"] if isinstance(reason, str) else []
        return self._with_notes(super().summary, *more)


class PanelEffectsResults(
    PanelResults, stock.PanelEffectsResults, kind="effects results"
):
    """The results of ``PanelOLS`` with one of our covariances."""


class RandomEffectsResults(
    PanelResults, stock.RandomEffectsResults, kind="random results"
):
    """The results of ``RandomEffects`` with one of our covariances."""


def results_class(results: stock.PanelResults) -> type[PanelResults]:
    if isinstance(results, stock.PanelEffectsResults):
        return PanelEffectsResults
    if isinstance(results, stock.RandomEffectsResults):
        return RandomEffectsResults
    return PanelResults
