"""The residuals, whose choice decides whether CalibratedCov's tests hold.

Each cohort's own means would absorb the very shocks that its members share. Anything
less flexible than the true effects would leave those to pass for shocks. The *paths*
lie between: any course that all cohorts share, and a level and a slope for each.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse

from .._common.numerics import TINY, Floats, Ints
from .._panel.averages import Others
from .estimates import Estimates
from .moments import Moments, bases
from .panel import Panel
from .slopes import Net

_EXACT = 1e-12  # of the outcome's changes: residuals that are only rounding
_MOST_PERSISTENT = 0.995  # A random walk would leave an entity no level to take out.


def _dummies(labels: np.ndarray, values: Any) -> Any:
    """A column for each label, which has these values by cohort and period."""
    labels, values = (z.ravel() for z in np.broadcast_arrays(labels, 1.0 * values))
    cells = np.flatnonzero(values)
    distinct, codes = np.unique(labels[cells], return_inverse=True)
    return sparse.csc_array(
        (values[cells], (cells, codes)), (len(values), len(distinct))
    )


def _paths(panel: Panel, estimated: Ints | None) -> Any:
    """``estimated`` are any cells whose common course is among the estimates."""
    every, periods = panel.cohorts, np.arange(len(panel.clock))
    since = np.nan_to_num(panel.clock - every.adopted[:, None], neginf=-1).round(9)
    felt, cohort = periods >= every.onset[:, None], np.arange(len(every))[:, None]
    early = felt & (since < 0)
    if estimated is not None:
        felt.flat[estimated] = False
    common = np.unique(since, return_inverse=True)[1].reshape(since.shape)
    return sparse.hstack(
        [
            _dummies(common * len(panel.levels) + every.level[:, None], felt),
            _dummies(cohort, early),
            _dummies(cohort, since >= 0),
            _dummies(cohort, since.clip(0)),
        ]
    )


def _less(panel: Panel, grid: Floats, column: Floats) -> Floats:
    """The grid less a series for each cohort, and less each entity's mean."""
    series = column.reshape(-1, len(grid)).T.repeat(panel.cohorts.count, axis=1)
    left = np.subtract(grid, series, out=series)
    if panel.full:
        return np.subtract(left, left.mean(axis=0), out=left)
    left *= panel.seen
    return (left - left.sum(axis=0) / panel.seen.sum(axis=0)) * panel.seen


def _persistence(panel: Panel, u: Floats) -> float:
    """That of an AR(1) which changes as much over one period and over two."""
    squares = []
    for lag in (1, 2):
        both, change = panel.seen[lag:] & panel.seen[:-lag], u[lag:] - u[:-lag]
        change = change if panel.full else change * both
        total = np.einsum("ti,ti->i", change, change) @ panel.first_weights
        squares.append(total / (both.sum(axis=0) @ panel.first_weights + TINY))
    return float(np.clip(squares[1] / (squares[0] or 1) - 1, 0, _MOST_PERSISTENT))


def residuals(
    panel: Panel, found: Estimates, net: Net, by: str
) -> tuple[Floats, Others]:
    """(T, N), and all that they have lost."""
    table, n_periods, k = found.table, len(panel.clock), len(found.keys)
    cells = table.cohort * n_periods + table.period
    shape = len(panel.cohorts) * n_periods, k
    effects = sparse.csc_array((np.ones(len(cells)), (cells, table.estimate)), shape)
    periods = _dummies(panel.cohorts.level[:, None] * n_periods + range(n_periods), 1)
    paths = _paths(panel, cells if by == "event_time" else None)
    present = panel.by_cohort(panel.seen * panel.first_weights).T.reshape(-1, 1)
    weights = sparse.diags(1 / (present[:, 0] + TINY)) @ found.sums.T
    # The estimated effects leave the outcome and the paths alike. Least squares would
    # leave a persistent outcome's drift in each event time's residual.
    count, along = periods.shape[1], found.sums @ paths
    y = _less(panel, net.y, effects @ found.net)
    if by == "event_time":  # Few paths are left, so they can be written out.
        paths, effects, along = paths - effects @ along, effects[:, :0], along[:0]
    mix = sparse.block_diag(
        [
            sparse.identity(count),
            sparse.vstack([-along, sparse.identity(paths.shape[1])]),
        ]
    )
    model = sparse.hstack([periods, effects, paths], "csc")
    every = sparse.hstack([model, weights], "csc")
    whole = sparse.block_diag([mix, sparse.identity(k)], "csc")

    ordinary = Moments(panel, 0)
    of_periods, others = _bases(ordinary, every, whole, count)
    totals = every.T @ ordinary.totals(y)
    first = sum(z @ (totals @ z) for z in (of_periods, others))
    # With that fit's persistence, drift makes no jump at adoption.
    general = Moments(panel, _persistence(panel, _less(panel, y, every @ first)))
    of_paths = _bases(general, model, mix.tocsc(), count)[1]
    y = _less(panel, y, model @ (of_paths @ (model.T @ general.totals(y) @ of_paths)))
    means = of_periods @ (every.T @ ordinary.totals(y) @ of_periods)
    u = _less(panel, y, every @ means)
    if np.abs(u).max() < _EXACT * np.abs(panel.y).max():
        u[:] = 0
    return u * net.restore, Others(panel.cohort, every.tocsr(), others, found.sums)


def _bases(moments: Moments, columns: Any, mix: Any, count: int) -> list[Floats]:
    """Those of ``columns @ mix``, as maps from the columns."""
    gram, squares = moments.gram(columns)
    found = bases(mix.T @ (mix.T @ gram).T, mix.power(2).T @ squares, count)
    return [mix @ each for each in found]
