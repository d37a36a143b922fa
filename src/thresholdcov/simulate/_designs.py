"""The fourteen simulation designs, as arrays of entities by periods."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import solve_banded

Array = NDArray[np.float64]


def _autoregress(shocks: Array, rho: float) -> Array:
    """Run an AR(1) along the last axis, started at zero."""
    series = shocks.copy()
    for t in range(1, series.shape[-1]):
        series[..., t] += rho * series[..., t - 1]
    return series


@dataclass
class Draw:
    """The random processes that the designs are built from, for one panel."""

    rng: np.random.Generator
    n: int
    t: int
    loadings: Array = field(init=False)

    def __post_init__(self) -> None:
        self.loadings = self.rng.standard_normal((self.n, 1))

    def ar(self, rho: float, rows: int | None = None) -> Array:
        shape = (self.n if rows is None else rows, self.t)
        return _autoregress(self.rng.standard_normal(shape), rho)

    def neighbours(self, rho: float, gamma: float) -> Array:
        m = self.ar(rho, self.n + 2)
        c, d = self.rng.uniform(0, gamma, (2, self.n, 1))
        return c * m[2:] + m[1:-1] + d * m[:-2]

    def blocks(self, size: int, correlation: float, rho: float) -> Array:
        group = np.arange(self.n) // size
        shared = self.ar(rho, int(group[-1]) + 1)[group]
        return correlation**0.5 * shared + (1 - correlation) ** 0.5 * self.ar(rho)

    def spatial(self) -> Array:
        # I - 0.5 W is tridiagonal; the two ends of the line have one neighbour.
        bands = np.full((3, self.n), -0.25)
        bands[1] = 1.0
        bands[0, 1] = bands[2, -2] = -0.5
        return np.asarray(solve_banded((1, 1), bands, self.ar(0)), dtype=float)

    def two_factors(self) -> Array:
        loadings = _autoregress(self.rng.standard_normal((2, self.n)), 0.3)
        return loadings.T @ self.ar(0.9, 2) + self.ar(0)

    def common_factor(self) -> Array:
        return self.loadings * self.ar(0.5, 1) + self.ar(0.5)

    def policy(self) -> Array:
        group = np.arange(self.n) // 5
        if group[-1] == 0:
            raise ValueError(
                "staggered_policy treats groups of 5 entities and needs two groups. "
                "Use n_entities of 6 or more."
            )
        while True:  # Time effects absorb a policy that all adopt at once.
            start = self.rng.uniform(self.t / 4, 1.3 * self.t, int(group[-1]) + 1)
            treated = np.arange(self.t) >= start[group, None]
            if (treated != treated[0]).any():
                return treated.astype(float)

    def heavy_tails(self, x: Array) -> Array:
        tails = np.sqrt(5 / self.rng.chisquare(5, x.shape))
        size = np.exp(0.7 * self.loadings)
        return self.blocks(5, 0.5, 0.5) * size * tails * (0.5 + np.abs(x))


Regressor = Callable[[Draw], Array]
Error = Callable[[Draw, Array], Array]


def _paper(error: Callable[[Draw], Array]) -> tuple[Regressor, Error]:
    return lambda d: d.neighbours(0.3, 1), lambda d, x: error(d)


def _alike(process: Regressor) -> tuple[Regressor, Error]:
    return process, lambda d, x: process(d)


RECIPES: dict[str, tuple[Regressor, Error]] = {
    "independent": _paper(lambda d: d.neighbours(0, 0)),
    "serial": _paper(lambda d: d.neighbours(0.5, 0)),
    "neighbour": _paper(lambda d: d.neighbours(0, 1)),
    "neighbour_serial": _paper(lambda d: d.neighbours(0.3, 1)),
    "neighbour_persistent": _paper(lambda d: d.neighbours(0.9, 1)),
    "spatial": _paper(Draw.spatial),
    "factor": _paper(Draw.two_factors),
    "clusters": _alike(lambda d: d.blocks(10, 0.5, 0.5)),
    "weak_clusters": _alike(lambda d: d.blocks(25, 0.2, 0.5)),
    "persistent_clusters": _alike(lambda d: d.blocks(5, 0.5, 0.9)),
    "common_factor": _alike(Draw.common_factor),
    "staggered_policy": (Draw.policy, lambda d, x: d.blocks(5, 0.5, 0.7)),
    "heavy_tails": (lambda d: d.blocks(5, 0.5, 0.5), Draw.heavy_tails),
    "varying_slope": (
        lambda d: d.ar(0.3),
        lambda d, x: 0.5 * d.ar(0.3, 1) * x + d.ar(0),
    ),
}


def columns(
    recipe: tuple[Regressor, Error], draw: Draw, n_regressors: int, weights: bool
) -> dict[str, Array]:
    """The outcome, the regressors and any weights of one panel."""
    regressor, error = recipe
    shared = regressor(draw)
    x = {"x": shared}
    if n_regressors > 1:
        names = [f"x{number + 1}" for number in range(n_regressors)]
        x = {name: (shared + regressor(draw)) / 2**0.5 for name in names}
    u = error(draw, next(iter(x.values())))
    entity_effect = draw.rng.normal(0, 0.5**0.5, (draw.n, 1))
    period_effect = draw.rng.normal(0, 0.5**0.5, draw.t)
    out = {"y": entity_effect + period_effect + sum(x.values()) + u, **x}
    if weights:
        out["weight"] = np.broadcast_to(draw.rng.lognormal(size=(draw.n, 1)), u.shape)
    return out
