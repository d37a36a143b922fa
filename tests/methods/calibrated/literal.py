"""docs/method.md's CalibratedCov, step by step, with loops and dense matrices.

It leaves out periods and entities that have no weight, and bare dummies for effects.
"""

from itertools import combinations, product

import numpy as np
from scipy import stats

COSINES, POOLING, MINOR, TAKEN, STEP = 12, 40, 0.02, 0.15, 0.6
NO_SHARING, SIZE, SLOWER, FEW, EVEN = 0.2, 0.5, 0.35, 20, 0.05
SLOPE_SHOCKS, CROSSING, CORRELATION, LIKENESS, DOUBT = 0.05, 0.5, 0.3, 0.1, 0.1
THETAS = [0] + [2 ** (j / 2) for j in range(-6, 40)]
TAUS = {0: 3, 2e1: 1, 2e3: 1, 2e5: 1}


def eff(v):
    return v.sum() ** 2 / (v**2).sum() if v.any() else 1.0


def cosine_matrix(t):
    waves = np.cos(np.pi * np.outer(np.arange(t) + 0.5, np.arange(t)) / t)
    return waves / np.linalg.norm(waves, axis=0)


def positive(spectrum):
    spectrum = spectrum + 1e-9 * spectrum.max() + 1e-100
    return np.r_[spectrum[:2].max(), spectrum[1:]]


def patterns(matrix):
    left, size, _ = np.linalg.svd(matrix, full_matrices=False)
    real = size >= 1e-4 * size[0]
    return left[:, real], size[real] ** 2 / (size[real] ** 2).sum()


def chance(value, dof, expected):
    return np.exp(log_chance(value, dof, expected))


def log_chance(value, dof, expected):
    return -dof / 2 * (value / expected - 1 - np.log(value / expected))


