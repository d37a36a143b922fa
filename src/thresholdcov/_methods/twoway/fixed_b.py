"""Chen and Vogelsang's fixed-b law: ``Z / sqrt(1 - s + s P / h)``.

Z is standard normal, and P an independent sum of chi-squares whose weights are the
eigenvalues of the centred Bartlett kernel. By Craig's form of the normal tail, a
p-value is one integral of P's Laplace transform, so nothing is simulated.
"""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import interpolate, linalg, optimize, special

from ..._common.numerics import Floats

_STEPS = 400  # in which the Brownian bridge is cut
_LOGS = np.arange(-45, 70, 0.025)  # at which the transform is tabulated
# The tail is 2/pi times the integral of the transform at t² (1 + u²) / 2, over
# 1 + u². In log u the trapezoid rule is exact to about eleven digits.
_SPACING = 0.2
_U = np.exp(np.arange(-26, 26, _SPACING))
_MEASURE = 2 / np.pi * _SPACING * _U / (1 + _U**2)


def bias(b: float) -> float:
    """h, the share of a long-run variance that the Bartlett estimate shows."""
    return 1 - b + b**2 / 3


@lru_cache(maxsize=256)
def _log_transform(b: float) -> interpolate.CubicSpline:
    """``-log E exp(-x P / 2)``, against ``log x``."""
    kernel = linalg.toeplitz((1 - np.arange(_STEPS) / (b * _STEPS)).clip(0))
    kernel -= kernel.mean(axis=0)
    kernel -= kernel.mean(axis=1, keepdims=True)
    weights = np.linalg.eigvalsh(kernel).clip(0) / _STEPS
    values = np.log1p(np.outer(np.exp(_LOGS), weights)).sum(axis=1) / 2
    return interpolate.CubicSpline(_LOGS, values)


def _pvalues(tstats: Floats, share: Floats, b: float) -> Floats:
    rate = np.outer(np.minimum(np.abs(tstats), 1e100) ** 2, 1 + _U**2)
    logs = np.log(rate * share[:, None] / bias(b) + 1e-300).clip(_LOGS[0], _LOGS[-1])
    exponent = rate * (1 - share[:, None]) / 2 + _log_transform(b)(logs)
    return np.minimum(np.exp(-exponent) @ _MEASURE, 1)


class FixedB(NamedTuple):
    """``scale`` times the statistic has that law."""

    share: Floats  # s: that of the period shocks in each variance
    b: float
    scale: float = 1.0

    def pvalues(self, tstats: Floats) -> Floats:
        return _pvalues(self.scale * tstats, self.share, self.b)

    def critical(self, level: float) -> Floats:
        def excess(t: float, share: Floats) -> float:
            return _pvalues(np.array([t]), share, self.b)[0] - (1 - level)

        shares, at = np.unique(self.share, return_inverse=True)
        normal = special.ndtri((1 + level) / 2)
        found = [
            optimize.brentq(excess, normal / 2, normal * 20, (share,), 1e-11)
            for share in shares[:, None]
        ]
        return np.array(found)[at] / self.scale

    def only(self, at: int) -> FixedB:
        return self._replace(share=self.share[[at]])

    @property
    def dof(self) -> Floats:
        """Those of the Student's t that has the same 95% point."""
        critical = self.critical(0.95)
        heavier = critical > special.ndtri(0.975) + 1e-7
        return np.where(heavier, special.stdtridf(0.975, critical), np.inf)
