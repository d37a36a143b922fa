"""docs/specification.md, step by step, with loops and dense matrices.

Arrays are entities by periods, or by own cosines, with zeros where a life has none.
It leaves out cells that have no weight, and slopes beside dummies for effects.
"""

import copy
from itertools import combinations, pairwise, product
from types import SimpleNamespace

import numpy as np
import pandas as pd
from scipy import special, stats

from .literal_series import Shock, agreement, mixed, noise_of

COSINES, POOLING, MINOR, TAKEN, STEP = 12, 40, 0.02, 0.15, 0.6
NO_SHARING, SIZE, SLOWER, FEW, EVEN = 0.2, 0.5, 0.35, 20, 0.05
SLOPE_SHOCKS, CROSSING, CORRELATION, LIKENESS, DOUBT = 0.05, 0.5, 0.3, 0.1, 0.1
GLIMPSE, SCANT, FREE, WALK = 0.01, 20, 0.1, 0.1
THETAS = [0] + [2 ** (j / 2) for j in range(-6, 40)]
TAUS = {0: 3, 2e1: 1, 2e3: 1, 2e5: 1}
FREE_TAUS = 10.0 ** np.arange(2, 8)


def eff(v):
    return v.sum() ** 2 / (v**2).sum() if v.any() else 1.0


def cosine_matrix(t):
    waves = np.cos(np.pi * np.outer(np.arange(t) + 0.5, np.arange(t)) / t)
    return waves / np.linalg.norm(waves, axis=0)


