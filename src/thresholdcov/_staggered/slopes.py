"""Take from the outcome what the controls predict, with a slope in each period.

The estimates adjust for a control's value in a base period, and no more. So the slopes
are on its value in the typical one. They come from within each treated cohort and from
the untreated together, so that no effect of treatment can move them.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg

from .._common.numerics import TINY, Floats, Ints
from .controls import COLLINEAR, SAME
from .panel import Panel

_UNIDENTIFIED = 1e-10  # an eigenvalue of orthonormal columns that is only rounding
_SOLVED = 1e-11  # what is left of the normal equations of the entities' levels
_MOST_STEPS = 500


class Net(NamedTuple):
    y: Floats  # (T, N)
    restore: Floats  # (N,): each slope takes an entity's worth of the residuals


def net_of_controls(panel: Panel) -> Net:
    y, restore = (
        panel.y.copy() if panel.controls else panel.y,
        np.ones(len(panel.cohort)),
    )
    for level in range(len(panel.levels) * bool(panel.controls)):
        cohorts = np.flatnonzero(panel.cohorts.level == level)
        entities = np.flatnonzero(np.isin(panel.cohort, cohorts))
        x, others = _at_base(panel, entities), len(entities) - 1
        if x.size:
            y[:, entities] -= _Periods(panel, cohorts, entities, x).fit(y[:, entities])
            restore[entities] = np.sqrt(others / max(others - x.shape[1], 1))
    return Net(y, restore)


def _at_base(panel: Panel, entities: Ints) -> Floats:
    """Orthonormal, as near to the median entity's base period as each is seen."""
    cohort, seen = panel.cohort[entities], panel.seen[:, entities]
    bases = np.sort(panel.cohorts.base[cohort[~panel.never[cohort]]])
    order = np.argsort(np.abs(np.arange(len(seen)) - bases[len(bases) // 2] + 0.1))
    nearest, moving = order[seen[order].argmax(axis=0)], panel.controls.moving
    x = np.empty((len(entities), len(moving)))
    for period in np.unique(nearest):
        shared = panel.controls.at(period, entities[seen[period]]).mean(axis=0)
        at = nearest == period
        x[at] = panel.controls.at(period, entities[at]) - shared * moving
    x = x[:, np.ptp(x, axis=0) > SAME]
    root = np.sqrt(panel.first_weights[entities])[:, None]
    x = (x - np.average(x, 0, root[:, 0] ** 2)) / x.std(axis=0) if x.size else x
    left, size, _ = np.linalg.svd(x * root, full_matrices=False)
    return left[:, size > COLLINEAR * size.max(initial=0)] / root


class _Periods:
    """Each period's regression on the controls, and on its groups of entities."""

    def __init__(self, panel: Panel, cohorts: Ints, entities: Ints, x: Floats) -> None:
        self._x, self._counts = x, panel.cohorts.count[cohorts]
        self._weights = panel.seen[:, entities] * panel.first_weights[entities]
        self._pooled = panel.cohorts.onset[cohorts] > np.arange(len(panel.y))[:, None]
        self._totals = self._sums(self._weights, self._pooled) + TINY
        grams = []
        for w, pooled, totals in zip(
            self._weights, self._pooled, self._totals, strict=True
        ):
            left = x.T - (self._sums(x.T * w, pooled) / totals).repeat(self._counts, 1)
            grams.append(left * w @ left.T)
        values, vectors = np.linalg.eigh(grams)
        self._whiten = (
            vectors * ((values > _UNIDENTIFIED) / values.clip(TINY) ** 0.5)[:, None]
        )

    def _sums(self, values: Floats, pooled: np.ndarray) -> Floats:
        """For each cohort, that of its group."""
        sums = np.add.reduceat(values, np.cumsum(self._counts) - self._counts, axis=1)
        return np.where(pooled, (sums * pooled).sum(axis=1, keepdims=True), sums)

    def _within(self, grid: Floats) -> Floats:
        means = self._sums(grid * self._weights, self._pooled) / self._totals
        return grid - means.repeat(self._counts, axis=1)

    def _fitted(self, grid: Floats) -> Floats:
        sums = (self._within(grid) * self._weights) @ self._x
        white = np.einsum("tpq,tp->tq", self._whiten, sums)
        return np.einsum("tpq,tq->tp", self._whiten, white) @ self._x.T

    def _left(self, grid: Floats) -> Floats:
        """Each entity's sum of weighted residuals."""
        return np.einsum(
            "ti,ti->i", self._within(grid - self._fitted(grid)), self._weights
        )

    def fit(self, y: Floats) -> Floats:
        """What the controls predict, in a fit that has the entities' levels too."""
        size = np.sqrt(self._weights.sum(axis=0))
        normal = LinearOperator(
            (len(size),) * 2, lambda z: self._left(z[None] / size) / size, dtype=float
        )
        least = _SOLVED * np.sqrt(np.vdot(self._weights, y**2))
        levels, _ = cg(
            normal, self._left(y) / size, rtol=0, atol=least, maxiter=_MOST_STEPS
        )
        return self._fitted(y - levels / size)
