"""``with_cov`` on the fits of pyfixest, statsmodels, IV2SLS and AbsorbingLS."""

import pickle
import subprocess
import sys
from importlib.metadata import version

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from linearmodels import IV2SLS, IVGMM, PanelOLS
from linearmodels.iv.absorbing import AbsorbingLS
from linearmodels.panel import compare as side_by_side

from thresholdcov import compare, diagnostics, plot, with_cov

from ..panels import TWO_WAY, assert_same_cov, make_panel

pf = pytest.importorskip("pyfixest")
pytestmark = pytest.mark.filterwarnings(
    "ignore::thresholdcov.RepairWarning",
    "ignore::linearmodels.shared.exceptions.MissingValueWarning",
    "ignore:.*(cov_type not fully supported|freq_weights|separation|singleton)",
)
SLOPES, PANEL = ["x0", "x1"], {"entity": "firm", "time": "year"}


def shuffled():
    """Flat data in no order, with labels of their own, and some rows unusable."""
    rng = np.random.default_rng(0)
    data = (
        make_panel(15, 20, 3, missing=0.1).reset_index().sample(frac=1, random_state=0)
    )
    data["count"] = rng.poisson(np.exp(0.1 * data.y))
    data["binary"] = 1.0 * (data.y + rng.normal(0, 6, len(data)) > 3)
    data["x1"] = data.x1.mask(rng.random(len(data)) < 0.05)
    return data


DATA = shuffled()
KEPT, LABELS = DATA.dropna(), {"entity": DATA.firm, "time": DATA.year}


def absorbing():
    # Before 7.1, AbsorbingLS fails on weights beside missing values.
    data = KEPT if version("linearmodels")[:3] in ("6.1", "7.0") else DATA
    effects = data[["firm", "year"]].astype("category")
    return AbsorbingLS(data.y, data[SLOPES], absorb=effects, weights=data.w)


def feols(formula="y ~ x0 + x1 | firm + year", data=DATA, **options):
    return pf.feols(formula, data, weights="w", **options)


TWO_WAY_FITS = {
    "pyfixest": feols,
    "pyfixest with dummies": lambda: feols("y ~ x0 + x1 + C(year) | firm"),
    "statsmodels": lambda: smf.wls(
        "y ~ x0 + x1 + C(firm) + C(year)", DATA, weights=DATA.w
    ).fit(),
    "AbsorbingLS": lambda: absorbing().fit(),
}


@pytest.mark.filterwarnings("error:The index of")
@pytest.mark.parametrize("name", TWO_WAY_FITS)
@pytest.mark.parametrize("form", ["name", "Series", "array", "by entity", None])
def test_one_model_gives_one_interval_through_every_library(cov_type, name, form):
    indexed = DATA.set_index(["firm", "year"])
    model = PanelOLS.from_formula(TWO_WAY, indexed, weights=indexed.w)
    expected = model.fit(cov_type=cov_type, clusters=form and indexed.group)
    by_name = "group" if name != "AbsorbingLS" else DATA.group
    clusters = {"name": by_name, "Series": DATA.group, "array": DATA.group.to_numpy()}
    clusters["by entity"] = DATA.groupby("firm").group.first()
    if name == "AbsorbingLS":
        clusters["array"] = KEPT.group.to_numpy()  # after rows were dropped
    labels = LABELS if form == "Series" else PANEL
    fit = TWO_WAY_FITS[name]()
    if name == "pyfixest with dummies":  # Once demeaned, they no longer look like any.
        labels = labels | {"focus": SLOPES}
    found = with_cov(fit, cov_type, **labels, clusters=clusters.get(form))
    np.testing.assert_allclose(found.conf_int().loc[SLOPES], expected.conf_int(), 1e-5)
    np.testing.assert_allclose(
        found.lincom("x0 - x1"), expected.lincom("x0 - x1"), 1e-4
    )


def by_period(fit):
    found = with_cov(
        fit, "threshold", **LABELS, threshold=0, bandwidth=0, debiased=False
    )
    return found.cov * (found.df_resid + len(found.params)) / found.nobs


@pytest.mark.parametrize(
    ("function", "formula"),
    [
        (pf.feols, "y ~ x0 + x1"),
        (pf.feols, "y ~ x0 + x1 | firm + group^year"),
        (pf.feols, "y ~ x0 | firm | x1 ~ x2 + binary"),
        (pf.fepois, "count ~ x0 + x1 | firm + year"),
        (pf.fepois, "count ~ x0 + x1"),
    ],
)
@pytest.mark.parametrize("weights", [None, "w"])
def test_pyfixest_clustered_by_period(function, formula, weights):
    if weights and function is pf.fepois:
        pytest.importorskip("pyfixest", "0.50")  # Earlier ones take no weights.
    names = (
        ("adj", "cluster_adj") if version("pyfixest") < "0.40" else ("k_adj", "G_adj")
    )
    plain = pf.ssc(**dict.fromkeys(names, False))
    options = {"weights": weights} if weights else {}
    fit = function(formula, DATA, vcov={"CRV1": "year"}, ssc=plain, **options)
    assert_same_cov(by_period(fit), fit._vcov, 1e-6)


