"""Simulated studies of the kinds that economists run most. Every true contrast is zero.

    python -m benchmarks.hard_designs policies more leads models did2s rows

A design returns the (N, T, k) regressors, the (N, T) outcome and the contrast. Each
study writes its cells to ``benchmarks/results/hard_STUDY.csv``.
"""

import argparse
import warnings

import numpy as np
import pandas as pd

from thresholdcov import with_cov

from . import rows, two_stage
from .common import opening, run_cells, save, show
from .judge import RIVALS, Judge, at_equal_size, leads_test, least_squares, summarise
from .panels import ar, grouped, half


def one(x, y):
    return x[..., None], y, np.ones(1)


def after(treated, t):
    return treated[:, None] * (np.arange(t) >= t // 2)


def few_treated(rng, count):
    return one(after(np.arange(50) < count, 30), ar(rng, 50, 30, 0.7))


def one_date(rng, size):
    treated = half(rng, 600 // size).repeat(size)
    return one(after(treated, 20), grouped(rng, 600, 20, size, 0.2, 0.5))


def event_study(rng, size, contrast=None, share=0.5):
    """Treatment at period 10, with a dummy for each period but the one before."""
    treated = half(rng, 200 // size).repeat(size)
    x = treated[:, None, None] * np.delete(np.eye(20), 9, axis=1)
    contrast = np.eye(19)[11] if contrast is None else contrast
    return x, grouped(rng, 200, 20, size, share, 0.5), contrast


def binned_event_study(rng):
    bins = (np.arange(20)[:, None] - 10) // 3 == np.arange(4)
    x = half(rng, 20).repeat(10)[:, None, None] * bins
    return x, grouped(rng, 200, 20, 10, 0.5, 0.5), np.eye(4)[1]


def few_treated_event_study(rng, count):
    x = (np.arange(50) < count)[:, None, None] * np.delete(np.eye(12), 5, axis=1)
    return x, ar(rng, 50, 12, 0.7), np.eye(11)[7]


def group_trends(rng):
    def trend():
        return rng.standard_normal((20, 1)).repeat(5, axis=0) * np.linspace(-1, 1, 30)

    return one(*(trend() + ar(rng, 100, 30, 0.5) for _ in "xy"))


def sum_of_two(rng):
    """Two close regressors. What they share is clustered; what parts them is not."""
    both, apart = grouped(rng, 100, 40, 10, 0.6, 0.8), 0.2 * ar(rng, 100, 40, 0)
    x = np.stack([both + apart, both - apart], axis=-1)
    return x, grouped(rng, 100, 40, 10, 0.6, 0.8), np.ones(2)


def slow_shock_under_noise(rng):
    y = rng.standard_normal((50, 30)) + 0.5 * ar(rng, 10, 30, 0.95).repeat(5, axis=0)
    return one(after(half(rng, 10).repeat(5), 30), y)


def omitted_lag(rng):
    """Independent entities, and an effect of last period's x that the model omits."""
    x = ar(rng, 2000, 11, 0)
    # The lag biases the within slope by -0.3 / 10, which this cancels.
    return one(x[:, 1:], 0.3 * x[:, :-1] + 0.03 * x[:, 1:] + ar(rng, 2000, 10, 0.5))


def growing_effect(rng):
    """No clusters, and an effect that grows, fitted by one dummy; its mean is zero."""
    x = after(half(rng, 600), 20)
    path = np.linspace(-0.5, 0.5, 10)
    return one(x, x * np.tile(path, 2) + ar(rng, 600, 20, 0.5))


def unequal_groups(rng, dose):
    """A law at one date, or a dose with two controls, in 25 groups of unequal size.

    Entities differ in scale, and share 30% of their variance with their group.
    """
    n, t, sizes = 200, 16, rng.lognormal(0, 0.8, 25)
    group = rng.choice(25, n, p=sizes / sizes.sum())

    def series(rho):
        return 0.3**0.5 * ar(rng, 25, t, rho)[group] + 0.7**0.5 * ar(rng, n, t, rho)

    y = series(0.7) * rng.lognormal(0, 0.6, (n, 1))
    if not dose:
        return one(after(half(rng, 25)[group], t), y)
    x = after(rng.lognormal(0, 0.5, 25)[group] * rng.lognormal(0, 0.2, n), t)
    return np.stack([x, 0.3 * x + series(0.8), series(0.3)], axis=-1), y, np.eye(3)[0]


POLICIES = {
    "one_treated": lambda r: few_treated(r, 1),
    "two_treated": lambda r: few_treated(r, 2),
    "one_date": lambda r: one_date(r, 20),
    "one_date_no_clusters": lambda r: one_date(r, 1),
    "event_study": lambda r: event_study(r, 10),
    "event_study_no_clusters": lambda r: event_study(r, 1),
    "mean_effect_after": lambda r: event_study(r, 10, (np.arange(19) >= 9) / 10),
    "four_periods": lambda r: one(*(grouped(r, 500, 4, 10, 0.5, 0.5) for _ in "xy")),
    "random_walks": lambda r: one(
        *(grouped(r, 100, 40, 5, 0.5, 0).cumsum(1) for _ in "xy")
    ),
    "group_trends": group_trends,
    "sum_of_two": sum_of_two,
}
MORE = {
    "event_study_weak_clusters": lambda r: event_study(r, 10, share=0.2),
    "event_one_treated": lambda r: few_treated_event_study(r, 1),
    "event_three_treated": lambda r: few_treated_event_study(r, 3),
    "binned_event_study": binned_event_study,
    "slow_shock_under_noise": slow_shock_under_noise,
    "growing_effect": growing_effect,
    "omitted_lag": omitted_lag,
    "unequal_groups": lambda r: unequal_groups(r, dose=False),
    "dose_with_controls": lambda r: unequal_groups(r, dose=True),
}
DESIGNS = POLICIES | MORE


def draw(name, rng):
    """The design's two-way fit, and its contrast."""
    x, y, contrast = DESIGNS[name](rng)
    z = np.concatenate([y[None], np.moveaxis(x, -1, 0)]).astype(float)
    z -= z.mean(axis=1, keepdims=True)
    z -= z.mean(axis=2, keepdims=True)
    return least_squares(z[1:], z[0], np.ones(y.shape, bool)), contrast


def cell(name, count, rivals=None):
    rng = np.random.default_rng(0)
    if rivals is None:
        combined = name in ("mean_effect_after", "sum_of_two")
        rivals = (*RIVALS, "calibrated, c'Vc") if combined else RIVALS
    judge = Judge(rivals)
    return summarise([judge(*draw(name, rng)) for _ in range(count)], rivals)


def leads_cell(name, count):
    rng = np.random.default_rng(0)
    found = [leads_test(draw(name, rng)[0], np.arange(19) < 9)[0] for _ in range(count)]
    size = np.mean(np.array(found) < 0.05, axis=0)
    return pd.DataFrame(
        {"estimator": ["calibrated", "entity"], "size": size, "opening": opening(found)}
    )


def model_cell(name, count):
    """pyfixest's IV and Poisson fits, on 100 entities in hidden groups of 10."""
    import pyfixest

    rng, draws = np.random.default_rng(0), []
    entity, period = np.divmod(np.arange(100 * 20), 20)
    for _ in range(count):
        z, v, e = (grouped(rng, 100, 20, 10, 0.5, 0.5).ravel() for _ in range(3))
        data = pd.DataFrame({"entity": entity, "period": period, "z": z})
        options = {"vcov": {"CRV1": "entity"}}
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            if name == "iv":
                data = data.assign(x=z + v, y=0.6 * v + e)
                fit = pyfixest.feols("y ~ 1 | entity + period | x ~ z", data, **options)
            else:
                level = rng.normal(1, 0.5, 100)[entity]
                data = data.assign(x=z, y=rng.poisson(np.exp(level + 0.5 * e)))
                fit = pyfixest.fepois("y ~ x | entity + period", data, **options)
        ours = with_cov(fit, "calibrated", entity="entity", time="period")
        error = ours.params["x"]
        draws.append(
            [
                (error, ours.std_errors["x"], ours.dof["x"], 0),
                (error, fit.se()["x"], 99, 0),
            ]
        )
    return summarise(draws, ("entity",))


STUDIES = {
    "policies": (cell, POLICIES),
    "more": (cell, MORE),
    "leads": (leads_cell, [d for d in DESIGNS if d.startswith("event_study")]),
    "models": (model_cell, ["iv", "poisson"]),
    "did2s": (two_stage.simulated_cell, two_stage.SIMULATED),
    "rows": (rows.cell, rows.DESIGNS),
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="+", choices=STUDIES)
    parser.add_argument("--draws", type=int, default=1000)
    args = parser.parse_args()
    for chosen in args.studies:
        one_cell, names = STUDIES[chosen]
        table = run_cells(one_cell, [(name,) for name in names], ["design"], args.draws)
        table = at_equal_size(table) if one_cell is cell else table
        save(f"hard_{chosen}", table)
        sizes = table.pivot_table("size", "design", "estimator", sort=False)
        ours = table[table.estimator == "calibrated"].set_index("design")
        show(chosen, sizes.join(ours.filter(["power", "prior"])).reset_index())
