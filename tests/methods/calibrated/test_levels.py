"""Trends, national regressors, lasting levels, odd courses and long panels."""

import numpy as np
import pandas as pd
import pyfixest as pf
import pytest
import statsmodels.formula.api as smf
from linearmodels import PanelOLS, RandomEffects
from linearmodels.datasets import french, munnell

from benchmarks import levels
from benchmarks.panels import ar
from thresholdcov import diagnostics, with_cov

from ...panels import transformed
from .literal import assert_literal, calibrated

NAMED = {"entity": "id", "time": "t"}


def ours(formula, data, **options):
    fit = pf.feols(formula, data, vcov="iid")
    return with_cov(fit, "calibrated", **NAMED, **options)


def width(results, name="x"):
    return np.ptp(results.conf_int().loc[name])


def in_linearmodels(formula, data):
    panel = data.set_index(["id", "t"])
    return PanelOLS.from_formula(formula, panel).fit(cov_type="calibrated")


@pytest.mark.slow
@pytest.mark.parametrize("name", levels.DESIGNS)
def test_a_known_truth(name):
    # Of 30 draws, a true rate of 8% gives over six misses one time in a hundred. The
    # ideal interval is itself known only to within an eighth.
    found = levels.cell(name, 30).iloc[0]
    assert found.misses <= 0.2
    assert 0.7 < found.interval < (2.2 if "lasting" in name else 1.6) * 1.25


@pytest.mark.parametrize(
    ("name", "ideal"),
    [
        ("a trend", np.sqrt(1.02 / 3885)),
        ("a season at mid-month", np.sqrt(1.02 / 18)),
        ("an intercept", np.sqrt(1.02 / 36)),
        ("an effect that starts late", np.sqrt(16 / 7200)),
    ],
)
def test_a_few_draws_against_the_true_standard_error(name, ideal):
    halves = [levels.draw(name, np.random.default_rng(seed))[1] for seed in range(9)]
    assert 0.8 < np.median(halves) / (1.96 * ideal) < 1.8


def test_state_output_grows():
    fit = pf.feols("np.log(GSP) ~ YR | ST_ABB", munnell.load(), vcov="iid")
    found = with_cov(fit, "calibrated", entity="ST_ABB", time="YR")
    assert found.pvalues["YR"] < 0.05


def test_alphas_over_many_months():
    data = french.load().rename_axis("t").reset_index()
    names = [f"S{size}V{value}" for size in (1, 3, 5) for value in (1, 3, 5)]
    data = data.melt(["t", "MktRF", "RF"], names, "id").assign(
        y=lambda d: d.value - d.RF
    )
    fit = smf.ols("y ~ 0 + C(id) + C(id):MktRF", data).fit()
    found = with_cov(fit, "calibrated", **NAMED)
    kernel = fit.get_robustcov_results(
        "hac-groupsum", time=data.t.to_numpy(), maxlags=6
    )
    np.testing.assert_allclose(found.std_errors[:9], kernel.bse[:9], 0.25)
    assert found.dof[:9].min() > 12  # which is the most that the slow cosines give
    assert found.wald_test(np.eye(18)[:9]).pval < 1e-4


def test_degrees_of_freedom_grow_with_the_periods():
    def dof(periods):
        designs = (
            levels.national(None, 0, np.random.default_rng(seed), periods)
            for seed in range(5)
        )
        return np.median([ours(*design).dof["Intercept"] for design in designs])

    assert dof(400) > max(5 * dof(25), 50)


def test_random_effects_with_persistent_errors():
    rng, found = np.random.default_rng(0), []
    for _ in range(5):
        data = levels.rows(rng, 500, 8).assign(x=rng.standard_normal(500).repeat(8))
        data["y"] = (ar(rng, 500, 8, 0.5) + rng.standard_normal((500, 1))).ravel()
        model = RandomEffects.from_formula("y ~ 1 + x", data.set_index(["id", "t"]))
        table = diagnostics(model.fit(cov_type="calibrated")).coefficients
        found.append(table.independent.x)
    of_mean = np.mean(0.5 ** np.abs(np.subtract.outer(range(8), range(8))))
    assert np.mean(found) == pytest.approx(np.sqrt((1 + of_mean) / 500), rel=0.06)


