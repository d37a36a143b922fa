"""A law's effect may take any course after adoption, where the data show one.

The courses are the sums of the influence's lags, each of which is a step at one age.
"""

from __future__ import annotations

import numpy as np

from ..._common.numerics import EMPTY, TINY, Floats
from .lives import Lives


def since_start(influence: Floats) -> Floats:
    return influence - influence[..., :1]


def fitted_course(lives: Lives, influence: Floats, u: Floats) -> Floats:
    """The fit of the residuals' moves on the lags of the influence's moves."""
    longest, moves, of_u = lives.batches[-1].length, *map(lives.moves, (influence, u))
    gram, cross = np.zeros((longest, longest)), np.zeros(longest)
    for batch in lives.batches:
        own, m = batch.of(moves), batch.length
        products, with_u = own.T @ own, own.T @ batch.of(of_u)
        for at in range(1, m):
            products[at, 1:] += products[at - 1, :-1]
        gram[:m, :m] += products[::-1, ::-1]
        cross[:m] += [with_u.trace(lag) for lag in range(m)]
    ridge = EMPTY**0.5 * gram[0, 0] + TINY
    steps = np.linalg.solve(gram + ridge * np.eye(longest), cross)

    def course(series: Floats) -> Floats:
        m = series.shape[-1]
        lag = np.arange(m) - np.arange(m)[:, None]
        return since_start(series) @ np.where(lag < 0, 0, steps[lag])

    return lives.each(course, influence)
