"""Step 1: the residuals and regressors in cosines, which all contrasts share."""

from __future__ import annotations

from copy import copy
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..._common.numerics import EMPTY, TINY, Bools, Floats, Ints, effective_count
from . import constants as c
from .blur import persistence, sharpness
from .lives import Lives
from .shock import Shock
from .spectrum import Pool
from .waves import waves_of

LEAST_ROOM = 0.02  # of "one less a leverage", so that no correction exceeds fifty times


class Known(NamedTuple):
    """What the model tells a grid. Its cells are in the order of the lives."""

    loading: Floats  # of a shock to all rows, in each cell
    entity_effects: bool = False
    period_effects: bool = False
    removed: tuple[Ints, ...] = ()  # the sets of effects, by cell
    kept: Floats | None = None  # what random effects leave of each entity's mean
    typical: float | None = None  # a row's variance, in case the cells are too few
    inside: bool = False  # whether it has what varies inside cells
    restore: Floats | None = None  # makes up for what those take of heavy entities
    size: Floats | None = None  # of each cell's error, as its rows would have it


class Absorbed(NamedTuple):
    """What entities have lost that are much of their cohort, and so of its paths."""

    alone: Bools  # (N,): those entities
    cosines: Floats  # the share of each
    by_periods: Floats  # (N,): what their weight lets the period effects take besides
    heavier: Floats  # (N,): their weight over that of their typical fellow, if more