@pytest.mark.parametrize("ragged", [False, True])
def test_ties_show_lasting_levels_beside_a_control(ragged):
    rng = np.random.default_rng(0)
    _, data = levels.by_group(1, rng)
    data["z"] += data.x
    data["state"] = data.id % 50
    if ragged:  # Nor do the entities of a group have the same mean of x.
        data["x"] += 0.2 * rng.standard_normal((50, 5))[data.state, data.t]
        data = data.sample(frac=0.7, random_state=0)
    found = ours("y ~ x + z | t", data)
    assert (
        0.9 < width(found) / width(with_cov(found, "multiway", clusters="state")) < 1.4
    )
    assert "lasting levels" not in str(found.summary)


@pytest.mark.parametrize("seed", range(4))
def test_a_coefficient_that_compares_levels_is_named(seed):
    _, data = levels.by_group(0.5, np.random.default_rng(seed), binary=True)
    found = ours("y ~ x + z | t", data.assign(state=data.id % 50))
    assert diagnostics(found).coefficients.prior_share.x > 0.9
    assert "For x, the estimate compares the lasting levels" in " ".join(
        str(found.summary).split()
    )
    told = with_cov(found, "calibrated", clusters="state")
    assert diagnostics(told).coefficients.prior_share.x < 0.5


@pytest.mark.parametrize("seed", range(3))
def test_many_periods_give_no_less_than_clustering_by_period(seed):
    found = ours(*levels.volatile(np.random.default_rng(seed)))
    assert width(found) > 0.95 * width(with_cov(found, "multiway", clusters="t"))


def test_a_law_in_two_entities():
    data = levels.rows(np.random.default_rng(0), 2, 40).assign(
        x=lambda d: 1.0 * d.id * (d.t >= 20)
    )
    dummies = with_cov(
        smf.ols("y ~ x + C(id) + C(t)", data).fit(), "calibrated", **NAMED
    )
    assert width(ours("y ~ x | id + t", data)) == pytest.approx(width(dummies))
    assert 0.8 < width(dummies) / (2 * 1.96 * np.sqrt(2 * 2 / 20)) < 2
    results = in_linearmodels("y ~ x + EntityEffects + TimeEffects", data)
    assert_literal(results, *transformed(results))


@pytest.mark.parametrize("share", [1, 0.8])
def test_a_free_course_follows_the_literal_formulas(share):
    data = levels.rows(np.random.default_rng(0), 40, 12).sample(
        frac=share, random_state=0
    )
    age = data.t - 4 - data.id % 3 * 5
    data = data.assign(x=1.0 * (age >= 0), y=data.y + 4 * (age == 3)).sort_index()
    results = in_linearmodels("y ~ x + EntityEffects + TimeEffects", data)
    assert_literal(results, *transformed(results))
    assert calibrated(*transformed(results), np.ones(1))[2][0].free > 0  # It was read.


def test_ties_follow_the_literal_formulas():
    rng = np.random.default_rng(0)
    data = levels.rows(rng, 48, 6).sample(frac=0.8, random_state=0).sort_index()
    x, level = rng.standard_normal((2, 12, 1))
    data["x"] = (x + 0.2 * rng.standard_normal((12, 6)))[data.id % 12, data.t]
    data["y"] += 2 * level[data.id % 12, 0]
    results = in_linearmodels("y ~ x + TimeEffects", data)
    assert_literal(results, *transformed(results), plain=data[["x"]])
    untied = calibrated(*transformed(results), np.ones(1))[0]
    assert results.cov.x.x > 1.01 * untied  # They were read.


def test_entity_dummies_follow_the_literal_formulas():
    data = levels.rows(np.random.default_rng(0), 5, 40)
    dummies = pd.get_dummies(data.id, dtype=float).to_numpy()
    x = np.hstack([dummies, dummies * data[["z"]].to_numpy()])
    fit = smf.ols("y ~ 0 + C(id) + C(id):z", data).fit()
    found = with_cov(fit, "calibrated", **NAMED)
    variance, dof, _ = calibrated(
        x, fit.resid.to_numpy(), data.id, data.t, np.eye(10)[0], effects=dummies
    )
    assert (found.cov.iloc[0, 0], found.dof.iloc[0]) == pytest.approx((variance, dof))


@pytest.mark.parametrize("formula", ["x | tr + post", "x | tr + t", "x + post | tr"])
def test_two_groups_before_and_after(formula):
    data = levels.rows(np.random.default_rng(0), 20, 10)
    data = data.assign(tr=data.id % 2, post=1 * (data.t > 4)).eval("x = tr * post")
    dummies = smf.ols(
        f"y ~ x + C(tr) + C({'post' if 'post' in formula else 't'})", data
    )
    expected = with_cov(dummies.fit(), "calibrated", **NAMED)
    assert width(ours(f"y ~ {formula}", data)) == pytest.approx(width(expected), 0.01)


