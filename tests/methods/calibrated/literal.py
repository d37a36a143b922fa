"""CalibratedCov for one contrast, slowly: every pair, every product, whole matrices.

The expected value of each squared sum is the variance of an explicit linear form,
where the package expands it into small products.
"""

import math
from itertools import combinations, product

import numpy as np

from ..threshold.literal import on_grid


def eff(v):
    return np.sum(v) ** 2 / np.sum(np.square(v))


def ramp(z):
    z = np.clip(z, 0, 1)
    return 3 * z**2 - 2 * z**3


def above(v, level):
    return v**2 / (v**2 + level**2)


def excess(ratio, dof):
    return math.sqrt(dof * (ratio - 1 - math.log(ratio))) if ratio > 1 else 0


def cosine_matrix(t):
    f, s = np.ogrid[:t, :t]
    return np.cos(np.pi * f * (s + 0.5) / t) * np.sqrt(np.where(f, 2, 1) / t)


def neighbours(s):
    last = len(s) - 1
    return np.array(
        [(s[abs(f - 1)] + s[last - abs(last - f - 1)]) / 2 for f in range(len(s))]
    )


def padded(s, count):
    return s + (0.02 + 2 / count) * neighbours(s) + 1e-14 * s.max()


def band_matrices(t):
    """Which cosines each band holds, and its wave."""
    edges = [*range(t + 1)]
    if t > 96:
        edges = sorted({*range(64), *np.geomspace(64, t, 33).round().astype(int)})
    f = np.arange(t)
    member = np.array([(a <= f) & (f < b) for a, b in zip(edges, edges[1:])])  # noqa: B905, RUF007
    signs = np.where(f * f * math.sqrt(2) % 2 < 1, 1, -1)
    return 1.0 * member, member * signs / np.sqrt(member.sum(axis=1, keepdims=True))


def bridge(u, q):
    n, t = u.shape
    level = 1e-9 * ((u**2).mean(axis=1, keepdims=True) + 1e-9 * (u**2).mean())
    seen = ramp(u**2 / level)
    pairs = (u[:, 1:] ** 2 * seen[:, :-1] + u[:, :-1] ** 2 * seen[:, 1:]).sum()
    rho = 2 * (u[:, 1:] * u[:, :-1]).sum() / (pairs + 1e-6 * (u**2).sum())
    full_u, full_q = u.copy(), q.copy()
    for i in range(n if rho > 0 else 0):
        added = 0
        for s in range(t):
            near = [{1: 1, 2: 0.25}.get(abs(r - s), 0) * seen[i, r] for r in range(t)]
            weight = np.multiply(near, 1 - seen[i, s])
            weight /= sum(near) + (1 - min(rho, 0.95)) ** 2 / rho
            full_u[i, s] += u[i] @ weight
            full_q[:, i, s] += q[:, i] @ weight
            added += weight.sum()
        full_q[:, i] /= 1 + added / (seen[i].sum() + 1e-3)
    return full_u, full_q


