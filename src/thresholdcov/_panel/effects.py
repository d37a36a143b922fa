"""Sets of effects. Each is given as a code for every row, which names its level."""

from __future__ import annotations

from collections.abc import Iterable
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd

from .._common.numerics import Floats, Ints
from .agreement import nested
from .layout import Layout


def coded(labels: Any) -> Ints:
    """Codes from zero, none of them unused, in the smallest type that holds them."""
    codes = pd.factorize(labels, use_na_sentinel=False)[0]
    return codes.astype(np.min_scalar_type(-codes.max(initial=0) - 2))


def crossed(sets: Iterable[Ints]) -> Ints:
    """A code for each combination of levels."""
    return reduce(lambda a, b: coded(a.astype(np.int64) * (int(b.max()) + 1) + b), sets)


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


def effects_in(q: Floats, root: Floats, layout: Layout) -> Floats:
    """The (m, k) combinations of orthonormal regressors that are panel effects.

    Those are the ones that the effects of entities and of periods span.
    """
    if len(q) < min(len(layout.entities), len(layout.periods)) - 1:
        along = q @ root / np.linalg.norm(root)
        return along[None][[along @ along > 1 - 1e-8]]
    weight, sums = layout.spread(root**2), layout.spread(q * root)
    if weight.shape[0] < weight.shape[1]:  # Solve for the smaller set.
        weight, sums = weight.T, sums.swapaxes(1, 2)
    size, first = weight.sum(axis=1).clip(1e-300), sums.sum(axis=2)
    second = sums.sum(axis=1) - first / size @ weight
    normal = np.diag(weight.sum(axis=0)) - weight.T / size @ weight
    explained = first / size @ first.T
    explained += second @ np.linalg.pinv(normal, 1e-10, hermitian=True) @ second.T
    values, vectors = np.linalg.eigh(explained)
    return vectors.T[values > 1 - 1e-8]
