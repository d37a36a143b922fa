"""Pickles that name no class of ours, so that classes can move.

A pickle holds one private name, :func:`restore`, which must stay where it is. Each
object is a format number, a kind and a dict of fields. To change a field, raise
``FORMAT`` and add a row to the table in ``_migrations``, so that no other code meets an
old field. A new field needs only a default under which old objects keep their meaning.
"""

from __future__ import annotations

from collections.abc import Callable
from importlib import import_module
from typing import Any

Fields = dict[str, Any]

FORMAT = 6
# Up to this format, an old object was stored again under the new number, unmigrated.
_UNSURE = 5
# By format and kind, what turns an object's fields into those of the next format.
MIGRATIONS: dict[int, dict[str, Callable[[Fields], Fields]]] = {}
_CLASSES: dict[str, type] = {}


class Stored:
    """Subclass it as ``class Layout(Stored, kind="layout")``. Kinds never change."""

    _kind: str  # which a user's subclass inherits

    def __init_subclass__(cls, kind: str | None = None, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        if kind:
            cls._kind, _CLASSES[kind] = kind, cls

    def __reduce_ex__(self, protocol: Any) -> Any:
        if "_kind" not in vars(type(self)):  # A user's subclass goes by its own name.
            return super().__reduce_ex__(protocol)
        # Looked up afresh, in case the package has been imported again.
        return import_module(__name__).restore, (FORMAT, self._kind), vars(self)

    def __setstate__(self, fields: Fields) -> None:
        stored = vars(self).pop("_format", 1)  # which a subclass's own name lacks
        for number in range(stored if stored > _UNSURE else 1, FORMAT):
            fields = MIGRATIONS[number].get(self._kind, dict)(fields)
        vars(self).update(fields)


def restore(number: int, kind: str) -> Any:
    """An empty object of this kind, for pickle to fill."""
    if number > FORMAT or kind not in _CLASSES:
        raise ValueError(
            f"This {kind!r} was stored in format {number} by a later thresholdcov; "
            f"this one reads formats up to {FORMAT}. Upgrade thresholdcov."
        )
    empty: Any = object.__new__(_CLASSES[kind])
    vars(empty)["_format"] = number
    return empty
