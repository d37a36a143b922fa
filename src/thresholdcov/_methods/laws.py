"""The distribution that a method gives its t statistics."""

from __future__ import annotations

from typing import NamedTuple, Protocol

import numpy as np
from scipy import stats

from .._common.numerics import Floats


class Law(Protocol):
    """That of some t statistics, each of which may have its own."""

    @property
    def dof(self) -> Floats:
        """The degrees of freedom to report."""

    def pvalues(self, tstats: Floats) -> Floats:
        """Two-sided."""

    def critical(self, level: float) -> Floats:
        """How many standard errors an interval of this coverage reaches each way."""


class StudentT(NamedTuple):
    """``scale`` times the statistic has Student's distribution."""

    dof: Floats
    scale: Floats | float = 1.0

    def pvalues(self, tstats: Floats) -> Floats:
        return 2 * stats.t.sf(np.abs(tstats) * self.scale, self.dof)

    def critical(self, level: float) -> Floats:
        return stats.t.ppf((1 + level) / 2, self.dof) / self.scale


class Restrictions(NamedTuple):
    """A hypothesis, rewritten so that it is the same however the user wrote it."""

    weights: Floats  # of the coefficients, such that their influences are orthonormal
    errors: Floats  # the estimates' distances from the hypothesis


class JointTest(NamedTuple):
    """An F test, or a chi-square test if ``dof`` is infinite."""

    stat: float  # the Wald statistic over ``df``
    df: int
    dof: float
    pvalue: float | None = None  # if it is not that distribution's