FAMILIES = sm.families
STATSMODELS = {
    "OLS": lambda: smf.ols("y ~ x0 + x1", DATA),
    "WLS on arrays": lambda: sm.WLS(DATA.y, DATA[SLOPES], DATA.w, missing="drop"),
    "Poisson GLM": lambda: smf.glm(
        "count ~ x0 + x1", KEPT, family=FAMILIES.Poisson(), exposure=KEPT.w
    ),
    "probit GLM": lambda: smf.glm(
        "binary ~ x0 + x1", DATA, family=FAMILIES.Binomial(FAMILIES.links.Probit())
    ),
    "gamma GLM": lambda: smf.glm(
        "w ~ x0 + x1",
        KEPT,
        family=FAMILIES.Gamma(FAMILIES.links.Log()),
        var_weights=KEPT.w,
    ),
    "Logit": lambda: smf.logit("binary ~ x0 + x1", DATA),
    "Probit": lambda: smf.probit("binary ~ x0 + x1", DATA),
    "Poisson": lambda: smf.poisson("count ~ x0 + x1", DATA),
}


@pytest.mark.parametrize("build", STATSMODELS.values(), ids=STATSMODELS)
def test_statsmodels_clustered_by_period(build):
    keywords = {"groups": KEPT.year.to_numpy(), "use_correction": False}
    fit = build().fit(cov_type="cluster", cov_kwds=keywords)
    assert_same_cov(by_period(fit), fit.cov_params(), 1e-6)


@pytest.mark.parametrize(
    "build",
    [
        lambda: IV2SLS(
            DATA.y, DATA[["x0"]], DATA.x1, DATA[["x2", "binary"]], weights=DATA.w
        ),
        lambda: IV2SLS.from_formula("y ~ 1 + x0 + x1", DATA),
        absorbing,
    ],
)
def test_linearmodels_clustered_by_period(build):
    fit = build().fit(cov_type="clustered", clusters=KEPT.year.to_numpy())
    assert_same_cov(by_period(fit), fit.cov, 1e-6)


@pytest.mark.parametrize(
    "build",
    [lambda d: smf.ols("y ~ x0 + x1", d), lambda d: IV2SLS(d.y, d[SLOPES], None, None)],
)
def test_an_index_of_entity_and_time_needs_no_naming(cov_type, build):
    expected = with_cov(build(DATA).fit(), cov_type, **LABELS).cov
    fit = build(DATA.set_index(["firm", "year"])).fit()
    assert_same_cov(with_cov(fit, cov_type).cov, expected)
    assert_same_cov(with_cov(fit, cov_type, **PANEL).cov, expected)


@pytest.mark.parametrize("name", ["pyfixest", "statsmodels", "AbsorbingLS"])
def test_labels_in_another_order_are_matched(name):
    fit = TWO_WAY_FITS[name]()
    labels = {"entity": DATA.firm.sort_index(), "time": DATA.year.iloc[::-1]}
    expected = with_cov(fit, "threshold", **PANEL).cov
    assert_same_cov(with_cov(fit, "threshold", **labels).cov, expected)


def test_pyfixest_has_dropped_the_labels_so_an_unknown_series_warns():
    with pytest.warns(UserWarning, match="matched by position"):
        with_cov(feols(), "threshold", entity=DATA.firm.rename("id"), time="year")


def test_rows_that_pyfixest_drops_for_other_reasons():
    data = DATA.assign(count=DATA["count"].mask(DATA.firm == 3, 0))
    data = data[(data.firm != 5) | (data.year == data.year[data.firm == 5].iloc[0])]
    fit = pf.fepois("count ~ x0 + x1 | firm", data, fixef_rm="singleton")
    labels = {"entity": data.firm.to_numpy(), "time": data.year.to_numpy()}
    expected = with_cov(fit, "calibrated", **PANEL)
    assert_same_cov(with_cov(fit, "calibrated", **labels).cov, expected.cov)
    assert diagnostics(expected).clusters().size == 13


