"""The residuals and the errors, against literal twins and against a known truth."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from thresholdcov import CalibratedCov, compare, diagnostics, report, with_cov
from thresholdcov._front.entry import from_regression

from . import literal, literal_residuals
from .data import laws, study

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
BY = "event_time", "overall", "cohort", "period"
CLUSTERED = {"cov_type": "multiway", "clusters": "state"}
DESIGNS = {
    "plain": {},
    "weights": {"weights": "w", "anticipation": 1},
    "controls": {"controls": ["z", "x"], "comparison": "not_yet", "weights": "w"},
}


def drifting(n=48, holes=0.0, seed=0, **options):
    data = laws(n, seed=seed, **options)
    rng = np.random.default_rng(seed)
    walk = pd.Series(rng.normal(size=len(data))).groupby(data.state).cumsum()
    data = data.assign(y=data.y + 2 * walk)
    return data[rng.random(len(data)) >= holes].reset_index(drop=True)


def usable(data, anticipation=0):
    before = data.year < data["first"].fillna(np.inf) - anticipation
    return data[before.groupby(data.state).transform("any")].reset_index(drop=True)


def weights_of(found):
    """By row, with a column for each estimate under its key."""
    regression = found._read
    a = regression.averages.whole(regression.shown).T
    keys = [float(name.partition("::")[2] or 0) for name in found.params.index]
    return pd.DataFrame(
        a if regression.root is None else a * np.c_[regression.root], None, keys
    )


@pytest.mark.parametrize("holes", [0, 0.15])
@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.parametrize("by", BY)
def test_the_residuals_are_the_literal_ones(by, design, holes):
    options = dict(DESIGNS[design])
    data = usable(drifting(holes=holes), options.get("anticipation", 0))
    found = study(data, cohort="first", by=by, **options, **CLUSTERED)
    a = weights_of(found)
    np.testing.assert_allclose(data.y @ a, found.params, atol=1e-9)
    options.pop("comparison", None)
    expected = literal_residuals.residuals(data, a, by, **options)
    ratio = found._read.residuals @ expected / (expected @ expected)  # weights' unit
    np.testing.assert_allclose(found._read.residuals, ratio * expected, atol=1e-6)
    assert ratio == pytest.approx(1, abs=0.02 if holes else 1e-7)


@pytest.mark.parametrize("holes", [0, 0.15])
@pytest.mark.parametrize("weights", [None, "w"])
def test_the_table_of_others_equals_their_columns(weights, holes):
    """With holes the table has the estimates' weights only as means by cohort."""
    data = usable(drifting(160, holes))  # so that no entity is much of its cohort
    found = study(data, cohort="first", by="cohort", weights=weights)
    regression = found._read
    others, root = regression.averages.others, regression.root
    root = np.ones(len(regression.y)) if root is None else root
    entity, period = regression.removed
    series = (others.columns @ others.whiten)[others.cohort[entity] * 8 + period]
    series = pd.DataFrame(series).groupby(entity).transform(lambda z: z - z.mean())
    q = series.to_numpy() * root[:, None]
    np.testing.assert_allclose(q.T @ q, np.eye(q.shape[1]), atol=1e-8)
    a = regression.averages.whole(regression.shown).T
    rest = q @ np.linalg.svd(q.T @ a)[0][:, a.shape[1] :]
    x = np.hstack([a @ np.linalg.inv(a.T @ a), rest])
    dense = from_regression(
        replace(
            regression,
            x=x,
            params=np.zeros((x.shape[1], 1)),
            names=[*range(x.shape[1])],
            hidden=np.arange(x.shape[1]) >= a.shape[1],
            averages=None,
        ),
        CalibratedCov,
        {},
    )
    ours, theirs = (z._estimate.chosen["independent"] for z in (found, dense))
    np.testing.assert_allclose(ours, theirs, 0.02 if holes else 1e-7)
    np.testing.assert_allclose(found.dof, dense.dof, 0.05 if holes else 1e-7)


@pytest.mark.parametrize(
    "options",
    [
        {"comparison": "not_yet", "weights": "v", "anticipation": 1},
        {"weights": "w", "controls": ["x"]},
    ],
)
def test_with_holes_a_score_is_the_effect_of_an_entitys_weight(options):
    data = usable(drifting(32, 0.1), 1)
    found = study(data, cohort="first", by="period", **options, **CLUSTERED)
    entity, name = found._read.removed[0], options["weights"]
    for state in (0, 3, 5):
        step = 1e-5 * (data.state == state)
        more, less = (
            literal.estimates(
                data.assign(**{name: data[name] * (1 + z)}), "period", **options
            )
            for z in (step, -step)
        )
        scores = found._read.averages.scores[:, entity[step.argmax()]]
        np.testing.assert_allclose(scores, (more - less) / 2e-5, 1e-5, 1e-8)


@pytest.mark.parametrize("design", DESIGNS)
def test_a_cohorts_level_and_slope_move_no_interval_by_cohort(design):
    data, options = drifting(holes=0.1), DESIGNS[design] | {"cohort": "first"}
    age = (data.year - 2004 + 1).clip(0) * (data["first"] == 2004)
    plain, changed = (
        study(data.assign(y=data.y + more), by="cohort", **options).std_errors
        for more in (0, 40 * (age > 0) + 9 * age)
    )
    np.testing.assert_allclose(changed, plain, 1e-6)


