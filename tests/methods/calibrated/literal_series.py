"""Step 7 of docs/specification.md, with a dense covariance for every spectrum."""

from itertools import product

import numpy as np
from scipy import fft, linalg, optimize, special, stats


def noise_of(spread):
    return (np.sqrt(1 + 2 * spread) - 1) / 2


def agreement(model, seen):
    """Both are a variance, and one over its degrees of freedom."""
    ratio = seen[0] / model[0]
    return np.exp(-(ratio - 1 - np.log(ratio)) / (2 * seen[1]))


def mixed(first, second, chance):
    weights, (variances, noises) = [1 - chance, chance], np.transpose([first, second])
    mean = np.log(variances) @ weights
    spread = (np.log(variances) - mean) ** 2 @ weights
    return np.exp(mean), noises @ weights + noise_of(spread)


def spectra(t, walk):
    """Each with its prior odds."""
    band = [f if f <= 12 else round(12 * (1 + np.log(f / 12))) for f in range(t)]
    middle = [np.mean([f for f in range(t) if band[f] == own]) for own in band]
    turn = np.exp(1j * np.pi * np.maximum(middle, 0.5) / t)
    first, second = (
        {root: 1 - root**2 for root in np.tanh(z) if root}
        for z in (np.arange(-1, np.arctanh(1 - 1 / t), 1 / 8), np.arange(-4, 5) / 2)
    )
    first[0] = 1.0 if t > 1 else 0.0
    first[1], second[0] = walk * sum(first.values()), sum(second.values())
    for (a, a_odds), (b, b_odds) in product(first.items(), second.items()):
        gain = (1 + b * turn if b < 0 else 1 / (1 - b * turn)) / (1 - a * turn)
        if a_odds:
            yield np.abs(gain) ** 2, a_odds * b_odds


class Shock:
    """``series`` are the residuals and the regressors, each entities by periods.

    So are the codes of the ``sets`` of effects that they have lost.
    """

    def __init__(self, series, b, sets, share, walk):
        n, t = b.shape
        b = b * ((b**2).sum(axis=0) > 1e-9 * (b**2).sum() / t)
        self.b, self.share, self.walk, self.crowd = b, share, walk, (b**2).sum(axis=0)
        b = b.reshape(-1, 1)
        dummies = b * np.tile(np.eye(t), (n, 1))
        others = b * np.hstack(
            [b**0, *(z.reshape(-1, 1) == np.unique(z) for z in sets)]
        )
        self.left = dummies - others @ np.linalg.lstsq(others, dummies, rcond=None)[0]
        self.effects = self.effects_of(series)
        self.flat = self.effects @ self.left.T
        self.fitted = self.flat.reshape(series.shape)

    def effects_of(self, z):
        found = z.reshape(*z.shape[:-2], -1) @ np.linalg.pinv(self.left, 1e-8).T
        return found - (found @ self.crowd / self.crowd.sum())[..., None]

    def piece(self, a):
        varying = (self.left @ self.effects_of(a)).reshape(a.shape)
        return varying + self.b * (a * self.b).sum() / self.crowd.sum()

    def reading(self, c, influence, more, course=None):
        seen = self.crowd > 1e-9 * self.crowd.mean()
        usual = np.average(self.crowd, weights=self.crowd)
        size = np.sqrt(self.share / usual + (1 - self.share) / self.crowd[seen])
        absorbed = linalg.null_space(self.left[:, seen] * size, 1e-8).T
        keep = np.eye(seen.sum()) - absorbed.T @ absorbed
        values, pull, share = self.effects[0], 0, self.share
        if course is not None:
            shown = (course * self.crowd) @ values / (course**2 @ self.crowd + 1e-100)
            course = np.clip(shown, 0, 1) * course
            left = (values - course) ** 2 @ self.crowd / (values**2 @ self.crowd)
            values = values - np.clip(2 - left / 0.3, 0, 1) * course
            fall = (self.effects[0] ** 2 @ self.crowd) / (values**2 @ self.crowd)
            share = max(1 - (1 - share) * fall, 0)
        flat_u = self.left @ values
        blurred = [(direction, 1e8) for direction in absorbed]
        leverage, mixes = np.linalg.eigh(self.flat[1:] @ self.flat[1:].T)
        for h, mix in zip(leverage, mixes.T, strict=True):
            if h <= 1e-9:
                continue
            room, along = max(1 - h, 1e-8), mix @ self.flat[1:] @ flat_u
            blur, direction = (1 - share) * h / room, mix @ self.effects[1:]
            values = values + direction * along / h * ((1 + blur) ** -0.5 / room - 1)
            whole = mix @ self.flat[1:] @ self.flat[0]
            pull += c @ mix * whole / (room + (1 - self.share) * h)
            if h > 0.01:
                direction = keep @ (direction[seen] / size)
                blurred.append((direction / np.linalg.norm(direction), blur + 1e-9))
        dof = seen.sum() - sum(blur / (1 + blur) for _, blur in blurred)
        if dof < 0.5:
            return None

        waves = fft.dct(np.eye(seen.sum()), norm="ortho")
        values = keep @ (values[seen] / size)
        own, more = (z[seen] * size for z in ((influence * self.b).sum(axis=0), more))
        logs, variances = [], []
        directions, blurs = map(np.array, zip(*blurred, strict=True))
        for spectrum, odds in spectra(seen.sum(), self.walk):
            cov = waves * spectrum @ waves.T
            along = np.einsum("js,st,jt->j", directions, cov, directions)
            # Woodbury's form, since a blur of 1e8 would swamp the covariance.
            precision = waves / spectrum @ waves.T
            inner = directions @ precision @ directions.T + np.diag(1 / (blurs * along))
            taken = directions @ precision @ values
            squares = values @ precision @ values - taken @ np.linalg.solve(
                inner, taken
            )
            misfit = np.log(spectrum).sum() + np.linalg.slogdet(inner)[1]
            misfit += np.log(along) @ (1 / (1 + blurs)) + dof * np.log(squares)
            logs.append(np.log(odds) - misfit / 2)
            total = own @ cov @ own + 2 * max(own @ cov @ more, 0)
            variances.append(max(squares / dof * total, pull**2))
        chance, sd = special.softmax(logs), np.sqrt(variances)
        reach = optimize.brentq(
            lambda z: chance @ stats.t.sf(z / sd, dof) - 0.025,
            0,
            1e4 * sd.max(),
            xtol=1e-30,
        )
        point = max(reach / np.exp(chance @ np.log(sd)), stats.t.ppf(0.975, dof))
        dof = max(special.stdtridf(0.975, point), 1)
        return (reach / stats.t.ppf(0.975, dof)) ** 2, 1 / dof
