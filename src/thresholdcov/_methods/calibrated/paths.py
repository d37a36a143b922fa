"""Step 2: the ways in which an effect may change over time, and a refit with them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import signal

from ..._common.numerics import TINY, Floats
from . import constants as c
from .grid import Grid, applied, to_cosines, to_periods

RATES = (0, 4, 16)  # at which a law's effect settles, per length of the panel


class Paths(NamedTuple):
    """The cosines of the influence and then of its paths."""

    cosines: list[Floats]
    applies: Floats  # how far each path does, from 0 to 1
    size: Floats  # its prior standard deviation, relative to the first path's
    law: float


def lawlike(influence: Floats) -> float:
    """1 if each entity's influence moves once or twice, and 0 if it always does."""
    moves = np.diff(influence)
    if moves.shape[1] < 2:
        return 0.0
    noise = 1e-16 * np.vdot(influence, influence)
    moves -= np.median(moves.T.copy(), axis=1, overwrite_input=True)
    moves **= 2
    # A normal series of m moves has a count of about (m + 2) / 3.
    dense, least = (moves.shape[1] + 2) / 3, noise**2 + TINY
    count = (moves.sum(axis=1) ** 2).sum() + dense * least
    roughness = np.log(count / (np.vdot(moves, moves) + least)) / np.log(dense)
    return float(np.clip(2.5 - 2 * roughness / c.STEP, 0, 1))


def _settling(influence: Floats, rate: float) -> Floats:
    since, decay = influence - influence[:, :1], np.exp(-rate / influence.shape[1])
    return to_cosines(signal.lfilter([1], [1, -decay], since))


def _lagged(influence: Floats) -> Floats:
    return to_cosines(np.pad(influence[:, :-1], ((0, 0), (1, 0))))


def effect_paths(cosines: Floats) -> Paths:
    """A law's effect may grow or settle; any other regressor may act with a lag."""
    influence = to_periods(cosines)
    law, found, applies, size = lawlike(influence), [cosines], [], []
    if law > 0:
        for at, rate in enumerate(RATES):
            found.append(applied(_settling, influence, rate))
            applies.append(law)
            size.append(law / 2**at)
    if law < 1:
        found.append(applied(_lagged, influence))
        applies.append(1 - law)
        size.append(1 - law)
    return Paths(found, np.array(applies), np.array(size), law)


def refit(grid: Grid, paths: Paths) -> Floats:
    """The cosines that are left by a fit on the influence and its paths."""
    lean, columns = grid.lean, [*paths.cosines, grid.u]
    leaning = (column * lean for column in paths.cosines)
    moments = np.array([[np.vdot(a, b) for b in columns] for a in leaning])
    gram, whole = moments[:, :-1], np.vdot(columns[0], columns[0]) * lean.mean()
    ridge = np.diag(gram) * np.r_[0, 1 / paths.applies - 1]
    ridge += 1e-8 * (np.diag(gram) + whole) + TINY
    slopes, left = np.linalg.solve(gram + np.diag(ridge), moments[:, -1]), grid.u.copy()
    for slope, column in zip(slopes, paths.cosines, strict=True):
        left[:, 1:] -= slope * column[:, 1:]
    return left
