"""A fit as one grid, or as two if its cells have several rows."""

from __future__ import annotations

from functools import partial

import numpy as np

from ..._common.numerics import Floats, power_of_two
from ..._panel.agreement import nested
from ..._panel.effects import effects_in
from ..._panel.layout import Layout
from ..._panel.regression import Regression
from ..._panel.sample import Sample
from .floor import Floor
from .grid import Grid
from .holes import EMPTY


def _root(regression: Regression) -> Floats:
    """That of the weights, as far as a constant among the regressors shows it."""
    if regression.constant is None:
        return np.sqrt(regression.observations)
    root = regression.x @ regression.constant.loadings
    return root / np.abs(root).max()


def _net_of_both(regression: Regression, layout: Layout) -> bool:
    """Whether the regressors can hold no effect of entities or of periods."""
    return regression.constant is None and all(
        any(nested(finer, codes) for finer in regression.removed)
        for codes in (layout.entity, layout.period)
    )


class Residuals:
    """The means of a fit's cells and what varies inside them, in a unit of its own."""

    def __init__(self, sample: Sample) -> None:
        self.layout = layout = sample.layout
        self.clusters = layout.cluster_codes
        self._spread = partial(layout.spread, calendar=True)
        self.regression = regression = sample.regression
        u, q = regression.residuals, sample.regressors
        self.unit = power_of_two(u)
        u /= self.unit
        shifted = regression.score_shift is not None
        scores = sample.scores / self.unit if shifted else (row * u for row in q)
        self.scores: Floats = np.array([np.bincount(layout.entity, s) for s in scores])
        self.floor = Floor(sample)
        self.effects: Floats = np.empty((0, len(q)))
        if not _net_of_both(regression, layout):
            self.effects = effects_in(q, _root(regression), layout)
        self.inside: tuple[Floats, Floats] | None = None
        totals = regression.totals
        cell_u, cell_q = self._spread(totals(u)), self._spread(totals(q))
        if layout.repeats or regression.counts is not None:
            rows = self._spread(regression.observations)
            rows[rows == 0] = 1
            at = ..., layout.entity, layout.positions[layout.period]
            mean_u, mean_q = (cell_u / rows)[at], (cell_q / rows)[at]
            self.inside = u - totals(mean_u), q - totals(mean_q)
            cell_u, cell_q = cell_u / np.sqrt(rows), cell_q / np.sqrt(rows)
        self.energy, self.mean_square = float(u @ u), float(u @ u) / regression.nobs
        del u, q
        self.cells = Grid(cell_u, cell_q, layout.stepped)

    def grids(self, weights: Floats) -> list[Grid]:
        """Those on which the contrast with these unit weights has any influence."""
        if self.inside is None:
            return [self.cells]
        u, q = self.inside
        influence = weights @ q
        share = influence @ influence
        if share < EMPTY:
            return [self.cells]
        # Each cell is seen along the direction that the influence has inside it.
        length = np.sqrt(self._spread(influence**2))
        length += EMPTY**0.5 * length.max()
        u, q = (self._spread(influence * z) / length for z in (u, q))
        inside = Grid(u, q, self.layout.stepped)
        return [inside] if share > 1 - EMPTY else [self.cells, inside]