@pytest.mark.parametrize("name", TWO_WAY_FITS)
def test_the_results_and_their_reports(cov_type, name):
    fit = TWO_WAY_FITS[name]()
    before = dict(vars(fit)), DATA.copy()
    results = with_cov(fit, cov_type, **PANEL)
    assert all(vars(fit)[key] is value for key, value in before[0].items())
    pd.testing.assert_frame_equal(DATA, before[1])

    stored = pickle.dumps(results)
    assert b"pyfixest." not in stored and b"statsmodels." not in stored
    clone = pickle.loads(stored)
    assert str(clone.summary) == str(results.summary)
    assert f"{results.std_errors['x0']:.4f}" in str(results.summary)
    assert clone.wald_test(formula="x0 = x1 = 1").df == 2
    assert "N=15, T=20" in repr(diagnostics(clone))
    column = "hard" if cov_type == "threshold" else cov_type
    for table in (compare(clone, pvalues=True), compare(fit, pvalues=True, **PANEL)):
        np.testing.assert_allclose(table[column], results.pvalues)
    figure = pytest.importorskip("matplotlib.figure")
    for draw in (plot.pairs, plot.std_errors, plot.intervals, plot.coefficients):
        assert draw(clone, ax=figure.Figure().subplots()).has_data()


def tampered(name, change):
    fit = feols()
    setattr(fit, name, change(fit))
    return fit


def renamed():
    fit = feols()
    del fit._u_hat
    return fit


def without_data():
    fit = smf.ols("y ~ x0", DATA).fit()
    fit.remove_data()
    return fit


def resorted():
    data = DATA.copy()
    fit = smf.ols("y ~ x0 + x1", data).fit()
    data.sort_values("year", inplace=True, ignore_index=True)
    return fit


@pytest.mark.parametrize(
    ("build", "error", "message"),
    [
        (lambda: feols(lean=True), ValueError, "lean=False"),
        (lambda: feols(store_data=False), ValueError, "store_data=True"),
        (lambda: feols("y + x2 ~ x0"), TypeError, "several"),
        (renamed, RuntimeError, "_u_hat is gone"),
        (
            lambda: tampered("_X", lambda f: f._X + 1),
            RuntimeError,
            "not agree",
        ),
        (lambda: tampered("_u_hat", lambda f: f.resid()), RuntimeError, "not agree"),
        (lambda: tampered("_method", lambda f: "did2s"), TypeError, "did2s"),
        (lambda: smf.quantreg("y ~ x0", DATA).fit(), TypeError, "QuantReg"),
        (
            lambda: smf.ols("y ~ x0", DATA).fit_regularized(alpha=1),
            ValueError,
            "penalised",
        ),
        (resorted, RuntimeError, "no longer matches"),
        (without_data, ValueError, r"before remove_data\(\)"),
        (lambda: IVGMM(KEPT.y, None, KEPT.x1, KEPT.x2).fit(), TypeError, "IVGMM"),
    ],
)
def test_what_cannot_be_read_is_refused(build, error, message):
    with pytest.raises(error, match=message):
        with_cov(build(), "calibrated", **PANEL)


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        ({}, "entity='state', time='year'"),
        ({"entity": "frim", "time": "year"}, "Did you mean 'firm'"),
        ({"entity": np.arange(5), "time": "year"}, "entity has 5 values"),
        ({"entity": "year", "time": "year"}, "the same labels"),
    ],
)
def test_bad_labels(labels, message):
    with pytest.raises(ValueError, match=message):
        with_cov(feols(), "calibrated", **labels)


def test_published_tables_show_our_numbers(cov_type):
    maketables = pytest.importorskip("maketables")
    model = PanelOLS.from_formula(TWO_WAY, KEPT.set_index(["firm", "year"]))
    stock, ours = model.fit(), model.fit(cov_type=cov_type)
    other = with_cov(feols(), cov_type, **PANEL)
    table = maketables.ETable(
        [stock, ours, other],
        coef_fmt="b:.4f* \n (se:.4f) [p:.4f]",
        model_stats=["N", "se_type"],
    ).df
    for column, results in zip(table.columns[1:], (ours, other), strict=True):
        text = " ".join(map(str, table[column]))
        assert f"({results.std_errors['x1']:.4f}) [{results.pvalues['x1']:.4f}]" in text
        assert "***" in text and cov_type.title() in text and str(len(KEPT)) in text
    text = str(side_by_side([stock, ours], precision="std_errors", stars=True))
    assert f"({ours.std_errors['x1']:.4f})" in text and cov_type.title() in text


def test_no_library_is_imported_before_its_fit_arrives():
    code = "import sys, thresholdcov; assert not [m for m in sys.modules if "
    code += "m.startswith(('pyfixest', 'maketables')) or m.endswith('_fits')]"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