class Literal:
    """``variance`` and ``dof`` of ``contrast @ params``, and what each step found."""

    def __init__(self, x, residuals, entity, period, contrast, clusters=None, **grid):
        orthonormal, triangle = np.linalg.qr(x)
        weights = np.linalg.solve(triangle.T, contrast)
        unit, weights = np.linalg.norm(weights), weights / np.linalg.norm(weights)
        self.u = on_grid(residuals, entity, period, **grid)
        q = np.moveaxis(on_grid(orthonormal, entity, period, **grid), -1, 0)
        self.a = np.tensordot(weights, q, 1)
        self.n, self.t = self.u.shape
        self.U, self.Q = (z @ cosine_matrix(self.t).T for z in bridge(self.u, q))
        self.A = np.tensordot(weights, self.Q, 1)
        self.member, self.waves = band_matrices(self.t)

        self.pool()
        base, base_noise = self.independent()
        effect, noise, count, self.direct = self.sums()
        if self.direct < 1:
            self.alike = alike = self.likeness()
            effect = self.direct * effect + (1 - self.direct) * alike
            noise = self.direct * noise + (1 - self.direct) * 0.02 * (1 - 1 / alike)
        effect, noise = self.slopes(effect, noise, count)
        variance = base * min(effect, 1) + max(effect - 1, 0) * max(base, self.p.sum())
        noise += base_noise
        if clusters is not None:
            variance, noise = self.known(np.asarray(clusters), variance, noise, count)
        self.variance, self.dof = variance * unit**2, max(1 / noise, 1)

    def pool(self):
        squares = self.U**2
        rough = squares @ (1 / padded(squares.sum(axis=0), 50))
        self.there = above(rough, 1e-4 * (rough @ rough) / rough.sum())
        rows = [
            v * s / r for v, s, r in zip(self.there, squares, rough, strict=True) if r
        ]
        self.S0 = sum(rows) / self.there.sum()
        self.W0 = padded(self.S0, eff(self.there))
        self.live = self.S0 / self.W0
        taken = np.minimum((self.Q**2).sum(axis=0) @ self.live / self.live.sum(), 1)
        self.room = 1 - taken * ramp((taken - 0.2) / 0.2)
        self.plain = self.restored(squares @ (1 / self.W0) / self.live.sum())
        self.length = eff((self.S0 / np.sqrt(self.W0))[:16])

    def restored(self, scale):
        borrowed = 0.3 * (1 - ramp(self.room / 0.3))
        usual = self.there @ scale / (self.there @ self.room)
        return (scale + borrowed * usual) / (self.room + borrowed) + 1e-100

    def independent(self):
        A = self.A
        self.refit = A / np.sqrt(self.W0) / (A**2 / np.sqrt(self.W0)).sum()
        self.R = self.U - A * (self.refit * self.U).sum()
        own = (A**2).sum(axis=1)
        self.h = h = own / own.sum()
        w = own * self.plain
        w = eff(w) * w / w.sum() + 20 * self.there / self.there.sum()
        w /= w.sum()
        S = sum(
            w[i] * self.there[i] / self.plain[i] * self.R[i] ** 2 for i in range(self.n)
        )
        power = self.plain @ A**2 * S
        blend = 0.2 * power / power.sum() + 0.8 * self.live / self.live.sum()
        blend /= padded(S, eff(w))
        room = np.maximum((1 - self.refit * A) @ (blend * S), 1e-3 * blend @ S)
        self.scale = self.restored(self.R**2 @ blend / room)

        self.s = s = (self.a * self.u).sum(axis=1)
        p, plain = (scale * (A**2 @ S) + 1e-100 for scale in (self.scale, self.plain))
        fit = np.eye(self.n) - h[:, None]  # The scores are this times the true ones.
        expected, usual = fit**2 @ p + 1e-100, fit**2 @ plain + 1e-100
        votes = above(usual, 1e-5 * usual.mean()) * plain * (1 - h) ** 2 / usual
        level = (votes @ (s**2 / usual) + 2) / (votes @ (expected / usual) + 2)
        share = eff(p) / (eff(p) + 200)
        clustered = s @ s / (expected.sum() + 1e-9 * p.sum())
        self.S = S.copy()
        self.S[0] += (1 - self.live[0]) ** 8 * S[1]
        hidden = self.scale * A[:, 0] ** 2 * (self.S[0] - S[0])
        self.p = p + hidden
        noise = share**2 / eff(p) + (1 - share) ** 2 / (0.45 * eff(w) * eff(power))
        return p.sum() * (share * clustered + (1 - share) * level) + hidden.sum(), noise

    def form(self, pattern, wave):
        """The (N, T) weights on the errors of one sum of refitted residuals."""
        b = np.outer(pattern, wave)
        return b - self.refit * (b * self.A).sum()

    def sums(self):
        sizes = self.member.sum(axis=1)
        self.patterns = (self.A * np.sqrt(self.S)) @ self.waves.T * np.sqrt(sizes)
        sigma = np.outer(self.scale, self.S)
        seen, before, after = np.zeros((3, len(sizes)))
        for g, f in product(range(len(sizes)), repeat=2):
            b = self.form(self.patterns[:, g], self.waves[f])
            seen[f] += (b * self.U).sum() ** 2
            before[f] += (
                np.outer(self.patterns[:, g], self.waves[f]) ** 2 * sigma
            ).sum()
            after[f] += (b**2 * sigma).sum()
        after = np.maximum(after, 1e-12 * before)
        worth = (
            self.member @ self.live / sizes * np.minimum(after / before, before / after)
        )
        power = self.plain @ self.A**2 * self.S
        power = power + 0.1 * neighbours(power) + 1e-9 * power.sum()
        matters = self.member @ (power**0.85 / self.S**0.25)
        gram = self.patterns.T @ np.diag(self.scale) @ self.patterns
        self.left = self.left_by_others(gram, matters * worth)
        after, worth = (
            after * self.left,
            worth * np.minimum(self.left, 1 / self.left) ** 2,
        )
        w = matters * worth / (matters @ worth)
        effect = w @ (seen / after)

        self.rank = eff(np.linalg.eigvalsh(gram))
        sums = (self.patterns.T @ self.R @ self.waves.T).T
        both = [(f, g) for f, g in product(range(min(32, len(w))), repeat=2) if f != g]
        cosines = [
            (sums[f] @ sums[g]) ** 2
            / (sums[f] @ sums[f] * (sums[g] @ sums[g]) + 1e-200)
            for f, g in both
        ]
        weight = np.array([worth[f] * worth[g] for f, g in both])
        carried = max((weight.sum() + 1e-6) / (weight @ cosines + 1e-6), 1)
        count = min(self.rank, carried) / (w**2 / (worth + 1e-100)).sum()
        g = self.a * self.u
        self.energy = (self.a**2).sum(axis=0) / (self.a**2).sum()
        self.own = g - np.outer(self.s, self.energy)
        self.P = (g.sum(axis=0) ** 2).sum() / (
            (self.own**2).sum() + 1e-6 * (g**2).sum()
        )
        count *= 1 - 0.09 / (0.09 + self.P**2) / (1 + effect**4)
        unseen = (self.refit**2 * sigma).sum() * (self.A**2).sum() ** 2 / self.p.sum()
        effect, backed = (
            max(effect, 0.1),
            ramp((self.length * self.rank**0.5 - 6.5) / 8),
        )
        noise = min(unseen, 1) ** 2 * max(1 - 1 / (3 * effect), 0) / (count + 0.5)
        direct = ramp(count / (1.7 + 1.5 * backed))
        direct += (1 - direct) * ramp((excess(effect, count) - 1) / 2)
        return effect, (0.55 - 0.25 * backed) * noise, count, direct

    def left_by_others(self, gram, importance):
        if len(self.Q) == 1:
            return np.ones(len(gram))
        values, vectors = np.linalg.eigh(gram)
        fifth = values[-5] if len(values) > 4 else 0
        sigma, flat = np.outer(self.plain, self.S0), self.Q.reshape(len(self.Q), -1)
        alone, fitted = np.zeros((2, len(gram)))
        for value, vector in zip(values[-4:], vectors.T[-4:], strict=True):
            share = np.clip(1 - fifth / max(value, 1e-100), 0, 1)
            for f, wave in enumerate(self.waves):
                b = self.form(self.patterns @ vector, wave).ravel()
                alone[f] += share * b**2 @ sigma.ravel()
                fitted[f] += share * (b - flat.T @ (flat @ b)) ** 2 @ sigma.ravel()
        left = np.clip(fitted / np.maximum(alone, 1e-100), 1e-6, 1e6)
        lost = 1 - importance @ np.minimum(left, 1) / importance.sum()
        return 1 + ramp((lost - 0.15) / 0.15) * (left - 1)

    def likeness(self):
        t = min(self.t, 16)
        if self.length <= 2 or t < 3:
            return 1
        z = (self.U / self.W0**0.25)[:, :t] @ cosine_matrix(t)
        z *= (self.there / (np.linalg.norm(z, axis=1) + 1e-100))[:, None]
        c = self.patterns * np.sqrt(self.scale / self.p.sum())[:, None]
        c -= np.outer(self.there, self.there @ c) / (self.there @ self.there)
        alike, found = c @ c.T, []
        for order in (3, 2):
            phi = np.array(
                [z[:, s].prod(axis=1) for s in combinations(range(t), order)]
            ).T
            phi -= self.there @ phi / self.there.sum()
            kernel = phi @ phi.T
            found.append((alike * kernel).sum() / (alike * kernel).trace() - 1)
        third, second = found
        if second <= 0:
            return 1
        size = np.diag(alike)
        squares = np.outer(size, size) * kernel**2
        overlap = (squares.sum() - squares.trace()) / (size @ np.diag(kernel)) ** 2
        overlap = max(overlap, 2 / self.length / (self.length - 1))
        error = math.sqrt(2 * overlap / self.rank / size.sum())
        error3 = error * math.sqrt(3 / (self.length - 2))
        belief = ramp((second / error - 0.5) / 2)
        belief *= 1 - ramp((0.12 * second - third) / error3 / 3)
        known = above(second, 13 * error3)
        assumed = min(math.sqrt(10 * second / eff(self.p)), 1)
        rho = known * 1.5 * third / second + (1 - known) * assumed
        return 1 + belief * second / np.clip(rho, 0.1, 1)

    def slopes(self, effect, noise, count):
        dof = 1 / (1 / eff(self.energy) + 1 / (count + 1))
        self.varying = ramp(excess(self.P / max(effect, 1), dof) / 3.5 - 0.5)
        if not self.varying:
            return effect, noise
        waves = cosine_matrix(self.t)
        worth = np.clip(1 - self.t * (waves @ self.energy) ** 2, 0, 1)
        w = worth * np.exp(-((np.arange(self.t) / (0.65 * self.t ** (2 / 3))) ** 2))
        w /= w.sum()
        seen = w @ (waves @ (self.a * self.u).sum(axis=0)) ** 2
        read = max(seen / (w @ ((waves @ self.own.T) ** 2).sum(axis=1)), self.P / 2)
        count = max(min(1 / (w**2 / (worth + 1e-100)).sum(), eff(self.energy)), 1)
        self.varying *= ramp(read / effect - 1)
        return (
            effect + self.varying * (read - effect),
            noise + self.varying * (2 / count - noise),
        )

    def known(self, clusters, variance, noise, count):
        members = [clusters == label for label in set(clusters)]
        clustered = sum(
            self.s[m].sum() ** 2 / max(1 - self.h[m].sum(), 0.02) for m in members
        )
        groups = eff([self.p[m].sum() for m in members]) - 1
        share = groups / (groups + 5 + 30 * ramp(count / 2))
        step = groups / (groups + 4)
        if clustered <= variance:
            blend = variance + share * (clustered - variance)
            step = share = share * (1 - ramp(excess(variance / blend, count) / 6))
        noise = (1 - share) ** 2 * noise + share**2 / (groups + 1e-9)
        return variance + step * (clustered - variance), noise


def calibrated(x, residuals, entity, period, **options):
    """The variances and degrees of freedom of all the coefficients."""
    found = [
        Literal(x, residuals, entity, period, row, **options)
        for row in np.eye(x.shape[1])
    ]
    return np.array([(each.variance, each.dof) for each in found]).T


def assert_literal(results, *data, **options):
    variances, dof = calibrated(*data, **options)
    np.testing.assert_allclose(np.diag(results.cov), variances, rtol=1e-7)
    np.testing.assert_allclose(results.dof, dof, rtol=1e-6)
