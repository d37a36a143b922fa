"""Checks on the values of options."""

from __future__ import annotations

import math
import numbers
from collections.abc import Collection, Iterable
from typing import TypeGuard

import numpy as np

from .messages import Mistake, unknown


def check_names(options: Iterable[str], owner: str, valid: Collection[str]) -> None:
    for name in options:
        if name not in valid:
            raise unknown(f"{owner} option", name, valid)


def one_of(option: str, value: object, valid: Collection[str]) -> str:
    if isinstance(value, str) and value.lower() in valid:
        return value.lower()
    raise unknown(option, value, valid)


def flag(option: str, value: object) -> bool:
    if isinstance(value, bool | np.bool_):
        return bool(value)
    raise Mistake(f"{option} must be True or False, not {value!r}.")


def is_number(value: object) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def is_integer(value: object) -> TypeGuard[int]:
    return isinstance(value, numbers.Integral) and not isinstance(value, bool)


def number_below(value: object, limit: float | None = None) -> float | None:
    """``value`` if it is a number from zero up to, not including, any limit."""
    number = float(value) if is_number(value) else math.nan  # type: ignore[arg-type]
    return number if number >= 0 and (limit is None or number < limit) else None


def check_lags(bandwidth: object) -> None:
    if bandwidth is not None and number_below(bandwidth) is None:
        raise Mistake(
            f"bandwidth must be at least 0, not {bandwidth!r}. Leave it out for the "
            "default."
        )


def check_n_jobs(n_jobs: object) -> int | None:
    if n_jobs is None:
        return None
    if is_integer(n_jobs) and n_jobs != 0:
        return int(n_jobs)
    raise Mistake(
        f"n_jobs must be a non-zero integer or None, not {n_jobs!r}. "
        "Use -1 for all cores and 1 for one."
    )


def check_level(level: object) -> None:
    if not number_below(level, 1):
        raise Mistake(f"level must lie between 0 and 1, such as 0.95, not {level!r}.")
