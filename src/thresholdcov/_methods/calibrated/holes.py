"""Bridge holes, which as zeros would bury slow shocks under noise of their own."""

from __future__ import annotations

import numpy as np

from ..._common.numerics import TINY, Bools, Floats, Ints

EMPTY = 1e-9  # A square this far below the others is rounding, or has no weight.


def used_periods(u: Floats, q: Floats, stepped: bool) -> Ints | slice:
    """The periods with any weight."""
    energy = np.einsum("it,it->t", u, u)
    used = energy > EMPTY * energy.mean()
    if used.all():
        return slice(None)
    # A constant does not count: it is there in rows that effects fit exactly.
    sums = q.sum(axis=1)
    mean = sums.sum(axis=1)
    constant = (mean @ sums) / (mean @ mean + TINY)
    leverage = np.einsum("kit,kit->t", q, q) - constant.clip(0) * (len(q) > 1)
    found = np.flatnonzero(used | (leverage > EMPTY * leverage.mean()))
    if len(found) < 2:
        return slice(None)
    return slice(found[0], found[-1] + 1) if stepped else found


def holes(u: Floats, q: Floats) -> Bools:
    """Cells with neither residual nor regressors, of entities that have others."""
    squares = u**2, np.einsum("kit,kit->it", q, q)
    empty, idle = (z <= EMPTY * z.mean() for z in squares)
    empty &= idle
    return empty & ~empty.all(axis=1, keepdims=True)


def bridged(series: Floats, hole: Bools) -> Floats:
    """(..., N, T) series, with straight lines across holes and level ends."""
    if not hole.any():
        return series
    n_periods = hole.shape[1]
    periods, (i, t) = np.arange(n_periods), np.nonzero(hole)
    before = np.maximum.accumulate(np.where(hole, -1, periods), axis=1)[i, t]
    backwards = np.where(hole, n_periods, periods)[:, ::-1]
    after = np.minimum.accumulate(backwards, axis=1)[:, ::-1][i, t]
    before = np.where(before < 0, after, before)
    after = np.where(after == n_periods, before, after)
    way = (t - before) / (after - before).clip(1) * (after > before)
    series = series.copy()
    series[..., i, t] = (1 - way) * series[..., i, before] + way * series[..., i, after]
    return series
