"""Step 2: the ways in which an effect may change over time, and a refit with them."""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import signal

from ..._common.numerics import TINY, Floats
from . import constants as c
from .cosines import applied, to_cosines
from .course import fitted_course, since_start
from .grid import Grid
from .lives import Lives

RATES = (0, 4, 16)  # at which a law's effect settles, per length of a life


class Paths(NamedTuple):
    """The cosines of the influence and then of its paths."""

    cosines: list[Floats]
    applies: Floats  # how far each path does, from 0 to 1
    size: Floats  # its prior standard deviation, relative to the first path's
    law: float


def _moves(lives: Lives, influence: Floats) -> Floats:
    """Each cell's move, less the median of all moves between the same two periods."""
    moves = lives.moves(influence)
    if lives.full:
        grid = lives.batches[0].of(moves)
        grid -= np.median(grid.T.copy(), axis=1, overwrite_input=True)
        return moves
    pair = lives.moves(lives.period) * lives.n_periods + lives.period
    alike = pd.Series(moves).groupby(pair, sort=False)
    return moves - alike.transform("median").to_numpy()


def lawlike(grid: Grid, influence: Floats) -> float:
    """1 if each entity's influence moves once or twice, and 0 if it always does."""
    chances = grid.lives.length - 1
    typical = grid.presence @ chances**2 / (grid.presence @ chances + TINY)
    if typical < 1.5:
        return 0.0
    moves = _moves(grid.lives, influence) ** 2
    # A normal series of m moves has a count of about (m + 2) / 3.
    dense, least = (
        (typical + 2) / 3,
        (1e-16 * np.vdot(influence, influence)) ** 2 + TINY,
    )
    count = (grid.lives.by_entity(moves) ** 2).sum() + dense * least
    roughness = np.log(count / (moves @ moves + least)) / np.log(dense)
    return float(np.clip(2.5 - 2 * roughness / c.STEP, 0, 1))


def _settling(influence: Floats, rate: float) -> Floats:
    since, decay = since_start(influence), np.exp(-rate / influence.shape[1])
    return to_cosines(signal.lfilter([1], [1, -decay], since))


def _lagged(influence: Floats) -> Floats:
    return to_cosines(np.pad(influence[:, :-1], ((0, 0), (1, 0))))


def effect_paths(grid: Grid, cosines: Floats) -> Paths:
    """A law's effect may grow or settle; any other regressor may act with a lag."""
    each, influence = grid.lives.each, grid.lives.to_periods(cosines)
    law, found, applies, size = lawlike(grid, influence), [cosines], [], []
    if law > 0:
        for at, rate in enumerate(RATES):
            found.append(each(partial(applied, _settling, rate=rate), influence))
            applies.append(law)
            size.append(law / 2**at)
    if law < 1:
        found.append(each(partial(applied, _lagged), influence))
        applies.append(1 - law)
        size.append(1 - law)
    return Paths(found, np.array(applies), np.array(size), law)


def with_course(grid: Grid, paths: Paths) -> Paths:
    """The influence, and the one course that fits the residuals best."""
    lives, influence = grid.lives, paths.cosines[0]
    course = fitted_course(lives, lives.to_periods(influence), lives.to_periods(grid.u))
    return Paths(
        [influence, lives.to_cosines(course)], np.ones(1), np.ones(1), paths.law
    )


def refit(grid: Grid, paths: Paths) -> Floats:
    """The cosines that are left by a fit on the influence and its paths."""
    lives, columns = grid.lives, [*paths.cosines, grid.u]
    leaning = (lives.times(column, grid.lean) for column in paths.cosines)
    moments = np.array([[a @ b for b in columns] for a in leaning])
    lean = np.average(grid.lean, weights=grid.pool.present + TINY)
    gram, whole = moments[:, :-1], columns[0] @ columns[0] * lean
    ridge = np.diag(gram) * np.r_[0, 1 / paths.applies - 1]
    ridge += 1e-8 * (np.diag(gram) + whole) + TINY
    slopes, left = np.linalg.solve(gram + np.diag(ridge), moments[:, -1]), grid.u.copy()
    for slope, column in zip(slopes, paths.cosines, strict=True):
        left -= slope * column
    for batch in lives.batches:
        batch.of(left)[:, 0] = batch.of(grid.u)[:, 0]
    return left
