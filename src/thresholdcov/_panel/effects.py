"""Sets of effects. Each is given as a code for every row, which names its level."""

from __future__ import annotations

from collections.abc import Iterable
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from .._common.numerics import Floats, Ints
from .agreement import nested


def coded(labels: Any) -> Ints:
    """Codes from zero, none of them unused, in the smallest type that holds them."""
    codes = pd.factorize(labels, use_na_sentinel=False)[0]
    return codes.astype(np.min_scalar_type(-codes.max(initial=0) - 2))


def crossed(sets: Iterable[Ints]) -> Ints:
    """A code for each combination of levels."""
    return reduce(lambda a, b: coded(a.astype(np.int64) * (int(b.max()) + 1) + b), sets)


def linked(first: Ints, second: Ints, count: int) -> Ints:
    """A code for each of the ``count`` levels of ``first``, shared along any chain of
    rows that have a level of ``second`` in common."""
    links = first, second.astype(np.intp) + count
    shape = 2 * (int(links[1].max()) + 1,)
    graph = sparse.coo_array((np.ones(len(first)), links), shape)
    return connected_components(graph, directed=False)[1][:count]


def n_levels(codes: Ints) -> int:
    return int(np.count_nonzero(np.bincount(codes)))


def unspanned(sets: Iterable[Ints]) -> tuple[Ints, ...]:
    """Without the sets that another spans, as counties span their states."""
    kept: list[Ints] = []
    for codes in sorted(sets, key=n_levels, reverse=True):
        if not any(nested(finer, codes) for finer in kept):
            kept.append(codes)
    return tuple(kept)


def n_effects(sets: Iterable[Ints]) -> int:
    """Their degrees of freedom as other packages count them, less the constant's."""
    return sum(n_levels(codes) - 1 for codes in sets)


def between(rows: Floats, codes: Ints, root: Floats | None = None) -> Floats:
    """The share of the sum of squares of (..., n) rows that a set of effects fits.

    ``root`` is that of the weights, which the rows already carry.
    """
    rows = np.atleast_2d(rows)
    size = np.bincount(codes, None if root is None else root**2).clip(1e-300)
    sums = (np.bincount(codes, row if root is None else row * root) for row in rows)
    fitted = np.array([total**2 @ (1 / size) for total in sums])
    return fitted / np.einsum("kn,kn->k", rows, rows).clip(1e-300)
