"""Least squares on series that a cohort's entities share, beside their own levels."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import linalg, sparse

from .._common.numerics import TINY, Floats
from .panel import Panel

_REDUNDANT = 1e-10  # of a column's square: what rounding leaves of one that others span


class Moments:
    """Generalised for errors that are AR(1) with the correlation ``rho``.

    A *column* has a row for each cohort and period. On a full panel a cohort's mean
    stands for all its entities.
    """

    def __init__(self, panel: Panel, rho: float) -> None:
        seen, weight, cohort = panel.seen, panel.first_weights, panel.cohort
        self._panel, n_cohorts = panel, len(panel.cohorts)
        if panel.full:
            seen, cohort = seen[:, :n_cohorts], np.arange(n_cohorts)
            weight = panel.by_cohort(weight)
        unit, period = np.nonzero(seen.T)
        decay = np.where(np.diff(unit), 0, rho ** np.diff(period).clip(0))
        decay, rows = np.r_[0, decay], np.arange(len(unit) + 1)
        gain = np.sqrt(weight[unit] / (1 - decay**2))
        self._whiten = sparse.diags([gain, -(gain * decay)[1:]], [0, -1], format="csr")
        cells = np.ones(len(unit)), cohort[unit] * len(seen) + period, rows
        self._cells = self._whiten @ sparse.csr_array(
            cells, (len(unit), n_cohorts * len(seen))
        )
        level = gain * (1 - decay)
        level /= np.sqrt(np.bincount(unit, level**2))[unit]
        starts = np.r_[0, np.cumsum(np.bincount(unit))]
        self._levels = sparse.csr_array((level, rows[:-1], starts))

    def gram(self, columns: Any) -> tuple[Floats, Floats]:
        """Net of the entities' levels; and the columns' squares with those left in."""
        gram = (columns.T @ (self._cells.T @ self._cells @ columns)).toarray()
        squares = gram.diagonal().copy()
        levels = (self._levels @ self._cells @ columns).toarray()
        gram -= levels.T @ levels
        return gram, squares

    def totals(self, grid: Floats) -> Floats:
        """The products of a (T, N) grid with each cohort and period's dummy."""
        panel, weight = self._panel, self._panel.first_weights
        series: Floats
        if panel.full:
            series = (
                panel.by_cohort(grid * weight) / panel.by_cohort(weight)
            ).T.ravel()
        else:
            series = grid.T[panel.seen.T]
        white = self._whiten @ series
        return self._cells.T @ (white - self._levels.T @ (self._levels @ white))


def _orthonormal(gram: Floats, squares: Floats) -> Floats:
    """The map from some columns to a basis of their span."""
    size = np.sqrt(squares + TINY)
    unit = gram / size / size[:, None]
    if not unit.size or unit.diagonal().max() <= _REDUNDANT:
        return np.zeros((len(gram), 0))
    root, order, rank, _ = linalg.lapack.dpstrf(unit, tol=_REDUNDANT)
    found = np.zeros((len(gram), rank))
    found[order[:rank] - 1] = linalg.lapack.dtrtri(np.triu(root[:rank, :rank]))[0]
    return found / size[:, None]


def bases(gram: Floats, squares: Floats, count: int) -> tuple[Floats, Floats]:
    """Maps to a basis of the first ``count`` columns, and of what the others add."""
    first = _orthonormal(gram[:count, :count], squares[:count])
    cross = first.T @ gram[:count, count:]
    rest = _orthonormal(gram[count:, count:] - cross.T @ cross, squares[count:])
    padded = np.pad(first, ((0, len(gram) - count), (0, 0)))
    return padded, np.vstack([-first @ (cross @ rest), rest])