class Grid:
    """The cosines of the residuals and of k orthonormal regressors, life by life.

    ``u`` and ``q_own`` have the common shock taken out, and are in units of each cell's
    size. ``q`` is times that size, so that its products with ``u`` are the scores.
    """

    def __init__(self, u: Floats, q: Floats, lives: Lives, known: Known) -> None:
        u, q, self.lives, self.known = u[lives.order], q[:, lives.order], lives, known
        self.size: Floats | float = 1.0 if known.size is None else known.size
        self.q = lives.to_cosines(q if known.size is None else q * known.size)
        energy = lives.by_entity((u / self.size) ** 2)
        self.energy = float(energy.sum())
        # An entity with no residual to speak of, or no weight, is not there.
        least = (EMPTY * energy.mean()) ** 2
        self.presence = (energy**2 + TINY) / (energy**2 + least + TINY)
        self.presence *= lives.length > 0
        self.count = float(self.presence.sum())
        self.waves = waves_of(lives, self.presence)
        kept = 1 if known.kept is None else np.mean(known.kept[lives.entity])
        self.pool = Pool(lives, self.presence, float(kept))
        self.absorbed: Absorbed | None = None
        self.last: tuple[Floats, Any] | None = None  # a contrast, and its evidence

        self.levels, self.shock = _levels(lives, q, known), self._shock(u, q)
        # Step 7 needs them if there are regressors enough for each entity to have one.
        self.series = np.vstack([u, q]) if len(q) > self.count - 1.5 else None
        self.common: Floats | float = 0.0  # what the cells of ``u`` have lost
        self.q_own = self.q
        if self.shock is not None and self.shock.share:
            taken = self.shock.fitted(self.shock.effects)
            taken *= self.presence[lives.entity] * (1 - np.sqrt(1 - self.shock.share))
            self.common, u = taken[0] / self.size, u - taken[0]
            self.q_own = lives.to_cosines((q - taken[1:]) / self.size)
        elif known.size is not None:
            self.q_own = lives.to_cosines(q / known.size)
        self.u = lives.to_cosines(u / self.size)

        squares = self.u**2
        self.scale = self.scale_of(squares)
        scaled = lives.by_cosine(squares, self.presence / self.scale)
        self.spectrum = self.pool.fitted(scaled, self.pool.present)
        self.whitening = self.spectrum**-0.5
        # Least squares bends toward a slow shock and hides it; these weights do less.
        self.lean = self.whitening * self.pool.swings

    def along(self, q: Floats) -> Grid:
        """With other regressors, in the order of the lives, and net of both effects."""
        lives = self.lives
        if self.shock is not None or self.series is not None:  # as with two entities
            back = np.argsort(np.arange(q.shape[1])[lives.order])
            return Grid(lives.to_periods(self.u)[back], q[:, back], lives, self.known)
        _ = self.sharpness, self.u_white  # All the copies share them.
        found = copy(self)
        found.q = found.q_own = lives.to_cosines(q)
        return found

    def _shock(self, u: Floats, q: Floats) -> Shock | None:
        """The one to all entities, with its share of the sums on the slow cosines."""
        lives, known = self.lives, self.known
        if known.period_effects:
            if np.count_nonzero(lives.length) != 2:
                return None
            loading = _difference(lives, known.loading)
            return Shock(lives, np.vstack([u, q]), loading, walk=c.WALK)
        scores = u * known.loading
        summed, alone = self.waves.ratio(scores, self.waves.n_slow)
        least = EMPTY * float(scores @ scores) + TINY
        excess = max(summed - alone, 0) / (summed + least)
        # The shock is in the entities' own squares too.
        crowd = effective_count(lives.by_entity(known.loading**2))
        crowd *= float(
            np.average(self.waves.present, weights=self.waves.present + TINY)
        )
        others = max(crowd / (self.count + TINY) - 1, 1)
        share = min(excess * (1 + 1 / others), 1 - LEAST_ROOM * (1 - excess))
        series = np.vstack([u, q])
        return Shock(lives, series, known.loading, known.removed, share, c.WALK)

    @cached_property
    def sharpness(self) -> Floats:
        """How well a sum on each slow number shows a shared shock, from 0 to 1."""
        lives = self.lives
        if lives.full or lives.moves(lives.period).max() <= 1:
            return np.ones(self.waves.n_slow + 1)
        rho = persistence(lives, lives.to_periods(self.u))
        found = sharpness(lives, self.presence, rho, self.waves.weights(self.whitening))
        return np.r_[found.max(), found]

    @cached_property
    def means(self) -> Floats:
        """(2 + k, N): cosine 0 of the loading, the residuals and the regressors."""
        lives, first = self.lives, 1.0 * ~self.pool.swings
        every = lives.to_cosines(self.known.loading / self.size), self.u, *self.q_own
        return np.array([lives.by_entity(each, first) for each in every])

    @cached_property
    def leverage(self) -> Floats:
        """The share of each cosine from 1 up that the regressors take."""
        squares = np.einsum("kn,kn->n", self.q, self.q)
        taken = self.lives.by_cosine(squares, self.presence)
        return taken / (self.pool.present + TINY) * self.pool.swings

    @cached_property
    def u_white(self) -> Floats:
        """The slow numbers of the residuals, freed of their serial correlation."""
        return self.waves.slow(self.u, self.whitening)

    @cached_property
    def q_slow(self) -> Floats:
        """(N, F, k), so that a sum across entities is one matrix product."""
        return _by_entity(self.waves.slow(self.unscaled(self.q_own)))

    @cached_property
    def q_white(self) -> Floats:
        """The same, treated as ``u_white`` is."""
        return _by_entity(self.waves.slow(self.q_own, self.whitening))

    def unscaled(self, cosines: Floats) -> Floats:
        """Those of ``q_own``, in the units in which the regressors are orthonormal."""
        if self.known.size is None:
            return cosines
        return self.lives.to_cosines(self.lives.to_periods(cosines) * self.known.size)

    def unshrunk(self, influence: Floats) -> Floats:
        """The weights of the errors as they were before random effects shrank them."""
        lives, loading, kept = self.lives, self.known.loading, self.known.kept
        if kept is None:
            return influence
        (means,) = lives.means(influence[None], loading)
        return influence - ((1 - kept) * means)[lives.entity] * loading

    def scale_of(self, squares: Floats) -> Floats:
        """Each entity's size, of mean 1, with every cosine in its own usual unit."""
        lives, pool = self.lives, self.pool
        summed = lives.by_cosine(squares, np.ones(lives.n_entities))
        spectrum = pool.fitted(summed, pool.present)
        # Cosine 0 counts as far as the fit has left it in the residuals.
        left = (summed / spectrum)[~pool.swings].sum() / (self.count + TINY)
        cosines = (lives.length - 1 + min(left, 1)).clip(LEAST_ROOM)
        scale = lives.by_entity(squares, 1 / spectrum) / cosines
        return scale / (scale.sum() + TINY) * self.count + EMPTY


def _levels(lives: Lives, q: Floats, known: Known) -> Floats | None:
    """The regressors' (k, N) means, if the model estimates those of the entities."""
    if not known.entity_effects:
        return None
    means = lives.means(q, known.loading)
    share = means**2 @ lives.by_entity(known.loading**2)
    return means if share.max() > EMPTY else None


def _difference(lives: Lives, loading: Floats) -> Floats:
    """The loading of what period effects leave of two entities."""
    both = np.bincount(lives.period, loading)[lives.period]
    other = (both - loading) * (2 * (lives.entity == lives.entity[0]) - 1)
    return other / both


def _by_entity(slow: Floats) -> Floats:
    return slow[..., 1:].transpose(1, 2, 0).copy()
