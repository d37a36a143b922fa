"""ThresholdCov as docs/method.md writes it: every pair in turn, whole matrices."""

import math
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.linalg import sqrtm

GRID = [m / 100 for m in range(1, 100)]


def weight(kernel, lag, bandwidth):
    if lag == 0:
        return 1.0
    if kernel == "qs" and bandwidth > 0:
        z = 6 * math.pi * lag / bandwidth / 5
        return 3 * (math.sin(z) / z - math.cos(z)) / z**2
    z = min(lag / (bandwidth + 1), 1)
    if kernel == "parzen":
        return 1 - 6 * z**2 + 6 * z**3 if z <= 0.5 else 2 * (1 - z) ** 3
    return 1 - z


def on_grid(values, entity, period, periods=None):
    entities, periods = sorted(set(entity)), sorted(set(periods or period))
    grid = np.zeros((len(entities), len(periods), *values.shape[1:]))
    for value, i, t in zip(values, entity, period, strict=True):
        grid[entities.index(i), periods.index(t)] += value
    return grid


def partial_out(x, controls):
    if controls.shape[1] == 0:
        return x
    return x - controls @ np.linalg.lstsq(controls, x, rcond=None)[0]


def orthonormal(x):
    unit = x / np.linalg.norm(x, axis=0)
    return unit @ np.linalg.inv(sqrtm(unit.T @ unit))


class Literal(NamedTuple):
    cov: np.ndarray  # of the focus, without a degrees-of-freedom correction
    threshold: float
    loss: list
    kept: dict  # (i, j) with i < j, as positions, to the pair's strength
    indefinite: bool


def threshold_cov(
    x,
    u,
    entity,
    period,
    *,
    method="hard",
    threshold="cv",
    bandwidth=None,
    kernel="bartlett",
    standardize=True,
    clusters=None,
    focus=None,
    psd="repair",
    constant=None,
    time_step=None,
    near=None,
    cross_lags=True,
):
    """``constant`` is the position in the focus of a constant to centre on.

    ``near`` gives each pair its weight by distance, which is zero beyond the radius.
    """
    if focus is not None:
        x = partial_out(x[:, focus], np.delete(x, focus, axis=1))
    z = x.copy()
    if standardize:
        if constant is not None:
            z = partial_out(x, x[:, [constant]])
            z[:, constant] = x[:, constant]
        z = orthonormal(z)
    g = on_grid(z * u[:, None], entity, period)
    counts = on_grid(np.ones(len(u)), entity, period).sum(axis=0)
    n, t, k = g.shape
    lags = math.floor(4 * (t / 100) ** (2 / 9)) if bandwidth is None else bandwidth
    times = range(t) if time_step is None else np.unique(period) / time_step
    w = np.array([[weight(kernel, abs(a - b), lags) for a in times] for b in times])
    omega = max(lags, 1) * math.sqrt(math.log(max(lags, 1) * n) / t)
    clusters = np.zeros(n) if clusters is None else clusters
    allowed = [
        (i, j) for i, j in product(range(n), repeat=2) if clusters[i] == clusters[j]
    ]
    kraay = sum(g[i].T @ w @ g[j] for i, j in allowed)
    near = np.ones((n, n)) if near is None else near
    allowed = [(i, j) for i, j in allowed if near[i][j]]

    def pair_matrix(i, j, b):
        weights = w if cross_lags or i == j else np.eye(t)
        return g[i, b].T @ weights[np.ix_(b, b)] @ g[j, b]

    s = {(i, j): pair_matrix(i, j, np.arange(t)) for i, j in allowed}
    norm = {pair: np.linalg.norm(matrix, 2) for pair, matrix in s.items()}

    def is_kept(i, j, m):
        return norm[i, j] > m * omega * math.sqrt(norm[i, i] * norm[j, j])

    def meat_at(m):
        total = np.zeros((k, k))
        for i, j in allowed:
            if i == j or (is_kept(i, j, m) and method == "hard"):
                total += near[i][j] * s[i, j]
            elif is_kept(i, j, m):
                shrink = m * omega * np.sqrt(np.abs(s[i, i]) * np.abs(s[j, j]))
                left = np.maximum(np.abs(s[i, j]) - shrink, 0)
                total += near[i][j] * np.sign(s[i, j]) * left
        return total

    loss = []
    if threshold == "cv":
        targets = [
            sum(near[i][j] * pair_matrix(i, j, b) for i, j in allowed) / counts[b].sum()
            for b in np.array_split(np.arange(t), max(2, round(math.log(t))))
        ]
        for m in GRID:
            estimate = meat_at(m) / len(u)
            loss.append(np.mean([np.sum((estimate - v) ** 2) for v in targets]))
        threshold = GRID[int(np.argmin(loss))]

    q = orthonormal(x)
    to_q = np.linalg.lstsq(z, q, rcond=None)[0]
    meat, whole = (to_q.T @ m @ to_q for m in (meat_at(threshold), kraay))
    values, vectors = np.linalg.eigh(meat)
    negative = values < -1e-10 * np.abs(values).max()
    if psd == "repair":
        for value, v in zip(values[negative], vectors.T[negative], strict=True):
            meat += (v @ whole @ v - value) * np.outer(v, v)
    bread = np.linalg.inv(q.T @ x)
    kept = {
        (i, j): norm[i, j] / math.sqrt(norm[i, i] * norm[j, j])
        for i, j in allowed
        if i < j and is_kept(i, j, threshold)
    }
    return Literal(bread @ meat @ bread.T, threshold, loss, kept, negative.any())
