"""Orthonormal regressors, so that units and controls cannot move the kept pairs."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._common.numerics import Bools, Floats
from .._common.storage import Stored
from .regression import Constant

_COLLINEAR = 1e-13
_REDUNDANT = 1e-11  # an eigenvalue of unit columns that is only rounding


class Collinear(ValueError):
    """The regressors have no orthonormal basis."""


@dataclass(frozen=True)
class Basis(Stored, kind="basis"):
    """``x @ transform`` is orthonormal, and its first columns span the focus.

    Those columns times ``literal`` are the focus regressors in their own units,
    with the controls partialled out.
    """

    transform: Floats
    literal: Floats

    @property
    def n_focus(self) -> int:
        return len(self.literal)


def orthonormal_basis(x: Floats, focus: Bools, constant: Constant | None) -> Basis:
    """Partial out the controls, centre on the constant, and standardise the rest."""
    # R has the cross-products of x, so all that follows is k-by-k.
    root = np.asarray(np.linalg.qr(x, mode="r"))
    columns = np.eye(x.shape[1])
    focus, centre = focus.copy(), np.zeros_like(focus)
    if constant is not None:
        pivot = _pivot(constant.loadings * np.linalg.norm(root, axis=0), focus)
        if constant.absorbed or focus[pivot]:
            columns[:, pivot] = constant.loadings
            focus[pivot] = centre[pivot] = not constant.absorbed

    transform = np.empty((x.shape[1], 0))
    for block in (~focus, centre, focus & ~centre):
        if block.any():
            extension = _standardise(root, columns[:, block], transform)
            transform = np.hstack([extension, transform])
    literal = (root @ transform[:, : focus.sum()]).T @ root[:, focus]
    return Basis(transform, literal)


def basis_of_averages(gram: Floats, used: Bools, focus: Bools) -> Basis:
    """``gram`` is that of the ``used`` estimates' weights, which may be redundant."""
    size = np.sqrt(np.diag(gram))
    values, vectors = np.linalg.eigh(gram / size / size[:, None])
    real = values > _REDUNDANT
    found = Basis(
        size[:, None] * vectors[:, real] * values[real] ** 0.5, np.eye(real.sum())
    )
    if real.all() and focus[used].any():
        found = orthonormal_basis(np.linalg.inv(found.transform), focus[used], None)
    transform = np.zeros((len(used), real.sum()))
    transform[used] = found.transform
    return Basis(transform, found.literal)


def _pivot(shares: Floats, focus: Bools) -> int:
    """The column that stands for the constant: a control, if one is part of it."""
    involved = np.abs(shares) > 1e-8 * np.abs(shares).max()
    controls = involved & ~focus
    return int(np.argmax(controls if controls.any() else involved))


def _standardise(root: Floats, columns: Floats, done: Floats) -> Floats:
    """Partial ``done`` out, scale to unit length, and orthonormalise symmetrically."""
    before = np.linalg.norm(root @ columns, axis=0)
    columns = columns - done @ ((root @ done).T @ (root @ columns))
    length = np.linalg.norm(root @ columns, axis=0)
    if len(root) == root.shape[1] and (length > _COLLINEAR * before).all():
        columns = columns / length
        _, values, vectors = np.linalg.svd(root @ columns, full_matrices=False)
        if values[-1] > _COLLINEAR:
            return columns @ (vectors.T / values) @ vectors
    raise Collinear
