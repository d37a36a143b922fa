"""Array types, and small sums that several folders need."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]

TINY = 1e-100  # added to denominators, whose data are of order 1
EMPTY = 1e-9  # A square this far below the others is rounding, or has no weight.
# Iterative demeaning stops near 1e-8, so anything below this may be its residue.
_NOISE = 1e-7
_DEPENDENT = 1e-11  # of a column's length: what rounding leaves of a redundant one


def reciprocal_size(size: Floats) -> Floats:
    """Return ``1 / size`` for each entity, and zero where it is rounding noise.

    Multiplying by this keeps such an entity out of every pair.
    """
    real = size > _NOISE * np.sqrt(np.mean(size**2))
    return np.divide(1.0, size, out=np.zeros_like(size), where=real)


def row_norms(rows: Floats) -> Floats:
    return np.sqrt(np.einsum("it,it->i", rows, rows))


def group_sums(rows: Floats, codes: Ints) -> Floats:
    """Sum the rows that have the same code."""
    member = sparse.csr_matrix((np.ones(len(codes)), (codes, np.arange(len(codes)))))
    return member @ rows


def redundant_columns(x: Floats, tolerance: float = _DEPENDENT) -> Bools:
    """The columns that are combinations of earlier ones."""
    root = np.asarray(np.linalg.qr(x, mode="r"))
    root = root / np.linalg.norm(root, axis=0).clip(1e-300)
    basis, rank = np.zeros(root.shape[::-1]), 0
    redundant = np.ones(x.shape[1], bool)
    for at, column in enumerate(root.T):
        for _ in range(2):  # The second pass removes the first one's rounding.
            column = column - basis[:rank] @ column @ basis[:rank]
        if (length := np.linalg.norm(column)) > tolerance:
            basis[rank], rank, redundant[at] = column / length, rank + 1, False
    return redundant


def effective_count(weights: Floats) -> float:
    """How many equal weights are as concentrated as these."""
    total = weights.sum()
    return float(1 / ((weights / total) ** 2).sum()) if total > 0 else 1.0


def power_of_two(values: Floats) -> float:
    """A unit for ``values`` that keeps their powers in range, and rounds nothing."""
    largest = max(values.max(initial=0), -values.min(initial=0))
    return float(2.0 ** np.frexp(largest)[1])
