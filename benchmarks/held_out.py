"""Three further designs. Only ``crisis`` had a part in choosing the constants."""

import numpy as np
import pandas as pd


def _autoregress(
    shocks: np.ndarray, first: np.ndarray | float, second: float = 0
) -> np.ndarray:
    series = shocks.copy()
    for t in range(2, series.shape[1]):
        series[:, t] += first * series[:, t - 1] + second * series[:, t - 2]
    return series


def supply_network(rng: np.random.Generator, n: int, t: int) -> tuple:
    """Each firm takes on the shocks of three suppliers, and a few supply most."""
    popularity = 1 / np.arange(1, n + 1)
    suppliers = rng.choice(n, (n, 3), p=popularity / popularity.sum())
    shocks = [_autoregress(rng.standard_normal((n, t)), 0.6) for _ in range(2)]
    x, u = (own + 0.5 * own[suppliers].sum(axis=1) for own in shocks)
    return x, u, np.ones((n, t), bool)


def region_by_industry(rng: np.random.Generator, n: int, t: int) -> tuple:
    """Crossed clusters with AR(2) cycles, and persistence that differs by entity."""
    region, industry = rng.integers(8, size=n), rng.integers(12, size=n)
    persistence = rng.uniform(0, 0.95, n)

    def series() -> np.ndarray:
        cycles = 0.4 * _autoregress(rng.standard_normal((20, t)), 1.1, -0.4)
        own = _autoregress(rng.standard_normal((n, t)), persistence)
        return cycles[region] + cycles[8 + industry] + own

    return series(), series(), np.ones((n, t), bool)


def crisis(rng: np.random.Generator, n: int, t: int) -> tuple:
    """Sector shocks triple for a fifth of the sample, and firms enter and exit."""
    start, periods = rng.integers(t - t // 5), np.arange(t)
    stress = np.where((start <= periods) & (periods < start + t // 5), 3.0, 1.0)
    sector = np.arange(n) // 10

    def series() -> np.ndarray:
        shared = 0.5 * stress * rng.standard_normal((sector[-1] + 1, t))
        return _autoregress(shared[sector] + rng.standard_t(6, (n, t)), 0.4)

    entry, leave = rng.uniform(-t / 2, t / 3, (2, n, 1))
    return series(), series(), (entry <= periods) & (periods < t - leave)


DESIGNS = {
    design.__name__: design for design in (supply_network, region_by_industry, crisis)
}


def panel(design: str, n: int, t: int, rng: np.random.Generator) -> pd.DataFrame:
    x, u, observed = DESIGNS[design](rng, n, t)
    index = pd.MultiIndex.from_arrays(np.nonzero(observed))
    return pd.DataFrame({"y": (x + u)[observed], "x": x[observed]}, index)
