"""Real outcomes on a grid, the models fitted to them, and placebo regressors."""

import os
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import signal

DATA = Path(
    os.environ.get("THRESHOLDCOV_DATA", Path(__file__).parents[2] / "shared/data")
)
# CalibratedCov's constants were chosen on the first half, and never on the second.
TUNING = """bank_dereg country_gdp county_unemployment democracy_growth favara_imbs
    firm_investment house_prices mathpnl medicaid_ehec person_wages state_wages"""
HELD_OUT = """castle county_murders county_teen_employment grumbach_sahn organ prop99
    state_income_growth state_output state_unemployment_monthly swiss tobinq"""
PANELS = dict.fromkeys(TUNING.split(), "tuning") | dict.fromkeys(
    HELD_OUT.split(), "held out"
)


def path_of(name):
    """Its file in ``panels``, or in ``studies`` if its regressor is a study's own."""
    panel = DATA / "panels" / f"{name}.csv"
    return panel if panel.exists() else DATA / "studies" / f"{name}.csv"


class Effects:
    """Removes effects from (..., N, T) arrays, and applies the root of the weights.

    Each entity loses its fit on the powers of time up to ``degree``; with ``theta``,
    only that share of it, as under random effects.
    """

    def __init__(self, weights, periods=True, degree=0, theta=1.0):
        t = weights.shape[1]
        self.root, self.theta = np.sqrt(weights), np.reshape(theta, (-1, 1))
        powers = np.vander(np.linspace(-1, 1, t), degree + 1) * self.root[..., None]
        basis, size, _ = np.linalg.svd(powers, full_matrices=False)
        self.basis = basis * (size > 1e-9)[:, None]
        self.inverse = None
        if periods:
            shrunk = self.root * np.sqrt(1 - (1 - self.theta) ** 2)
            own = (self.basis * shrunk[..., None]).transpose(1, 0, 2).reshape(t, -1)
            self.inverse = np.linalg.pinv(np.diag(weights.sum(0)) - own @ own.T, 1e-10)

    def _by_entity(self, z):
        fit = np.einsum("itr,...it->...ir", self.basis, z)
        return z - self.theta * np.einsum("itr,...ir->...it", self.basis, fit)

    def __call__(self, z):
        z = self._by_entity(z * self.root)
        if self.inverse is None:
            return z
        effects = (self._by_entity(z) * self.root).sum(-2) @ self.inverse
        return z - self._by_entity(effects[..., None, :] * self.root)


class Panel:
    """A file of real data, cut to at most ``most`` entities."""

    def __init__(self, name, most=800):
        data = pd.read_csv(path_of(name))
        names = data.entity.unique()
        if len(names) > most:
            keep = np.random.default_rng(0).choice(names, most, replace=False)
            data = data[data.entity.isin(keep)]
        grids = data.set_index(["entity", "period"]).select_dtypes("number").unstack()
        first = data.groupby("entity").first()
        self.seen = grids.y.notna().to_numpy()
        self.n, self.t = self.seen.shape
        self.y, self.covariate = (grids[c].fillna(0).to_numpy() for c in "yx")
        self.level = grids.x.mean(axis=1).to_numpy()
        self.x = Effects(1.0 * self.seen)(self.covariate)
        self.weight = grids.weight.fillna(0).to_numpy() if "weight" in data else None
        self.group = pd.factorize(first.group)[0] if "group" in data else None
        self.places = first[["lat", "lon"]].to_numpy() if "lat" in data else None

    def model(self, variant):
        """The observed cells and the model's transform, or None if it cannot apply."""
        seen, weights = self.seen, 1.0 * self.seen
        lacking = {
            "covariate": np.abs(self.x).max() < 1e-8,
            "weights": self.weight is None,
            "clusters": self.group is None,
        }
        if lacking.get(variant):
            return None
        if variant == "first differences":
            seen = seen[:, 1:] & seen[:, :-1]
            remove = Effects(1.0 * seen, theta=0.0)
            return seen, lambda z: remove(np.diff(z))
        if variant == "20% missing":
            seen = seen & (np.random.default_rng(1).random(seen.shape) >= 0.2)
            weights = 1.0 * seen
        if variant == "weights":
            weights = seen * self.weight / self.weight.mean()
        options = {
            "entity effects only": {"periods": False},
            "entity trends": {"degree": 1},
            "random effects": {"theta": self._theta()},
        }
        return seen, Effects(weights, **options.get(variant, {}))

    def known(self, variant):
        """The weights and further parameters that a real fit would tell of."""
        plain = np.ones(self.seen.sum())
        if variant == "weights":
            return {"root": np.sqrt(self.weight[self.seen])}
        return {
            "entity trends": {"root": plain, "extra_df": 2 * self.n + self.t - 2},
            "random effects": {"root": plain, "extra_df": self.t},
        }.get(variant, {})

    def _theta(self):
        """Swamy and Arora's, from the outcome less its period effects."""
        weights, counts = 1.0 * self.seen, self.seen.sum(axis=1)
        noise = (Effects(weights)(self.y) ** 2).sum() / (counts.sum() - self.n - self.t)
        means = Effects(weights, theta=0.0)(self.y).sum(axis=1) / counts
        effect = max(means.var(ddof=1) - noise * np.mean(1 / counts), 0)
        return 1 - np.sqrt(noise / (counts * effect + noise))


