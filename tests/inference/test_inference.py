"""Combinations and joint tests get one answer, however they are written."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from linearmodels import PanelOLS
from linearmodels.datasets import munnell, wage_panel
from scipy import stats

from thresholdcov import CollapseWarning, simulate

from ..panels import TWO_WAY, fit, make_panel

pytestmark = pytest.mark.filterwarnings("ignore::thresholdcov.RepairWarning")
EFFECTS = {"entity_effects": True, "time_effects": True}
COLUMNS = ["estimate", "std_error", "dof", "tstat", "pvalue", "lower", "upper"]


@st.composite
def studies(draw):
    """An outcome, its regressors, options, and a generator."""
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    data = make_panel(24, 8, 4, missing=draw(st.sampled_from([0, 0.1])), seed=rng)
    firm, year = data.index.codes
    x = data.filter(like="x").assign(one=1.0)
    if draw(st.booleans()):  # an event study
        x = x[["x0"]].assign(
            **{f"d{t}": 1.0 * (firm < 12) * (year == t) for t in range(1, 8)}
        )
    options = {"clusters": data.group} if draw(st.booleans()) else {}
    return data.y, x, options, rng


@pytest.mark.slow
@settings(max_examples=20)
@given(studies())
def test_a_combination_is_a_coefficient_of_the_rewritten_model(study):
    y, x, options, rng = study
    change = rng.standard_normal((x.shape[1],) * 2)  # new params = change @ old
    results = PanelOLS(y, x, **EFFECTS).fit(cov_type="calibrated", **options)
    rewritten = PanelOLS(y, (x @ np.linalg.inv(change)).add_prefix("z"), **EFFECTS).fit(
        cov_type="calibrated", **options
    )
    found = results.lincom(change, level=0.9)
    np.testing.assert_allclose(found[["lower", "upper"]], rewritten.conf_int(0.9), 1e-6)
    np.testing.assert_allclose(found.dof, rewritten.dof, 1e-6)
    test = results.wald_test(change[:1])
    assert (test.stat, test.df_denom) == pytest.approx(
        (found.tstat[0] ** 2, found.dof[0])
    )
    assert test.pval == pytest.approx(found.pvalue[0], abs=1e-12)
    assert np.linalg.eigvalsh(results.cov)[0] > 0


@settings(max_examples=15)
@given(study=studies(), cov_type=st.sampled_from(["calibrated", "threshold"]))
def test_a_joint_test_depends_only_on_the_hypothesis(study, cov_type):
    y, x, options, rng = study
    options |= {"threshold": np.inf} if cov_type == "threshold" else {}
    results = PanelOLS(y, x, **EFFECTS).fit(cov_type=cov_type, **options)
    rows, values = rng.standard_normal((3, x.shape[1])), rng.standard_normal(3)
    mix = rng.standard_normal((5, 3)) * 10 ** rng.uniform(
        -6, 6, (5, 1)
    )  # two redundant
    one, other = (
        results.wald_test(rows, values),
        results.wald_test(mix @ rows, mix @ values),
    )
    assert (other.stat, other.df, other.pval) == pytest.approx((one.stat, 3, one.pval))


def test_a_slope_at_the_mean():
    data = munnell.load().set_index(["STATE", "YR"])
    y, k = np.log(data.GSP), np.log(data.P_CAP)
    raw, centred = (
        PanelOLS(y, pd.DataFrame({"k": z, "square": z**2}), **EFFECTS).fit(
            cov_type="calibrated"
        )
        for z in (k, k - k.mean())
    )
    assert raw.wald_test([[1, 2 * k.mean()]]).pval == pytest.approx(
        centred.pvalues["k"]
    )
    assert raw.f_statistic_robust.stat == pytest.approx(centred.f_statistic_robust.stat)


def test_every_way_of_writing_a_combination(cov_type):
    data = make_panel(15, 6).assign(treated=lambda d: 1.0 * (d.group < 2))
    data["t"] = data.index.get_level_values(1)
    formula = "y ~ 1 + log(w) + I(x0 - x1) + C(t):x1 + EntityEffects"
    results = fit(data, cov_type, formula)
    last = results.params.index[-1]
    row = pd.Series(0.0, results.params.index)
    row[["log(w)", "I(x0 - x1)", last]] = 1, -0.5, 2
    expected = results.lincom(row.to_numpy())
    assert list(expected) == COLUMNS
    assert expected.estimate[0] == pytest.approx(row @ results.params)
    text = f"log(w) - I(x0 - x1)/2 + 2*{last}"
    for form in (
        text,
        [text],
        f"(2*log(w) - `I(x0 - x1)` + 4 * `{last}`) / 2",
        row[row != 0].to_dict(),
        row.iloc[::-1],
        row.to_frame().T.iloc[:, ::-1],
        [list(row)],
    ):
        np.testing.assert_allclose(results.lincom(form), expected, rtol=1e-9)
    both = results.lincom([text, f"{last} = 1"])
    assert list(both.index) == [text, f"{last} = 1"]
    assert both.estimate.iloc[1] == pytest.approx(results.params[last] - 1)
    assert both.std_error.iloc[1] == pytest.approx(results.std_errors[last])


def test_threshold_cov_combines_through_its_covariance():
    results = fit(make_panel(), "threshold")
    found = results.lincom("x0 - x1").iloc[0]
    assert found.std_error**2 == pytest.approx([1, -1] @ results.cov @ [1, -1])
    assert found.upper == pytest.approx(
        found.estimate + stats.t.ppf(0.975, results.df_resid) * found.std_error
    )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda r: r.lincom("x0 + x11"), "coefficient 'x11'. Did you mean 'x1'"),
        (lambda r: r.lincom({"z": 1}), "coefficient 'z'"),
        (lambda r: r.lincom("x0 * x1"), "not a linear combination"),
        (lambda r: r.lincom("x0 - x0"), "no coefficient"),
        (lambda r: r.lincom([1, 2, 3]), "each of the 2 coefficients"),
        (lambda r: r.lincom([1, np.nan]), "NaN"),
        (lambda r: r.lincom("x0", level=95), "level must lie"),
        (lambda r: r.wald_test([[1, 0], [2, 0]], [0, 1]), "contradict"),
        (lambda r: r.wald_test(), "restriction or a formula"),
    ],
)
def test_refusals(cov_type, call, message):
    with pytest.raises(ValueError, match=message):
        call(fit(make_panel(), cov_type, TWO_WAY))


def many_regressors(k):
    data = simulate.panel("independent", 12, 6, seed=0, n_regressors=k)
    return PanelOLS(data.y, data.filter(like="x"), **EFFECTS)


def occupations():
    formula = "lwage ~ 1 + expersq + union + married + C(occupation) + EntityEffects"
    return PanelOLS.from_formula(formula, wage_panel.load().set_index(["nr", "year"]))


@pytest.mark.parametrize(
    ("model", "cov_type"),
    [
        (lambda: many_regressors(10), "threshold"),
        (occupations, "threshold"),
        (lambda: many_regressors(14), "calibrated"),
    ],
)
def test_a_joint_test_that_the_covariance_cannot_support(model, cov_type):
    results = model().fit(cov_type=cov_type)
    assert np.isnan(results.f_statistic_robust.stat)
    assert "This test is unavailable" in " ".join(str(results.summary).split())
    with pytest.raises(ValueError, match=r"unavailable.*periods.*fewer restrictions"):
        results.wald_test(np.eye(len(results.params))[1:])
    assert 0 <= results.wald_test(np.eye(len(results.params))[1:3]).pval <= 1


def test_many_restrictions_are_fine_where_entities_support_them():
    for options in (
        {"cov_type": "calibrated"},
        {"cov_type": "threshold", "threshold": 9},
    ):
        ours = occupations().fit(**options).f_statistic_robust
        theirs = occupations().fit(cov_type="clustered", cluster_entity=True)
        assert 1 < ours.stat < 2 * theirs.f_statistic_robust.stat


def test_a_combination_that_has_collapsed_warns():
    results = many_regressors(10).fit(cov_type="threshold", threshold=0)
    with pytest.warns(CollapseWarning, match="collapsed"):
        results.lincom(np.linalg.eigh(results.cov)[1][:, 0])
