"""CalibratedCov on panels with entry, exit, holes and crowded cells."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from linearmodels import FirstDifferenceOLS, PanelOLS

from benchmarks import truth
from benchmarks.judge import Judge, least_squares, summarise
from benchmarks.panels import Effects, ar
from thresholdcov import CalibratedCov, diagnostics, with_cov
from thresholdcov._methods.calibrated import lives

from ...panels import make_panel, transformed
from .literal import assert_literal

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
MODELS = {
    "two-way": "y ~ x + EntityEffects + TimeEffects",
    "entity effects": "y ~ x + EntityEffects",
    "period effects": "y ~ x + TimeEffects",
    "pooled": "y ~ 1 + x",
}


def drawn(model, shape, regressor="law", errors="persistent"):
    rng = np.random.default_rng(0)
    data = truth.rows(model, shape, regressor, rng)
    return data.assign(y=truth.outcome(model, errors, data, rng))


def fit(data, formula=MODELS["two-way"], cov_type="calibrated", **options):
    data = data.set_index(["id", "t"])
    model = PanelOLS.from_formula(formula, data, weights=data.get("w"))
    return model.fit(cov_type=cov_type, **options)


@pytest.mark.parametrize(
    "cell",
    [
        ("plain", "late entry", "persistent", "law"),
        ("plain", "spells", "noise", "law"),
        ("plain", "spells", "drifting", "continuous"),
        ("plain", "holes", "unequal", "continuous"),
        ("plain", "every third period", "noise", "law"),
        ("plain", "a long break", "drifting", "continuous"),
        ("several rows in a cell", "spells", "persistent", "continuous"),
        ("five crowded entities", "full", "persistent", "continuous"),
        ("weights", "holes", "persistent", "continuous"),
        ("IV", "spells", "persistent", "continuous"),
        ("Poisson", "holes", "persistent", "law"),
    ],
    ids=", ".join,
)
def test_against_a_known_truth(cell):
    pytest.importorskip("pyfixest")
    found = truth.cell(*cell, 9, ["calibrated"]).iloc[0]
    assert 0.8 < found.independent < 1.2
    assert 0.9 < found.calibrated < 1.45


@pytest.mark.parametrize("shape", list(truth.SHAPES)[1:])
def test_every_shape_follows_the_literal_formulas(shape):
    at = list(truth.SHAPES).index(shape)
    data = drawn("plain", shape, list(truth.REGRESSORS)[at % 2]).query("id < 30")
    data["y"] += np.sin(data.t / 3) + data.id % 5
    results = fit(data, list(MODELS.values())[at % 4])
    assert_literal(results, *transformed(results))


def test_large_entities_follow_the_literal_formulas():
    data = drawn("three large entities", "spells", "continuous").query("id < 30")
    results = fit(data)
    effects = results.df_model - 1
    assert_literal(results, *transformed(results), extra_df=effects, weights=data.w)


def test_crowded_cells_follow_the_literal_formulas():
    data = drawn("five crowded entities", "spells", "continuous").query("id < 30")
    x, u = (smf.ols(f"{z} ~ C(id) + C(t)", data).fit().resid.to_numpy() for z in "xy")
    slope, labels = x @ u / (x @ x), data[["id", "t"]].to_numpy().T
    results = CalibratedCov(
        u[:, None], x[:, None], np.array([[slope]]), *labels[..., None]
    )
    assert_literal(results, x[:, None], u - slope * x, *labels)


def test_an_event_study_with_holes_follows_the_literal_formulas():
    data = drawn("plain", "holes").query("id < 30 and t < 8")
    events = {f"e{t}": 1.0 * (data.t == t) * (data.id % 2) for t in range(1, 8)}
    formula = f"y ~ {' + '.join(events)} + EntityEffects + TimeEffects"
    results = fit(data.assign(**events), formula)
    assert_literal(results, *transformed(results))


@pytest.mark.parametrize("effects", ["", "+ C(firm)", "+ C(year)"])
def test_a_full_panel_takes_only_a_shorter_way(effects, monkeypatch):
    data = make_panel().reset_index()
    fitted = smf.ols(f"y ~ x0 + x1 {effects}", data).fit()
    quick = with_cov(fitted, "calibrated", entity="firm", time="year")
    build = lives.Lives.__init__

    def with_an_empty_period(self, cells, n_entities, n_periods):
        build(self, cells + cells // n_periods, n_entities, n_periods + 1)

    monkeypatch.setattr(lives.Lives, "__init__", with_an_empty_period)
    general = with_cov(fitted, "calibrated", entity="firm", time="year")
    np.testing.assert_allclose(general.cov, quick.cov, 1e-6, 1e-12)
    np.testing.assert_allclose(general.dof, quick.dof, 1e-6)


def test_a_few_early_rows_do_not_hide_shared_shocks():
    rng, seen = np.random.default_rng(0), np.zeros((50, 200), bool)
    seen[:3], seen[:, 180:] = True, True
    remove, judge, draws = Effects(1.0 * seen), Judge(()), []
    for _ in range(200):
        x, y = (
            remove(ar(rng, 50, 200, 0) + np.tile(ar(rng, 10, 200, 0.8), (5, 1)))
            for _ in "xy"
        )
        draws.append(judge(least_squares(x[None], y, seen), np.ones(1)))
    assert summarise(draws, ())["size"].item() < 0.1  # Clustering rejects about 25%.


def test_holes_do_not_hide_shared_shocks():
    rng, group = np.random.default_rng(0), np.arange(300) % 10
    seen = rng.random((300, 24)) < 0.3
    seen &= (seen.sum(axis=1) > 1)[:, None]
    remove, judge, draws = Effects(1.0 * seen), Judge(()), []
    x = remove(np.outer(group % 2, np.arange(24) >= 12))
    for _ in range(100):
        y = remove(ar(rng, 300, 24, 0.8) + 0.7 * ar(rng, 10, 24, 0.8)[group])
        draws.append(judge(least_squares(x[None], y, seen), np.ones(1)))
    assert summarise(draws, ())["size"].item() < 0.15  # Clustering rejects about half.


def over_least_squares(formula, entity, period, x):
    """The standard error over the classical one, in twenty draws of pure noise."""
    data, found = pd.DataFrame({"id": entity, "t": period, "x": x}), []
    for seed in range(20):
        y = np.random.default_rng(seed).standard_normal(len(data))
        fitted = smf.ols(formula, data.assign(y=y)).fit()
        ours = with_cov(fitted, "calibrated", entity="id", time="t")
        found.append(ours.std_errors.x / fitted.bse.x)
    return np.array(found)


def test_a_few_cells_with_a_second_row():
    rng = np.random.default_rng(1)
    entity, period = np.divmod(np.r_[range(48), rng.choice(48, 6, replace=False)], 6)
    found = over_least_squares(
        "y ~ x + C(id) + C(t)", entity, period, rng.normal(size=54)
    )
    assert 0.5 < found.min() < found.max() < 3


def test_most_entities_are_seen_once():
    rng = np.random.default_rng(20)  # which no outcome has
    entity, period = np.r_[range(100), 0, 1, 2], np.arange(103) % 7
    found = over_least_squares("y ~ x", entity, period, rng.normal(size=103))
    assert 0.5 < found.min() < found.max() < 3


@pytest.mark.parametrize("start", [2, 3])
def test_a_regressor_that_varies_inside_one_cell_or_two(start):
    row = np.arange(240)
    entity, period = np.divmod(row // 10, 4)
    x = 1.0 * (entity == 0) * (period >= start) * (row % 2)
    found = over_least_squares("y ~ x + C(id) + C(t)", entity, period, x)
    assert 0.9 < np.median(found) < 2
    assert found.max() < 5


def test_two_long_histories_in_differences():
    rng, found = np.random.default_rng(0), []
    short = rng.integers(0, 77, (120, 1)) + np.arange(3)
    entity = np.r_[np.repeat([0, 1], 80), np.arange(2, 122).repeat(3)]
    index = pd.MultiIndex.from_arrays(
        [entity, np.r_[range(80), range(80), short.ravel()]]
    )
    for _ in range(7):
        data = pd.DataFrame(rng.standard_normal((520, 2)), index, ["x", "y"])
        results = FirstDifferenceOLS(data.y, data.x).fit(cov_type="calibrated")
        moves = data.x.groupby(level=0).diff()
        weights = moves.fillna(0) - moves.groupby(level=0).shift(-1).fillna(0)
        true = np.linalg.norm(weights) / (moves**2).sum()
        found.append(diagnostics(results).coefficients.independent.x / true)
    assert 0.8 < np.median(found) < 1.2


def test_crowded_cells_of_one_treated_entity():
    rng, found = np.random.default_rng(0), []
    rows = np.ones((30, 10), int)
    rows[0, [2, 7]] = 25
    entity, period = np.divmod(np.arange(300).repeat(rows.ravel()), 10)
    data = pd.DataFrame(
        {"id": entity, "t": period, "x": 1.0 * (entity == 0) * (period > 4)}
    )
    x = smf.ols("x ~ C(id) + C(t)", data).fit().resid
    by_cell = x.groupby([entity, period]).sum()
    true = np.sqrt(by_cell @ by_cell + x @ x) / (x @ x)
    for _ in range(9):
        y = rng.standard_normal((30, 10))[entity, period] + rng.standard_normal(len(x))
        fitted = smf.ols("y ~ x + C(id) + C(t)", data.assign(y=y)).fit()
        results = with_cov(fitted, "calibrated", entity="id", time="t")
        found.append(np.ptp(results.conf_int().loc["x"]) / (2 * 1.96 * true))
    assert 0.9 < np.median(found) < 2


@pytest.mark.parametrize("weighted", [True, False])
def test_crowded_cells_need_not_be_the_noisier(weighted):
    rng = np.random.default_rng(0)
    rows = rng.choice([1, 30], 480)
    cell = np.arange(480).repeat(rows)
    entity, period = np.divmod(cell, 12)
    data = pd.DataFrame({"id": entity, "t": period, "x": 1.0 * (period > entity % 15)})
    sd, w = (1, 1 / rows[cell]) if weighted else (np.where(rows[cell] == 1, 5, 1), 1)
    y = sd * rng.standard_normal(len(cell)) + weighted * rng.standard_normal(480)[cell]
    fitted = smf.wls("y ~ x + C(id) + C(t)", data.assign(y=y), weights=w).fit()
    named = {"entity": "id", "time": "t"}
    found = diagnostics(with_cov(fitted, "calibrated", **named)).coefficients.loc["x"]
    influence = np.linalg.pinv(fitted.model.wexog)[-1] * np.sqrt(w)
    shocks = weighted * np.sum(np.bincount(cell, influence) ** 2)
    true = np.sqrt(np.sum((influence * sd) ** 2) + shocks)
    assert 0.8 < found.independent / true < 1.25


def test_one_date_that_is_a_century_off_moves_little():
    data = drawn("plain", "full", "continuous")
    data["t"] = pd.date_range("2001", periods=30, freq="MS")[data.t]
    clean = fit(data, MODELS["entity effects"], time_step="MS")
    data.loc[115, "t"] -= pd.DateOffset(years=100)
    slipped = fit(data, MODELS["entity effects"], time_step="MS")
    assert slipped.std_errors.x == pytest.approx(clean.std_errors.x, rel=0.1)


def test_cells_that_dummies_fit_exactly_are_no_holes():
    data = drawn("plain", "full").assign(x=lambda d: 1.0 * (d.id == 0) * (d.t >= 15))
    results = fit(data.assign(y=data.y * (data.t < 15)))
    assert_literal(results, *transformed(results))


def test_short_lives_in_a_long_calendar():
    rng = np.random.default_rng(0)
    period = rng.integers(0, 2000, (2000, 1)) + np.arange(5)
    x, y = rng.standard_normal((2, period.size))
    data = pd.DataFrame({"id": np.arange(2000).repeat(5), "t": period.ravel()})
    results = fit(data.assign(x=x, y=y), MODELS["entity effects"])
    true = 1 / np.sqrt(2000 * 4)
    independent = diagnostics(results).coefficients.independent.x
    assert independent == pytest.approx(true, rel=0.05)
    assert 1 < results.std_errors.x / true < 1.2
