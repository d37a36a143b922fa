"""The first stage of two-stage difference in differences (Gardner 2022).

It is fitted on the untreated rows, ``X10`` of its design ``X1``. The second stage's
regressors ``X2`` then err by ``(X2'X2)^-1 (X2 - carried)' e``, where ``carried`` is
``X10 (X10'X10)^-1 X1'X2``.
"""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.linalg import splu

from .._common.numerics import Bools, Floats

# A term is a candidate if the residuals are this close to orthogonal to it, in standard
# errors. Iterative fits come far closer, and a term that slips in is not needed later.
_ORTHOGONAL = 0.05
_EXACT = 1e-10  # of the fitted values: what rounding leaves unexplained
_GAIN = 1e-3  # the least share of what is unexplained that a real term explains
_RIDGE = 1e-9  # lets a design with redundant dummies be factorised
_REFINEMENTS = 4  # that take the ridge out again


def term(column: pd.Series, root: Floats, categorical: bool) -> sparse.csc_matrix:
    """A column's weighted dummies, or its weighted and centred values."""
    if not categorical:
        values = column.to_numpy(dtype=float, na_value=np.nan)
        return sparse.csc_matrix(((values - values.mean()) * root)[:, None])
    codes = pd.factorize(column, use_na_sentinel=False)[0]
    return sparse.csc_matrix((root, (np.arange(len(codes)), codes)))


def is_fitted(design: sparse.csc_matrix, residuals: Floats, untreated: Bools) -> bool:
    """Whether least squares on the untreated rows could have included this term."""
    part, residuals = design[untreated], residuals[untreated]
    size = np.ravel(part.power(2).sum(axis=0))
    if not size.all():
        return False
    explained = np.mean((part.T @ residuals) ** 2 / size)
    return bool(explained < _ORTHOGONAL**2 * np.mean(residuals**2))


def design_of(
    known: list[sparse.csc_matrix],
    others: list[sparse.csc_matrix],
    fitted: Floats,
    untreated: Bools,
) -> sparse.csc_matrix:
    """The ``known`` terms, and as few of the others as span the ``fitted`` values."""
    target = fitted[untreated, None]

    def unexplained(chosen: list[int]) -> float:
        design = sparse.hstack(known + [others[at] for at in chosen], "csc")[untreated]
        left = target - design @ _solve(design, design.T @ target)
        return float(np.linalg.norm(left) / np.linalg.norm(target))

    chosen: list[int] = []
    while (left := unexplained(chosen)) > _EXACT:
        tried = [unexplained([*chosen, at]) for at in range(len(others))]
        if min(tried, default=np.inf) >= (1 - _GAIN) * left:
            break
        chosen.append(int(np.argmin(tried)))
    for early in chosen[:-1]:  # It may only have stood in for later ones.
        if unexplained([at for at in chosen if at != early]) <= _EXACT:
            chosen.remove(early)
    return sparse.hstack(known + [others[at] for at in chosen], "csc")


def carried(design: sparse.csc_matrix, untreated: Bools, second: Floats) -> Floats:
    """The weights with which the untreated rows' errors reach the second stage."""
    return design @ _solve(design[untreated], design.T @ second) * untreated[:, None]


def _solve(design: sparse.csc_matrix, right: Floats) -> Floats:
    """A solution of the normal equations, which may be singular."""
    normal = (design.T @ design).tocsc()
    factors = splu(normal + sparse.diags(_RIDGE * normal.diagonal(), format="csc"))
    solution = np.zeros(right.shape)
    for _ in range(_REFINEMENTS):
        solution += factors.solve(right - normal @ solution)
    return solution