def above_zero(values):
    return values + 1e-9 * values.max() + 1e-100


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

    def __init__(self, u, q, seen, c, told):
        """``told`` has what the model tells the grid, by the names used below."""
        self.told, self.typical = told, told.typical
        parts, self.used = (u, q, seen, told.size, told.loading), seen.any(axis=0)
        u, q, self.seen, self.size, self.b = (z[..., self.used] for z in parts)
        self.n, self.t = u.shape
        energy = ((u / self.size) ** 2).sum(axis=1)
        self.present = 1.0 * (energy > 1e-9 * energy.mean())
        self.count, self.m = self.present.sum(), self.seen.sum(axis=1)
        self.has = np.arange(self.t) < self.m[:, None]
        self.f = np.arange(1, min(COSINES, max(self.t - 1, 1)) + 1)
        self.c, self.kept = c, np.average(told.kept, weights=self.m)
        self.calendar()
        self.knots()
        self.cosines(u, q)
        self.paths()
        self.taken_by_others(told.effects)
        self.independent_entities(told.weights)
        self.sums()
        self.judge()
        self.free_course()

    def judge(self):
        """Steps 6 to 8, without the floor."""
        self.posterior(self.told.clusters)
        whole = self.independent * np.exp(self.mean)
        whole = self.with_pieces((whole, 1 / self.own_dof + noise_of(self.spread)))
        means = (self.a * self.b).sum(axis=1) / ((self.b**2).sum(axis=1) + 1e-100)
        felt = self.a - ((1 - self.told.kept) * means)[:, None] * self.b
        sums = (felt * (self.to_periods(self.R) + self.lost)).sum(axis=0)
        count = eff((self.a**2).sum(axis=0))
        white = self.present @ (self.spectrum * self.has).sum(axis=1)
        white *= self.scale @ (self.a**2).sum(axis=1) / (self.present @ self.m)
        by_period = min(self.model.sum() / white, 1) * sums @ sums + 1e-100
        readings = [((by_period, 1 / count), count / (count + POOLING))]
        for ties in self.told.ties:
            value, dof = self.design_effect(ties)
            both = (value * self.independent, dof), self.lasting_levels(ties)
            readings += [((z, 1 / max(dof, 1)), 1) for z, dof in both if dof > 0.5]
        readings = [(z, power) for z, power in readings if z[0] > whole[0]]
        raised = [mixed(whole, z, 1 - agreement(whole, z) ** p) for z, p in readings]
        self.variance, self.noise = max([whole, *raised])

    def marginal(self, taus):
        """The likelihood for each tau, on every fourth theta."""
        nearest = np.minimum((np.arange(len(THETAS)) + 2) // 4 * 4, 44)
        logs = [
            np.log(
                sum(self.prior(THETAS[z], gamma) for z in np.where(nearest == at)[0])
            )
            + np.array([*self.log_likelihoods(THETAS[at], gamma, 1, taus)])
            for at, gamma in product(set(nearest), range(4))
        ]
        return np.logaddexp.reduce(logs)

    def free_course(self):
        odds = FREE * self.law * (1 - 1 / self.entities) ** 2
        odds /= 1 + sum(hides for _, hides in self.taken)
        self.free = 0
        if odds <= 0.05 * FREE:
            return
        other = copy.copy(self)
        other.sums(free=True)
        rough = special.logsumexp(other.marginal(FREE_TAUS), b=odds / 6)
        smooth = special.logsumexp(self.marginal(TAUS), b=np.array([3, 1, 1, 1]) / 6)
        self.free = max(special.expit(rough - smooth) - 0.05, 0) / 0.95
        if not self.free:
            return
        moves = self.moves(self.lags())
        gram, cross = moves @ moves.T, moves @ self.moves(self.to_periods(self.U))
        steps = np.linalg.solve(
            gram + 1e-9**0.5 * gram[0, 0] * np.eye(len(gram)), cross
        )
        course = self.to_own(np.tensordot(steps, self.lags(), 1))
        other.refit(np.array([self.P[0], course]), np.ones(2))
        other.independent_entities(self.told.weights)
        other.sums(free=True)
        log_tau = special.softmax(other.marginal(FREE_TAUS)) @ np.log(FREE_TAUS)
        other.taus = {np.exp(log_tau): 1}
        other.judge()
        self.variance, self.noise = mixed(
            (self.variance, self.noise), (other.variance, other.noise), self.free
        )
        self.scores = (1 - self.free) * self.scores + self.free * other.scores

    def lags(self):
        """The influence less its first value, at each lag within a life."""
        found = np.zeros((self.m.max(), self.n, self.t))
        for i in np.flatnonzero(self.m):
            life = np.flatnonzero(self.seen[i])
            since = self.a_own[i, life] - self.a_own[i, life[0]]
            for lag in range(len(life)):
                found[lag, i, life[lag:]] = since[: len(life) - lag]
        return found

    def moves(self, z):
        each = [np.diff(z[..., i, self.seen[i]]) for i in range(self.n)]
        return np.concatenate(each, axis=-1)

    def calendar(self):
        """Each life's own cosines, and the calendar's slow ones in terms of those."""
        self.crowd = self.present @ self.seen
        middle = (self.crowd.cumsum() - self.crowd / 2) / self.crowd.sum()
        self.table = np.cos(np.pi * np.outer(middle, range(self.t + 1)))
        self.table *= np.sqrt(2 / eff(self.crowd))
        self.own = np.zeros((self.n, self.t, self.t))
        self.B = np.zeros((self.n, self.t, len(self.f) + 1))
        for i in np.flatnonzero(self.m):
            life = np.flatnonzero(self.seen[i])
            self.own[i, life, : len(life)] = cosine_matrix(len(life))
            nearest = np.zeros((self.t, self.t))
            for period in range(life[0], life[-1] + 1):
                closest = life[np.abs(life - period) == np.abs(life - period).min()]
                nearest[closest, period] = 1 / len(closest)
            nearest[life] /= nearest[life].sum(axis=1, keepdims=True)
            self.B[i, 1:, 1:] = (self.own[i].T @ nearest @ self.table[:, self.f])[1:]
            self.B[i, 0, 0] = 1

    def to_own(self, z):
        return np.einsum("...it,itj->...ij", z, self.own)

    def to_periods(self, z):
        return np.einsum("...ij,itj->...it", z, self.own)

    def slow(self, z):
        return np.einsum("...ij,ijf->...if", z, self.B)

    def covariance(self, across, spectrum):
        """That of the sums on the slow cosines, with axes pattern, cosine, twice."""
        b = self.B[..., 1:]
        each = np.einsum("ijf,ij,ijg->ifg", b, spectrum, b)
        return np.einsum("ir,is,ifg->rfsg", across, across, each, optimize=True)

    def knots(self):
        """W[i, j] has the knots' weights in a cosine."""
        lengths = np.sort(np.repeat(self.m, (self.present * (self.m - 1)).astype(int)))
        median, longest = lengths[(len(lengths) - 1) // 2], lengths[-1]
        slower = [j / longest for j in range(1, longest // median)]
        swings = slower + [j / median for j in range(1, median)]
        shortest = self.m[self.present > 0].min()
        levels = np.geomspace(shortest, longest, int(np.log2(longest / shortest)) + 1)

        def hats(value, knots):
            return [
                np.interp(np.log(value), np.log(knots), z) for z in np.eye(len(knots))
            ]

        self.slower_knots = range(len(levels), len(levels) + len(slower))
        self.W = np.zeros((self.n, self.t, len(levels) + len(swings)))
        for m in set(self.m) - {0}:
            self.W[self.m == m, 0, : len(levels)] = hats(m, levels)
            for j in range(1, m):
                self.W[self.m == m, j, len(levels) :] = hats(j / m, swings)

    def fitted_spectrum(self, squares, weight):
        weights = np.einsum("i,ijk->k", weight, self.W) + 1e-100
        logs = np.zeros(len(weights))
        for _ in range(9):
            seen = np.einsum("ij,ijk->k", squares / np.exp(self.W @ logs), self.W)
            logs = np.log(above_zero(np.exp(logs) * seen / weights))
        for k in self.slower_knots:
            lives = self.present @ self.W[..., k].sum(axis=1)
            logs[k] = max(logs[k], logs[self.slower_knots.stop] - np.log(lives + 1))
        return self.raised(np.exp(self.W @ logs))

    def raised(self, spectrum):
        spectrum[:, 0] = np.maximum(spectrum[:, 0], self.passing(spectrum))
        return spectrum

    def passing(self, spectrum):
        """What cosine 0 would have without lasting levels."""
        return self.kept**2 * spectrum[range(self.n), 1 * (self.m > 1)]

    def lasting(self, i, j):
        """How far each life is there to share cosine j of life i."""
        stay = np.minimum(self.m / eff(self.seen.sum(axis=0)), 1)
        return stay * (self.m >= self.m[i] / (max(j, 1) + 0.5))

    def restoring(self, by_cell, by_row):
        def left(own, weights, time):
            others, squares, count = (weights**p @ time for p in (1, 2, 0))
            weighted = (others**2 + squares) / (own + others) ** 2
            return (weighted + 0.02) / (count / (count + 1) + 0.02)

        found = np.ones((self.n, self.t))
        for i, j in zip(*np.nonzero(self.has), strict=True):
            others = np.arange(self.n) != i
            here = left(by_cell[i], by_cell, others * self.lasting(i, j))
            found[i, j] = left(by_row[i], by_row, 1.0 * others) / here
        return found

    def cosines(self, u, q):
        self.series, self.shock, self.g = np.array([u, *q]), None, 0
        if not self.told.period_effects:
            slow = (u * self.b) @ self.table[:, self.f]
            summed = (slow.sum(axis=0) ** 2).sum()
            self.g = max(summed - (slow**2).sum(), 0)
            self.g /= summed + 1e-9 * ((u * self.b) ** 2).sum() + 1e-100
            usual = np.average(self.crowd, weights=self.crowd)
            others = max(usual * eff((self.b**2).sum(axis=1)) / self.count - 1, 1)
            self.g = min(self.g * (1 + 1 / others), 1 - 0.02 * (1 - self.g))
            sets = [z[:, self.used] for z in self.told.removed]
            self.shock = Shock(self.series, self.b, sets, self.g, WALK)
        elif (self.m > 0).sum() == 2:
            both, difference = self.b[self.m > 0], np.zeros(u.shape)
            difference[self.m > 0] = both[::-1] * [[1], [-1]] / both.sum(axis=0)
            self.shock = Shock(self.series, difference * self.seen, [], 0, WALK)
        lost = 0 * self.series if self.shock is None else self.shock.fitted
        lost = lost * self.present[:, None] * (1 - np.sqrt(1 - self.g)) / self.size
        own, self.lost = self.series / self.size - lost, lost[0]
        self.a = np.tensordot(self.c, q, 1) * self.size
        self.a_own = np.tensordot(self.c, own[1:], 1)
        self.U, self.Q = self.to_own(own[0]), self.to_own(own[1:])
        weight = self.present / self.scales(self.U)
        self.first = self.fitted_spectrum(weight[:, None] * self.U**2, self.present)
        self.lean = self.first**-0.5 * self.has * (np.arange(self.t) > 0)

    def scales(self, cosines):
        white = cosines**2 / self.fitted_spectrum(cosines**2, self.present)
        left = min(white[:, 0].sum() / self.count, 1)
        scale = white.sum(axis=1) / (self.m - 1 + left).clip(0.02)
        return scale / scale.sum() * self.count + 1e-9

    def lawlike(self):
        a, moves = self.a_own, {}
        for i in range(self.n):
            for before, after in pairwise(np.flatnonzero(self.seen[i])):
                moves.setdefault((before, after), {})[i] = a[i, after] - a[i, before]
        d = np.zeros(a.shape)
        for (_, after), alike in moves.items():
            d[list(alike), after] = list(alike.values()) - np.median([*alike.values()])
        usual = self.present @ (self.m - 1) ** 2 / (self.present @ (self.m - 1))
        if usual < 1.5 or np.abs(d).max() <= 1e-9 * np.abs(a).max():
            return 0.0
        count = ((d**2).sum(axis=1) ** 2).sum() / (d**4).sum()
        return np.clip(2.5 - 2 * np.log(count) / np.log((usual + 2) / 3) / STEP, 0, 1)

    def paths(self):
        self.law, series = self.lawlike(), np.zeros((5, self.n, self.t))
        for i in np.flatnonzero(self.m):
            a, m = self.a_own[i, self.seen[i]], self.m[i]
            since = np.subtract.outer(np.arange(m), np.arange(m))
            settling = [
                np.tril(np.exp(-z * since / m)) @ (a - a[0]) for z in (0, 4, 16)
            ]
            series[:, i, self.seen[i]] = [a, *settling, (since == 1) @ a]
        applies = np.array([1, self.law, self.law, self.law, 1 - self.law])
        self.sizes = (applies * [1, 1, 1 / 2, 1 / 4, 1])[applies > 0][1:]
        self.slopes = applies.sum()
        self.taus = TAUS
        self.refit(self.to_own(series[applies > 0]), applies[applies > 0])

    def refit(self, paths, applies):
        self.P = paths
        gram = np.einsum("aif,bif,if->ab", self.P, self.P, self.lean)
        lean = (self.present @ self.lean).sum() / (self.present @ self.m)
        whole = (self.P[0] ** 2).sum() * lean
        gram += np.diag(np.diag(gram) * (1 / applies - 1 + 1e-8) + 1e-8 * whole)
        cross = np.einsum("aif,if,if->a", self.P, self.U, self.lean)
        fitted = np.tensordot(np.linalg.solve(gram, cross), self.P, 1)
        self.R = self.U - fitted * (np.arange(self.t) > 0)

    def taken_by_others(self, effects):
        def slow(cosines):
            return self.slow(self.to_own(self.to_periods(cosines) * self.size))

        across, share = patterns(slow(self.P[0]))
        others = np.eye(len(self.c)) - np.outer(self.c, self.c)
        for effect in effects:
            others -= np.outer(effect, effect @ others)
        along = across.T @ slow(np.tensordot(others, self.Q, 1))[..., self.f]
        gram = self.covariance(across, 1.0 * self.has)
        length = np.einsum("rfrf->r", gram) + 1e-9
        take = share @ ((along**2).sum(axis=(0, 2)) / length)
        counted, self.taken = min(take / TAKEN - 1, 1), []
        values, vectors = np.linalg.eigh(gram.reshape(along[0].size, -1))
        along = along.reshape(len(along), -1) @ vectors
        along /= np.sqrt(values.clip(1e-6 * values[-1]))
        values, vectors = np.linalg.eigh(along @ along.T)
        for inside, mix in zip(values, vectors.T, strict=True):
            if counted > 0 and inside > TAKEN:
                hides = counted * ((inside - TAKEN) / max(1 - inside, 1e-4)) ** 2
                self.taken.append((np.tensordot(mix, self.Q, 1), hides))

    def independent_entities(self, weights):
        a, present = self.to_own(self.a), self.present
        others = (np.einsum("i,ijk->k", present, self.W) - 1).clip(1)
        usual, left = max(self.count - 1, 1), self.R.copy()
        by_knot = np.einsum("i,ij,ijk->k", present, a**2, self.W)
        taken = self.W @ np.minimum(self.slopes * by_knot / by_knot.sum(), 1)
        periods = weights is not None
        for i, j in zip(*np.nonzero(self.has * (np.arange(self.t) > 0)), strict=True):
            fellows = max(present @ self.lasting(i, j) - 1, 1)
            here = 1 + periods / fellows + taken[i, j] / (self.W[i, j] @ others)
            left[i, j] *= np.sqrt(here / (1 + (periods + taken[i, j]) / usual))
        if weights is not None:
            left *= np.sqrt(self.restoring(*weights))
        self.leverage = (a**2).sum(axis=1) / (a**2).sum()
        room = 1 - self.leverage / self.m.clip(1)
        reach = (self.B[..., 1:] ** 2).sum(axis=(1, 2)) + 1e-100
        for cosines, hides in self.taken:
            squares = (
                self.slow(self.to_own(self.to_periods(cosines) * self.size))[:, self.f]
                ** 2
            ).sum(axis=1)
            room = room - hides / (1 + hides) * squares / reach
        room, borrowed = present * room.clip(0.02), np.zeros(self.t)
        if self.typical is not None:
            borrowed[0] = max(1 - present @ self.m / SCANT, 0)
            borrowed[1:] = max(1 - present @ (self.m - 1) / SCANT, 0)
            lent = self.typical * np.outer(room, borrowed) * self.has
            squares = left**2 * (1 - borrowed) + lent
        else:
            squares = left**2
        raw = present * self.scales(np.sqrt(squares))
        lost = (1 - room) ** 2
        self.scale = (raw + lost * raw.sum() / room.sum()) / (room + lost)

        part = self.leverage * self.scale
        self.entities = eff(part)
        weight = self.entities * part / part.sum() + POOLING / (POOLING + self.count)
        weight *= present
        raw = self.fitted_spectrum(
            (weight / self.scale)[:, None] * squares, weight * room
        )
        self.spectrum, taken, more = raw.copy(), 0 * raw, 0 * raw
        whole = self.to_own(self.series[1:] * self.size)
        for i, j in zip(*np.nonzero(self.has), strict=True):
            ahead = np.minimum(j + np.arange(COSINES // 2), self.m[i] - 1)
            self.spectrum[i, j] += raw[i, ahead].mean() / usual
            if j and len(self.c) > self.count - 1.5:
                alike = present * (self.m == self.m[i])
                taken[i, j] = (whole[..., j] ** 2 @ alike).sum() / alike.sum()
                more[i, j] = raw[i, ahead].mean()
        inside = (taken * a**2).sum() / (a**2).sum()
        for share in (taken, inside):
            more *= np.clip(share - TAKEN, 0, 1) / (1 - TAKEN)
        self.spectrum += more
        self.raised(self.spectrum)
        self.model = a**2 * self.scale[:, None] * self.spectrum

        self.scores = (a * left).sum(axis=1)
        self.scores -= self.leverage * self.scores.sum()
        trust = (self.entities - 1) / (self.entities - 1 + POOLING)
        blend = trust * self.clustered(range(self.n)) + (1 - trust) * self.model.sum()
        self.independent = max(blend, (self.scores**2).sum())
        power = np.einsum(
            "ij,ijk->k", self.model / self.model.sum() * (1 - borrowed), self.W
        )
        self.own_dof = self.entities + min(POOLING, 1 / (power**2 / others).sum())

    def clustered(self, clusters):
        scores, leverage = (
            np.bincount(clusters, z) for z in (self.scores, self.leverage)
        )
        return (scores**2 / (1 - leverage).clip(0.02)).sum()

    def slowness(self, gamma):
        slowest = np.minimum(2, self.m / 2)[:, None]
        return (slowest / np.arange(self.t).clip(1)) ** gamma

    def sharpness(self):
        u, gaps, moves = self.to_periods(self.U), [], []
        lives = [np.flatnonzero(seen) for seen in self.seen]
        if all((np.diff(life) == 1).all() for life in lives):
            return np.ones(len(self.f) + 1)
        for (i, life), step in product(enumerate(lives), (1, 2)):
            gaps.extend(life[step:] - life[:-step])
            moves.extend(u[i, life[step:]] - u[i, life[:-step]])
        rhos = 1 - 2 ** -np.arange(0, 7, 0.25)
        shapes = 1 - rhos[:, None] ** np.array(gaps)
        sd = np.sqrt(shapes * np.mean(np.square(moves) / shapes, axis=1, keepdims=True))
        rho = special.softmax(stats.norm.logpdf(moves, 0, sd).sum(axis=1)) @ rhos
        cov = rho ** np.abs(np.subtract.outer(range(self.t), range(self.t)))
        each = self.own @ (self.B[..., self.f] / np.sqrt(self.first)[..., None])
        mean = np.tensordot(self.present / self.count, each, 1)
        alone = np.einsum("i,isf,isf->f", self.present / self.count, each, cov @ each)
        found = np.diag(mean.T @ cov @ mean) / alone
        return np.r_[found.max(), found]

    def sums(self, free=False):
        sd = np.sqrt(self.scale)[:, None]
        leading = self.slow(self.P[0] * np.sqrt(self.spectrum)) * sd
        across, self.share = patterns(leading)
        swings = across.T @ leading
        swings /= np.linalg.norm(swings, axis=1, keepdims=True)
        seen = ((self.B @ swings.T) ** 2).sum(axis=1)
        across = across / (seen + GLIMPSE * (across**2 * seen).sum(axis=0))
        self.across = across = across / np.linalg.norm(across, axis=0)
        views = self.B @ swings.T
        taken_for = np.einsum("ijr,ijs->irs", views, views) ** 2
        leak = np.einsum("ir,irs->rs", across**2, taken_for)
        leak, observed = leak / leak.sum(axis=1, keepdims=True), self.share
        for _ in range(30):
            self.share = self.share * (leak @ (observed / (self.share @ leak)))
        self.share = (1 - 1e-4) * self.share + 1e-4 * observed
        self.sharp = self.sharpness()
        sharp = self.sharp ** (2 - 1 / eff(self.share))
        sharp /= np.average(self.sharp, weights=(leading**2).sum(axis=0))

        white = self.spectrum / self.first
        variances = np.array(
            [
                np.einsum(
                    "ir,ijf,ij->rf", across**2, self.B**2, white * self.slowness(g)
                )
                for g in range(4)
            ]
        )
        self.slower = (variances / variances[0] * sharp)[..., self.f]
        unit = np.sqrt(variances[0])
        alone = ((1 + MINOR) * self.share / (self.share + MINOR)).repeat(len(self.f))
        overlap = self.covariance(across, white).reshape(len(alone), -1)
        overlap /= np.outer(unit[:, self.f], unit[:, self.f])
        self.weight = alone**2 / (overlap**2 @ alone)
        root = np.sqrt(self.weight)

        def summed(cosines):
            return across.T @ (self.slow(cosines / np.sqrt(self.first)) / sd) / unit

        def read(cosines):
            return summed(cosines)[:, self.f].ravel()

        own = np.array([read(path) for path in self.P])
        worth = list(own**2 @ alone / ((own**2).sum(axis=1) + 1e-100))
        whole = np.linalg.norm(summed(self.P[0]))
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
            worth[1:1] = 1 / (directions**2 @ (1 / alone))
        self.rows = np.array([own[0], *hidden, *own[1:], read(self.U) * root])
        self.worth = worth
        if free:
            lags = np.array([read(self.to_own(z)) * root for z in self.lags()[1:]])
            lags -= np.outer(lags @ own[0], own[0])
            _, size, lags = np.linalg.svd(lags, full_matrices=False)
            size /= np.sqrt(size @ size + whole**2)
            self.sizes, lags, known = (
                size[size > 1e-3],
                lags[size > 1e-3],
                len(hidden) + 1,
            )
            self.rows = np.array([*self.rows[:known], *lags, self.rows[-1]])
            self.worth = [*worth[:known], *1 / (lags**2 @ (1 / alone))]

    def log_likelihoods(self, theta, gamma, alpha, taus):
        """Of the sums, for each tau. The rows are integrated out in turn."""
        loading = self.share**alpha / (self.share ** (alpha + 1)).sum()
        variance = 1 + theta * (loading[:, None] * self.slower[gamma]).ravel()
        moments = self.rows / variance @ self.rows.T
        moments += np.diag(1e-12 * np.diag(moments) + 1e-10)
        for tau in taus:
            fitted = len(self.worth) - len(self.sizes)
            sd = np.r_[np.ones(fitted), tau**0.5 * np.array(self.sizes), 1]
            left = moments * np.outer(sd, sd) + np.diag(np.arange(len(sd)) > 0)
            total = self.weight @ np.log(variance)
            for worth in self.worth:
                total += worth * np.log(left[0, 0])
                left = left[1:, 1:] - np.outer(left[0, 1:], left[0, 1:]) / left[0, 0]
            yield -(total + left.item()) / 2

    def likeness(self):
        usual = np.einsum(
            "i,ijf,ij->f", self.present, self.B**2, self.spectrum / self.first
        )
        white = (self.slow(self.R / np.sqrt(self.first)) / np.sqrt(usual))[:, self.f]
        series = white @ cosine_matrix(len(self.f) + 1)[:, 1:].T
        series *= (self.present / (np.linalg.norm(series, axis=1) + 1e-100))[:, None]
        pairs = np.array([a * b for a, b in combinations(series.T, 2)]).T
        pairs = self.present[:, None] * (pairs - pairs.sum(axis=0) / self.count)
        weights = self.across * np.sqrt(self.share)
        weights -= np.outer(self.present, self.present @ weights / self.count)
        seen = ((weights.T @ pairs) ** 2).sum() + 5e-10
        expected = (weights**2).sum(axis=1) @ (pairs**2).sum(axis=1) + 5e-10
        dof = len(self.f) * (len(self.f) - 1) / 2 * eff(self.share) * (weights**2).sum()
        return seen / expected, LIKENESS * dof * self.sharp.mean() ** 2

    def periods(self):
        scores, energy = self.a * self.to_periods(self.R), (self.a**2).sum(axis=0)
        usual = self.seen * energy / self.crowd.clip(1)
        usual /= usual.sum(axis=1, keepdims=True) + 1e-100
        count = int(round(eff(self.crowd)) ** (2 / 3))
        cosines = (scores - scores.sum(axis=1)[:, None] * usual) @ self.table[
            :, 1 : count + 1
        ]
        least = 1e-6 * (scores**2).sum()
        value = ((cosines.sum(0) ** 2).sum() + least) / ((cosines**2).sum() + least)
        return value, count * min(eff(energy) / eff(self.crowd), 1)

    def prior(self, theta, gamma):
        few = (self.entities - 0.99) / (self.entities - 0.99 + FEW)
        median = SIZE * (few if gamma == 0 else 1)

        def below(size):
            return size / (size + median)

        if theta == 0:
            return (NO_SHARING + below(2**-3.25)) * SLOWER**gamma
        return (below(theta * 2**0.25) - below(theta / 2**0.25)) * SLOWER**gamma

    def design_effect(self, clusters):
        dof = max(eff(np.bincount(clusters, self.model.sum(axis=1))) - 2, 0)
        together = np.bincount(clusters)[clusters] > 1
        dof *= (self.model[together].sum() / self.model.sum()) ** 2
        return self.clustered(clusters) / self.independent + 1e-9, dof

    def posterior(self, clusters):
        likeness, periods, logs, effects = self.likeness(), self.periods(), [], []
        power = self.model / self.model.sum()
        for theta, gamma in product(THETAS, range(4)):
            effect = 1 + theta * (self.slowness(gamma) * power).sum()
            alike = 1 + CORRELATION * theta * self.share @ self.slower[gamma].mean(1)
            log = np.log(self.prior(theta, gamma) * (chance(*likeness, alike) + DOUBT))
            if clusters is not None:
                value, dof = self.design_effect(clusters)
                crossed = log_chance(value, dof, min(effect, max(value, 1)))
                crossed += np.log(CROSSING)
                log += np.logaddexp(log_chance(value, dof, effect), crossed)
            fits = [
                np.log(odds * even) + fit
                for alpha, even in {0: EVEN, 1: 1, 3: 1}.items()
                for odds, fit in zip(
                    self.taus.values(),
                    self.log_likelihoods(theta, gamma, alpha, self.taus),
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

    def course(self, a, between):
        """What the paths of step 2 add to the period effects."""
        fit, shock = self.law * self.to_periods(self.U - self.R) * self.size, self.shock
        by_period = (shock.left @ shock.effects_of(fit)).reshape(fit.shape)
        fit = fit + by_period * (1 / np.sqrt(1 - self.g) - 1)
        within = max(1 - between, 0)
        within /= within + (1 - self.g) * between
        return within * shock.effects_of(fit - a * (a * fit).sum())

    def lasting_levels(self, ties):
        w = self.to_own(self.b / self.size)[:, 0]
        size, u, alone, exposure, *q = (
            np.bincount(ties, w * z)
            for z in (
                w,
                self.U[:, 0],
                w * self.scale * self.spectrum[:, 0],
                self.to_own(self.a)[:, 0],
                *self.Q[..., 0],
            )
        )
        q = [z - z.sum() * size / size.sum() for z in q]
        room = (1 - np.square(q).sum(axis=0) / size - size / size.sum()).clip(0)
        weight = (size / (size + np.average(size, weights=size))) ** 2
        shared = weight @ ((u**2 - room * alone) / size**2) / (weight @ room)
        variance = self.independent + max(shared, 0) * (exposure**2).sum()
        return variance, eff(weight) * np.average(room, weights=weight)

    def pattern(self, a):
        """The loading of the entities compared, if each has such a coefficient."""
        b, q, told = self.b, self.series[1:], self.told
        if len(q) < self.count - 1.5:
            return None
        if self.shock and (self.shock.piece(a) ** 2).sum() > 0.75:
            return None

        def along(z, loading):
            sums = (z * loading).sum(axis=-1, keepdims=True)
            return sums / ((loading**2).sum(axis=-1, keepdims=True) + 1e-100) * loading

        left, _, right = np.linalg.svd(a)
        shape, loading = right[0] * b, left[:, :1] * self.seen
        if told.entity_effects and (along(q, b) ** 2).sum(axis=(1, 2)).max() <= 1e-9:
            shape -= along(shape, b)
        fitted = (along(q, shape) ** 2).sum() / max(self.count - 1, 1)
        if fitted < 0.9 and (left[:, 0] ** 2).max() < 0.9:
            return None
        loading -= told.period_effects * along(loading.T, b.T).T
        crowd = (loading**2).sum(axis=0)
        whole = crowd > 0.75 * np.average(crowd, weights=crowd + 1e-100) + 1e-9
        return loading * whole if whole.any() else None

    def pieces(self):
        """Those of the influence, each with its variance by a series."""
        c, law, a = self.c, self.law, np.tensordot(self.c, self.series[1:], 1)
        if (loading := self.pattern(a)) is not None:
            shock = Shock(self.series, loading, [], 0, 0)
            if seen := shock.reading(c, a, np.zeros(self.t)):
                yield shock.piece(a), seen, 1 - self.g
                a, c, law = a - shock.piece(a), 0 * c, 0
        if (shock := self.shock) is None or (
            (piece := shock.piece(a)) ** 2
        ).sum() < 1e-9:
            return
        means = (a * self.b).sum(axis=1) / ((self.b**2).sum(axis=1) + 1e-100)
        hit = a - ((1 - self.told.kept) * means)[:, None] * self.b
        slow = shock.effects[0] @ self.table[:, self.f]
        felt = self.slow(self.U)[:, self.f] @ slow / (slow @ slow + 1e-100)
        more = self.g * felt @ ((a - piece) * self.size)
        course = self.course(a, (piece**2).sum()) if law else None
        yield piece, shock.reading(c, hit, more, course), 1

    def with_pieces(self, whole):
        stay = np.minimum(self.m / eff(self.seen.sum(axis=0)), 1)
        visible = self.spectrum.copy()
        visible[:, 0] -= stay * (visible[:, 0] - self.passing(visible))
        visible *= self.scale[:, None] / self.model.sum()
        found = [
            ((self.to_own(piece * self.size) ** 2 * visible).sum(), seen, sure)
            for piece, seen, sure in self.pieces()
            if seen is not None
        ]
        total = sum(share for share, *_ in found)
        parts = [(whole[0] * max(1 - total, 0), whole[1])]
        trust = (self.count - 1) / (self.count - 1 + eff(self.crowd))
        for share, (variance, noise), sure in found:
            alone = share * self.independent, 1 / self.own_dof
            if self.told.inside:
                variance = min(variance, alone[0] + self.g * variance)
                noise = (1 - self.g**2) * alone[1] + self.g**2 * noise
            least = max(trust, 1 / (1 + (eff(self.crowd) / COSINES) ** 2))
            seen = max(variance, sure * least * alone[0]), noise
            variance, noise = mixed(alone, seen, 1 - trust * agreement(alone, seen))
            variance -= min(variance, alone[0]) * (1 - 1 / max(total, 1))
            parts.append((variance, noise))
        variance = sum(variance for variance, _ in parts)
        return variance, sum((z / variance) ** 2 * noise for z, noise in parts)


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


def cell_sizes(u, q, count, level, seen, within):
    leverage = (q**2).sum(axis=(0, 2))
    telling = np.clip(1 - 4 * (leverage - np.median(leverage)), 0, 1)
    shock = max(np.mean(u[seen] ** 2) - within, 0) / np.mean(level[seen] ** 2)
    shapes = [within + shock * level**2] + [count**p for p in np.arange(-2, 0.1, 0.25)]
    logs = np.log([1] + [0.001] * 9)
    for i, (at, shape) in product(range(len(u)), enumerate(shapes)):
        y, x, sd = u[i, seen[i]], level[i, seen[i]], np.sqrt(shape[i, seen[i]])
        if ((y - x * (x @ y) / (x @ x)) ** 2).sum() > 1e-9 * np.mean(u[seen] ** 2):
            y, x = y / sd, x / sd
            squares = ((y - x * (x @ y) / (x @ x)) ** 2).sum()
            misfit = (len(y) - 1) * np.log(squares) + np.log(x @ x)
            logs[at] -= telling[i] * (misfit / 2 + np.log(sd).sum())
    variance = np.exp(np.tensordot(special.softmax(logs), np.log(shapes), 1))
    return np.sqrt(variance / variance[seen].mean())


def tied(columns, i, t):
    """The groups of entities that share a column's mean, or a value in a period."""
    for column in columns.T:
        cells = pd.Series(column).groupby([i, t]).mean().round(10)
        cells = cells.rename_axis(["i", "t"]).reset_index(name="x")
        fullest = cells[cells.t == np.bincount(cells.t).argmax()].set_index("i").x
        found = []
        if len(cells) == (i.max() + 1) * (t.max() + 1):
            found = [cells.groupby("i").x.mean().round(8)]
        elif 3 <= fullest.nunique() <= 0.9 * len(fullest):
            cells["group"] = cells.i
            for _ in range(i.max()):
                cells["group"] = cells.groupby(["t", "x"]).group.transform("min")
                cells["group"] = cells.groupby("i").group.transform("min")
            alone = pd.Series(
                [fullest.get(z, f"absent {z}") for z in range(i.max() + 1)]
            )
            found = [cells.groupby("i").group.first(), alone]
        codes = (pd.factorize(z)[0] for z in found)
        yield from (z for z in codes if 3 <= z.max() + 1 <= 0.9 * len(z))


def calibrated(
    x,
    u,
    entity,
    period,
    contrast,
    clusters=None,
    extra_df=0,
    weights=None,
    kept=1.0,
    plain=None,
    others=(),
    effects=None,
):
    """A contrast's variance and degrees of freedom, and the work on each grid.

    ``kept`` is what random effects leave of each entity's mean, and ``plain`` are the
    regressors as the user gave them. ``others`` are the codes of any other absorbed
    effects, and ``effects`` the entities' dummies if they are regressors.
    """
    i, t = (np.unique(z, return_inverse=True)[1] for z in (entity, period))
    q, r = np.linalg.qr(x)
    c = np.linalg.solve(r.T, contrast)
    unit, c = c @ c, c / np.linalg.norm(c)

    def cells(rows):
        grid = np.zeros((i.max() + 1, t.max() + 1))
        np.add.at(grid, (i, t), rows)
        return grid

    count = cells(np.ones(len(u)))
    seen, count = count > 0, count.clip(1)
    series = np.array([u, *q.T])
    inside = np.array([z - (cells(z) / count)[i, t] for z in series])
    weights, means = np.ones(len(u)) if weights is None else np.asarray(weights), None
    by_entity, by_period = (
        z.any() and np.allclose(np.bincount(z, u * np.sqrt(weights)), 0, atol=1e-6)
        for z in (i, t)
    )
    if by_period:
        means = np.bincount(i, weights) / [seen.sum(axis=1), np.bincount(i)]
    typical = None if (seen * count == 1).all() else np.mean(u**2)
    left = max(len(u) - seen.sum() - (inside[1:] ** 2).sum(), 0)
    within = (inside[0] @ inside[0] + np.mean(u**2)) / (left + 1)
    constant = q.T @ np.sqrt(weights / weights.sum())
    held = [constant] if constant @ constant > 1 - 1e-8 else []
    held = held if effects is None else np.linalg.qr(q.T @ effects)[0].T
    every = SimpleNamespace(
        clusters=clusters,
        effects=held,
        kept=np.broadcast_to(kept, len(seen)),
        ties=[] if plain is None or by_entity else [*tied(np.asarray(plain), i, t)],
    )
    influence, parts = c @ inside[1:], []
    if influence @ influence < 1 - 1e-9:
        sums = np.array([cells(z) / np.sqrt(count) for z in series])
        level = cells(np.sqrt(weights)) / np.sqrt(count)
        told = SimpleNamespace(
            **vars(every),
            loading=level,
            entity_effects=by_entity,
            period_effects=by_period,
            removed=[
                cells(z) / count
                for z in [i] * int(by_entity and effects is None) + [*others]
            ],
            weights=means,
            inside=False,
            typical=typical,
            size=cell_sizes(sums[0], sums[1:], count, level, seen, within),
        )
        parts.append(Literal(sums[0], sums[1:], seen, c, told))
    if influence @ influence > 1e-9:
        length = np.sqrt(cells(influence**2))
        seen = length > 1e-9**0.5 * length.max()
        sums = np.array([cells(influence * z) for z in inside])
        sums *= seen / np.where(seen, length, 1)
        told = SimpleNamespace(
            **vars(every),
            loading=length * seen,
            entity_effects=False,
            period_effects=False,
            removed=[],
            weights=None,
            inside=True,
            typical=within,
            size=np.ones(seen.shape),
        )
        parts.append(Literal(sums[0], sums[1:], seen, c, told))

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
