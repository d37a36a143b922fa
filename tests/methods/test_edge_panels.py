"""Degenerate panels give a right, finite answer."""

import warnings

import numpy as np
import pandas as pd
import pytest
from linearmodels import PanelOLS, PooledOLS

from thresholdcov import CollapseWarning, diagnostics

from ..panels import MODELS, assert_same_cov, fit, make_panel, relabel, transformed
from .calibrated.literal import assert_literal
from .threshold import literal

pytestmark = pytest.mark.filterwarnings("ignore::thresholdcov.RepairWarning")


def check(model, cov_type):
    """Compare a model without a constant with the literal formulas."""
    results = model.fit(cov_type=cov_type)
    if cov_type == "calibrated":
        assert_literal(results, *transformed(results))
    else:
        correction = results.nobs / results.df_resid
        expected = literal.threshold_cov(*transformed(results)).cov * correction
        assert_same_cov(results.cov, expected)
    assert results.pvalues.between(0, 1).all()
    assert "nan" not in repr(diagnostics(results))
    return results


def linked(results):
    return set(
        diagnostics(results).pairs()[["first", "second"]].itertuples(index=False)
    )


def test_one_entity_ends_before_another_begins(cov_type):
    data = make_panel(t=40)
    firm, year = data.index.codes
    data = data[~((firm == 0) & (year > 14)) & ~((firm == 1) & (year < 25))]
    results = check(
        PanelOLS.from_formula("y ~ x0 + x1 + EntityEffects", data), cov_type
    )
    assert linked(results)
    assert cov_type == "calibrated" or (0, 1) not in linked(results)


@pytest.mark.parametrize("name", ["time", "differences"])
def test_an_entity_with_one_observation(cov_type, name):
    data = make_panel()
    data = data[(data.index.codes[0] != 4) | (data.index.codes[1] == 9)]
    check(MODELS[name](data), cov_type)


@pytest.mark.parametrize("constant", ["", "1 +"])
@pytest.mark.parametrize(
    "solver", [{}, {"use_lsdv": True}, {"use_lsmr": True}], ids=str
)
def test_an_entity_without_scores_links_to_nobody(cov_type, constant, solver):
    data = make_panel(t=40)
    never_treated = data.index.codes[0] < 3
    data.loc[never_treated, "x0"] = 0.1  # whose mean is not exact
    formula = "y ~ {} x0 + EntityEffects".format
    results = fit(data, cov_type, formula(constant), **solver)
    assert linked(results)
    members = {entity for pair in linked(results) for entity in pair}
    assert cov_type == "calibrated" or not {0, 1, 2} & members  # which groups residuals
    exact = fit(data.assign(x0=data.x0.mask(never_treated, 0)), cov_type, formula(""))
    assert results.std_errors["x0"] == pytest.approx(exact.std_errors["x0"], rel=1e-6)


@pytest.mark.filterwarnings("ignore::thresholdcov.CollapseWarning")
@pytest.mark.parametrize(("n", "t", "k"), [(1, 30, 2), (2, 30, 2), (30, 4, 6)])
def test_extreme_shapes(cov_type, n, t, k):
    data = make_panel(n, t, k)
    check(PooledOLS(data.y, data.filter(like="x")), cov_type)


def test_only_a_constant(cov_type):
    data = make_panel().assign(one=1.0)
    check(PooledOLS(data.y, data.one), cov_type)
    absorbed = fit(data, cov_type, "y ~ 1 + EntityEffects")
    assert absorbed.std_errors.item() > 0
    assert "Intercept" in str(absorbed.summary)
    if cov_type == "threshold":
        assert diagnostics(absorbed).share_kept == 0
        assert_same_cov(absorbed.cov, fit(data, "kernel", "y ~ 1 + EntityEffects").cov)
        with pytest.warns(CollapseWarning, match="Intercept"):
            fit(data, cov_type, "y ~ 1 + TimeEffects")
    else:  # near the error of a mean of independent rows, and so not collapsed
        plain = fit(data, "unadjusted", "y ~ 1 + TimeEffects").std_errors.item()
        assert fit(data, cov_type, "y ~ 1 + TimeEffects").std_errors.item() > plain / 2


