"""The order of rows, entities and columns cannot matter, however many the controls."""

import numpy as np
import pytest

from benchmarks import judge, panels
from thresholdcov import simulate

from .test_estimate import check_contrast


def trends(degree):
    def build(rng, n, t):
        powers = np.linspace(0, 1, t) ** np.arange(1, degree + 1)[:, None]
        return (np.eye(n)[1:, None, :, None] * powers[:, None]).reshape(-1, n, t)

    return build


def by_period(values, t):
    return values[:, None] * np.eye(t)[1:, None]


CONTROLS = {
    "linear trends": trends(1),
    "quadratic trends": trends(2),
    "cubic trends": trends(3),
    "region by period": lambda rng, n, t: np.vstack(
        [by_period(np.arange(n) % 3 == region, t) for region in (1, 2)]
    ),
    "trait by period": lambda rng, n, t: by_period(rng.standard_normal(n), t),
    "loadings": lambda rng, n, t: np.eye(n)[1:, :, None] * rng.standard_normal(t),
    "noise": lambda rng, n, t: rng.standard_normal((n * t // 4, n, t)),
    "trends and events": lambda rng, n, t: np.vstack(
        [trends(2)(rng, n, t), by_period(np.arange(n) % 2, t)[2:]]
    ),
}
REGRESSORS = {
    "continuous": lambda rng, x: x,
    "staggered": lambda rng, x: panels.staggered(rng, *x.shape),
    "one date": lambda rng, x: panels.one_date(
        rng, np.arange(len(x)) < len(x) // 3, x.shape[1]
    ),
}


def draw(controls, regressor, n, t, seed, weighted=False):
    rng = np.random.default_rng(seed)
    data = simulate.panel("clusters", n, t, seed=seed).unstack()
    weights = np.ones((n, t))
    if weighted:
        weights = rng.lognormal(0, 0.5, (n, t)) * (rng.random((n, t)) > 0.05)
    remove = panels.Effects(weights)
    x = [REGRESSORS[regressor](rng, data.x.to_numpy()), *CONTROLS[controls](rng, n, t)]
    x, y = remove(np.array(x, float)), remove(data.y.to_numpy())
    return judge.least_squares(x, y, weights > 0)


def interval(fit, at=0):
    return judge.Judge(())(fit, np.eye(len(fit.params))[at])[0][1:3]


@pytest.mark.parametrize("controls", CONTROLS)
@pytest.mark.parametrize("regressor", REGRESSORS)
@pytest.mark.parametrize(("n", "t"), [(30, 14), (16, 15), (12, 25)])
def test_no_order_matters(controls, regressor, n, t):
    fit, rng = draw(controls, regressor, n, t, 3, t == 25), np.random.default_rng(0)
    rows, columns = rng.permutation(len(fit.x)), rng.permutation(len(fit.params))
    shuffled = type(fit)(
        fit.y[rows],
        fit.x[rows][:, columns],
        fit.params[columns],
        rng.permutation(n)[fit.entity[rows]],
        fit.period[rows],
    )
    assert interval(shuffled, columns.argmin()) == pytest.approx(interval(fit), 1e-6)


def test_trends_that_the_patterns_do_not_span():
    fit = draw("quadratic trends", "continuous", 30, 14, 3)
    found = check_contrast(fit, np.eye(len(fit.params))[0])
    assert len(found.rows) < len(found.taken) + len(found.P) + 1
