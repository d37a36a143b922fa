"""The published estimators from their definitions: dense matrices, loops and refits.

``x`` holds every regressor, with any effects as dummies, and is weighted like ``y``.
"""

from itertools import combinations

import numpy as np
import pandas as pd
from scipy import integrate


def design(data, names, effects, weighted=False):
    dummies = [pd.get_dummies(data[name], dtype=float) for name in effects]
    root = np.sqrt(data.w.to_numpy()) if weighted else np.ones(len(data))
    x = np.column_stack([data[names], *dummies]) * root[:, None]
    return data.y.to_numpy() * root, x


def scores(y, x, k):
    """Each row's part in the errors of the first k coefficients."""
    inverse = np.linalg.pinv(x, 1e-11)
    return inverse[:k] * (y - x @ inverse @ y)


def same(labels):
    codes = pd.factorize(np.asarray(labels))[0]
    return codes[:, None] == codes


def multiway(g, dimensions):
    total = 0
    for count in range(1, len(dimensions) + 1):
        for subset in combinations(dimensions, count):
            together = np.all([same(labels) for labels in subset], axis=0)
            total = total - (-1) ** count * g @ together @ g.T
    return total


def two_way(g, clusters, steps, lags):
    """The three covariances, the periods' part of "dka", and b."""
    steps = np.asarray(steps)
    kernel = (1 - np.abs(steps[:, None] - steps) / (lags + 1)).clip(0)
    b = (lags + 1) / (np.ptp(steps) + 1)
    h, own = 1 - b + b * b / 3, same(clusters)
    a, dk, nw = (g @ weights @ g.T for weights in (own, kernel, own * kernel))
    found = {"dka": a + dk / h, "chs": a + dk - nw, "bcchs": (a + dk - nw) / h}
    return found, dk / h, b


def andrews(sums):
    """From the slopes' scores summed by period, with a column for each."""
    rho = np.array([np.polyfit(s[:-1], s[1:], 1)[0] for s in sums.T])
    top, bottom = rho**2 / (1 - rho) ** 4, (1 - rho**2) ** 2 / (1 - rho) ** 4
    lags = 1.8171 * (len(sums) * top.sum() / bottom.sum()) ** (1 / 3)
    return min(int(lags), len(sums) - 1)


def fixed_b_pvalue(t, share, b, steps=400):
    at = np.arange(steps) / steps
    kernel, centre = (
        (1 - np.abs(at[:, None] - at) / b).clip(0),
        np.eye(steps) - 1 / steps,
    )
    weights = np.linalg.eigvalsh(centre @ kernel @ centre).clip(0) / steps
    weights *= share / (1 - b + b * b / 3)

    def transform(angle):
        rate = (t / np.sin(angle)) ** 2
        return np.exp(-rate * (1 - share) / 2 - np.log1p(rate * weights).sum() / 2)

    return (
        2 / np.pi * integrate.quad(transform, 0, np.pi / 2, epsabs=0, epsrel=1e-11)[0]
    )


def estimator(x, k, rows):
    """The matrix that gives the first k coefficients from those rows, of least norm."""
    slopes, effects = x[:, :k] * rows[:, None], x[:, k:] * rows[:, None]
    left = slopes - effects @ np.linalg.pinv(effects, 1e-11) @ slopes
    u, size, vt = np.linalg.svd(left, full_matrices=False)
    real = size > 1e-9 * np.linalg.norm(x[:, :k], axis=0).min()
    return vt[real].T / size[real] @ u[:, real].T


def jackknife(y, x, k, clusters):
    """The covariance, and a function that gives a contrast's K and a."""
    whole = estimator(x, k, np.ones(len(y), bool))
    moves = np.array([estimator(x, k, clusters != g) - whole for g in set(clusters)])

    def adjustment(contrast):
        b = (contrast @ moves) @ (contrast @ moves).T
        scale = np.sqrt(np.trace(b)) / np.linalg.norm(contrast @ whole)
        return np.trace(b) ** 2 / np.trace(b @ b), scale

    return (moves @ y).T @ (moves @ y), adjustment
