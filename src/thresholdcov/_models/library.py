"""Look up another library's private names, and refuse a fit that they misdescribe."""

from __future__ import annotations

import copy
import functools
from importlib.metadata import version
from typing import Any, NamedTuple

import numpy as np


class Library(NamedTuple):
    name: str
    supported: str  # its versions, as docs/inputs.md gives them

    def unreadable(self, problem: str) -> RuntimeError:
        return RuntimeError(
            f"thresholdcov cannot read this fit from {self.name} {version(self.name)}: "
            f"{problem}. Install a supported version ({self.supported}) or upgrade "
            "thresholdcov. If the fit has been changed, fit the model again."
        )

    def private(self, owner: Any, path: str) -> Any:
        try:
            return functools.reduce(getattr, path.split("."), owner)
        except AttributeError as error:
            raise self.unreadable(f"the private name {path} is gone") from error

    def require_close(self, what: str, ours: Any, theirs: Any) -> None:
        if not close(ours, theirs):
            raise self.unreadable(f"its {what} do not agree with its other arrays")

    def public(self, fit: Any, method: str, **options: Any) -> Any:
        """Call a method on a copy of the fit, since it may write to it."""
        try:
            return getattr(copy.copy(fit), method)(**options)
        except AttributeError as error:
            raise self.unreadable(f"its method {method} fails") from error


def close(ours: Any, theirs: Any) -> bool:
    ours, theirs = np.asarray(ours, dtype=float), np.asarray(theirs, dtype=float)
    return ours.shape == theirs.shape and bool(
        np.all(np.abs(ours - theirs) <= 1e-6 * np.abs(theirs).max(axis=0, initial=0))
    )


def variable_labels(data: Any) -> dict[str, str] | None:
    """Those that maketables keeps with a data frame."""
    labels = getattr(data, "attrs", {}).get("variable_labels")
    return (
        {k: str(v) for k, v in labels.items() if v}
        if isinstance(labels, dict)
        else None
    )


LINEARMODELS = Library("linearmodels", "6.1 to 7.1")
PYFIXEST = Library("pyfixest", "0.30 to 0.60")
STATSMODELS = Library("statsmodels", "0.14 and 0.15")
