"""Standard errors for panel data with unknown clusters.

Importing this package lets linearmodels' panel models take
``fit(cov_type=ThresholdCov)``, ``fit(cov_type=CalibratedCov)`` and the other classes.
"""

from . import _migrations, plot, simulate
from ._common.messages import CollapseWarning, RepairWarning
from ._front import entry as _entry
from ._front import wrap as _wrap
from ._front.entry import panel_cov, with_cov
from ._front.estimators import (
    CalibratedCov,
    JackknifeCov,
    MultiwayCov,
    ThresholdCov,
    TwoWayCov,
)
from ._inference.diagnostics import diagnostics
from ._report.compare import compare
from ._report.report import report
from ._staggered.study import staggered

__version__ = "0.6.0"
__all__ = [
    "CalibratedCov",
    "CollapseWarning",
    "JackknifeCov",
    "MultiwayCov",
    "RepairWarning",
    "ThresholdCov",
    "TwoWayCov",
    "compare",
    "diagnostics",
    "panel_cov",
    "plot",
    "report",
    "simulate",
    "staggered",
    "with_cov",
]

_wrap.install(_entry.fit_hook)
_migrations.install()
