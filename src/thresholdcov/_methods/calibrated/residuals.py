"""A fit as one grid, or as two if its cells have several rows."""

from __future__ import annotations

from copy import copy
from functools import cached_property

import numpy as np

from ..._common.numerics import EMPTY, Bools, Floats, Ints, power_of_two
from ..._panel.absorbing import effects_in
from ..._panel.agreement import nested
from ..._panel.cells import Cells
from ..._panel.layout import Layout
from ..._panel.model_effects import hides_periods
from ..._panel.regression import Regression
from ..._panel.sample import Sample
from ..._panel.ties import ties
from .crowding import sizes
from .dominance import restoring
from .floor import Floor
from .grid import Grid, Known
from .lives import Lives
from .taken import Others


def _root(regression: Regression) -> Floats:
    """That of the weights. Bare arrays show it only if they have a constant."""
    if regression.root is not None:
        return regression.root / regression.root.max()
    if regression.constant is None or regression.stated:
        return np.sqrt(regression.observations)
    root = regression.x @ regression.constant.loadings
    return root / np.abs(root).max()


def _net_of_both(regression: Regression, layout: Layout) -> bool:
    """Whether the regressors can hold no effect of entities or of periods."""
    return regression.constant is None and all(
        any(nested(finer, codes) for finer in regression.removed)
        for codes in (layout.entity, layout.period)
    )


def _weighty(regression: Regression, cells: Cells) -> Bools | None:
    """The cells that have any weight to speak of, if there are weights."""
    if regression.root is None:
        return None
    weight = cells.sums(regression.root**2)
    return weight > EMPTY * weight.mean()


def _restoring(sample: Sample, lives: Lives) -> Floats | None:
    """None if all cells have the same weight."""
    regression, layout = sample.regression, sample.layout
    if not layout.repeats and regression.counts is None and regression.root is None:
        return None
    rows = regression.observations
    weight = rows if regression.root is None else regression.root**2
    total = np.bincount(layout.entity, weight / weight.max())
    row_weight = total / np.bincount(layout.entity, rows).clip(1)
    return restoring(lives, total / lives.length.clip(1), row_weight)


class Residuals:
    """The means of a fit's cells and what varies inside them, in a unit of its own."""

    def __init__(self, sample: Sample) -> None:
        self.layout = layout = sample.layout
        self.clusters = layout.shared_clusters
        self.regression = regression = sample.regression
        u = regression.residuals
        # Averages bring one regressor at a time, through ``along``.
        q = sample.regressors if regression.averages is None else 0 * u[None]
        self.unit = power_of_two(u)
        u /= self.unit
        shifted = regression.score_shift is not None
        scores = sample.scores / self.unit if shifted else (row * u for row in q)
        self.scores: Floats = np.array([np.bincount(layout.entity, s) for s in scores])
        self.floor = Floor(sample)
        self.others: tuple[Others, Floats] | None = None
        self.effects: Floats = np.empty((0, len(q)))
        root = _root(regression)
        if not _net_of_both(regression, layout):
            self.effects = effects_in(q, root, layout)
        self.inside: tuple[Floats, Floats] | None = None
        totals, self._cells = regression.totals, Cells(layout)
        cell_u, cell_q = self._cells.sums(totals(u)), self._cells.sums(totals(q))
        loading = self._cells.sums(totals(root))
        if layout.repeats or regression.counts is not None:
            rows, at = self._cells.sums(regression.observations), self._cells.of_row
            rows[rows == 0] = 1
            mean_u, mean_q = (cell_u / rows)[at], (cell_q / rows)[:, at]
            self.inside = u - totals(mean_u), q - totals(mean_q)
            cell_u, cell_q = cell_u / np.sqrt(rows), cell_q / np.sqrt(rows)
            loading /= np.sqrt(rows)
        self.energy, self.mean_square = float(u @ u), float(u @ u) / regression.nobs
        del u, q
        kept, lives = self._lives(_weighty(regression, self._cells))
        self._kept, cell_u, cell_q = kept, cell_u[kept], cell_q[:, kept]
        known = self._known(sample, lives, kept, loading[kept][lives.order])
        if self.inside is not None or not lives.full:
            known = known._replace(
                typical=self.mean_square,
                restore=_restoring(sample, lives) if known.period_effects else None,
                size=self._sizes(lives, kept, cell_u, cell_q),
            )
        self.ties = [] if known.entity_effects else ties(regression, layout)
        self.cells = Grid(cell_u, cell_q, lives, known)

    def in_lives(self, codes: Ints) -> Ints:
        """Those of the rows, for the grid's cells in its order."""
        return self._cells.values(codes)[self._kept][self.cells.lives.order]

    def along(
        self, q: Floats, scores: Floats, others: Others, own: Floats
    ) -> Residuals:
        """With one unit regressor, which is ``own`` among all that were fitted."""
        found = copy(self)
        found.cells, found.scores = self.cells.along(q), scores[None] / self.unit
        found.others = others, own
        return found

    def _known(
        self, sample: Sample, lives: Lives, kept: Bools | slice, loading: Floats
    ) -> Known:
        layout, effects, at = self.layout, self.floor.effects, self._cells.of_row
        by_entity, by_period = (
            any(nested(codes, own) for codes in effects.sets)
            for own in (layout.entity, layout.period)
        )
        by_period |= hides_periods(sample, effects)
        # On an even grid, effects of entities leave the means by period alone.
        even = lives.full and np.ptp(loading) <= EMPTY * loading.max()
        removed = [
            self._cells.values(codes)[kept][lives.order]
            for codes in (() if by_period else effects.removed)
            if nested(at, codes) and not (even and nested(layout.entity, codes))
        ]
        left = self.regression.kept
        if left is not None:
            rows = np.bincount(layout.entity).clip(1)
            left = np.bincount(layout.entity, left) / rows
        return Known(loading, by_entity, by_period, tuple(removed), left)

    def _sizes(
        self, lives: Lives, kept: Bools | slice, u: Floats, q: Floats
    ) -> Floats | None:
        """None if all cells have as many rows."""
        regression, sums = self.regression, self._cells.sums
        rows, root = sums(regression.observations)[kept].clip(1), regression.root
        if self.inside is None or not np.ptp(rows):
            return None
        level = rows if root is None else sums(regression.totals(root))[kept]
        return sizes(lives, u, q, rows, level / np.sqrt(rows), self.inside_variance)

    @cached_property
    def inside_variance(self) -> float:
        """That of a row about its cell's mean, or about the fit if that leaves none."""
        assert self.inside is not None
        u, q = self.inside
        left = self.regression.nobs - len(self._cells.codes) - np.vdot(q, q)
        return float((u @ u + self.mean_square) / (max(left, 0) + 1))

    def _lives(self, kept: Bools | None) -> tuple[Bools | slice, Lives]:
        """Those of some cells, or of all."""
        at = slice(None) if kept is None or kept.all() else kept
        shape = len(self.layout.entities), len(self.layout.periods)
        return at, Lives(self._cells.codes[at], *shape)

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
        length = np.sqrt(self._cells.sums(influence**2))
        least = EMPTY**0.5 * length.max()
        u, q = (self._cells.sums(influence * z) / length.clip(least) for z in (u, q))
        kept, lives = self._lives(length > least)
        known = Known(
            length[kept][lives.order], typical=self.inside_variance, inside=True
        )
        inside = Grid(u[kept], q[:, kept], lives, known)
        return [inside] if share > 1 - EMPTY else [self.cells, inside]
