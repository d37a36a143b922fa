"""The distribution that a method gives its t statistics."""

from __future__ import annotations

from typing import NamedTuple, Protocol

import numpy as np
from scipy import stats

from .._common.numerics import Bools, Floats, Ints


class Law(Protocol):
    """That of some t statistics, each of which may have its own."""

    @property
    def dof(self) -> Floats:
        """The degrees of freedom to report."""

    def pvalues(self, tstats: Floats) -> Floats:
        """Two-sided."""

    def critical(self, level: float) -> Floats:
        """How many standard errors an interval of this coverage reaches each way."""

    def only(self, at: int) -> Law:
        """That of one of them."""


class StudentT(NamedTuple):
    """``scale`` times the statistic has Student's distribution."""

    dof: Floats
    scale: Floats | float = 1.0

    def pvalues(self, tstats: Floats) -> Floats:
        return 2 * stats.t.sf(np.abs(tstats) * self.scale, self.dof)

    def critical(self, level: float) -> Floats:
        return stats.t.ppf((1 + level) / 2, self.dof) / self.scale

    def only(self, at: int) -> Law:
        return StudentT(
            self.dof[[at]], np.broadcast_to(self.scale, self.dof.shape)[[at]]
        )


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

    @property
    def tail(self) -> float:
        """The p-value."""
        if self.pvalue is not None:
            return self.pvalue
        if np.isinf(self.dof):
            return float(stats.chi2.sf(self.stat * self.df, self.df))
        return float(stats.f.sf(self.stat, self.df, self.dof))


class Widest(NamedTuple):
    """Each combination takes the law of its coefficient with the widest interval."""

    law: Law
    chosen: Ints

    @classmethod
    def of(cls, law: Law, involved: Bools) -> Widest:
        return cls(law, np.where(involved, law.critical(0.95), 0).argmax(axis=1))

    @property
    def dof(self) -> Floats:
        return self.law.dof[self.chosen]

    def pvalues(self, tstats: Floats) -> Floats:
        ones, pairs = np.ones(len(self.law.dof)), zip(tstats, self.chosen, strict=True)
        return np.array([self.law.pvalues(t * ones)[at] for t, at in pairs])

    def critical(self, level: float) -> Floats:
        return self.law.critical(level)[self.chosen]

    def only(self, at: int) -> Law:
        return self.law.only(int(self.chosen[at]))

    def joint(self, stat: float, q: int) -> JointTest:
        """An F test, scaled as Student's t must be to have this law's 95% point."""
        student = StudentT(self.dof)
        scale = (student.critical(0.95) / self.critical(0.95)).item()
        found = JointTest(stat * scale**2, q, self.dof.item())
        own = self.pvalues(np.sqrt([stat])).item()
        if q > 1 or np.isclose(own, student.pvalues(np.sqrt([found.stat])), 1e-9, 0):
            return found
        return found._replace(pvalue=own)
