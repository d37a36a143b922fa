"""Least squares on sets of effects, exactly and without forming their dummies."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import takewhile
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import lsmr

from .._common.numerics import TINY, Floats, Ints
from .effects import n_levels
from .layout import Layout

_DIRECT = 1000  # levels beside the largest set, up to which iterating is no quicker
_ZERO_EIGENVALUE = 1e-11  # an eigenvalue of unit columns that is only rounding
_FILLED = 0.05  # the share of entries from which a dense product is quicker


def _unit_dummies(codes: Ints, weights: Floats) -> Any:
    """Unweighted, and scaled so that the weighted ones have unit length."""
    length = np.sqrt(np.bincount(codes, weights))
    scale = np.divide(1, length, np.zeros_like(length), where=length > 0)
    return sparse.csr_matrix((scale[codes], codes, np.arange(len(codes) + 1)))


class Absorber:
    """The normal equations of the effects, with the largest set eliminated.

    ``first`` and ``rest`` are the dummies of that set and of the others. What the
    first leaves of the rest is orthonormal after multiplication by ``whiten``.
    """

    def __init__(self, sets: Sequence[Ints], weights: Floats) -> None:
        self.sets = sorted(sets, key=n_levels, reverse=True)
        self.first, *rest = (_unit_dummies(codes, weights) for codes in self.sets)
        self.rest: Any = sparse.hstack(rest, "csr") if rest else None
        if self.rest is None:
            return
        weighted = sparse.diags(weights) @ self.rest
        overlap = self.first.T @ weighted
        filled = overlap.nnz > _FILLED * np.prod(overlap.shape)
        self.overlap = overlap = overlap.toarray() if filled else overlap
        explained = overlap.T @ overlap
        normal = (self.rest.T @ weighted).toarray()
        normal -= explained if filled else explained.toarray()
        values, vectors = np.linalg.eigh(normal)
        real = values > _ZERO_EIGENVALUE
        self.whiten = vectors[:, real] / np.sqrt(values[real])

    def coefficients(self, totals: Floats) -> tuple[Floats, Floats]:
        """Those of ``first`` and of ``rest``, for (n, k) columns times the weights."""
        first = self.first.T @ totals
        rest = self.rest.T @ totals - self.overlap.T @ first
        rest = self.whiten @ (self.whiten.T @ rest)
        return first - self.overlap @ rest, rest

    def fitted(self, totals: Floats) -> Floats:
        """The unweighted fit of such columns."""
        if self.rest is None:
            return self.first @ (self.first.T @ totals)
        first, rest = self.coefficients(totals)
        return self.first @ first + self.rest @ rest


def _direct(sets: Sequence[Ints]) -> bool:
    return sum(sorted(map(n_levels, sets))[:-1]) <= _DIRECT


def _iterated(
    columns: Floats, sets: Sequence[Ints], root: Floats
) -> tuple[Any, Floats]:
    """The unit dummies, and their coefficients for columns that carry the ``root``."""
    design = sparse.hstack([_unit_dummies(codes, root**2) for codes in sets], "csr")
    weighted = sparse.diags(root) @ design
    exactly = {"atol": 1e-15, "btol": 1e-15, "conlim": 0, "maxiter": 10_000}
    return design, np.transpose([lsmr(weighted, z, **exactly)[0] for z in columns.T])


def effects_of(
    columns: Floats, codes: Ints, others: Sequence[Ints], root: Floats
) -> Floats:
    """The effects of one set in a fit with the others, of columns that carry ``root``.

    What the others can take over from them is arbitrary.
    """
    sets = sorted([codes, *others], key=n_levels, reverse=True)
    if _direct(sets):
        totals = columns * root[:, None]
        every = np.vstack(Absorber(sets, root**2).coefficients(totals))
    else:
        every = _iterated(columns, sets, root)[1]
    before = takewhile(lambda each: each is not codes, sets)
    start, size = sum(int(z.max()) + 1 for z in before), np.bincount(codes, root**2)
    return every[start : start + len(size)] / np.sqrt(size + TINY)[:, None]


def demeaned(columns: Floats, sets: Sequence[Ints], weights: Floats) -> Floats:
    """Unweighted (n, k) columns, less their weighted fit on the effects."""
    if not sets:
        return columns
    if _direct(sets):
        return columns - Absorber(sets, weights).fitted(columns * weights[:, None])
    root = np.sqrt(weights)
    design, coefficients = _iterated(columns * root[:, None], sets, root)
    return columns - design @ coefficients


def net(columns: Floats, sets: Sequence[Ints], root: Floats | None) -> Floats:
    """The same for columns that carry the ``root`` of the weights, where not zero."""
    if root is None or not sets:
        return demeaned(columns, sets, np.ones(len(columns)))
    plain = columns / np.where(root > 0, root, 1)[:, None]
    return demeaned(plain, sets, root**2) * root[:, None]


def spanning(columns: Floats, least: float = _ZERO_EIGENVALUE) -> Floats:
    """A (k, m) map to an orthonormal basis of what is left of orthonormal columns."""
    values, vectors = np.linalg.eigh(columns.T @ columns)
    return vectors[:, values > least] / np.sqrt(values[values > least])


def effects_in(q: Floats, root: Floats, layout: Layout) -> Floats:
    """The (m, k) combinations of orthonormal regressors that are panel effects.

    Those are the ones that the effects of entities and of periods span.
    """
    if len(q) < min(len(layout.entities), len(layout.periods)) - 1:
        along = q @ root / np.linalg.norm(root)
        return along[None][[along @ along > 1 - 1e-8]]
    absorber, totals = Absorber([layout.entity, layout.period], root**2), q * root
    values, vectors = np.linalg.eigh(totals @ absorber.fitted(totals.T))
    return vectors.T[values > 1 - 1e-8]