class Literal:
    """One contrast on one grid. ``c`` has unit length, and ``q`` is orthonormal."""

    def __init__(self, u, q, c, clusters=None, effects=()):
        self.n, self.t = u.shape
        self.f = np.arange(1, min(COSINES, self.t - 1) + 1)
        self.waves, self.c = cosine_matrix(self.t), c
        self.cosines(u, q)
        self.paths()
        self.taken_by_others(effects)
        self.independent_entities()
        self.sums()
        self.posterior(clusters)
        common, common_noise = self.common_shock()
        self.variance = self.independent * np.exp(self.mean) + common
        noise = 1 / self.own_dof + (np.sqrt(1 + 2 * self.spread) - 1) / 2
        share = common / self.variance
        self.noise = (1 - share) ** 2 * noise + share**2 * common_noise

    def cosines(self, u, q):
        energy = (u**2).sum(axis=1)
        self.present = 1.0 * (energy > 1e-9 * energy.mean())
        self.count = self.present.sum()
        hole = (np.abs(u) < 1e-12) & (np.abs(q).max(axis=0) < 1e-12)
        hole[hole.all(axis=1)] = False
        seen = ~hole * self.present[:, None]
        slow = (u @ self.waves)[:, self.f]
        self.g = max(1 - (slow**2).sum() / ((slow.sum(0) ** 2).sum() + 1e-100), 0)

        def mean(z):
            return (z * seen).sum(axis=0) / seen.sum(axis=0).clip(1)

        def own(z):
            z = z - (1 - np.sqrt(1 - self.g)) * seen * mean(z)
            time = np.arange(self.t)
            rows = zip(z, hole, strict=True)
            return np.array([np.interp(time, time[~h], r[~h]) for r, h in rows])

        self.a = np.tensordot(self.c, q, 1)
        self.a_own, self.U = own(self.a), own(u) @ self.waves
        self.Q = np.array([own(z) @ self.waves for z in q])
        self.mean_u, self.mean_a = mean(u) @ self.waves, mean(self.a) @ self.waves
        weight = self.present / self.scales(self.U)
        self.lean = positive(weight @ self.U**2 / self.count) ** -0.5
        self.lean[0] = 0

    def scales(self, cosines):
        scale = (cosines**2 / positive((cosines**2).sum(axis=0))).sum(axis=1)
        return scale / scale.sum() * self.count + 1e-9

    def paths(self):
        a, t, self.law = self.a_own, self.t, 0.0
        moves = np.diff(a) - np.median(np.diff(a), axis=0)
        if t > 2 and np.abs(moves).max() > 1e-9 * np.abs(a).max():
            count = ((moves**2).sum(axis=1) ** 2).sum() / (moves**4).sum()
            roughness = np.log(count) / np.log((t + 1) / 3)
            self.law = np.clip(2.5 - 2 * roughness / STEP, 0, 1)
        since = np.subtract.outer(np.arange(t), np.arange(t))
        found = [
            ((a - a[:, :1]) @ np.tril(np.exp(-rate * since / t)).T, self.law, 2.0**-j)
            for j, rate in enumerate((0, 4, 16))
        ]
        found.append((a @ (since == 1).T, 1 - self.law, 1))
        found = [(a, 1, 1)] + [path for path in found if path[1] > 0]
        self.P = np.array([path[0] @ self.waves for path in found])
        applies = np.array([path[1] for path in found])
        self.sizes = [path[1] * path[2] for path in found[1:]]

        gram = np.einsum("aif,bif,f->ab", self.P, self.P, self.lean)
        whole = (self.P[0] ** 2).sum() * self.lean.mean()
        gram += np.diag(np.diag(gram) * (1 / applies - 1 + 1e-8) + 1e-8 * whole)
        cross = np.einsum("aif,if,f->a", self.P, self.U, self.lean)
        fitted = np.tensordot(np.linalg.solve(gram, cross), self.P, 1)
        self.R = self.U - fitted * (np.arange(t) > 0)

    def taken_by_others(self, effects):
        across, share = patterns(self.P[0][:, : COSINES + 1])
        others = np.eye(len(self.c)) - np.outer(self.c, self.c)
        for effect in effects:
            others -= np.outer(effect, effect @ others)
        along = across.T @ np.tensordot(others, self.Q, 1)[..., self.f]
        take = share @ (along**2).sum(axis=(0, 2)) / len(self.f)
        counted, self.taken = min(take / TAKEN - 1, 1), []
        values, vectors = np.linalg.eigh(np.einsum("arf,brf->ab", along, along))
        for inside, mix in zip(values, vectors.T, strict=True):
            if counted > 0 and inside > TAKEN:
                hides = counted * ((inside - TAKEN) / max(1 - inside, 1e-4)) ** 2
                self.taken.append((np.tensordot(mix, self.Q, 1)[:, self.f], hides))

    def independent_entities(self):
        a, present = self.a @ self.waves, self.present
        self.leverage = (a**2).sum(axis=1) / (a**2).sum()
        room = 1 - self.leverage / self.t
        for cosines, hides in self.taken:
            room = room - hides / (1 + hides) * (cosines**2).mean(axis=1)
        room, raw = present * room.clip(0.02), present * self.scales(self.R)
        lost = (1 - room) ** 2
        self.scale = (raw + lost * raw.sum() / room.sum()) / (room + lost)

        part = self.leverage * self.scale
        self.entities = eff(part)
        weight = self.entities * part / part.sum() + POOLING / (POOLING + self.count)
        weight *= present
        raw = positive(weight / self.scale @ self.R**2 / (weight @ room))
        others = max(self.count - 1, 1)
        ahead = np.minimum(np.arange(self.t)[:, None] + range(COSINES // 2), self.t - 1)
        self.spectrum = raw + raw[ahead].mean(axis=1) / others
        self.spectrum[0] = self.spectrum[:2].max()
        self.model = a**2 * np.outer(self.scale, self.spectrum)

        self.scores = (a * self.R).sum(axis=1)
        self.scores -= self.leverage * self.scores.sum()
        trust = (self.entities - 1) / (self.entities - 1 + POOLING)
        blend = trust * self.clustered(range(self.n)) + (1 - trust) * self.model.sum()
        self.independent = max(blend, (self.scores**2).sum())
        self.own_dof = self.entities + min(POOLING, others * eff(self.model.sum(0)))

    def clustered(self, clusters):
        scores, leverage = (
            np.bincount(clusters, z) for z in (self.scores, self.leverage)
        )
        return (scores**2 / (1 - leverage).clip(0.02)).sum()

    def sums(self):
        sd = np.sqrt(np.outer(self.scale, self.spectrum))
        self.across, self.share = patterns((self.P[0] * sd)[:, : COSINES + 1])
        weight = (1 + MINOR) * self.share / (self.share + MINOR)
        self.weight = weight.repeat(len(self.f))
        root = np.sqrt(self.weight)

        def read(slow):
            return (self.across.T @ (slow / sd[:, self.f])).ravel()

        own = np.array([read(path[:, self.f]) for path in self.P])
        worth = list(own**2 @ self.weight / ((own**2).sum(axis=1) + 1e-100))
        whole = np.linalg.norm(self.across.T @ (self.P[0] / sd)[:, : COSINES + 1])
        own = own * root
        own /= np.hypot(np.linalg.norm(own, axis=1), 1e-3 * whole)[:, None]
        gram = np.where(np.eye(len(own)), 1 + 1e-8, own @ own.T)
        own = np.linalg.inv(np.linalg.cholesky(gram)) @ own
        hidden = []
        if self.taken:
            rows = np.array([read(cosines) for cosines, _ in self.taken])
            values, vectors = np.linalg.eigh(rows @ rows.T)
            real = values > 1e-12 * values[-1]
            values, vectors = values[real], vectors[:, real]
            rows = vectors / np.sqrt(values) @ vectors.T @ rows * root
            rows *= np.sqrt([hides for _, hides in self.taken])[:, None]
            _, size, directions = np.linalg.svd(rows, full_matrices=False)
            size, directions = size[: len(values)], directions[: len(values)]
            hidden = list(size[:, None] * directions)
            worth[1:1] = 1 / (directions**2 @ (1 / self.weight))
        self.rows = np.array(
            [own[0], *hidden, *own[1:], read(self.U[:, self.f]) * root]
        )
        self.worth = worth

    def slowness(self, f, gamma):
        return (min(2, self.t / 2) / np.maximum(f, 1)) ** gamma

    def log_likelihoods(self, theta, gamma, alpha):
        """Of the sums, for each tau. The rows are integrated out in turn."""
        loading = self.share**alpha / (self.share ** (alpha + 1)).sum()
        variance = 1 + theta * np.outer(loading, self.slowness(self.f, gamma)).ravel()
        moments = self.rows / variance @ self.rows.T
        moments += np.diag(1e-12 * np.diag(moments) + 1e-10)
        for tau in TAUS:
            fitted = len(self.worth) - len(self.sizes)
            sd = np.r_[np.ones(fitted), tau**0.5 * np.array(self.sizes), 1]
            left = moments * np.outer(sd, sd) + np.diag(np.arange(len(sd)) > 0)
            total = self.weight @ np.log(variance)
            for worth in self.worth:
                total += worth * np.log(left[0, 0])
                left = left[1:, 1:] - np.outer(left[0, 1:], left[0, 1:]) / left[0, 0]
            yield -(total + left.item()) / 2

    def likeness(self):
        white = (self.R / np.sqrt(self.spectrum))[:, self.f]
        series = white @ cosine_matrix(len(self.f) + 1)[:, 1:].T
        series *= (self.present / (np.linalg.norm(series, axis=1) + 1e-100))[:, None]
        pairs = np.array([a * b for a, b in combinations(series.T, 2)]).T
        pairs = self.present[:, None] * (pairs - pairs.sum(axis=0) / self.count)
        weights = self.across * np.sqrt(self.share)
        weights -= np.outer(self.present, self.present @ weights / self.count)
        seen = ((weights.T @ pairs) ** 2).sum() + 5e-10
        expected = (weights**2).sum(axis=1) @ (pairs**2).sum(axis=1) + 5e-10
        dof = len(self.f) * (len(self.f) - 1) / 2 * eff(self.share) * (weights**2).sum()
        return seen / expected, LIKENESS * dof

    def periods(self):
        scores = self.a * (self.R @ self.waves.T)
        energy = (self.a**2).sum(axis=0) / (self.a**2).sum()
        waves = self.waves[:, 1 : int(self.t ** (2 / 3)) + 1]
        cosines = (scores - np.outer(scores.sum(axis=1), energy)) @ waves
        least = 1e-6 * (scores**2).sum()
        value = ((cosines.sum(0) ** 2).sum() + least) / ((cosines**2).sum() + least)
        return value, waves.shape[1] * eff(energy) / self.t

    def prior(self, theta, gamma):
        few = (self.entities - 0.99) / (self.entities - 0.99 + FEW)
        median = SIZE * (few if gamma == 0 else 1)

        def below(size):
            return size / (size + median)

        if theta == 0:
            return (NO_SHARING + below(2**-3.25)) * SLOWER**gamma
        return (below(theta * 2**0.25) - below(theta / 2**0.25)) * SLOWER**gamma

    def posterior(self, clusters):
        likeness, periods, logs, effects = self.likeness(), self.periods(), [], []
        power = self.model.sum(axis=0) / self.model.sum()
        for theta, gamma in product(THETAS, range(4)):
            effect = 1 + theta * self.slowness(np.arange(self.t), gamma) @ power
            alike = 1 + CORRELATION * theta * self.slowness(self.f, gamma).mean()
            log = np.log(self.prior(theta, gamma) * (chance(*likeness, alike) + DOUBT))
            if clusters is not None:
                value = self.clustered(clusters) / self.independent + 1e-9
                dof = max(eff(np.bincount(clusters, self.model.sum(axis=1))) - 2, 0)
                crossed = log_chance(value, dof, min(effect, max(value, 1)))
                crossed += np.log(CROSSING)
                log += np.logaddexp(log_chance(value, dof, effect), crossed)
            fits = [
                np.log(odds * even) + fit
                for alpha, even in {0: EVEN, 1: 1, 3: 1}.items()
                for odds, fit in zip(
                    TAUS.values(),
                    self.log_likelihoods(theta, gamma, alpha),
                    strict=True,
                )
            ]
            phi = 2.0 ** np.arange(20)
            odds = SLOPE_SHOCKS * (1 - 1 / eff(self.share)) + 1e-12
            slope = np.log(np.where(phi > 1, odds * (2**0.5 - 1) / phi**0.5, 1))
            slope += log_chance(*periods, effect * phi)
            slope -= np.logaddexp.reduce(slope)
            logs.extend(log + np.logaddexp.reduce(fits) + slope)
            effects.extend(np.log(effect * phi))
        weight = np.exp(logs - np.logaddexp.reduce(logs))
        self.mean = weight @ effects
        self.spread = weight @ (effects - self.mean) ** 2

    def common_shock(self):
        total, own = self.a.sum(axis=0) @ self.waves, self.P[0]
        information = (own**2 * self.lean).sum() + 1e-12 * self.lean.max()
        slope = (own * self.U * self.lean).sum() / information
        leverage = (1 - self.g) * np.abs(total * self.mean_a) * self.lean / information
        shock = (self.mean_u - slope * self.mean_a) / (1 - leverage).clip(0.02)
        shock, slow = shock**2, self.mean_u[self.f]
        shock[0] = max(shock[0], np.average(shock[self.f], weights=1 / self.f))
        loading = self.U[:, self.f] @ slow / (slow @ slow + 1e-100)
        cross = max(2 * (total * (loading @ own) * shock).sum(), 0)
        noise = min(leverage.sum(), 1) ** 2 / eff(total**2)
        noise += (total[0] ** 2 / (total @ total + 1e-100)) ** 2 / eff(1 / self.f)
        return self.g * (total**2 @ shock + cross), noise


def clustered_half_width(q, u, c, clusters, panel, extra_df):
    """Step 8, without singletons. test_floor.py holds it to pyfixest's own."""
    n, k, g = *q.shape, len(set(clusters))
    removed = [z for z in panel if z.any() and np.allclose(np.bincount(z, u), 0)]
    counted = sum(len(set(z)) - 1 for z in removed)
    constant = np.allclose(q @ q.sum(axis=0), 1)
    k += max(extra_df, counted + (bool(removed) and not constant))
    if extra_df >= panel[0].max() > 0 or any(z is panel[0] for z in removed):
        k -= panel[0].max()
    factor = g / (g - 1) * (n - 1) / (n - k) if g > 1 else 0
    sums = np.bincount(clusters, q @ c * u)
    return stats.t.ppf(0.975, max(g - 1, 1)) * np.sqrt(factor * sums @ sums)


def calibrated(x, u, entity, period, contrast, clusters=None, periods=None, extra_df=0):
    """A contrast's variance and degrees of freedom, and the work on each grid."""
    i = np.unique(entity, return_inverse=True)[1]
    periods = list(np.unique(period) if periods is None else periods)
    t = np.array([periods.index(p) for p in period])
    q, r = np.linalg.qr(x)
    c = np.linalg.solve(r.T, contrast)
    unit, c = c @ c, c / np.linalg.norm(c)

    def cells(rows):
        grid = np.zeros((i.max() + 1, len(periods)))
        np.add.at(grid, (i, t), rows)
        return grid

    count = cells(np.ones(len(u))).clip(1)
    series = np.array([u, *q.T])
    inside = np.array([z - (cells(z) / count)[i, t] for z in series])
    influence, grids = c @ inside[1:], []
    if influence @ influence < 1 - 1e-9:
        grids.append(np.array([cells(z) / np.sqrt(count) for z in series]))
    if influence @ influence > 1e-9:
        length = np.sqrt(cells(influence**2))
        length += 1e-9**0.5 * length.max()
        grids.append(np.array([cells(influence * z) / length for z in inside]))
    constant = q.mean(axis=0) * np.sqrt(len(u))
    effects = [constant] if constant @ constant > 1 - 1e-8 else []
    parts = [Literal(grid[0], grid[1:], c, clusters, effects) for grid in grids]

    variances = np.array([part.variance for part in parts])
    variance = variances.sum()
    dof = 1 / min(variances @ [part.noise for part in parts] / variance + 1e-9, 1)
    if len(parts) == 2:
        first, second = (part.scores / np.linalg.norm(part.scores) for part in parts)
        variance += 2 * max(first @ second, 0) * np.sqrt(variances.prod())
    for by in [i] if clusters is None else [i, np.asarray(clusters)[i]]:
        half = clustered_half_width(q, u, c, by, (i, t), extra_df)
        variance = max(variance, (half / stats.t.ppf(0.975, dof)) ** 2)
    return variance * unit, dof, parts


def assert_literal(results, x, *data, **options):
    """Compare the first coefficient and the last."""
    k = x.shape[1]
    for at in {0, k - 1}:
        variance, dof, _ = calibrated(x, *data, np.eye(k)[at], **options)
        np.testing.assert_allclose(np.diag(results.cov)[at], variance, rtol=1e-6)
        np.testing.assert_allclose(np.asarray(results.dof)[at], dof, rtol=1e-6)
