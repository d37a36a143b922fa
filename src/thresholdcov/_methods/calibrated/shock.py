"""A shock that has one value in each period, as the fit's sums by period show it."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ..._common.numerics import EMPTY, TINY, Floats, Ints, row_norms
from ..._panel.absorbing import effects_of, net, spanning
from ..._panel.effects import linked
from .lives import Lives
from .series import Series
from .weighing import Reading

_SLIGHT = 0.01  # of a direction: what a regressor may take without blurring it
_LITTLE = 0.3  # of the series: what a real change in a law's effect leaves of it
_ABSORBED = 1e8  # the blur of a direction that the fit has taken whole


class Shock:
    """It hits each cell in proportion to its ``loading``.

    ``series`` are the residuals and then the orthonormal regressors, and ``sets`` the
    effects that they have lost. The shock is ``share`` of the residuals' sums, and has
    the odds ``walk`` of never fading.
    """

    def __init__(
        self,
        lives: Lives,
        series: Floats,
        loading: Floats,
        sets: Sequence[Ints] = (),
        share: float = 0,
        walk: float = 0,
    ) -> None:
        self._lives, self._sets, self.share, self._walk = lives, sets, share, walk
        crowd = np.bincount(lives.period, loading**2)
        self._seen = seen = crowd > EMPTY * crowd.mean()  # The rest is rounding.
        self.loading = loading = loading if seen.all() else loading * seen[lives.period]
        self._crowd = crowd * seen
        self.sums = self.summed(series)
        self.effects = self.effects_of(series, self.sums)
        # A period of few cells has a noisy mean, as far as it is not the shock.
        usual = self._crowd @ self._crowd / self._crowd.sum()
        self._size = np.sqrt(share / usual + (1 - share) / self._crowd[self._seen])

    def summed(self, series: Floats) -> Floats:
        ones = np.ones(self._lives.n_entities)
        return self._lives.by_period(series * self.loading, ones)

    def effects_of(self, series: Floats, sums: Floats | None = None) -> Floats:
        """Period effects, as if the model were given them to fit each series."""
        if self._sets:
            found = effects_of(series.T, self._lives.period, self._sets, self.loading).T
        else:
            sums = self.summed(series) if sums is None else sums
            found = sums / (self._crowd + TINY)
        return found - (found @ self._crowd / self._crowd.sum())[:, None]

    def fitted(self, effects: Floats) -> Floats:
        """What some rows of ``effects`` add to the fit of each cell."""
        cells = effects[:, self._lives.period] * self.loading
        return net(cells.T, self._sets, self.loading).T

    def piece(self, influence: Floats) -> Floats:
        """What the shock's own effects and its mean would take of an influence."""
        (cells,) = self.fitted(self.effects_of(influence[None]))
        return cells + self.loading * (influence @ self.loading / self._crowd.sum())

    @cached_property
    def _absorbed(self) -> Floats:
        """(m, T): the runs of periods that effects can shift on their own."""
        period, runs = self._lives.period, [np.ones((1, len(self._crowd)))]
        for codes in self._sets:
            run = linked(period, codes, len(self._crowd))
            runs.append(run == np.unique(run)[:, None])
        found = np.vstack(runs)[:, self._seen] / self._size
        found /= row_norms(found)[:, None] + TINY
        return spanning(found.T).T @ found

    @cached_property
    def _plain(self) -> tuple[Series, Floats]:
        return self._model(self.effects[0], self.share)

    def _without(self, course: Floats) -> tuple[Series, Floats]:
        """Less these effects, if they are most of it. A boom may be some."""
        weighted = course * self._crowd
        seen = weighted @ self.effects[0] / (weighted @ course + TINY)
        left = self.effects[0] - np.clip(seen, 0, 1) * course
        before, after = (z**2 @ self._crowd + TINY for z in (self.effects[0], left))
        if (taken := np.clip(2 - after / before / _LITTLE, 0, 1)) == 0:
            return self._plain
        left = self.effects[0] + taken * (left - self.effects[0])
        after = left**2 @ self._crowd + TINY
        return self._model(left, max(1 - (1 - self.share) * before / after, 0))

    def _model(self, mean_u: Floats, share: float) -> tuple[Series, Floats]:
        """The series of effects, and what it shows of each coefficient's own error.

        The slopes have taken some of the shock. Their estimates within periods have
        not, and give it back with a noise that grows with the leverage.
        """
        mean_q = self.effects[1:]
        leverage, mixes = np.linalg.eigh(self.sums[1:] @ mean_q.T)
        leverage, mixes = leverage[leverage > EMPTY], mixes.T[leverage > EMPTY]
        room = (1 - leverage).clip(1 / _ABSORBED)
        blur = (1 - share) * leverage / room
        left, directions = mixes @ self.sums[1:] @ mean_u, mixes @ mean_q
        restored = left * (1 / room / np.sqrt(1 + blur) - 1) / leverage
        values = (mean_u + restored @ directions)[self._seen] / self._size
        directions = directions[leverage > _SLIGHT][:, self._seen] / self._size
        absorbed = self._absorbed
        directions -= directions @ absorbed.T @ absorbed
        values -= absorbed @ values @ absorbed
        series = Series(
            values,
            np.vstack([absorbed, directions / row_norms(directions)[:, None]]),
            np.r_[np.full(len(absorbed), _ABSORBED), blur[leverage > _SLIGHT] + EMPTY],
            self._walk,
        )
        return series, left / room / (1 + blur) @ mixes

    def reading(
        self, weights: Floats, sums: Floats, more: Floats, course: Floats | None = None
    ) -> Reading | None:
        """What the shock adds to a contrast whose influence has these sums by period.

        ``more`` are those of its rest, which feels the shock unequally. ``course`` is
        what a changing effect adds to the period effects. None if the fit has absorbed
        all the evidence.
        """
        series, errors = self._plain
        if course is not None:  # The pull stays whole, in case the course is a boom.
            series = self._without(course)[0]
        if series.dof < 0.5:
            return None
        # A real trend is no stationary series, but its pull on the estimate is seen.
        pull = float(weights @ errors)
        sums, more = (z[self._seen] * self._size for z in (sums, more))
        return series.reading(sums, more, pull**2)
