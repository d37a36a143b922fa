"""Read linear combinations of coefficients, in any of the ways they are written."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._common.messages import listing, unknown
from .._common.numerics import Bools, Floats
from .formulas import equations


class Combinations(NamedTuple):
    """``weights @ params - values``, one for each row."""

    weights: Floats
    values: Floats
    labels: list[Hashable]
    stated: bool = False  # whether a formula says what any of them equals

    def only(self, rows: Bools) -> Combinations:
        labels = list(compress(self.labels, rows))
        return Combinations(self.weights[rows], self.values[rows], labels, self.stated)


def read(given: Any, names: Sequence[Hashable]) -> Combinations:
    """A formula, a dict of weights, a list of either, or a matrix."""
    if isinstance(given, str):
        return _formula(given, names)
    if isinstance(given, pd.Series) and not _numbered(given.index, names):
        given = given.to_dict()
    if isinstance(given, pd.DataFrame) and not _numbered(given.columns, names):
        rows = [_weights(row, names) for row in given.to_dict("records")]
        return stacked(rows)._replace(labels=list(given.index))
    if isinstance(given, Mapping):
        return _weights(given, names)
    if isinstance(given, list | tuple | pd.Index) and any(
        isinstance(item, str | Mapping) for item in given
    ):
        return stacked([read(item, names) for item in given])
    return _matrix(given, names)


def hypothesis(
    restriction: Any, value: Any, formula: Any, names: Sequence[Hashable]
) -> Combinations:
    """The arguments of ``wald_test``."""
    if (restriction is None) == (formula is None):
        raise ValueError(
            "Give a restriction or a formula; they cannot be used simultaneously."
        )
    labelled = isinstance(restriction, pd.DataFrame)
    if labelled and not restriction.columns.isin(names).any():
        restriction = restriction.to_numpy()
    if isinstance(formula, Mapping):
        found = read(list(formula), names)
        values = found.values + list(formula.values())
        found = found._replace(values=values, stated=True)
    else:
        found = read(restriction if formula is None else formula, names)
    if value is None:
        return found
    if isinstance(value, Mapping | pd.Series):
        value = _by_label(pd.Series(value), found.labels)
    values = np.asarray(value, dtype=float).ravel()
    if len(values) not in (1, len(found.values)) or not np.isfinite(values).all():
        raise ValueError(
            f"value needs one finite number for each of {len(found.values)} rows."
        )
    if not found.stated:
        return found._replace(values=found.values + values)
    if not np.allclose(found.values, values, rtol=1e-12, atol=0):
        raise ValueError(
            "The formula says what it equals, and value= says otherwise. Give the "
            "value in one place only."
        )
    return found


def _by_label(value: pd.Series, labels: list[Hashable]) -> pd.Series:
    """A matrix's rows have no names, and so take the values in order."""
    if set(labels) <= set(value.index):
        return value[labels]
    if value.index.isin(labels).any():
        raise ValueError(f"value must name each of {listing(labels)}, or none.")
    return value


def _numbered(index: pd.Index, names: Sequence[Hashable]) -> bool:
    return index.equals(pd.RangeIndex(len(names))) and not index.isin(names).all()


def stacked(parts: list[Combinations]) -> Combinations:
    weights, values, labels, stated = zip(*parts, strict=True)
    flat = [label for some in labels for label in some]
    return Combinations(np.vstack(weights), np.concatenate(values), flat, any(stated))


def _matrix(given: Any, names: Sequence[Hashable]) -> Combinations:
    try:
        weights = np.atleast_2d(np.asarray(given, dtype=float))
    except (TypeError, ValueError):
        weights = np.empty((0, 0))
    if weights.shape[1:] != (len(names),) or not len(weights):
        raise ValueError(
            "Write a combination as a formula such as 'a + 2*b', a dict of weights, or "
            f"a matrix with one column for each of the {len(names)} coefficients "
            f"({listing(names)})."
        )
    if not np.isfinite(weights).all():
        raise ValueError(
            "A combination has NaN or infinite weights. Correct them. To subtract one "
            "selection from another row by row, use a - b.to_numpy()."
        )
    return Combinations(weights, np.zeros(len(weights)), list(range(len(weights))))


def _weights(given: Mapping[Any, Any], names: Sequence[Hashable]) -> Combinations:
    for name, weight in given.items():
        if name not in names and weight != 0:
            raise unknown("coefficient", name, names)
    found = _matrix([given.get(name, 0) for name in names], names)
    return found._replace(labels=[spelt_out(found.weights[0], names)])


def spelt_out(weights: Floats, names: Sequence[Hashable]) -> str:
    terms = zip(weights, names, strict=True)
    label = " + ".join(f"{n}" if w == 1 else f"{w:g}*{n}" for w, n in terms if w)
    return label.replace("+ -", "- ")


def _formula(text: str, names: Sequence[Hashable]) -> Combinations:
    weights, values, labels, stated = zip(*equations(text, names), strict=True)
    if not np.isfinite(values).all():
        raise ValueError(f"{text!r} has an infinite number in it. Correct it.")
    return _matrix(weights, names)._replace(
        values=np.array(values),
        labels=[text] if len(labels) == 1 else list(labels),
        stated=any(stated),
    )
