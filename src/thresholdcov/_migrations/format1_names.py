"""Open the pickles of format 1, which name the private modules of release 0.1.

This is the only file that knows those names. Each is a stand-in module, whose classes
take the old fields and turn into today's objects, with the stored numbers.
"""

from __future__ import annotations

import sys
from types import ModuleType, SimpleNamespace
from typing import Any

from .._common.messages import CollapseWarning, RepairWarning
from .._engine.workers import Workers
from .._front import panel_results
from .._front.estimators import CalibratedCov, ThresholdCov
from .._panel.basis import Basis
from .._panel.layout import Layout


def _basis(cls: type, transform: Any, literal: Any) -> Basis:
    return Basis(transform, literal)


_NAMES: dict[str, dict[str, Any]] = {
    "_threshold": {"ThresholdCov": ThresholdCov},
    "_calibrated": {"CalibratedCov": CalibratedCov},
    "_results": {
        name: getattr(panel_results, name)
        for name in ("PanelResults", "PanelEffectsResults", "RandomEffectsResults")
    },
    "_messages": {"RepairWarning": RepairWarning, "CollapseWarning": CollapseWarning},
    "_sample": {"Sample": SimpleNamespace},
    "_layout": {"Layout": Layout},
    "_core": {"__path__": []},
    "_core.basis": {"Basis": type("Basis", (), {"__new__": _basis})},
    "_core.parallel": {"Workers": Workers},
}


def install() -> None:
    for path, names in _NAMES.items():
        module = ModuleType(f"thresholdcov.{path}", __doc__)
        vars(module).update(names)
        sys.modules[module.__name__] = module
