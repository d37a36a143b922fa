"""Small panels with correlated entities, and a comparison that ignores units."""

from functools import partial

import numpy as np
import pandas as pd
from linearmodels import FirstDifferenceOLS, PanelOLS, PooledOLS, RandomEffects

TWO_WAY = "y ~ x0 + x1 + EntityEffects + TimeEffects"


def _with_other_effects(data, **options):
    other = pd.DataFrame({"other": np.arange(len(data)) % 7}, data.index)
    formula = "y ~ 1 + x0 + x1 + EntityEffects"
    return PanelOLS.from_formula(formula, data, other_effects=other, **options)


def _in_differences(data, weights=None):
    data = data.sort_index(level=1)  # as linearmodels needs before 7.1
    weights = None if weights is None else weights.loc[data.index]
    return FirstDifferenceOLS.from_formula("y ~ x0 + x1", data, weights=weights)


MODELS = {
    "entity": partial(PanelOLS.from_formula, "y ~ 1 + x0 + x1 + EntityEffects"),
    "time": partial(PanelOLS.from_formula, "y ~ x0 + x1 + TimeEffects"),
    "two-way": partial(PanelOLS.from_formula, TWO_WAY.replace("~", "~ 1 +")),
    "other": _with_other_effects,
    "pooled": partial(PooledOLS.from_formula, "y ~ 1 + x0 + x1"),
    "differences": _in_differences,
    "random": partial(RandomEffects.from_formula, "y ~ 1 + x0 + x1"),
}


def make_panel(n=12, t=20, k=2, *, missing=0.0, seed=0):
    """Groups of three entities share shocks; ``w`` is a weight."""
    rng = np.random.default_rng(seed)
    series = rng.standard_normal((k + 1, n, t))
    series += 1.5 * rng.standard_normal((k + 1, n, t))[:, np.arange(n) // 3]
    series[..., 1:] += 0.4 * series[..., :-1]
    x = series[1:] + 0.5 * series[1] + np.arange(k)[:, None, None]
    columns = {f"x{a}": x[a].ravel() for a in range(k)}
    columns["y"] = (x.sum(axis=0) + series[0] + rng.standard_normal((n, 1))).ravel()
    columns["w"] = rng.lognormal(0, 0.5, n * t)
    columns["group"] = np.repeat(np.arange(n) // 4, t)
    index = pd.MultiIndex.from_product([range(n), range(t)], names=["firm", "year"])
    return pd.DataFrame(columns, index)[rng.random(n * t) >= missing]


def labels(data):
    return tuple(data.index.get_level_values(level).to_numpy() for level in (0, 1))


def arrays(data, weighted=False):
    """An estimator's positional arguments, for least squares without effects."""
    root = np.sqrt(data[["w"]].to_numpy()) if weighted else 1
    y, x = root * data[["y"]].to_numpy(), root * data.filter(regex="^x").to_numpy()
    return y, x, np.linalg.lstsq(x, y, rcond=None)[0], *labels(data)


def fit(data, cov_type, formula=TWO_WAY, **options):
    return PanelOLS.from_formula(formula, data).fit(cov_type=cov_type, **options)


def transformed(results):
    """The regressors, residuals and labels that linearmodels gave its estimator."""
    estimator = results._deferred_cov.__self__
    return estimator._x, estimator.eps[:, 0], *labels(results.resids)


def relabel(data, entity=None, period=None):
    firm, year = (data.index.get_level_values(level) for level in (0, 1))
    index = [entity(firm) if entity else firm, period(year) if period else year]
    return data.set_axis(pd.MultiIndex.from_arrays(index, names=data.index.names))


def assert_same_cov(actual, expected, tolerance=1e-9):
    """Each element agrees, relative to the two standard errors that it joins."""
    actual, expected = np.asarray(actual), np.asarray(expected)
    size = np.sqrt(np.abs(np.diag(expected)))
    assert np.isfinite(actual).all()
    scale = np.outer(size, size)
    np.testing.assert_allclose(actual / scale, expected / scale, rtol=0, atol=tolerance)
