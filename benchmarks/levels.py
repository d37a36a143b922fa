"""CalibratedCov in other models than a law with two-way effects, with a known truth.

    python -m benchmarks.levels [--draws 400]

A design gives a formula and its data. The coefficient of ``x``, or else the intercept,
is truly the mean of the column ``effect`` where ``x`` is not zero.
"""

import argparse
import warnings
from functools import partial

import numpy as np
import pandas as pd

from thresholdcov import with_cov

from .common import opening, run_cells, save, show
from .panels import ar

NATIONAL = {
    "a trend": lambda t: t,
    "before and after": lambda t: t >= len(t) // 2,
    "a season": lambda t: np.cos(np.pi * t / 6),
    "a season at mid-month": lambda t: np.cos(np.pi * (t + 0.5) / 6),
    "a national series": lambda t: ar(np.random.default_rng(0), 1, len(t), 0.9)[0],
    "an intercept": None,
}


def rows(rng, n, periods):
    """Independent noise, and a control that does nothing."""
    entity, period = np.indices((n, periods)).reshape(2, -1)
    y, z = rng.standard_normal((2, n * periods))
    return pd.DataFrame({"id": entity, "t": period, "y": y, "z": z, "effect": 0.0})


def national(series, rho, rng, periods=36):
    """A shock with this persistence hits all of 50 entities."""
    data = rows(rng, 50, periods)
    shock = rng.normal(size=periods).cumsum() if rho == 1 else ar(rng, 1, periods, rho)
    data["y"] += shock.ravel()[data.t]
    if series is None:
        return "y ~ z", data
    return "y ~ x | id", data.assign(x=1.0 * series(np.arange(periods))[data.t])


def by_group(spread, rng, binary=False):
    """Each of 50 hidden groups has one value of x, and a lasting level."""
    data, (x, level) = rows(rng, 1000, 5), rng.standard_normal((2, 50))
    group = data.id % 50
    data["y"] += rng.standard_normal(1000)[data.id] + spread * level[group]
    return "y ~ x | t", data.assign(x=1.0 * (x > 0 if binary else x)[group])


def law(course, rng):
    """Half of 600 entities pass it halfway through 12 periods."""
    data = rows(rng, 600, 12)
    age = (data.t - 5).clip(0) * (data.id % 2)
    data["x"], data["effect"] = 1.0 * (age > 0), 1.0 * course(age) * (age > 0)
    return "y ~ x | id + t", data.assign(y=data.y + data.effect)


def volatile(rng):
    """30 returns over 400 periods load on a factor, and share their volatility."""
    data, loading = rows(rng, 30, 400), rng.standard_normal(30)
    size = np.exp(0.7 * ar(rng, 1, 400, 0.95))[0, data.t]
    x, y = loading[data.id] * rng.standard_normal((2, 400))[:, data.t]
    return "y ~ x | id + t", data.assign(x=size * (x + data.z), y=size * (y + data.y))


def slopes_by_group(rng):
    """Ten hidden groups of 20 entities each have a slope, whose mean is the truth."""
    data = rows(rng, 200, 20)
    slope = 0.3 * rng.standard_normal(10)[data.id % 10]
    return "y ~ x | id + t", data.assign(x=data.z, y=data.y + slope * data.z)


def one_event_time(rng):
    """3,000 counties over four periods, whose 50 hidden states drift a little."""
    data = rows(rng, 3000, 4)
    state = data.id % 50
    data["y"] += 0.3 * rng.standard_normal((50, 4)).cumsum(axis=1)[state, data.t]
    events = {
        name: state % 2 * (data.t == t) for name, t in {"a": 0, "b": 2, "x": 3}.items()
    }
    return "y ~ x + a + b | id + t", data.assign(**events)


DESIGNS = {
    **{name: partial(national, series, 0) for name, series in NATIONAL.items()},
    **{
        f"{name}, with lasting shocks": partial(national, series, 0.6)
        for name, series in NATIONAL.items()
    },
    "a regressor by group, and groups that differ": partial(by_group, 0.5),
    "a regressor by group, and groups that do not": partial(by_group, 0),
    "an effect that starts late": partial(law, lambda age: age > 3),
    "an effect on impact only": partial(law, lambda age: age == 1),
    "shared volatility": volatile,
}
# Their data hold little or no evidence of what goes wrong.
LIMITS = {
    "slopes that differ by hidden group": slopes_by_group,
    "a 0/1 regressor by group, and groups that differ": partial(
        by_group, 0.5, binary=True
    ),
    "one event time of 3,000 counties over four periods": one_event_time,
    "a trend, with a shock that never fades": partial(national, NATIONAL["a trend"], 1),
    "a trend, over ten periods": partial(national, NATIONAL["a trend"], 0, periods=10),
}


def draw(name, rng):
    """The estimate's error, and the half-width of its interval."""
    import pyfixest

    formula, data = (DESIGNS | LIMITS)[name](rng)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        fit = pyfixest.feols(formula, data, vcov="iid")
        found = with_cov(fit, "calibrated", entity="id", time="t")
    tested = "x" if "x" in data else "Intercept"
    true = data.effect[data.x != 0].mean() if "x" in data else 0
    return found.params[tested] - true, np.ptp(found.conf_int().loc[tested]) / 2


def cell(name, count):
    draws = [draw(name, np.random.default_rng(seed)) for seed in range(count)]
    error, half = np.transpose(draws)
    found = {
        "misses": np.mean(~(np.abs(error) <= half)),
        "interval": np.median(half) / (1.96 * np.sqrt(np.mean(error**2))),
        "opening": opening(half),
    }
    return pd.DataFrame([found])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=400)
    cells = [(name,) for name in DESIGNS | LIMITS]
    table = run_cells(cell, cells, ["design"], parser.parse_args().draws)
    save("levels", table)
    show("Misses, and the median interval over the ideal one", table, 2)
