"""Standard errors for panel data with unknown clusters.

Importing this package lets linearmodels' panel models take
``fit(cov_type=ThresholdCov)`` and ``fit(cov_type=CalibratedCov)``.
"""

from . import _fit, _linearmodels, simulate
from ._calibrated import CalibratedCov
from ._fit import panel_cov, with_cov
from ._messages import CollapseWarning, RepairWarning
from ._threshold import ThresholdCov

__all__ = [
    "CalibratedCov",
    "CollapseWarning",
    "RepairWarning",
    "ThresholdCov",
    "panel_cov",
    "simulate",
    "with_cov",
]

_linearmodels.install(_fit.fit_hook)
