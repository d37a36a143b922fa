"""Warnings, and the wording that errors share."""

from __future__ import annotations

import difflib
import inspect
import warnings
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar

NAME_THE_PANEL = (
    "If the data are a panel, say which is which, as in entity='state', time='year'. "
    "Each is a column's name or its values."
)


class RepairWarning(UserWarning):
    """The estimate had a negative eigenvalue, which was replaced."""


class CollapseWarning(UserWarning):
    """A standard error is near zero because of the design, not the data."""


class FewWarning(UserWarning):
    """A published test rests on too few entities to be trusted."""


class StoredWarning(UserWarning):
    """An answer comes from stored numbers that today's code would not give."""


class NoEvidence(ValueError):
    """The data are in order, but hold nothing from which an estimator could tell."""


class Mistake(ValueError):
    """An option or a name that is wrong, as opposed to data that do not suit."""


_SUBJECT: ContextVar[str] = ContextVar("subject", default="")
_MUTED: ContextVar[tuple[type[Warning], ...]] = ContextVar("muted", default=())


@contextmanager
def muted(*categories: type[Warning]) -> Iterator[None]:
    """Drop our warnings in this thread alone, which Python's filters cannot do."""
    token = _MUTED.set(categories)
    try:
        yield
    finally:
        _MUTED.reset(token)


@contextmanager
def in_column(name: str) -> Iterator[None]:
    """Have warnings say which column of a comparison they concern."""
    token = _SUBJECT.set(f"In the column {name!r}: ")
    try:
        yield
    finally:
        _SUBJECT.reset(token)


def warn(message: str, category: type[Warning]) -> None:
    """Warn at the first caller outside this package."""
    if issubclass(category, _MUTED.get()):
        return
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith("thresholdcov"):
        frame, level = frame.f_back, level + 1
    warnings.warn(_SUBJECT.get() + message, category, stacklevel=level)


def listing(labels: Iterable[object], most: int = 5) -> str:
    """The first few labels, for a message."""
    names = [str(label) for label in labels]
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def stated(facts: Mapping[str, str]) -> str:
    return " ".join(f"{what}: {value}." for what, value in facts.items())


def unknown(what: str, value: object, valid: Collection[object]) -> Mistake:
    """The error for a name that is not among ``valid``, with the nearest that is."""
    names = [str(name) for name in valid]
    nearest = difflib.get_close_matches(str(value), names, n=1, cutoff=0.5)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    return Mistake(f"Unknown {what} {value!r}.{hint} Use one of: {listing(names, 25)}.")
