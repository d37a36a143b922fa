"""Warnings, and the checks on options that both estimators share."""

from __future__ import annotations

import difflib
import inspect
import math
import numbers
import warnings
from collections.abc import Collection, Iterable
from typing import TypeGuard

import numpy as np


class RepairWarning(UserWarning):
    """The thresholded meat had a negative eigenvalue, which was replaced."""


class CollapseWarning(UserWarning):
    """A standard error is near zero because of the design, not the data."""


def warn(message: str, category: type[Warning]) -> None:
    """Warn at the first caller outside this package."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith("thresholdcov"):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def listing(labels: Iterable[object], most: int = 5) -> str:
    """The first few labels, for a message."""
    names = [str(label) for label in labels]
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def unknown(what: str, value: object, valid: Collection[object]) -> ValueError:
    """The error for a name that is not among ``valid``, with the nearest that is."""
    names = [str(name) for name in valid]
    nearest = difflib.get_close_matches(str(value), names, n=1, cutoff=0.5)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    return ValueError(
        f"Unknown {what} {value!r}.{hint} Use one of: {listing(names, 25)}."
    )


def one_of(option: str, value: object, valid: Collection[str]) -> str:
    if isinstance(value, str) and value.lower() in valid:
        return value.lower()
    raise unknown(option, value, valid)


def flag(option: str, value: object) -> bool:
    if isinstance(value, bool | np.bool_):
        return bool(value)
    raise ValueError(f"{option} must be True or False, not {value!r}.")


def is_number(value: object) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def is_integer(value: object) -> TypeGuard[int]:
    return isinstance(value, numbers.Integral) and not isinstance(value, bool)


def number_below(value: object, limit: float | None = None) -> float | None:
    """``value`` if it is a number from zero up to, not including, any limit."""
    number = float(value) if is_number(value) else math.nan  # type: ignore[arg-type]
    return number if number >= 0 and (limit is None or number < limit) else None


def check_n_jobs(n_jobs: object) -> int | None:
    if n_jobs is None:
        return None
    if is_integer(n_jobs) and n_jobs != 0:
        return int(n_jobs)
    raise ValueError(
        f"n_jobs must be a non-zero integer or None, not {n_jobs!r}. "
        "Use -1 for all cores and 1 for one."
    )
