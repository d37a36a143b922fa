"""CalibratedCov as docs/method.md writes it, with whole N-by-N matrices."""

import math

import numpy as np
from scipy import stats

from ..threshold.literal import on_grid


def effective(weights):
    return weights.sum() ** 2 / (weights**2).sum()


def spectrum(transform):
    t = transform.shape[1]
    power = (transform**2 / (transform**2).sum(axis=1, keepdims=True)).sum(axis=0)
    power /= power.mean()
    return (
        np.array([power[f - f // 3 : f + f // 3 + 1].mean() for f in range(t)]) + 1e-3
    )


def correlation(rows):
    unit = rows / np.linalg.norm(rows, axis=1, keepdims=True)
    return unit @ unit.T


def one_coefficient(x, u, observed, clusters, in_focus):
    """The variance, the degrees of freedom, the links, and whether the guard fired."""
    n, t = x.shape
    same = 1.0 * np.equal.outer(clusters, clusters)
    member = 1.0 * np.equal.outer(np.unique(clusters), clusters)
    distinct = same - np.eye(n)
    phi = np.array([np.cos(np.pi * b * (np.arange(t) + 0.5) / t) for b in range(t)]).T
    phi[:, 1:] *= math.sqrt(2)
    big_x, big_u = x @ phi / math.sqrt(t), u @ phi / math.sqrt(t)
    sx, su = spectrum(big_x), spectrum(big_u)
    z = (x * u) @ phi
    gamma = phi.T @ np.diag((x**2).sum(axis=0) / (x**2).sum()) @ phi
    most = 1 + math.ceil(0.4 * t ** (2 / 3))

    def read(w, groups, count, fall):
        count = min(max(count, math.ceil(4 / groups)), t)
        g = gamma[:count, :count]
        expected = sum(g[b, b] * min(fall[b], 1) for b in range(count))
        divisor = max(expected - (g[0] ** 2).sum() / groups, expected / 10)
        total = sum(z[:, b] @ w @ z[:, b] for b in range(count))
        return total / divisor, max(groups * np.trace(g) ** 2 / (g**2).sum() - 1, 1)

    groups = effective(member @ (x**2).sum(axis=1))
    fallback = read(same, groups, min(math.ceil(30 / groups), most), np.ones(t))
    if not in_focus:
        return *fallback, None, False

    shared = observed @ observed.T
    lengths = np.sqrt(np.outer(np.diag(shared), np.diag(shared)))
    q = correlation(big_x / np.sqrt(sx)) * correlation(big_u / np.sqrt(su))
    links = distinct * (lengths * np.abs(q) > 4 * math.log(n))

    cx, cu = (big_x * su) @ big_x.T, (big_u * sx) @ big_u.T
    p = cx * cu
    white_u = big_u / np.sqrt(su) @ phi.T / math.sqrt(t)
    size = np.sqrt(np.diag(cx) * (white_u**2).sum(axis=1))
    size *= math.sqrt(np.trace(p) / (size**2).sum())
    share = np.abs(size**2 + (links * p).sum(axis=1))
    groups = max(share.sum() ** 2 / (share**2 * (1 + links @ size / size)).sum(), 1)

    def folded(f):
        return 0 if f == t else sx[min(abs(f), 2 * t - f)]

    fall = [
        sum(su[f] * (folded(f + b) + folded(f - b)) / 2 for f in range(t)) / (sx @ su)
        for b in range(t)
    ]
    flat = next((b for b in range(1, t) if np.mean(fall[: b + 1]) < 0.9), t)
    count = min(math.ceil(30 / groups), most, flat)
    variance, dof = read(links + np.eye(n), groups, count, fall)

    overlap = 1
    if (distinct * shared).any():
        overlap = np.average(shared / lengths, weights=distinct * shared)
    kept, whole = (1 + (w * p).sum() / np.trace(p) / overlap for w in (links, distinct))
    if 0 < kept < whole:
        both = (same * cx) @ (same * cu)
        pilot_dof = np.trace(both) ** 2 / np.trace(both @ both) * effective(sx * su)
        variance *= whole / kept
        dof = max(1 / (1 / dof + (1 - kept / whole) ** 2 / pilot_dof), 1)

    cells = effective(member @ x**2)
    excess = ((member @ (x * white_u)) ** 2).sum() / ((x * white_u) ** 2).sum()
    excess /= max(kept, whole, 1)
    guard = (
        variance <= 0
        or fallback[0] > variance * stats.f.ppf(0.999, fallback[1], dof)
        or (fallback[0] > variance and excess > stats.chi2.ppf(0.999, cells) / cells)
    )
    return *(fallback if guard else (variance, dof)), links * np.abs(q), guard


def calibrated_cov(x, u, entity, period, clusters=None, focus=None, periods=None):
    """The covariance; then, by coefficient, the dof, the links and the guard."""
    ids = entity, period, periods
    influence = on_grid(x @ np.linalg.inv(x.T @ x), *ids).transpose(2, 0, 1)
    observed, u = on_grid(np.ones(len(u)), *ids), on_grid(u, *ids)
    clusters = np.zeros(len(u)) if clusters is None else np.asarray(clusters)
    parts = [
        one_coefficient(a, u, observed, clusters, focus is None or at in focus)
        for at, a in enumerate(influence)
    ]
    variance, dof, links, guard = zip(*parts, strict=True)
    scores = influence * u
    sums = [scores[:, clusters == c].sum(axis=1) for c in np.unique(clusters)]
    between = correlation(np.hstack([scores.sum(axis=2), *sums]))
    return between * np.sqrt(np.outer(variance, variance)), np.array(dof), links, guard
