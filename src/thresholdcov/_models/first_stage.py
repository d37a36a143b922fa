"""The first stage of two-stage difference in differences (Gardner 2022).

It is fitted on the untreated rows, ``X10`` of its design ``X1``. The second stage's
regressors ``X2`` then err by ``(X2'X2)^-1 (X2 - carried)' e``, where ``carried`` is
``X10 (X10'X10)^-1 X1'X2``.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import TypeAlias

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.linalg import splu

from .._common.numerics import Bools, Floats

Term: TypeAlias = sparse.csc_matrix  # weighted columns

# A term is a candidate if the residuals are this close to orthogonal to it, in standard
# errors. Iterative fits come far closer, and a term that slips in is not needed later.
_ORTHOGONAL = 0.05
_EXACT = 1e-10  # of the fitted values' spread: what the solver leaves unexplained
_ROUNDING = 1e-14  # of their size
_GAIN = 1e-3  # the least share of what is unexplained that a real term explains,
# beyond what as many columns would by chance
_RIDGE = 1e-9  # lets a design with redundant dummies be factorised
_REFINEMENTS = 4  # that take the ridge out again


def term(column: pd.Series, root: Floats, categorical: bool) -> Term:
    """A column's weighted dummies, or its weighted and centred values."""
    if not categorical:
        values = column.to_numpy(dtype=float, na_value=np.nan)
        return sparse.csc_matrix(((values - values.mean()) * root)[:, None])
    codes = pd.factorize(column, use_na_sentinel=False)[0]
    return sparse.csc_matrix((root, (np.arange(len(codes)), codes)))


def is_seen(design: Term, untreated: Bools) -> bool:
    """Whether each of its columns has something to be fitted on."""
    return bool(np.ravel(design[untreated].power(2).sum(axis=0)).all())


def is_fitted(design: Term, residuals: Floats, untreated: Bools) -> bool:
    """Whether least squares on the untreated rows could have included this term."""
    if not is_seen(design, untreated):
        return False
    part, residuals = design[untreated], residuals[untreated]
    explained = np.mean((part.T @ residuals) ** 2 / np.ravel(part.power(2).sum(axis=0)))
    return bool(explained < _ORTHOGONAL**2 * np.mean(residuals**2))


def spanning(
    known: list[Term], others: list[Term], fitted: Floats, root: Floats
) -> list[Term] | None:
    """The ``known`` terms, and the fewest others with which they span ``fitted``."""
    target = (fitted - root * (root @ fitted) / (root @ root))[:, None]
    exact = _EXACT * np.linalg.norm(target) + _ROUNDING * np.linalg.norm(fitted)

    def unexplained(chosen: Iterable[int]) -> float:
        design = sparse.hstack(known + [others[at] for at in chosen], "csc")
        return float(
            np.linalg.norm(target - design @ _solve(design, design.T @ target))
        )

    chosen: set[int] = set()
    width = np.array([term.shape[1] for term in others], int)
    room = len(target) - sum(term.shape[1] for term in known)
    while (left := unexplained(chosen)) > exact:
        tried = np.array([unexplained(chosen | {at}) for at in range(len(others))])
        by_chance = width / max(room - width[list(chosen)].sum(), 1)
        gain = np.where(tried > exact, 1 - (tried / left) ** 2 - by_chance, 1)
        if gain.max(initial=0) < _GAIN:
            return None
        chosen.add(int(np.argmax(gain)))
    # A term may only have stood in for later ones, or for a coarser set of effects.
    for taken in sorted(chosen, key=lambda at: -width[at]):
        narrower = [{int(at)} for at in np.argsort(width) if width[at] < width[taken]]
        trials = (chosen - {taken} | instead for instead in [set(), *narrower])
        chosen = next((each for each in trials if unexplained(each) <= exact), chosen)
    return known + [others[at] for at in sorted(chosen)]


def unfinished(design: Term, untreated: Bools, residuals: Floats) -> Floats:
    """What an iterative fit has left in its residuals of the design's own span."""
    part = design[untreated]
    return design @ _solve(part, part.T @ residuals[untreated])


def carried(design: Term, untreated: Bools, second: Floats) -> Floats:
    """The weights with which the untreated rows' errors reach the second stage."""
    return design @ _solve(design[untreated], design.T @ second) * untreated[:, None]


def _solve(design: Term, right: Floats) -> Floats:
    """A solution of the normal equations, which may be singular."""
    normal = (design.T @ design).tocsc()
    factors = splu(normal + sparse.diags(_RIDGE * normal.diagonal(), format="csc"))
    solution = np.zeros(right.shape)
    for _ in range(_REFINEMENTS):
        solution += factors.solve(right - normal @ solution)
    return solution
