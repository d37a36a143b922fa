"""CalibratedCov in stacked equations, and on two designs that it is not made for.

    python -m benchmarks.limits [--draws 500]

Every outcome has 100 entities, and hidden groups of 10 unless its name says otherwise.
"""

import argparse
import warnings

import numpy as np
import pandas as pd

from thresholdcov import with_cov

from .common import opening, run_cells, save, show
from .judge import findable
from .panels import grouped, staggered

N, T = 100, 20


def _outcomes(x, *ys):
    """An equation for each outcome, on the periods in which it is finite."""
    return [(np.broadcast_to(x, y.shape), y) for y in ys]


def stack(name, rng):
    """Two equations whose true coefficients are zero."""
    size = 1 if "no groups" in name else 10
    first, second, x = (grouped(rng, N, T, size, 0.5, 0.5) for _ in range(3))
    law = 1.0 * staggered(rng, N // size, T).repeat(size, axis=0)
    if name.startswith("eras"):
        late = np.arange(T) >= T // 2
        sloped = first + x * grouped(rng, N, 1, size, 0.5, 0) * ("slopes" in name)
        return _outcomes(
            x, np.where(late, np.nan, sloped), np.where(late, 3 * sloped, np.nan)
        )
    if name == "horizons":
        ahead = np.pad(first, ((0, 0), (0, 2)), constant_values=np.nan)[:, 2:]
        return _outcomes(x, first, first + ahead)
    if name == "shared shocks in the gap alone":
        alone = grouped(rng, N, T, 1, 0.5, 0.5)
        return _outcomes(law, alone, alone + 0.3 * second)
    if name == "outcomes, two regressors":
        return [(law, first), (x, 0.8 * first + 0.6 * second)]
    return _outcomes(law, first, 0.8 * first + 0.6 * second)


STACKS = [
    "outcomes",
    "outcomes, no groups",
    "outcomes, two regressors",
    "shared shocks in the gap alone",
    "horizons",
    "eras",
    "eras, no groups",
    "eras, slopes by entity",
]


def _long(x, y, **more):
    entity, period = np.indices(y.shape).reshape(2, -1)
    columns = {"id": entity, "t": period, "x": x.ravel(), "y": y.ravel(), **more}
    return pd.DataFrame(columns).dropna()


def _rows(formula, data, weights):
    """Each contrast's error and half-width: calibrated, then clustered by entity."""
    import pyfixest

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        fit = pyfixest.feols(formula, data)
        ours = with_cov(fit, "calibrated", entity="id", time="t")
        tables = (
            z.lincom(weights) for z in (ours, with_cov(ours, "multiway", clusters="id"))
        )
        return [(table.estimate, table.upper - table.estimate) for table in tables]


def draw(name, rng):
    if name in STACKS:
        parts = (_long(x, y, h=h) for h, (x, y) in enumerate(stack(name, rng)))
        return _rows(
            "y ~ i(h, x) | id^h + t^h", pd.concat(parts), [[1, 0], [1, -1], [1, 1]]
        )
    if name == "shift-share":  # Two periods; entities have shares of 40 sectors.
        shares = rng.dirichlet(np.full(40, 0.1), 4 * N)
        x, y = shares @ rng.standard_normal((2, 40, 2))
        y += y.std() * rng.standard_normal(y.shape)
        return _rows("y ~ x | t", _long(x, y), [1])
    # A slope for each period, without groups. The later half is three times as noisy.
    x, y = rng.standard_normal((2, N // 2, 12))
    data = _long(x, y * np.repeat([1, 3], 6))
    return _rows("y ~ i(t, x) | id + t", data, np.eye(12)[[9, 2]])


def cell(name, count):
    rng = np.random.default_rng(0)
    draws = np.array([draw(name, rng) for _ in range(count)])
    error, half = draws[:, :, 0], draws[:, :, 1]
    found = [np.abs(error + sign * findable(error)) > half for sign in (-1, 1)]
    columns = {
        "size": np.mean(np.abs(error) > half, axis=0),
        "power": np.mean(found, axis=(0, 1)),
        "opening": opening(half),
    }
    labels = (
        ["first", "difference", "sum"]
        if name in STACKS
        else ["late period", "early period"]
    )
    labels = ["slope"] if name == "shift-share" else labels
    index = pd.MultiIndex.from_product(
        [["calibrated", "entity"], labels], names=["estimator", "contrast"]
    )
    return pd.DataFrame({k: v.ravel() for k, v in columns.items()}, index).reset_index()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=500)
    cells = [(name,) for name in (*STACKS, "shift-share", "changing variance")]
    table = run_cells(cell, cells, ["design"], parser.parse_args().draws)
    save("limits", table)
    show("Rejections of a true null, and power", table)
