"""Read linear combinations of coefficients, in any of the ways they are written."""

from __future__ import annotations

import re
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from formulaic.utils.constraints import LinearConstraints

from .._common.messages import listing, unknown
from .._common.numerics import Floats

_NUMBER = re.compile(r"[\d.]+(e\d+)?")


class Combinations(NamedTuple):
    """``weights @ params - values``, one for each row."""

    weights: Floats
    values: Floats
    labels: list[Hashable]


def read(given: Any, names: Sequence[Hashable]) -> Combinations:
    """A formula, a dict of weights, a list of either, or a matrix."""
    if isinstance(given, str):
        return _formula(given, names)
    if isinstance(given, pd.Series) and not _numbered(given.index, names):
        given = given.to_dict()
    if isinstance(given, pd.DataFrame) and not _numbered(given.columns, names):
        rows = [_weights(row, names) for row in given.to_dict("records")]
        return _stack(rows)._replace(labels=list(given.index))
    if isinstance(given, Mapping):
        return _weights(given, names)
    if isinstance(given, list | tuple | pd.Index) and any(
        isinstance(item, str | Mapping) for item in given
    ):
        return _stack([read(item, names) for item in given])
    return _matrix(given, names)


def hypothesis(
    restriction: Any, value: Any, formula: Any, names: Sequence[Hashable]
) -> Combinations:
    """The arguments of ``wald_test``."""
    if (restriction is None) == (formula is None):
        raise ValueError(
            "Give a restriction or a formula; they cannot be used simultaneously."
        )
    if isinstance(formula, Mapping):
        found = read(list(formula), names)
        return found._replace(values=found.values + list(formula.values()))
    if formula is not None:
        return read(formula, names)
    labelled = isinstance(restriction, pd.DataFrame)
    if labelled and not restriction.columns.isin(names).all():
        restriction = restriction.to_numpy()
    found = read(restriction, names)
    values = np.zeros(1) if value is None else np.asarray(value, dtype=float).ravel()
    if len(values) not in (1, len(found.values)) or not np.isfinite(values).all():
        raise ValueError(
            f"value needs one finite number for each of {len(found.values)} rows."
        )
    return found._replace(values=found.values + values)


def _numbered(index: pd.Index, names: Sequence[Hashable]) -> bool:
    return index.equals(pd.RangeIndex(len(names))) and not index.isin(names).all()


def _stack(parts: list[Combinations]) -> Combinations:
    weights, values, labels = zip(*parts, strict=True)
    flat = [label for some in labels for label in some]
    return Combinations(np.vstack(weights), np.concatenate(values), flat)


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
        raise ValueError("A combination has NaN or infinite weights. Correct them.")
    return Combinations(weights, np.zeros(len(weights)), list(range(len(weights))))


def _weights(given: Mapping[Any, Any], names: Sequence[Hashable]) -> Combinations:
    for name in given:
        if name not in names:
            raise unknown("coefficient", name, names)
    found = _matrix([given.get(name, 0) for name in names], names)
    terms = zip(found.weights[0], names, strict=True)
    label = " + ".join(f"{n}" if w == 1 else f"{w:g}*{n}" for w, n in terms if w)
    return found._replace(labels=[label.replace("+ -", "- ")])


def _formula(text: str, names: Sequence[Hashable]) -> Combinations:
    """Names may hold operators, so formulaic sees plain stand-ins for them."""
    plain = {str(name): f"_{at}_" for at, name in enumerate(names)}
    choices = sorted(plain, key=len, reverse=True)
    bare = "|".join(re.escape(n) for n in choices if not _NUMBER.fullmatch(n)) or "(?!)"
    pattern = rf"`([^`]*)`|(?<![\w.:])({bare})(?![\w.:(\[])"
    coded = re.sub(pattern, lambda m: plain.get(m[1] or m[2], m[0]), text)
    for stray in re.findall(r"(?<![\w.])[^\W\d][^\s+*/,=-]*|`[^`]*`", coded):
        if stray.rstrip(")") not in plain.values():
            shown = re.sub(r"_(\d+)_", lambda m: str(names[int(m[1])]), stray)
            raise unknown("coefficient", shown.strip("`"), names)
    equations = []
    for part in coded.split(","):
        *sides, last = part.split("=")
        equations += [f"{side} = {last}" for side in sides] or [last]
    try:
        parsed = LinearConstraints.from_spec(", ".join(equations), list(plain.values()))
    except Exception as error:  # formulaic raises errors of many kinds
        raise ValueError(
            f"{text!r} is not a linear combination of coefficients. Write one such as "
            "'a + 2*b' or '(a + b) / 2'."
        ) from error
    found = _matrix(parsed.constraint_matrix, names)
    labels: list[Hashable] = [
        re.sub(r"_(\d+)_", lambda m: str(names[int(m[1])]), equation).strip()
        for equation in equations
    ]
    values = np.asarray(parsed.constraint_values, dtype=float)
    return Combinations(found.weights, values, [text] if len(labels) == 1 else labels)
