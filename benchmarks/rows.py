"""Simulated studies with several rows for each entity and period.

A design returns the (N, T, rows) regressor and outcome, without their effects.
"""

import numpy as np

from .fits import Fit
from .judge import Judge, summarise
from .panels import ar, grouped, half

N, T = 50, 12


def _two_way(z):
    z = z - z.mean(axis=(0, 2), keepdims=True)
    return z - z.mean(axis=(1, 2), keepdims=True)


def triple_difference(rng, size):
    """A law for one of two rows, with all three pairs of effects."""
    law = half(rng, N // size).repeat(size)[:, None] * (np.arange(T) >= T // 2)
    x = np.stack([0.0 * law, law], axis=-1)
    y = np.stack([grouped(rng, N, T, size, 0.4, 0.6) for _ in range(2)], axis=-1)
    for axis in range(3):
        x, y = (z - z.mean(axis=axis, keepdims=True) for z in (x, y))
    return x, y


def effect_differs_by_entity(rng):
    """A regressor that varies inside cells and between them; the mean effect is 0."""
    x = rng.standard_normal((N, T, 5)) + 0.5 * ar(rng, N, T, 0.5)[..., None]
    y = 0.5 * rng.standard_normal((N, 1, 1)) * x + rng.standard_normal(x.shape)
    return _two_way(x), _two_way(y)


def repeated_cross_section(rng):
    """Ten people in each state and year, and a law by hidden groups of states."""
    law = half(rng, 10).repeat(5)[:, None] * (np.arange(T) >= T // 2)
    y = 0.5 * grouped(rng, N, T, 5, 0.4, 0.6)[..., None]
    y = y + rng.standard_normal((N, T, 10))
    return _two_way(law[..., None] * np.ones(10)), _two_way(y)


DESIGNS = {
    "triple_difference": lambda r: triple_difference(r, 1),
    "triple_difference_groups": lambda r: triple_difference(r, 5),
    "effect_differs_by_entity": effect_differs_by_entity,
    "repeated_cross_section": repeated_cross_section,
}


def draw(name, rng):
    x, y = DESIGNS[name](rng)
    entity, period, _ = np.indices(x.shape).reshape(3, -1, 1)
    x, y = x.reshape(-1, 1), y.reshape(-1, 1)
    return Fit(y, x, x.T @ y / np.vdot(x, x), entity, period)


def cell(name, count):
    # A triple difference also has effects of entity by row, and of period by row.
    entity, period, row = np.indices((N, T, 2)).reshape(3, -1)
    sets = entity * T + period, entity * 2 + row, period * 2 + row
    model = {"removed": sets} if name.startswith("triple") else {}
    rng, judge = np.random.default_rng(0), Judge(("entity",), model=model)
    draws = [judge(draw(name, rng), np.ones(1)) for _ in range(count)]
    return summarise(draws, ("entity",))