def test_ties_in_an_instrument():
    rng = np.random.default_rng(0)
    _, data = levels.by_group(1, rng)
    data = data.assign(v=data.x, x=data.x + data.z, state=data.id % 50)
    found = ours("y ~ 1 | t | x ~ v", data)
    assert width(found) > 0.9 * width(with_cov(found, "multiway", clusters="state"))


def test_five_groups_that_differ():
    rng, ratios = np.random.default_rng(0), []
    for _ in range(15):
        data, (x, level) = levels.rows(rng, 100, 5), rng.standard_normal((2, 5))
        data = data.assign(x=x[data.id % 5], y=data.y + level[data.id % 5])
        ratios.append(width(ours("y ~ x", data)) / (2 * 1.96) * x.std() * 5**0.5)
    assert 1 < np.median(ratios) < 2  # With three degrees of freedom it is 1.4.


def test_a_growing_effect_is_no_shock_to_all_entities():
    rng, ratios = np.random.default_rng(0), []
    for _ in range(9):
        data = levels.rows(rng, 40, 20)
        age = (data.t - 9).clip(0) * (data.id % 2)
        found = ours("y ~ x | id", data.assign(x=1.0 * (age > 0), y=data.y + 0.3 * age))
        ratios.append(width(found) / (2 * 1.96 * np.sqrt(2 / 200)))
    assert 1 < np.median(ratios) < 2.2


def test_random_effects_do_not_magnify_a_shock_to_all_entities():
    rng = np.random.default_rng(0)
    _, data = levels.national(None, 0, rng, 100)
    data["y"] += 2 * rng.standard_normal(50)[data.id]
    model = RandomEffects.from_formula("y ~ 1", data.set_index(["id", "t"]))
    ideal = 2 * 1.96 * np.sqrt(4 / 50 + 1 / 100)
    assert 0.8 < width(model.fit(cov_type="calibrated"), "Intercept") / ideal < 1.6


def test_a_factor_that_cancels_between_alphas():
    rng, ratios = np.random.default_rng(0), []
    for _ in range(5):
        data = levels.rows(rng, 6, 120)
        data["y"] += 4 * (data.id < 2) * rng.standard_normal(120)[data.t]
        found = with_cov(smf.ols("y ~ 0 + C(id)", data).fit(), "calibrated", **NAMED)
        gap = found.lincom([1, -1, 0, 0, 0, 0])
        ratios.append((gap.upper - gap.estimate).item() / (1.96 * np.sqrt(2 / 120)))
    assert 0.9 < np.median(ratios) < 1.6


def test_a_large_shock_to_two_entities_cancels():
    rng, ratios = np.random.default_rng(0), []
    for _ in range(9):
        data = levels.rows(rng, 2, 60).assign(post=lambda d: 1.0 * (d.t >= 30))
        data["y"] += 3 * rng.standard_normal(60)[data.t]
        found = ours("y ~ x + post | id", data.eval("x = post * id"))
        ratios.append(width(found) / (2 * 1.96 * np.sqrt(4 / 30)))
    assert 0.8 < np.median(ratios) < 2


def by_dummies(formula, data):
    return with_cov(smf.ols(formula, data).fit(), "calibrated", **NAMED)


def test_a_trend_for_every_entity():
    data = levels.rows(np.random.default_rng(0), 15, 20)
    found = by_dummies("y ~ 0 + C(id) + C(id):t", data)
    ratios = np.diff(found.conf_int())[15:] / (2 * 1.96 / np.sqrt(665))
    assert 1 < np.median(ratios) < 1.8


def test_a_portfolio_that_does_not_feel_a_factor():
    rng = np.random.default_rng(0)
    data = levels.rows(rng, 10, 40)
    data["y"] += 2 * data.id * rng.standard_normal(40)[data.t]
    found = by_dummies("y ~ 0 + C(id) + C(id):z", data)
    assert 0.7 < width(found, "C(id)[0]:z") / (2 * 1.96 / np.sqrt(40)) < 2


@pytest.mark.parametrize("seed", range(6))
def test_a_few_holes_beside_a_large_shock(seed):
    rng = np.random.default_rng(seed)
    data = levels.rows(rng, 6, 40).sample(234, random_state=rng)
    data["y"] += 10 * rng.standard_normal(40)[data.t]
    # With all six holes in one pair, the true error would be 0.7.
    assert by_dummies("y ~ C(id)", data).std_errors[1:].max() < 1.5
