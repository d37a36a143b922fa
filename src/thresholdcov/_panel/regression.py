"""The record of a fitted regression, which is all that a library must supply."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from .._common.numerics import Bools, Floats, Ints
from .._common.storage import Stored
from .averages import Averages
from .rows import Rows

LEAST_SQUARES = "least squares"  # with or without weights, and any absorbed effects
INSTRUMENTED, NONLINEAR = "instrumental variables", "a nonlinear model"
# The small-sample factor of clustered errors: fixest's, only G / (G - 1), or none.
AS_FIXEST, FOR_CLUSTERS, NO_FACTOR = "fixest", "clusters", "none"


def residuals_of(y: Floats, x: Floats, params: Floats) -> Floats:
    # BLAS is slow on a single column.
    fitted = x[:, 0] * params[0, 0] if len(params) == 1 else np.dot(x, params[:, 0])
    return np.subtract(y[:, 0], fitted, out=fitted)


@dataclass(frozen=True)
class Constant(Stored, kind="constant"):
    """The model's constant, ``x @ loadings``, and whether effects absorb it."""

    loadings: Floats
    absorbed: bool

    @property
    def column(self) -> Bools:
        """The regressor that is the constant, unless several add up to it."""
        return (self.loadings != 0) & (np.count_nonzero(self.loadings) == 1)


@dataclass(frozen=True)
class EventTimes(Stored, kind="event times"):
    """Those of an event study's coefficients, and the one that it leaves out."""

    times: dict[Hashable, float]
    reference: float | None  # None if the cohorts differ in that


@dataclass(frozen=True)
class Regression(Stored, kind="regression"):
    """A fit on a panel whose estimation error is ``(x'x)^-1 x' residuals``.

    ``y`` (n, 1) and ``x`` (n, k) are weighted, and have any effects removed. Beside
    ``averages``, ``x`` has no column and ``y`` is the residuals.
    """

    y: Floats
    x: Floats
    params: Floats  # (k, 1)
    names: list[Hashable]
    # (entity, period) of the rows as the user gave them, then as each step of
    # dropping left them. The last are the rows of x.
    stages: list[pd.MultiIndex]
    constant: Constant | None
    debiased: bool  # whether the regressors count in the degrees of freedom
    extra_df: int  # what else does, such as the effects
    rows: Rows | None = None  # for flat data, which has labels of its own
    effects: Bools | None = None  # dummies that stand for effects: controls by default
    about: dict[str, Any] = field(default_factory=dict)  # for summaries and tables
    # Effects that do not count when clustering by entity, and by period. As in
    # PanelOLS, they are the model's only set, and are nested in those clusters.
    nested: tuple[int, int] = (0, 0)
    counts: Floats | None = None  # frequency weights: the observations in each row
    # Labels that the user left out. Without "time" there is one period, and without
    # "entity" each row is its own.
    implied: tuple[str, ...] = ()
    score_shift: Floats | None = None  # (n, k): the scores less x times the residuals
    averages: Averages | None = None
    factor: str = AS_FIXEST
    one_equation: bool = False  # If so, no stack of separate ones is looked for.
    as_written: bool = False  # whether its scores forbid absorbing its dummies
    # The sets of effects that were removed, but for any that another spans.
    removed: tuple[Ints, ...] = ()
    held: tuple[Ints, ...] = ()  # the sets whose dummies are among the regressors
    # Whether those two are all the sets. Bare arrays and older pickles do not say.
    stated: bool = False
    has_params: bool = True  # If not, zeros stand in for them.
    root: Floats | None = None  # of the weights; None if there are none or are unknown
    # Columns that the model needs, but whose own coefficients are not identified.
    hidden: Bools | None = None
    notes: tuple[str, ...] = ()  # on what was left out of the fit
    # The dimensions by which the fit's own covariance is clustered: each entity's
    # cluster, and the name and the count of those that split entities.
    own_clusters: tuple[pd.Series, ...] = ()
    own_splitting: tuple[tuple[Hashable, int], ...] = ()
    tied: Floats | None = None  # (n, m): plain regressors whose values entities share
    kept: Floats | None = None  # what random effects leave of each row's entity's mean
    event_times: EventTimes | None = None  # if we made the estimates ourselves
    subgroups: dict[Hashable, str] | None = None  # and each one's level, if any
    endogenous: tuple[Hashable, ...] = ()  # the regressors that were instrumented
    by_hand: tuple[Hashable, ...] = ()  # dummies that their names made a set of effects
    kind: str = field(kw_only=True)  # for a message, unless it is LEAST_SQUARES

    @property
    def columns(self) -> Rows:
        """Where names are looked up. A panel model or a pickle has only its index."""
        rows, cells = self.rows, self.stages[-1]
        if rows is None or rows.table is not None:
            return rows or Rows(None, len(self.x), cells)
        named = {
            name: cells.get_level_values(at) for at, name in enumerate(cells.names)
        }
        return replace(rows, table=pd.DataFrame({k: v for k, v in named.items() if k}))

    @property
    def shown(self) -> Bools:
        """The columns whose coefficients are reported."""
        return np.ones(len(self.names), bool) if self.hidden is None else ~self.hidden

    @property
    def coefficients(self) -> pd.Series:
        """Those that are reported."""
        every = pd.Series(self.params[:, 0], self.names, name="parameter")
        return every[self.shown].copy()

    @property
    def first_slope(self) -> Hashable:
        """The first coefficient that is neither the constant nor an effect.

        An instrumented one comes before the others.
        """
        for name in self.endogenous:
            if name in self.coefficients.index:
                return name
        skipped = np.zeros(len(self.names), bool)
        if self.constant is not None:
            skipped = self.constant.loadings == 1
        if self.effects is not None:
            skipped |= self.effects
        return self.coefficients.index[np.argmin(skipped[self.shown])]

    @property
    def residuals(self) -> Floats:
        if self.averages is not None:
            return self.y[:, 0].copy()
        return residuals_of(self.y, self.x, self.params)

    @property
    def nobs(self) -> int:
        return len(self.x) if self.counts is None else round(self.counts.sum())

    @property
    def observations(self) -> Floats:
        """The number in each row."""
        return np.ones(len(self.x)) if self.counts is None else self.counts

    def per_observation(self, weighted: Floats) -> Floats:
        """Take the root of any frequency weights out of (..., n) values."""
        return weighted if self.counts is None else weighted / np.sqrt(self.counts)

    def totals(self, weighted: Floats) -> Floats:
        """What the observations in each row add up to, from (..., n) values."""
        return weighted if self.counts is None else weighted * np.sqrt(self.counts)

    @property
    def df(self) -> int:
        """The denominator of the small-sample correction ``n / df``."""
        if self.averages is not None and not self.debiased:
            return self.nobs
        return self.nobs - self.extra_df - len(self.names) * self.debiased
