"""CalibratedCov against its literal formulas, and the size of its tests."""

import numpy as np
import pytest
from linearmodels import PanelOLS
from scipy import stats

from benchmarks import fits, hard_designs, judge, panels, placebo, rows
from thresholdcov import CalibratedCov, ThresholdCov, simulate

from ...panels import arrays, make_panel
from .literal import assert_literal, calibrated


def plain(fit):
    y, x, params, entity, period = fit
    return x, (y - x @ params)[:, 0], entity.ravel(), period.ravel()


def check(fit, **options):
    estimator = CalibratedCov(*fit, **options)
    assert_literal(estimator, *plain(fit), **options)
    assert np.linalg.eigvalsh(estimator.cov)[0] >= -1e-12 * estimator.cov.max()


def check_contrast(fit, contrast):
    variance, expected_dof, parts = calibrated(*plain(fit), contrast)
    _, error, dof, *_ = judge.Judge(())(fit, contrast)[0]
    assert (error**2, dof) == pytest.approx((variance, expected_dof), rel=1e-6)
    return parts[0]


@pytest.mark.parametrize("design", simulate.DESIGNS)
def test_every_design(design):
    n, t = [(12, 25), (40, 6)][simulate.DESIGNS.index(design) % 2]
    options = {"seed": 1, "n_regressors": 2, "missing": 0.1, "weights": True}
    check(fits.two_way(simulate.panel(design, n, t, **options)))


def test_an_event_study_is_read_from_likeness():
    found = check_contrast(*hard_designs.draw("event_study", np.random.default_rng(0)))
    assert len(found.taken) == 12
    assert found.likeness()[0] > 2  # The truth is 3.25, and 1 without groups.


def test_binned_dummies_take_their_share_of_the_sums():
    draw = hard_designs.draw("binned_event_study", np.random.default_rng(0))
    assert len(check_contrast(*draw).taken) == 3


def test_one_treated_entity_whose_dummies_leave_it_no_residual():
    draw = hard_designs.draw("event_one_treated", np.random.default_rng(0))
    truth = 2 * (1 - 0.7**3) * 50 / 49
    scale = draw[1] @ np.linalg.solve(draw[0].x.T @ draw[0].x, draw[1])
    assert check_contrast(*draw).independent * scale == pytest.approx(truth, rel=0.4)


def test_a_varying_slope():
    fit = fits.two_way(simulate.panel("varying_slope", 50, 30, seed=1))
    assert np.exp(check_contrast(fit, np.ones(1)).mean) > 4  # The truth is about 11.


@pytest.mark.parametrize(
    ("design", "law"),
    [("growing_effect", 1), ("dose_with_controls", 1), ("omitted_lag", 0)],
)
def test_an_effect_that_changes_is_no_shared_shock(design, law):
    found = check_contrast(*hard_designs.draw(design, np.random.default_rng(0)))
    assert found.law == law
    assert design == "dose_with_controls" or np.exp(found.mean) < 2


