import numpy as np
import pytest
from scipy import stats

from thresholdcov import RepairWarning, TwoWayCov, diagnostics, report, with_cov
from thresholdcov._methods.twoway.fixed_b import FixedB, bias

from ...panels import MODELS, assert_same_cov, fit, make_panel
from . import literal
from .cases import SLOPES, fitted, labels, untidy

BOTH = ["firm", "year"]


@pytest.mark.parametrize("method", ["dka", "bcchs", "chs"])
@pytest.mark.parametrize(
    ("library", "rows", "by", "step"),
    [
        ("PanelOLS", 1, "firm", 1),
        ("pyfixest", 2, "group", None),
        ("statsmodels", 1, "firm", None),
    ],
)
def test_it_equals_its_definition(method, library, rows, by, step):
    data = untidy(30, 16, rows).query("year != 7")
    model, panel = fitted(library, data, BOTH, weighted=True)
    options = {"method": method, "bandwidth": 2, "time_step": step}
    results = with_cov(
        model, TwoWayCov, clusters=labels(library, data, by), **options, **panel
    )
    g = literal.scores(*literal.design(data, SLOPES, BOTH, True), 2)
    steps = data.year if step else data.year.rank(method="dense")
    covs, periods, b = literal.two_way(g, data[by], steps, 2)
    assert_same_cov(results.cov.loc[SLOPES, SLOPES], covs[method], 1e-8)

    c, row = np.array([1, -1]), results.lincom("x0 - x1", 0.9).iloc[0]
    share, scale = (
        c @ periods @ c / (c @ covs["dka"] @ c),
        bias(b) ** (0.5 * (method == "chs")),
    )
    critical = (row.upper - row.estimate) / row.std_error
    assert literal.fixed_b_pvalue(scale * critical, share, b) == pytest.approx(
        0.1, 1e-8
    )
    expected = literal.fixed_b_pvalue(scale * row.tstat, share, b)
    assert row.pvalue == pytest.approx(expected, 1e-8)
    assert results.wald_test(formula="x0 = x1").pval == pytest.approx(expected, 1e-8)
    half = results.conf_int().upper - results.params
    np.testing.assert_allclose(
        half, results.std_errors * stats.t.ppf(0.975, results.dof), 1e-6
    )


@pytest.mark.parametrize("b", [0.001, 0.1, 1])
@pytest.mark.parametrize("share", [0, 0.6, 1])
def test_the_law_far_and_near(b, share):
    tstats = np.array([1e-3, 0.5, 2, 9])
    expected = [literal.fixed_b_pvalue(t, share, b) for t in tstats]
    law = FixedB(np.full(4, float(share)), b)
    np.testing.assert_allclose(law.pvalues(tstats), expected, 1e-7)
    np.testing.assert_allclose(law.pvalues(law.critical(1 - 1e-9)), 1e-9, 1e-5)


@pytest.mark.parametrize("b", [0.1, 0.4, 1])
def test_period_shocks_alone_give_kiefer_and_vogelsangs_critical_values(b):
    published = 1.96 + 2.9694 * b + 0.4160 * b**2 - 0.5324 * b**3
    found = FixedB(np.ones(1), b).critical(0.95)[0] / bias(b) ** 0.5
    assert found == pytest.approx(published, 0.012)


@pytest.mark.parametrize("library", ["PanelOLS", "pyfixest", "statsmodels"])
@pytest.mark.parametrize("effects", [BOTH, []])
def test_the_default_bandwidth(library, effects):
    data = untidy(12, 60)
    data["y"] += 2 * np.sin(data.year / 6) * data.x0
    y, x = literal.design(data, SLOPES, effects)
    full = np.column_stack([x, np.ones(len(y))])
    residuals, slopes = y - full @ np.linalg.pinv(full) @ y, x[:, :2]
    slopes = slopes - x[:, 2:] @ np.linalg.pinv(x[:, 2:]) @ slopes
    sums = np.array([np.bincount(data.year, z * residuals) for z in slopes.T]).T
    model, panel = fitted(library, data, effects)
    found = diagnostics(with_cov(model, "twoway", **panel)).bandwidth
    assert found == literal.andrews(sums) > 3


def test_short_panels_and_sums_that_cancel():
    for t in (2, 3):
        results = fit(make_panel(30, t), "twoway")
        assert diagnostics(results).bandwidth == 0
        assert f"too short to trust TwoWayCov (T={t}" in str(results.summary)
    assert "too short" not in str(fit(make_panel(6, 60), "twoway").summary)
    data = make_panel(30, 8)
    data["x0"] = 1.0 * (data.index.codes[0] < 15) * (data.index.codes[1] == 4)
    results = fit(data, "twoway", "y ~ x0 + TimeEffects")
    assert diagnostics(results).bandwidth == 0


def test_an_event_dummy_is_doubted_on_a_long_panel():
    data = make_panel(30, 60)
    assert "Only one or two" not in str(fit(data, "twoway").summary)
    data["x0"] = 1.0 * (data.index.codes[0] < 15) * (data.index.codes[1] == 4)
    results = fit(data, "twoway")
    assert "Only one or two periods carry x0, as" in str(results.summary)
    text = " ".join(str(report(results, "x0")).split())
    assert '"Two-way, fixed-b" here, because only one or two periods carry x0' in text


def test_without_fixed_b_tests_are_normal():
    results = fit(make_panel(), "twoway", fixed_b=False)
    np.testing.assert_allclose(results.pvalues, 2 * stats.norm.sf(abs(results.tstats)))
    wald = results.params @ np.linalg.solve(results.cov, results.params)
    assert results.wald_test(np.eye(2)).stat == pytest.approx(wald)


def test_a_negative_variance_is_raised_with_a_warning():
    data = make_panel(4, 4, 1)
    signs = (-1.0) ** np.add(*data.index.codes)  # They cancel both ways.
    data = data.assign(x0=1.0, y=signs + 0.01 * data.y)
    with pytest.warns(
        RepairWarning, match="negative, and was raised to that of method='dka'"
    ):
        results = fit(data, "twoway", "y ~ x0", method="chs", bandwidth=0)
    assert (
        results.std_errors["x0"]
        == fit(data, "twoway", "y ~ x0", bandwidth=0).std_errors["x0"]
        > 0
    )


@pytest.mark.parametrize(
    ("size", "options", "message"),
    [
        ((12, 1), {}, "at least 2 periods"),
        ((1, 12), {}, "at least 2 entities or clusters"),
        ((4, 12), {"clusters": [0] * 4}, "at least 2 entities or clusters"),
        ((4, 12), {"bandwidth": 12}, "below the number of periods, 12"),
        ((4, 12), {"method": "hard"}, "Use one of: dka, bcchs, chs"),
        ((4, 12), {"clusters": BOTH}, "Only MultiwayCov takes several"),
    ],
)
def test_refusals(size, options, message):
    with pytest.raises(ValueError, match=message):
        MODELS["pooled"](make_panel(*size)).fit(cov_type="twoway", **options)
