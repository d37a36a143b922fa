"""Untidy panels of independent entities, on which the true standard error is known.

    python -m benchmarks.truth [--draws 20]

A draw fixes the rows and the regressor. Its true standard error is the spread of the
estimate over 400 further draws of the errors, to first order for IV and Poisson.
"""

import argparse
import warnings
from itertools import product

import numpy as np
import pandas as pd

from thresholdcov import diagnostics, with_cov

from .common import opening, run_cells, save, show
from .panels import ar, staggered

N, T = 60, 30
PERIOD = np.arange(T)
ESTIMATORS = ("calibrated", "multiway", "jackknife", "twoway", "threshold")


def spell(rng, n, length):
    first = rng.integers(0, T - length + 1, (n, 1))
    return (first <= PERIOD) & (first + length > PERIOD)


# Which cells are observed. Every twelfth entity has them all, and links the periods.
SHAPES = {
    "full": lambda r, n: np.ones((n, T), bool),
    "late entry": lambda r, n: r.integers(0, T - 3, (n, 1)) <= PERIOD,
    "early exit": lambda r, n: r.integers(4, T + 1, (n, 1)) > PERIOD,
    "spells": lambda r, n: spell(r, n, T // 4),
    "holes": lambda r, n: r.random((n, T)) > 0.3,
    "every third period": lambda r, n: (PERIOD + r.integers(0, 3, (n, 1))) % 3 == 0,
    "a long break": lambda r, n: ~spell(r, n, T // 2),
}
ERRORS = {
    "noise": lambda r, n: ar(r, n, T, 0),
    "persistent": lambda r, n: ar(r, n, T, 0.9),
    "drifting": lambda r, n: (ar(r, n, T, 0) + r.standard_normal((n, 1)) / 2).cumsum(1),
    "unequal": lambda r, n: np.geomspace(1, 8, n)[:, None] * ar(r, n, T, 0.5),
}
REGRESSORS = {
    "law": lambda r, n: 1.0 * staggered(r, n, T),
    "continuous": lambda r, n: ar(r, n, T, 0.7),
}
# What users bring. Each is tried on some shapes, with persistent errors.
MODELS = (
    "weights",
    "three large entities",
    "several rows in a cell",
    "five crowded entities",
    "entity trends",
    "IV",
    "Poisson",
    "600 entities",
)
CELLS = [
    *product(["plain"], SHAPES, ERRORS, REGRESSORS),
    *product(MODELS, ("full", "spells", "holes"), ["persistent"], REGRESSORS),
]
_MEAN_COUNT = 20


def rows(model, shape, regressor, rng):
    """The data without their outcome. ``z`` is the instrument, or else ``x``."""
    n = 600 if model == "600 entities" else N
    counts = 1 * (SHAPES[shape](rng, n) | (np.arange(n) % 12 == 0)[:, None])
    x = REGRESSORS[regressor](rng, n)
    if model == "several rows in a cell":
        counts *= 1 + rng.poisson(2, (n, T))
    if model == "five crowded entities":
        counts *= 1 + rng.poisson(np.where(np.arange(n) < 5, 20, 0.05), (T, n)).T
    i, t = np.divmod(np.arange(n * T).repeat(counts.ravel()), T)
    data = pd.DataFrame({"id": i, "t": t, "z": x[i, t], "w": 1.0})
    if counts.max() > 1 and regressor == "continuous":
        data["z"] += rng.standard_normal(len(i))
    if model == "weights":
        data["w"] = np.exp(rng.standard_normal(n)[i] + rng.standard_normal(len(i)) / 2)
    if model == "three large entities":
        data["w"] = np.where(i < 3, 30.0, 1.0)
    beside = data.z.std() * ar(rng, n, T, 0.5)[i, t] if model == "IV" else 0
    return data.assign(x=data.z + beside)


def outcome(model, errors, data, rng):
    """With a true coefficient of zero. Counts have a mean of ``_MEAN_COUNT``."""
    i, t = data.id.to_numpy(), data.t.to_numpy()
    y = ERRORS[errors](rng, i.max() + 1)[i, t]
    if model == "Poisson":
        return rng.poisson(_MEAN_COUNT * np.exp(y / 2 - 1 / 8))
    several = model in ("several rows in a cell", "five crowded entities")
    return y + rng.standard_normal(len(y)) if several else y


def influence(model, data):
    """The weights with which the outcomes enter the estimate."""
    root, entity = np.sqrt(data.w.to_numpy()), data.id.to_numpy()
    columns = np.c_[data.z, np.eye(T)[data.t]] * root[:, None]
    own = np.vander(data.t, 1 + (model == "entity trends")) * root[:, None]
    for at in np.split(np.arange(len(data)), np.flatnonzero(np.diff(entity)) + 1):
        columns[at] -= own[at] @ np.linalg.lstsq(own[at], columns[at])[0]
    z, periods = columns[:, 0], columns[:, 1:]
    z = (z - periods @ np.linalg.lstsq(periods, z, 1e-10)[0]) * root
    return z / (z @ data.x) / (_MEAN_COUNT if model == "Poisson" else 1)


def fitted(model, data):
    import pyfixest

    if model == "Poisson":
        return pyfixest.fepois("y ~ x | id + t", data, vcov="iid")
    formula = {
        "IV": "y ~ 1 | id + t | x ~ z",
        "entity trends": "y ~ x + i(id, t) | id + t",
    }
    weights = None if (data.w == 1).all() else "w"
    return pyfixest.feols(
        formula.get(model, "y ~ x | id + t"), data, vcov="iid", weights=weights
    )


def draw(model, shape, errors, regressor, rng, estimators):
    """The error "if independent" over the truth, and each interval over the ideal."""
    data = rows(model, shape, regressor, rng)
    weights = influence(model, data)
    true = np.std([weights @ outcome(model, errors, data, rng) for _ in range(400)])
    fit = fitted(model, data.assign(y=outcome(model, errors, data, rng)))
    options = {"multiway": {"clusters": "id"}, "threshold": {"focus": ["x"]}}
    if model in ("IV", "Poisson"):  # The jackknife is for least squares alone.
        estimators = [name for name in estimators if name != "jackknife"]
    found = {
        name: with_cov(fit, name, entity="id", time="t", **options.get(name, {}))
        for name in estimators
    }
    ratios = {
        name: np.ptp(each.conf_int().loc["x"]) / (2 * 1.96 * true)
        for name, each in found.items()
    }
    independent = diagnostics(found["calibrated"]).coefficients.independent["x"]
    return {"independent": independent / true, **ratios}


def cell(model, shape, errors, regressor, count, estimators=ESTIMATORS):
    """Medians over the draws."""
    rng = np.random.default_rng(0)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        draws = [
            draw(model, shape, errors, regressor, rng, estimators) for _ in range(count)
        ]
    table = pd.DataFrame(draws)
    return table.median().to_frame().T.assign(opening=opening(table).mean())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=20)
    names = ["model", "shape", "errors", "regressor"]
    table = run_cells(cell, CELLS, names, parser.parse_args().draws)
    save("truth", table)
    show("Medians, over what they should be", table, 2)
