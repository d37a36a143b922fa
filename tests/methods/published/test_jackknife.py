import numpy as np
import pandas as pd
import pytest
from linearmodels import IV2SLS, FirstDifferenceOLS, PanelOLS
from scipy import stats

from thresholdcov import JackknifeCov, diagnostics, panel_cov, with_cov
from thresholdcov._methods.jackknife import design

from ...panels import MODELS, assert_same_cov, make_panel, transformed
from . import literal
from .cases import PANEL, SLOPES, fitted, labels, untidy

DATA = untidy()
BOTH = ["firm", "year"]


def assert_literal(results, data, names, effects, by, weighted=False):
    data = data.assign(one=1)
    y, x = literal.design(data, names, effects or ["one"], weighted)
    cov, adjustment = literal.jackknife(y, x, len(names), data[by].to_numpy())
    assert_same_cov(results.cov.loc[names, names], cov, 1e-8)
    for weights in (*np.eye(len(names)), np.arange(1.0, len(names) + 1)):
        dof, scale = adjustment(weights)
        row = results.lincom(dict(zip(names, weights, strict=True)), 0.9).iloc[0]
        assert row.dof == pytest.approx(dof, 1e-8)
        half = stats.t.ppf(0.95, dof) * row.std_error / scale
        assert row.upper - row.estimate == pytest.approx(half, 1e-8)
        assert row.pvalue == pytest.approx(2 * stats.t.sf(abs(scale * row.tstat), dof))
    first = results.lincom(names[0]).iloc[0]
    assert (first.pvalue, first.lower) == pytest.approx(
        (results.pvalues[names[0]], results.conf_int().lower[names[0]])
    )
    assert results.wald_test(formula=names[0]).pval == pytest.approx(first.pvalue)


@pytest.mark.parametrize("library", ["PanelOLS", "pyfixest", "statsmodels"])
@pytest.mark.parametrize(
    ("effects", "by", "weighted"),
    [
        (BOTH, "firm", False),
        (BOTH, "group", True),
        (BOTH, "job", True),
        (BOTH, "year", False),
        (["firm", "cell"], "group", True),
        (["year"], "firm", True),
        ([], "job", False),
    ],
)
def test_it_equals_refits(library, effects, by, weighted):
    fit, panel = fitted(library, DATA, effects, weighted)
    results = with_cov(fit, JackknifeCov, clusters=labels(library, DATA, by), **panel)
    assert_literal(results, DATA, SLOPES, effects, by, weighted)


@pytest.mark.parametrize("library", ["PanelOLS", "pyfixest", "statsmodels"])
def test_one_treated_entity(library):
    names = ["lone", "x0"]
    fit, panel = fitted(library, DATA, BOTH, True, names)
    results = with_cov(fit, "jackknife", **panel)
    assert_literal(results, DATA, names, BOTH, "firm", True)
    assert results.std_errors["lone"] >= abs(results.params["lone"])
    assert "lone cannot be estimated" in " ".join(diagnostics(results).notes)


def test_regressors_that_only_one_cluster_tells_apart():
    data = DATA.assign(x2=50 * DATA.x0 + DATA.lone)
    data = data[(data.year > 0) | (data.firm < 2)]  # nor need effects be identified
    fit, panel = fitted("pyfixest", data, BOTH, names=["x0", "x2", "x1"])
    results = with_cov(fit, "jackknife", clusters="group", **panel)
    assert_literal(results, data, ["x0", "x2", "x1"], BOTH, "group")


def test_several_rows_in_a_cell_and_frequency_weights():
    data = untidy(rows=3)
    fit, panel = fitted("pyfixest", data, BOTH)
    assert_literal(with_cov(fit, "jackknife", **panel), data, SLOPES, BOTH, "firm")
    data = DATA.assign(f=1 + DATA.index % 3)
    fit = pytest.importorskip("pyfixest").feols(
        "y ~ x0 + x1 | year", data, weights="f", weights_type="fweights"
    )
    repeated = data.loc[data.index.repeat(data.f)]
    assert_literal(
        with_cov(fit, "jackknife", **panel), repeated, SLOPES, ["year"], "firm"
    )


def test_a_cross_section_is_hc3_by_default_as_in_statsmodels():
    fit, _ = fitted("statsmodels", DATA, [])
    results = with_cov(fit, "jackknife", adjust=False)
    np.testing.assert_allclose(results.std_errors, fit.HC3_se)
    assert (results.dof == len(DATA) - 1).all()
    assert_literal(with_cov(fit, "jackknife", clusters="job"), DATA, SLOPES, [], "job")


def test_differences_and_the_constant_of_a_panel_model():
    data = make_panel().assign(one=1.0)
    for model in (
        lambda d: FirstDifferenceOLS(d.y, d[SLOPES]),
        lambda d: PanelOLS(d.y, d[["one", *SLOPES]], time_effects=True),
    ):
        results = model(data).fit(cov_type="jackknife")
        moves = np.array(
            [model(data.drop(firm)).fit().params - results.params for firm in range(12)]
        )
        assert_same_cov(results.cov, moves.T @ moves)