@pytest.mark.filterwarnings("ignore::RuntimeWarning:linearmodels")
def test_a_perfect_fit(cov_type):
    data = make_panel().assign(y=0.0)
    try:
        fit(data, "robust")
    except ZeroDivisionError:
        pytest.skip("this linearmodels cannot fit a constant outcome")
    assert (fit(data, cov_type).cov == 0).all(axis=None)


def test_periods_missing_from_the_whole_panel(cov_type):
    clean = make_panel(t=6)
    data = relabel(clean, period=pd.Index([0, 1, 2, 5, 6, 7]).take)
    by_default, by_calendar = fit(data, cov_type), fit(data, cov_type, time_step=1)
    assert_same_cov(by_default.cov, fit(clean, cov_type).cov)
    counts_no_lags = cov_type == "calibrated"
    assert np.allclose(by_calendar.cov, by_default.cov, rtol=1e-3) == counts_no_lags
    assert "gap between 2 and 5" in " ".join(diagnostics(by_default).notes)
    assert "gap" not in " ".join(diagnostics(by_calendar).notes)
    assert "gap" not in " ".join(diagnostics(fit(clean, cov_type)).notes)


@pytest.mark.parametrize(
    ("periods", "time_step"),
    [
        (np.arange(20) * 0.1 + 1990, 0.1),
        (np.arange(20) * 5, 5),
        (pd.date_range("2001", periods=20, freq="YS"), "YS"),
        (pd.date_range("2001", periods=20, freq="QS"), "Q"),
        (pd.date_range("2001", periods=20, freq="QS"), pd.DateOffset(months=3)),
        (pd.date_range("2001", periods=20, freq=pd.offsets.BMonthEnd()), "MS"),
        (pd.date_range("2001", periods=20, freq="W-WED"), "W"),
        (pd.date_range("2001", periods=20, freq="B"), "B"),
        (pd.date_range("2001-03-20", periods=20, freq="D", tz="Europe/Paris"), "D"),
        (pd.date_range("2001-03-25", periods=20, freq="h", tz="Europe/Paris"), "h"),
        (pd.date_range("2001", periods=20, freq="90min"), pd.Timedelta(hours=1.5)),
    ],
)
def test_time_steps(cov_type, periods, time_step):
    data = make_panel().drop([3, 4, 11], level="year")
    results = fit(relabel(data, period=periods.take), cov_type, time_step=time_step)
    assert_same_cov(results.cov, fit(data, cov_type, time_step=1).cov)


@pytest.mark.parametrize("first_dummy", [1, 6])
@pytest.mark.parametrize("control", [[], ["x0"]])
@pytest.mark.parametrize(
    "options",
    [
        {"cov_type": "threshold"},
        {"cov_type": "threshold", "method": "soft"},
        {"cov_type": "threshold", "threshold": 0},
        {"cov_type": "threshold", "threshold": np.inf},
        {"cov_type": "calibrated"},
        {"cov_type": "calibrated", "focus": "d9"},
    ],
    ids=str,
)
def test_treatment_by_period_dummies_warn_if_they_collapse(
    options, control, first_dummy
):
    data = make_panel(60, 10)
    firm, year = data.index.codes
    dummies = {
        f"d{t}": 1.0 * ((firm % 2 == 0) & (year == t)) for t in range(first_dummy, 10)
    }
    exog = data[control].assign(**dummies)
    model = PanelOLS(data.y, exog, entity_effects=True, time_effects=True)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        results = model.fit(**options)
    clustered = model.fit(cov_type="clustered", cluster_entity=True)
    least = (results.std_errors / clustered.std_errors)[list(dummies)].min()
    warned = any(w.category is CollapseWarning for w in caught)
    if options["cov_type"] == "calibrated":
        assert not warned and least > 0.5
        return
    assert warned == (least < 0.5**0.5)
    assert warned == ("collapsed" in str(results.summary))
    if options.get("threshold") == 0:
        assert warned