def test_an_early_effect_stays_out_of_the_residuals():
    data = drifting()
    plain, early = (
        study(
            data.assign(y=data.y + z * data.year * (data.year == data["first"] - 1)),
            by="overall",
            anticipation=1,
        )
        for z in (0, 50)
    )
    pd.testing.assert_frame_equal(early.tidy(), plain.tidy())


@pytest.mark.parametrize("holes", [0, 0.1])
def test_a_control_has_a_slope_in_each_period(holes):
    data = drifting(holes=holes)
    plain, bent = (
        study(data.assign(y=data.y + size * data.z * np.sin(data.year)), controls="z")
        for size in (0, 50)
    )
    pd.testing.assert_frame_equal(bent.tidy(), plain.tidy())


def test_a_control_that_all_entities_share_changes_nothing():
    data = drifting(holes=0.1).assign(national=lambda d: np.sin(d.year))
    pd.testing.assert_frame_equal(
        study(data, controls="national").tidy(), study(data).tidy()
    )


def test_a_control_that_moves_a_little_keeps_its_gain():
    data = laws(600)
    data = data.assign(
        y=data.y + 2 * data.z * data.year, x=0.85 * data.z + 0.15 * data.x
    )
    ours = study(data, by="overall", controls="x")
    assert (
        1
        <= ours.std_errors.item() / with_cov(ours, **CLUSTERED).std_errors.item()
        < 1.5
    )


@pytest.mark.parametrize("design", DESIGNS)
def test_no_interval_is_shorter_than_the_published_one(design):
    data = drifting(holes=0.1)
    ours = study(
        data.assign(y=data.y + 5 * data.law * (data["first"] == 2003)),
        **DESIGNS[design],
    )
    rows = np.vstack([np.eye(len(ours.params)), np.ones(len(ours.params))])
    own, published = (
        z.lincom(rows).eval("upper - lower")
        for z in (ours, with_cov(ours, **CLUSTERED))
    )
    assert (own / published).min() > 1 - 1e-9
    assert (
        np.isclose(own, published).any() == diagnostics(ours).coefficients.floored.any()
    )


@pytest.mark.parametrize("holes", [0, 0.2])
@pytest.mark.parametrize("design", DESIGNS)
def test_against_a_known_truth(design, holes):
    """The root mean square of 40 errors is right to about 11%."""
    rows = []
    for seed in range(40):
        data = drifting(120, holes, seed)
        data["y"] -= data.law * (1 + 0.3 * (data.year - data["first"]).fillna(0))
        data["y"] -= 0.2 * data.year * data.z + data.x
        rows.append(study(data, cohort="first", by="overall", **DESIGNS[design]).tidy())
    table = pd.concat(rows)
    assert (
        0.8 < table["Std. Error"].median() / np.sqrt(np.mean(table.Estimate**2)) < 1.7
    )


def test_every_row_clustered_by_entity_is_the_published_error():
    data = drifting().assign(lat=40.0, lon=lambda d: 2.0 * d.state)
    found, expected = study(data), study(data, **CLUSTERED).std_errors
    near = {"coordinates": ("lat", "lon"), "radius": 0, "bandwidth": np.inf}
    conley = study(data, cov_type="threshold", threshold=0, **near)
    np.testing.assert_allclose(conley.std_errors, expected)
    np.testing.assert_allclose(
        compare(found, columns="cluster_entity").iloc[:, -1], expected
    )
    table = report(found, "event_time::0").table
    assert table.std_error["Clustered by entity"] == pytest.approx(
        expected["event_time::0"]
    )


def test_clusters_that_split_entities_sum_the_cells_scores():
    data = drifting(holes=0.1).pipe(usable).assign(era=lambda d: d.year // 3)
    found = study(
        data, cohort="first", by="cohort", cov_type="multiway", clusters="era"
    )
    regression = found._read
    a = weights_of(found).to_numpy()
    scores, entity = a * np.c_[regression.residuals], regression.removed[0]
    own, squares = (
        pd.DataFrame(z).groupby(entity).transform("sum") for z in (scores, a**2)
    )
    scores += (a**2 / squares * (regression.averages.scores.T[entity] - own)).fillna(0)
    sums = scores.groupby(data.era).sum().to_numpy()
    np.testing.assert_allclose(found.cov, sums.T @ sums * len(sums) / (len(sums) - 1))


def test_cohorts_of_one_entity_on_random_walks():
    """Their own slopes take their slowest swings, which must not shorten intervals."""
    start, widths = np.r_[3:19:2, [99] * 22], []
    state, year = np.indices((30, 20)).reshape(2, -1)
    data = pd.DataFrame({"state": state, "year": year, "law": year >= start[state]})
    after = 20 - start[:8]
    truth = 1.96 * np.sqrt((after + 1) * (2 * after + 1) / (6 * after) * (1 + 1 / 22))
    for rng in map(np.random.default_rng, range(20)):
        y = rng.normal(size=(30, 20)).cumsum(axis=1).ravel()
        widths.append(np.diff(study(data.assign(y=y), by="cohort").conf_int()).T / 2)
    assert 0.97 < np.median(widths / truth) < 1.3