def test_bare_arrays():
    results = MODELS["two-way"](make_panel(missing=0.1)).fit(cov_type="jackknife")
    cov = panel_cov(*transformed(results), "jackknife")
    assert_same_cov(cov, results.cov)
    critical = stats.t.ppf(0.975, cov.attrs["dof"][1]) / cov.attrs["scale"][1]
    assert np.ptp(results.conf_int().loc["x0"]) == pytest.approx(
        2 * critical * cov.loc[1, 1] ** 0.5
    )
    data = make_panel()
    weighted = MODELS["two-way"](data, weights=data.w).fit()
    with pytest.raises(ValueError, match="cannot tell what they are"):
        panel_cov(*transformed(weighted), "jackknife", extra_df=30)


def test_what_it_cannot_judge(monkeypatch):
    data = make_panel(k=3)
    fit = MODELS["two-way"](data).fit()
    refused = {
        "instrumental variables": IV2SLS.from_formula("y ~ [x0 ~ x1]", data).fit(),
        "random effects": MODELS["random"](data).fit(),
    }
    for kind, other in refused.items():
        with pytest.raises(ValueError, match=f"this is {kind}. Use MultiwayCov"):
            with_cov(other, "jackknife")
    with pytest.raises(ValueError, match="at least 2 clusters"):
        with_cov(fit, "jackknife", clusters=data.group * 0)
    with pytest.raises(ValueError, match="one dimension"):
        with_cov(fit, "jackknife", clusters=BOTH)
    with pytest.raises(ValueError, match="too many for 2 clusters"):
        with_cov(fit, "jackknife", clusters=data.group // 2).wald_test(formula=SLOPES)
    monkeypatch.setattr(design, "MOST_CELLS", 100)
    with pytest.raises(ValueError, match="20 effects that are not nested"):
        with_cov(fit, "jackknife")


def test_pyfixests_other_fits_are_refused():
    pf = pytest.importorskip("pyfixest")
    data = DATA.assign(
        count=np.floor(DATA.y.abs()), law=(DATA.firm < 9) & (DATA.year > 4)
    )
    for fit in (
        pf.fepois("count ~ x0 | firm", data),
        pf.did2s(data, "y", "~ 0 | firm + year", "~ law", "law", "firm"),
    ):
        with pytest.raises(ValueError, match="exact only for least squares"):
            with_cov(fit, "jackknife", **PANEL)


@pytest.mark.parametrize("library", ["PanelOLS", "statsmodels"])
@pytest.mark.parametrize("effects", [[], BOTH])
def test_high_leverage_is_no_lost_coefficient(library, effects):
    x = (1 + np.tanh(DATA.x0) / 2) * np.where(DATA.firm == 0, 300, 1)
    data = DATA.assign(x0=x, x1=x**2)
    results = with_cov(fitted(library, data, effects)[0], "jackknife", clusters="firm")
    whole, *others = (
        fitted("statsmodels", data[data.firm != firm], effects)[0].params[SLOPES]
        for firm in range(-1, 18)
    )
    moves = np.array(others) - whole.to_numpy()
    assert_same_cov(results.cov.loc[SLOPES, SLOPES], moves.T @ moves, 1e-6)
    assert "cannot be estimated" not in " ".join(diagnostics(results).notes)


@pytest.mark.parametrize("effects", [["firm", "year", "job"], ["year", "job"]])
@pytest.mark.parametrize("by", ["firm", "year", "group"])
def test_several_sets_across_the_clusters(effects, by):
    fit, panel = fitted("pyfixest", DATA, effects, True)
    results = with_cov(fit, "jackknife", clusters=by, **panel)
    assert_literal(results, DATA, SLOPES, effects, by, True)


def test_bare_arrays_need_a_coefficient_that_is_lost():
    fit, _ = fitted("statsmodels", DATA, BOTH, names=["lone", "x0"])
    x = pd.DataFrame(fit.model.exog, columns=fit.model.exog_names)
    given = x, fit.resid, DATA.firm, DATA.year, "jackknife"
    expected = with_cov(fit, "jackknife", **PANEL).cov
    assert_same_cov(panel_cov(*given, params=fit.params[::-1]), expected)
    with pytest.raises(ValueError, match=r"lone cannot be estimated.*params="):
        panel_cov(*given)
    with pytest.warns(UserWarning, match="lone cannot be estimated.*NaN"):
        found = panel_cov(*given, focus="x0")
    assert found.x0["x0"] == pytest.approx(expected.x0["x0"])
    assert np.isnan(found.lone["lone"])


@pytest.mark.parametrize("code", [9_999_999_999, 1e12, 1e13])
def test_a_code_for_missing_is_refused(code):
    data = make_panel(15, 8)
    data.iloc[5, data.columns.get_loc("x1")] = code
    with pytest.raises(ValueError, match="x1 is millions of times as large"):
        MODELS["two-way"](data).fit(cov_type="jackknife")
