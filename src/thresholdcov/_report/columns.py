"""The columns that ``compare`` can show, and the options that each is given."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import Any

from .._common.messages import warn
from .._front.base import CLASSES
from .._methods import METHODS
from .._methods.estimate import Estimate
from .._methods.method import Column, Method
from . import built_in

_DISTANCE = ("coordinates", "radius", "distance_kernel")


def our_columns() -> dict[str, tuple[Method, Column]]:
    return {c.name: (method, c) for method in METHODS.values() for c in method.columns}


def column_names() -> list[str]:
    return [*built_in.WORDS, *our_columns()]


def words(name: str) -> str:
    return built_in.WORDS.get(name) or our_columns()[name][1].words


def shared_options() -> list[str]:
    """Those of any estimator. ``method`` means something else to each."""
    names = (name for key in METHODS for name in CLASSES[key]._option_names())
    return [name for name in dict.fromkeys(names) if name != "method"]


def only(options: Mapping[str, Any], names: Collection[str]) -> dict[str, Any]:
    return {name: value for name, value in options.items() if name in names}


def with_those_of(own: Estimate, options: dict[str, Any]) -> dict[str, Any]:
    """The options of a call, over those that its results were given."""
    told, layout = own.sample.told, own.sample.layout
    if told is None and (layout.limits_pairs or layout.stepped) and not options:
        warn(
            "These results were stored before their options were kept, so only their "
            "own column has their clusters, time_step or coordinates. Give them again.",
            UserWarning,
        )
    kept = only(own.options or {}, shared_options()) | (told or {}) | vars(own.workers)
    if any(options.get(name, ...) is None for name in _DISTANCE):
        kept = {name: value for name, value in kept.items() if name not in _DISTANCE}
    return kept | options


def options_of(
    name: str, shared: dict[str, Any], own: Estimate | None
) -> dict[str, Any]:
    """What one of our columns is fitted with."""
    method, column = our_columns()[name]
    private = own.options if own and own.method == method.key else None
    taken = only(shared, CLASSES[method.key]._option_names())
    return {**(private or {}), **taken, **column.options}
