"""The answer moves smoothly with the data, and not at all with how it is written."""

from importlib.resources import files

import numpy as np
import pandas as pd
import pytest
from linearmodels import PanelOLS, PooledOLS

from thresholdcov import CalibratedCov, panel_cov, simulate, with_cov

from ...panels import assert_same_cov, fit, make_panel, transformed

ENTITY = "y ~ x + EntityEffects"


def interval(data, formula=ENTITY, weights=None, name="x"):
    model = PanelOLS.from_formula(formula, data, weights=weights)
    results = model.fit(cov_type=CalibratedCov)
    return results.std_errors[name], results.dof[name]


def test_rounding_noise_in_a_regressor_that_mostly_does_not_vary():
    data = simulate.panel("clusters", 60, 30, seed=1)
    i, t = data.index.codes
    data["x"] = 0.1 * i + 0.3 + 0.01 * (i < 20) * (t >= 5 + i.astype(int))
    noise = np.random.default_rng(0).standard_normal(len(data))
    noisy = data.assign(x=data.x * (1 + 1e-7 * noise))
    assert interval(noisy) == pytest.approx(interval(data), rel=1e-4)


@pytest.mark.parametrize("formula", [ENTITY, "y ~ 1 + x + EntityEffects + TimeEffects"])
@pytest.mark.parametrize("period", [3, 40])
def test_entities_with_one_row_change_nothing(formula, period):
    data = simulate.panel("clusters", 30, 40, seed=7)
    periods = range(period, period + 10) if formula == ENTITY else [3] * 10
    index = pd.MultiIndex.from_arrays([range(30, 40), periods], names=data.index.names)
    more = pd.concat([data, data.iloc[:10].set_axis(index)])
    assert interval(more, formula) == pytest.approx(interval(data, formula), rel=1e-7)


@pytest.mark.parametrize("formula", [ENTITY, ENTITY + " + TimeEffects"])
@pytest.mark.parametrize("which", ["rows", "entities", "periods"])
def test_a_tiny_weight_is_a_dropped_row(formula, which):
    data = simulate.panel("clusters", 30, 40, seed=7)
    i, t = data.index.codes
    rows = np.random.default_rng(0).random(len(data)) < 0.2
    gone = {"rows": rows, "entities": i % 7 == 0, "periods": t % 13 == 0}[which]
    weights = pd.Series(np.where(gone, 1e-12, 1), data.index)
    expected = interval(data[~gone], formula)
    assert interval(data, formula, weights) == pytest.approx(expected, rel=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("design", ["varying_slope", "staggered_policy", "factor"])
def test_no_jump_on_the_way_from_one_outcome_to_another(design):
    data = simulate.panel(design, 30, 16, seed=0)
    other = simulate.panel("independent", 30, 16, seed=1)
    x, u, *ids = transformed(fit(data, "robust", ENTITY + " + TimeEffects"))
    v = transformed(fit(other.assign(x=data.x), "robust", ENTITY + " + TimeEffects"))[1]
    errors = [
        CalibratedCov(share * u + (1 - share) * v, x, [0], *ids).cov.item() ** 0.5
        for share in np.linspace(0, 1, 301)
    ]
    assert np.abs(np.diff(np.log(errors))).max() < 0.05


def test_neighbouring_coefficients_of_an_event_study_get_like_intervals():
    pyfixest = pytest.importorskip("pyfixest")
    data = pd.read_csv(files("pyfixest") / "did/data/df_het.csv")
    data["lead"] = data.rel_year.replace([np.inf, -np.inf], -1).astype(int)
    model = pyfixest.feols("dep_var ~ i(lead, ref=-1) | unit + year", data)
    results = with_cov(model, CalibratedCov, entity="unit", time="year")
    widths = results.conf_int().diff(axis=1).upper
    assert np.abs(np.diff(np.log(widths))).max() < np.log(2)


@pytest.mark.parametrize("missing", [0, 0.15])
def test_controls_as_regressors_or_partialled_out(missing):
    data = make_panel(20, 15, missing=missing)
    firm, year = data.index.codes
    data["x0"] = 1.0 * (year > 4 + firm // 3)
    dummies = np.eye(20)[firm]
    controls = np.column_stack(
        [data.x1, dummies, dummies * year[:, None], np.eye(15)[year][:, 2:]]
    )
    exog = pd.DataFrame(controls, data.index).rename(columns=str).assign(x0=data.x0)
    whole = PooledOLS(data.y, exog).fit(cov_type=CalibratedCov)
    x = data.x0 - controls @ np.linalg.lstsq(controls, data.x0, rcond=None)[0]
    alone = panel_cov(x.to_numpy(), whole.resids.to_numpy(), firm, year, CalibratedCov)
    assert_same_cov(alone, whole.cov.iloc[-1:, -1:], 1e-7)


def event_study(**options):
    data = simulate.panel("clusters", 400, 12, seed=0)
    entity, period = data.index.codes
    dummies = {f"d{t}": 1.0 * ((entity < 200) & (period == t)) for t in range(1, 12)}
    exog = pd.DataFrame(dummies, data.index)
    model = PanelOLS(data.y, exog, entity_effects=True, time_effects=True)
    return " ".join(str(model.fit(cov_type=CalibratedCov, **options).summary).split())


def test_the_summary_says_when_the_data_cannot_show_shared_shocks():
    assert "rests mostly on the prior" in event_study()
    assert "pass them as clusters=" in event_study()
    assert "on the prior" not in event_study(clusters=np.arange(400) // 10)
    ordinary = fit(simulate.panel("clusters", 50, 30, seed=0), CalibratedCov, ENTITY)
    assert "on the prior" not in " ".join(str(ordinary.summary).split())


@pytest.mark.filterwarnings("error::thresholdcov.CollapseWarning")
def test_a_policy_dummy_in_one_period_does_not_collapse():
    data = make_panel(40, 10)
    firm, year = data.index.codes
    data["x0"] = 1.0 * ((firm < 20) & (year == 5))
    ours, robust = (
        fit(data, name).std_errors["x0"] for name in ("calibrated", "robust")
    )
    assert ours > 0.7 * robust