def test_a_regressor_between_a_law_and_a_continuous_one():
    data = simulate.panel("clusters", 30, 16, seed=0)
    entity, period = data.index.codes
    data["x"] = 0.22 * data.x + (period > entity // 2)
    assert 0 < check_contrast(fits.two_way(data), np.ones(1)).law < 1


def test_a_national_trend_without_period_effects():
    rng = np.random.default_rng(0)
    remove = panels.Effects(np.ones((40, 10)), periods=False)
    x = remove(1.0 * panels.staggered(rng, 40, 10))
    y = remove(rng.standard_normal((40, 10)) + np.arange(10))
    fit = judge.least_squares(x[None], y, np.ones((40, 10), bool))
    assert check_contrast(fit, np.ones(1)).g > 0.9
    assert fit.params.item() ** 2 < 4 * CalibratedCov(*fit).cov.item()


@pytest.mark.parametrize("design", rows.DESIGNS)
def test_several_rows_in_a_cell(design):
    check(rows.draw(design, np.random.default_rng(0)))


@pytest.mark.parametrize(("size", "seed"), [(2, 0), (3, 1), (7, 2), (7, 0)])
def test_known_clusters(size, seed):
    fit = arrays(make_panel(15, 12, missing=0.1, seed=seed), weighted=True)
    check(fit, clusters=np.arange(15) % size if seed else np.arange(15) // size)


@pytest.mark.parametrize(
    ("n", "t", "k"), [(1, 30, 2), (2, 30, 2), (30, 2, 1), (25, 3, 6), (4, 130, 2)]
)
def test_extreme_shapes(n, t, k):
    check(arrays(make_panel(n, t, k)))


@pytest.mark.slow
@pytest.mark.parametrize("design", ["one_date", "mean_effect_after", "unequal_groups"])
def test_size_where_clustering_by_entity_fails(design):
    # With 300 draws, a true rate of 6% has a standard error of 1.4 points.
    ours, entity, *_ = hard_designs.cell(design, 300, ("entity",)).itertuples()
    assert 0.01 < ours.size < 0.11 < 0.25 < entity.size
    assert ours.power > 0.6


@pytest.mark.slow
def test_size_on_real_outcomes(shared_csv):
    shared_csv("panels/state_wages.csv")
    ours, entity, *_ = placebo.cell(
        "state_wages", "group_one_date", "two-way", 300
    ).itertuples()
    assert ours.size < 0.11 < entity.size


@pytest.mark.filterwarnings("ignore::thresholdcov.RepairWarning")
def test_the_benchmarks_shortcuts_give_what_fit_gives():
    data = make_panel(12, 20, missing=0.1)
    grids = data.unstack().fillna(0)
    seen, remove = grids.w.to_numpy() > 0, panels.Effects(grids.w.to_numpy())
    x = remove(np.array([grids.x0, grids.x1]))
    fit = judge.least_squares(x, remove(grids.y.to_numpy()), seen)
    places = np.column_stack([np.linspace(30, 45, 12), np.full(12, -100)])
    rivals = (*judge.RIVALS[:4], "conley")
    one = judge.Judge(
        rivals,
        model={"root": np.sqrt(data.w.to_numpy())},
        places={"conley": placebo.within(places, 500)},
    )
    model = PanelOLS(
        data.y,
        data[["x0", "x1"]],
        weights=data.w,
        entity_effects=True,
        time_effects=True,
    )
    conley = {"coordinates": grids.y.assign(lat=places[:, 0], lon=-100), "radius": 500}
    conley |= {"focus": "x1"}
    keywords = [
        {"cov_type": CalibratedCov},
        {"cov_type": "clustered", "cluster_entity": True},
        {"cov_type": "clustered", "cluster_entity": True, "cluster_time": True},
        {"cov_type": "kernel"},
        {"cov_type": ThresholdCov, "focus": "x1"},
        {"cov_type": ThresholdCov, "threshold": 0, "bandwidth": np.inf, **conley},
    ]
    expected = [model.fit(**each).std_errors["x1"] for each in keywords]
    np.testing.assert_allclose(np.array(one(fit, np.eye(2)[1]))[:, 1], expected, 1e-7)


def test_the_benchmarks_intervals_are_those_of_the_published_estimators():
    data = make_panel(12, 20, missing=0.1)
    grids = data.unstack()
    seen, grids = grids.y.notna().to_numpy(), grids.fillna(0)
    remove = panels.Effects(1.0 * seen)
    x, y = remove(np.array([grids.x0, grids.x1])), remove(grids.y.to_numpy())
    one = judge.Judge(judge.PUBLISHED, groups=np.arange(12) // 4)
    _, error, dof, _ = np.transpose(one(judge.least_squares(x, y, seen), np.eye(2)[1]))
    model = PanelOLS(data.y, data[["x0", "x1"]], entity_effects=True, time_effects=True)
    keywords = [
        {"cov_type": "twoway", "focus": "x1"},
        {"cov_type": "jackknife"},
        {"cov_type": "jackknife", "clusters": data.group},
    ]
    expected = [np.ptp(model.fit(**each).conf_int().loc["x1"]) for each in keywords]
    np.testing.assert_allclose(
        2 * (error * stats.t.ppf(0.975, dof))[1:], expected, 1e-6
    )
