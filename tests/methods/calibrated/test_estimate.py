"""CalibratedCov against its literal formulas, and the size of its tests."""

import numpy as np
import pytest
from linearmodels import PanelOLS

from benchmarks import fits, hard_designs, judge, panels, placebo
from thresholdcov import CalibratedCov, ThresholdCov, simulate

from ...panels import arrays, make_panel
from .literal import Literal, assert_literal


def plain(fit):
    y, x, params, entity, period = fit
    return x, (y - x @ params)[:, 0], entity.ravel(), period.ravel()


def check(fit, **options):
    estimator = CalibratedCov(*fit, **options)
    assert_literal(estimator, *plain(fit), **options)
    assert np.linalg.eigvalsh(estimator.cov)[0] >= -1e-12 * estimator.cov.max()


def check_contrast(fit, contrast):
    expected = Literal(*plain(fit), contrast)
    _, error, dof, *_ = judge.Judge(())(fit, contrast)[0]
    assert (error**2, dof) == pytest.approx((expected.variance, expected.dof), rel=1e-6)
    return expected


@pytest.mark.parametrize("design", simulate.DESIGNS)
@pytest.mark.parametrize(("n", "t"), [(12, 25), (40, 6)])
def test_every_design(design, n, t):
    options = {"seed": 1, "n_regressors": 2, "missing": 0.1, "weights": True}
    check(fits.two_way(simulate.panel(design, n, t, **options)))


def test_an_event_study_is_read_from_likeness():
    found = check_contrast(*hard_designs.draw("event_study", np.random.default_rng(0)))
    assert found.direct < 1e-6
    assert 3 < found.alike < 9  # The truth is 5.5.


def test_other_dummies_take_their_share_of_the_sums():
    draw = hard_designs.draw("binned_event_study", np.random.default_rng(0))
    assert check_contrast(*draw).left[1] < 0.3


def test_one_treated_entity_whose_dummies_leave_it_no_residual():
    draw = hard_designs.draw("event_one_treated", np.random.default_rng(0))
    truth = 2 * (1 - 0.7**3) * 50 / 49
    assert check_contrast(*draw).variance == pytest.approx(truth, rel=0.4)


def test_a_varying_slope():
    fit = fits.two_way(simulate.panel("varying_slope", 50, 30, seed=1))
    assert check_contrast(fit, np.ones(1)).varying == 1


@pytest.mark.parametrize("size", [2, 3, 7])
@pytest.mark.parametrize("seed", range(3))
def test_known_clusters(size, seed):
    fit = arrays(make_panel(15, 12, missing=0.1, seed=seed), weighted=True)
    check(fit, clusters=np.arange(15) % size if seed else np.arange(15) // size)


@pytest.mark.parametrize(
    ("n", "t", "k"), [(1, 30, 2), (2, 30, 2), (30, 2, 1), (25, 3, 6), (4, 130, 2)]
)
def test_extreme_shapes(n, t, k):
    check(arrays(make_panel(n, t, k)))


@pytest.mark.parametrize("design", ["one_date", "event_study", "binned_event_study"])
def test_size_where_clustering_by_entity_fails(design):
    # With 300 draws, a true rate of 6% has a standard error of 1.4 points.
    ours, entity = hard_designs.cell(design, 300, ("entity",)).itertuples()
    assert 0.01 < ours.size < 0.11 < 0.25 < entity.size
    assert ours.power > 0.6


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
    rivals = (*judge.RIVALS, "conley")
    one = judge.Judge(rivals, places={"conley": placebo.within(places, 500)})
    model = PanelOLS(
        data.y,
        data[["x0", "x1"]],
        weights=data.w,
        entity_effects=True,
        time_effects=True,
    )
    conley = {"coordinates": grids.y.assign(lat=places[:, 0], lon=-100), "radius": 500}
    keywords = [
        {"cov_type": CalibratedCov},
        {"cov_type": "clustered", "cluster_entity": True},
        {"cov_type": "clustered", "cluster_entity": True, "cluster_time": True},
        {"cov_type": "kernel"},
        {"cov_type": ThresholdCov, "focus": "x1"},
        {"cov_type": ThresholdCov, "threshold": 0, **conley},
    ]
    expected = [model.fit(**each).std_errors["x1"] for each in keywords]
    np.testing.assert_allclose(np.array(one(fit, np.eye(2)[1]))[:, 1], expected, 1e-7)
