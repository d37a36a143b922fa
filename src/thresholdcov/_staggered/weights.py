"""The estimates' weights on the outcome, held by cohort and period."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from .._common.numerics import Bools, Floats, Ints
from .._common.storage import Stored
from .controls import Controls
from .panel import weights_of

_PIECE = 200_000  # numbers
_LARGEST = 600  # exponent, which only an entity that is not compared can reach


@dataclass(frozen=True)
class Table(Stored, kind="effects"):
    """A row for each effect of a cohort in a period. See ``effects.Effects``."""

    estimate: Ints  # to which it belongs
    share: Floats  # of that
    cohort: Ints
    period: Ints
    base: Ints
    factors: Any  # sparse, by cohort
    slopes: Floats

    def by_cell(self, by_cohort: Any, n_periods: int) -> Any:
        """The estimates' sparse weights by cohort and period, from the effects'."""
        found = by_cohort.tocoo()
        at, start = found.row, found.col.astype(np.intp) * n_periods
        values = self.share[at] * found.data
        cells = np.r_[start + self.period[at], start + self.base[at]]
        shape = self.estimate.max() + 1, found.shape[1] * n_periods
        entries = np.r_[values, -values], (np.tile(self.estimate[at], 2), cells)
        return sparse.csr_array(entries, shape)


@dataclass(frozen=True)
class ByCohort(Stored, kind="weights by cohort"):
    """Where a cohort's entities share its weights, in proportion to their own."""

    cells: Any  # sparse: for an entity of weight one, by cohort and period
    n_periods: int
    cohort: Ints
    root: Floats

    def of(self, mixes: Floats) -> Callable[[Ints], Floats]:
        table = (mixes @ self.cells).reshape(len(mixes), -1, self.n_periods)
        table = np.ascontiguousarray(table)
        return lambda at: table.take(self.cohort[at], axis=1) * self.root[at, None]


@dataclass(frozen=True)
class ByEntity(Stored, kind="weights by entity"):
    """Where holes, changing weights or controls set them apart."""

    table: Table
    seen: Bools  # (T, N)
    weights: Floats  # (T, N), or (1, N) if they never change
    controls: Controls
    cohort: Ints
    root: Floats

    def of(self, mixes: Floats) -> Callable[[Ints], Floats]:
        table, n_periods = self.table, len(self.seen)
        parts = sparse.csc_array(mixes)[:, table.estimate].tocoo()
        used, at = np.unique(parts.col, return_inverse=True)
        values, start = parts.data * table.share[parts.col], parts.row * n_periods
        cells = np.r_[start + table.period[parts.col], start + table.base[parts.col]]
        entries = np.r_[values, -values], (cells, np.tile(at, 2))
        combine = sparse.csr_array(entries, (len(mixes) * n_periods, len(used)))
        return partial(self._combined, combine, used, table.factors[used].tocsc())

    def _combined(self, combine: Any, used: Ints, factors: Any, at: Ints) -> Floats:
        found = np.empty((combine.shape[0], len(at)))
        step = _PIECE // (len(used) + 1) + 16
        for start in range(0, len(at), step):
            some = at[start : start + step]
            found[:, start : start + step] = combine @ self._effects(
                used, factors, some
            )
        found /= self.root[at]
        return found.reshape(-1, len(self.seen), len(at)).swapaxes(1, 2).copy()

    def _effects(self, used: Ints, factors: Any, entities: Ints) -> Floats:
        """(effects, entities): the weights of the changes since the base."""
        period, base = self.table.period[used], self.table.base[used]
        cohorts, at = np.unique(self.cohort[entities], return_inverse=True)
        found = factors[:, cohorts].toarray()[:, at]
        if self.controls:
            odds, tilt = (
                self.controls.index(slopes, np.minimum(period, base), entities)
                for slopes in self.table.slopes[used].swapaxes(0, 1)
            )
            found = np.where(found < 0, -np.exp(odds.clip(max=_LARGEST)) - tilt, found)
        return found * weights_of(self.seen, self.weights, period, base, entities)
