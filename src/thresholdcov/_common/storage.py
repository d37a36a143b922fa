"""Pickles that name no class of ours, so that classes can move.

A pickle holds one private name, :func:`restore`, which must stay where it is. Each
object is a format number, a kind and a dict of fields. To change a field, raise
``FORMAT`` and migrate the old fields in the class's ``__setstate__``. A new field needs
only a default under which old objects keep their meaning.
"""

from __future__ import annotations

from importlib import import_module
from typing import Any

FORMAT = 5
_CLASSES: dict[str, type] = {}


class Stored:
    """Subclass it as ``class Layout(Stored, kind="layout")``. Kinds never change."""

    def __init_subclass__(cls, kind: str | None = None, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        cls._kind = kind  # type: ignore[attr-defined]
        if kind:
            _CLASSES[kind] = cls

    def __reduce_ex__(self, protocol: Any) -> Any:
        kind = type(self)._kind  # type: ignore[attr-defined]
        if kind is None:  # A user's subclass goes by its own name.
            return super().__reduce_ex__(protocol)
        # Looked up afresh, in case the package has been imported again.
        return import_module(__name__).restore, (FORMAT, kind), vars(self)


def restore(number: int, kind: str) -> Any:
    """An empty object of this kind, for pickle to fill."""
    if number > FORMAT or kind not in _CLASSES:
        raise ValueError(
            f"This {kind!r} was stored in format {number} by a later thresholdcov; "
            f"this one reads formats up to {FORMAT}. Upgrade thresholdcov."
        )
    return object.__new__(_CLASSES[kind])
