"""Evidence that two columns describe the same rows in the same order."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

_GLANCE = 50  # values that rule out most columns before all are compared
_FIRST_ROWS = 2000  # in which most labels that are not nested show it


def agree(first: pd.Series, second: pd.Series, exactly: bool = False) -> bool:
    """Whether they are equal, or ranked alike as ``year`` and ``year + 1`` are."""
    if _equal(first.iloc[:_GLANCE], second.iloc[:_GLANCE]) and _equal(first, second):
        return True
    if exactly:
        return False
    try:
        ranks = [pd.factorize(each, sort=True)[0] for each in (first, second)]
    except TypeError:  # values that have no order
        return False
    return np.array_equal(*ranks)


def _equal(first: pd.Series, second: pd.Series) -> bool:
    if first.dtype == second.dtype:
        return bool(first.array.equals(second.array))
    a, b = (each.astype(object).to_numpy(na_value=None) for each in (first, second))
    return np.array_equal(a, b)


def all_equal(indexes: list[pd.Index]) -> bool:
    return all(index.equals(indexes[0]) for index in indexes)


def nested(inner: Any, outer: Any) -> bool:
    """Whether rows that share a value of ``inner`` also share one of ``outer``."""
    many = isinstance(inner, np.ndarray) and len(inner) > _FIRST_ROWS
    if many and not nested(inner[:_FIRST_ROWS], np.asarray(outer)[:_FIRST_ROWS]):
        return False
    inner, outer = _codes(inner), _codes(outer)
    some = np.empty(int(inner.max(initial=0)) + 1, outer.dtype)
    some[inner] = outer
    return bool((some[inner] == outer).all())


def _codes(labels: Any) -> Any:
    """Small whole numbers serve as their own."""
    whole = isinstance(labels, np.ndarray) and labels.dtype.kind == "i"
    if whole and labels.min(initial=0) >= 0 and labels.max(initial=0) <= len(labels):
        return labels
    return pd.factorize(labels, use_na_sentinel=False)[0]


def holds_values_of(given: pd.Series, own: pd.Series) -> bool:
    """Whether ``given`` could be ``own`` in another order, with dropped rows added."""
    if not own.iloc[:_GLANCE].dropna().isin(given.unique()).all():
        return False
    have, need = (each.astype(object).value_counts() for each in (given, own))
    return len(need) > 0 and bool((have.reindex(need.index) >= need).all())
