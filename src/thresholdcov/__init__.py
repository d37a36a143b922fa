"""Standard errors for panel data with unknown clusters.

Importing this package lets linearmodels' panel models take
``fit(cov_type=ThresholdCov)`` and ``fit(cov_type=CalibratedCov)``.
"""

from . import _fit, _linearmodels, plot, simulate
from ._calibrated import CalibratedCov
from ._compare import compare
from ._diagnostics import diagnostics
from ._fit import panel_cov, with_cov
from ._messages import CollapseWarning, RepairWarning
from ._threshold import ThresholdCov

__all__ = [
    "CalibratedCov",
    "CollapseWarning",
    "RepairWarning",
    "ThresholdCov",
    "compare",
    "diagnostics",
    "panel_cov",
    "plot",
    "simulate",
    "with_cov",
]

_linearmodels.install(_fit.fit_hook)
