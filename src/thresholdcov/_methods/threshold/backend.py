"""Decide when the compiled kernels are worth loading, and survive their failure."""

from __future__ import annotations

from functools import cache
from importlib import import_module
from types import ModuleType

# Elements of pair matrices. Loading numba is repaid by one pass of the first size; a
# process that makes a second pass of the other size is likely to make many.
COMPILE_FROM = 2.5e8
_REPEATED_FROM = 1e7
_passes = 0


def wanted(elements: float) -> bool:
    global _passes
    _passes += elements >= _REPEATED_FROM
    return elements >= COMPILE_FROM or (elements >= _REPEATED_FROM and _passes > 1)


@cache
def kernels(k: int, soft: bool) -> ModuleType | None:
    """The kernels, compiled for k regressors; None if numba is missing or broken."""
    try:
        compiled = import_module(".compiled", __package__)
        return compiled if compiled.ready(k, soft) else None
    except Exception:  # from llvmlite's library, a damaged cache, or anything else
        return None
