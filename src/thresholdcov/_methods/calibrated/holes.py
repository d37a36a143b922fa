"""Bridge holes, which as zeros would bury slow shocks under noise of their own."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ..._common.numerics import Floats, Ints
from .smooth import TINY, ramps

_EMPTY = 1e-9  # A squared residual this far below its neighbours' has no weight.
_NEARBY = (0.25, 1, 0, 1, 0.25)


def used_periods(u: Floats, q: Floats, stepped: bool) -> Ints | None:
    """The periods with any weight, or None for all of them."""
    energy = np.einsum("it,it->t", u, u)
    used = energy > _EMPTY * np.median(energy)
    if used.all():
        return None
    # A constant does not count: it is there in rows that effects fit exactly.
    sums = q.sum(axis=1)
    mean = sums.sum(axis=1)
    constant = (mean @ sums) / (mean @ mean + TINY)
    leverage = np.einsum("kit,kit->t", q, q) - constant.clip(0) * (len(q) > 1)
    found = np.flatnonzero(used | (leverage > _EMPTY * leverage.mean()))
    if len(found) < 2:
        return None
    return np.arange(found[0], found[-1] + 1) if stepped else found


def bridged(u: Floats, q: Floats) -> tuple[Floats, Floats]:
    """The residuals and regressors, with each hole filled from nearby periods.

    The more persistent the residuals, the fuller the filling. The regressors then
    shrink, so that an entity's total influence stays what it was.
    """
    squares = u**2
    level = _EMPTY * (squares.mean(axis=1, keepdims=True) + _EMPTY * squares.mean())
    rows = np.flatnonzero((squares < level).any(axis=1))
    if not len(rows):
        return u, q
    seen = ramps(squares[rows] / level[rows])
    lacking = 1 - seen
    pairs = squares[:, 1:].sum() + squares[:, :-1].sum()
    pairs -= np.vdot(squares[rows, 1:], lacking[:, :-1])
    pairs -= np.vdot(squares[rows, :-1], lacking[:, 1:])
    rho = 2 * np.einsum("it,it->", u[:, 1:], u[:, :-1]) / (pairs + 1e-6 * squares.sum())
    if rho <= 0:
        return u, q

    def nearby(series: Floats) -> Floats:
        return ndimage.correlate1d(series * seen, _NEARBY, mode="constant")

    # Between two neighbours, this is the best guess for an AR(1).
    support = nearby(np.ones_like(seen))
    fill = lacking / (support + (1 - min(rho, 0.95)) ** 2 / rho)
    added = (fill * support).sum(axis=1) / (seen.sum(axis=1) + 1e-3)
    u, q = u.copy(), q.copy()
    u[rows] += fill * nearby(u[rows])
    q[:, rows] = (q[:, rows] + fill * nearby(q[:, rows])) / (1 + added[:, None])
    return u, q