@cache
def load(name):
    return Panel(name)


def ar(rng, rows, periods, rho):
    shocks = rng.standard_normal((rows, periods + 50))
    return signal.lfilter([np.sqrt(1 - rho**2)], [1, -rho], shocks)[:, 50:]


def grouped(rng, n, t, size, share, rho):
    """AR(rho) series with correlation ``share`` inside groups of ``size``."""
    common = ar(rng, n // size, t, rho).repeat(size, axis=0)
    return np.sqrt(share) * common + np.sqrt(1 - share) * ar(rng, n, t, rho)


def staggered(rng, rows, t):
    return np.arange(t) >= rng.integers(max(t // 4, 1), int(1.3 * t) + 1, (rows, 1))


def spreading(rng, group, t):
    dates = rng.integers(max(t // 4, 1), int(1.3 * t) + 1, group.max() + 1)[group]
    own = np.round(dates + rng.normal(0, t / 8, len(group))).clip(1)
    return np.arange(t) >= own[:, None]


def one_date(rng, treated, t):
    date = rng.integers(max(t // 4, 1), 3 * t // 4 + 1)
    return treated[:, None] & (np.arange(t) >= date)


def half(rng, count):
    return rng.permutation(count) < count // 2


def standard(z):
    return (z - z.mean()) / z.std()


# Each has a true coefficient of zero. No estimator is told `group` unless it says so.
KINDS = {
    # Each entity passes a law at its own date, or never.
    "own_law": lambda r, p: staggered(r, p.n, p.t),
    # Two entities pass a law at one date.
    "two_treated": lambda r, p: one_date(r, r.permutation(p.n) < 2, p.t),
    # A real characteristic times a random national series.
    "exposure": lambda r, p: standard(p.level)[:, None] * ar(r, 1, p.t, 0.8),
    # A real regressor's pattern across entities, with random timing.
    "twin": lambda r, p: p.x @ ar(r, p.t, p.t, 0.7),
    # Each group passes a law at its own date, or never.
    "group_law": lambda r, p: staggered(r, p.group.max() + 1, p.t)[p.group],
    # Half of the groups pass a law at one date: difference in differences.
    "group_one_date": lambda r, p: one_date(
        r, half(r, p.group.max() + 1)[p.group], p.t
    ),
    # A persistent series for each group, plus one for each entity.
    "regional": lambda r, p: (
        ar(r, p.group.max() + 1, p.t, 0.9)[p.group] + ar(r, p.n, p.t, 0.9)
    ),
    # A law spreads through each group: its members pass it at about the same date.
    "spreading_law": lambda r, p: spreading(r, p.group, p.t),
}
NEED_GROUPS = {"group_law", "group_one_date", "regional", "spreading_law"}


def kinds(panel):
    """The placebos that a panel has the columns for."""
    lacking = set(NEED_GROUPS if panel.group is None else ())
    lacking |= {"twin"} if np.abs(panel.x).max() < 1e-8 else set()
    return [kind for kind in KINDS if kind not in lacking]


def placebos(panel, kind, remove, count):
    """Yields each regressor as it was drawn, and without the model's effects."""
    rng = np.random.default_rng(0)
    while count:
        raw = KINDS[kind](rng, panel).astype(float)
        x = remove(raw)
        if (x**2).sum() > 1e-8:
            count -= 1
            yield raw, x
