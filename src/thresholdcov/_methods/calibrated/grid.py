"""Step 1: the residuals and regressors in cosines, which all contrasts share."""

from __future__ import annotations

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..._common.numerics import EMPTY, TINY, Floats
from .blur import persistence, sharpness
from .lives import Lives
from .spectrum import Pool
from .waves import waves_of

LEAST_ROOM = 0.02  # of "one less a leverage", so that no correction exceeds fifty times


class Known(NamedTuple):
    """What the model tells a grid that is ragged or crowded."""

    typical: float | None = None  # a row's variance, in case the cells are too few
    period_effects: bool = False
    restore: Floats | None = None  # makes up for what those take of heavy entities
    size: Floats | None = None  # of each cell's error, as its rows would have it


class Grid:
    """The cosines of the residuals and of k orthonormal regressors, life by life.

    ``u`` and ``q_own`` have the common shock taken out, and are in units of each cell's
    size. ``q`` is times that size, so that its products with ``u`` are the scores.
    """

    def __init__(self, u: Floats, q: Floats, lives: Lives, known: Known) -> None:
        u, q, self.lives, self.known = u[lives.order], q[:, lives.order], lives, known
        if known.size is None:
            self.q = self.q_own = lives.to_cosines(q)
        else:
            self.q = lives.to_cosines(q * known.size)
            u, q = u / known.size, q / known.size
            self.q_own = lives.to_cosines(q)
        energy = lives.by_entity(u**2)
        self.energy = float(energy.sum())
        # An entity with no residual to speak of, or no weight, is not there.
        least = (EMPTY * energy.mean()) ** 2
        self.presence = (energy**2 + TINY) / (energy**2 + least + TINY)
        self.presence *= lives.length > 0
        self.count = float(self.presence.sum())
        self.waves = waves_of(lives, self.presence)
        self.pool = Pool(lives, self.presence)
        self.last: tuple[Floats, Any] | None = None  # a contrast, and its evidence

        # The share of the residuals' sums by period that is a shock to all entities.
        summed, alone = self.waves.ratio(u, self.waves.n_slow)
        self.common = max(summed - alone, 0) / (summed + EMPTY * self.energy + TINY)
        if self.common:
            self.mean_u, self.mean_q = (
                lives.by_period(z, self.presence) / self.waves.present.clip(1)
                for z in (u, q)
            )
            taken = self.presence * (1 - np.sqrt(1 - self.common))
            u = u - lives.crossed(taken, self.mean_u)
            self.q_own = lives.to_cosines(q - lives.crossed(taken, self.mean_q))
        self.u = lives.to_cosines(u)

        squares = self.u**2
        self.scale = self.scale_of(squares)
        scaled = lives.by_cosine(squares, self.presence / self.scale)
        self.spectrum = self.pool.fitted(scaled, self.pool.present)
        self.whitening = self.spectrum**-0.5
        # Least squares bends toward a slow shock and hides it; these weights do less.
        self.lean = self.whitening * self.pool.swings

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


def _by_entity(slow: Floats) -> Floats:
    return slow[..., 1:].transpose(1, 2, 0).copy()
