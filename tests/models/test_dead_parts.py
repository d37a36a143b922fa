"""A fit gives what the same fit gives without its dead parts."""

import pickle
import warnings
from functools import partial

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from linearmodels import PooledOLS
from linearmodels.iv import AbsorbingLS

from thresholdcov import compare, diagnostics, panel_cov, plot, with_cov

from ..panels import labels, make_panel

pf = pytest.importorskip("pyfixest")
pytestmark = pytest.mark.filterwarnings(
    "ignore::thresholdcov.RepairWarning", "ignore::thresholdcov.CollapseWarning"
)
PANEL = {"entity": "firm", "time": "year"}
DATA = make_panel(12, 7, 3).reset_index()
DATA = DATA.assign(
    treated=1 * (DATA.firm < 6),
    post=1 * (DATA.year > 3),
    count=np.floor(DATA.y.abs()),
    binary=1 * (np.random.default_rng(0).logistic(size=84) < DATA.x0 / 3),
    rare=1.0 * (DATA.index % 17 == 0),
)
POISSON = sm.families.Poisson()


def assert_same(fit, clean, names, tolerance=1e-6, **labels):
    """In with_cov, and in every column of compare."""
    for cov_type in ("threshold", "calibrated"):
        found, expected = (with_cov(f, cov_type, **labels) for f in (fit, clean))
        assert (found.nobs, found.df_resid) == (expected.nobs, expected.df_resid)
        ends = [each.conf_int().loc[names].to_numpy() for each in (found, expected)]
        # An end can lie near zero, so it is judged against the half-width.
        assert (np.abs(ends[0] - ends[1]) <= tolerance * np.diff(ends[1]) / 2).all()
    tables = (compare(f, pvalues=True, **labels) for f in (fit, clean))
    # The library's own covariance does count the dead parts.
    found, expected = (z.drop(columns="own", errors="ignore") for z in tables)
    np.testing.assert_allclose(
        np.log(found.loc[names]), np.log(expected.loc[names]), 10 * tolerance
    )


WEIGHTED = {
    "wls": lambda f, d: smf.wls("y" + f, d, weights=d.w).fit(),
    "variance": lambda f, d: smf.glm("y" + f, d, var_weights=d.w).fit(),
    "frequency": lambda f, d: smf.glm(
        "count" + f, d, family=POISSON, freq_weights=np.ceil(d.w)
    ).fit(),
}


@pytest.mark.filterwarnings("ignore:divide by zero", "ignore:The design matrix")
@pytest.mark.parametrize("model", WEIGHTED)
@pytest.mark.parametrize("dead", ["index % 5 == 0", "firm == 0 or year == 3"])
def test_statsmodels_rows_of_zero_weight(model, dead):
    data = DATA.assign(w=DATA.w.mask(DATA.eval(dead), 0))
    fits = (WEIGHTED[model]("~ x0 + C(firm)", d) for d in (data, data[data.w > 0]))
    assert_same(*fits, ["x0"], **PANEL)


def identified(fit):
    """By the definition: the columns that no others can stand in for."""
    exog = fit.model.exog / np.linalg.norm(fit.model.exog, axis=0).clip(1)
    rank = np.linalg.matrix_rank(exog)
    lower = [
        np.linalg.matrix_rank(np.delete(exog, at, 1)) < rank
        for at in range(exog.shape[1])
    ]
    return list(fit.params.index[lower])


REDUNDANT = {
    "treated times post": (
        "treated * post + C(firm) + C(year)",
        "treated:post + C(firm) + C(year)",
        DATA,
    ),
    "a lag": (
        "x0 + C(firm) + C(year)",
        "x0 + C(firm) + C(year)",
        DATA.assign(x0=DATA.groupby("firm").x0.shift()),
    ),
    "unused categories": (
        "x0 + kind",
        "x0 + C(group)",
        DATA.assign(kind=pd.Categorical(DATA.group, range(-1, 5))),
    ),
    "a sum": ("x0 + x1 + x2 + I(x1 + 1e3 * x2)", "x0 + x1 + x2", DATA),
    "trends": (
        "x0 + C(firm) + C(year) + C(firm):I(year + 1990)",
        "x0 + C(firm) + C(year) + "
        + " + ".join(f"I((firm == {i}) * year)" for i in range(1, 12)),
        DATA,
    ),
}


@pytest.mark.filterwarnings("ignore:The design matrix")
@pytest.mark.parametrize("case", REDUNDANT)
@pytest.mark.parametrize("model", ["ols", "poisson"])
def test_statsmodels_redundant_columns(case, model):
    dead, clean, data = REDUNDANT[case]
    build = {
        "ols": lambda terms, d: smf.ols("y ~" + terms, d).fit(),
        "poisson": lambda terms, d: smf.glm("count ~" + terms, d, family=POISSON).fit(),
    }[model]
    fit, clean = build(dead, data), build(clean, data.dropna())
    assert_same(fit, clean, ["treated:post" if "post" in case else "x0"], **PANEL)
    results = with_cov(fit, "calibrated", **PANEL)
    assert list(results.params.index) == identified(fit)
    assert str(results.summary).count("Left out, since") == 1


@pytest.mark.filterwarnings("ignore:The design matrix")
def test_statsmodels_results_without_a_coefficient_do_all_that_others_do(cov_type):
    pytest.importorskip("matplotlib").use("agg")
    fit = smf.ols("y ~ x1 + I(2 * x1) + x0 + x2", DATA).fit()
    found = pickle.loads(pickle.dumps(with_cov(fit, cov_type, **PANEL)))
    clean = with_cov(smf.ols("y ~ x1 + x0 + x2", DATA).fit(), cov_type, **PANEL)
    assert list(found.cov) == ["Intercept", "x0", "x2"]
    np.testing.assert_allclose(found.lincom("x0 - x2"), clean.lincom("x0 - x2"))
    tests = [each.wald_test(formula="x0, x2").pval for each in (found, clean)]
    assert tests[0] == pytest.approx(tests[1])
    assert "Not reported" in " ".join(repr(diagnostics(found)).split())
    assert len(plot.coefficients(found).get_xticks()) == 2
    assert plot.intervals(found).get_xlabel().startswith("x0")
    with pytest.raises(ValueError, match="Unknown coefficient 'x1'"):
        found.lincom("x1")


@pytest.mark.filterwarnings("ignore:The design matrix")
def test_statsmodels_coefficients_that_cancel_to_a_few_digits():
    fit = smf.ols("y ~ x0 + x1 + I(3 * x1)", DATA).fit()
    fit._results.params = fit._results.params + 1e13 * np.array([0, 0, 3, -1])
    assert_same(fit, smf.ols("y ~ x0 + x1", DATA).fit(), ["x0"], **PANEL)


@pytest.mark.filterwarnings("ignore:The design matrix")
def test_statsmodels_with_nothing_identified():
    with pytest.raises(ValueError, match="No coefficient is identified"):
        with_cov(smf.ols("y ~ 0 + x0 + I(-x0)", DATA).fit(), "calibrated", **PANEL)


def test_a_panel_model_whose_rank_was_not_checked():
    data = DATA.set_index(["firm", "year"]).assign(one=1.0, again=lambda d: 2 * d.x1)
    clean = PooledOLS(data.y, data[["one", "x0", "x1"]]).fit()
    model = PooledOLS(data.y, data[["one", "x0", "x1", "again"]], check_rank=False)
    assert list(model.fit(cov_type="calibrated").params.index) == ["one", "x0"]
    assert_same(model.fit(), clean, ["x0"])


def test_bare_arrays(cov_type):
    data = DATA.set_index(["firm", "year"]).assign(one=1.0, unused=0.0)
    x = data[["one", "x0", "unused"]]
    u = data.y - x @ np.linalg.lstsq(x, data.y, rcond=None)[0]
    with pytest.warns(UserWarning, match="span them: unused"):
        found = panel_cov(x, u, *labels(data), cov_type)
    expected = panel_cov(x[["one", "x0"]], u, *labels(data), cov_type)
    pd.testing.assert_frame_equal(found, expected)


def test_pyfixest_keeps_noise_of_a_large_regressor_that_effects_span():
    data = DATA.assign(size=1e12 * (DATA.firm**2 + np.pi * DATA.year)).iloc[3:]
    fit = pf.feols("y ~ x0 + size | firm + year", data)
    assert_same(fit, pf.feols("y ~ x0 | firm + year", data), ["x0"], **PANEL)
    assert list(with_cov(fit, "calibrated", **PANEL).params.index) == ["x0"]


@pytest.mark.parametrize(
    ("dead", "clean"),
    [
        ("firm + year + group", "firm + year"),
        ("group + firm", "firm"),
        ("firm + year + group^year", "firm + group^year"),
    ],
)
def test_pyfixest_effects_that_others_span(dead, clean):
    fits = (
        pf.feols(f"y ~ x0 | {effects}", DATA, vcov="iid") for effects in (dead, clean)
    )
    assert_same(*fits, ["x0"], **PANEL)


@pytest.mark.parametrize("constant", [[], ["one"]])
def test_linearmodels_effects_that_others_span(constant):
    data = DATA.assign(one=1.0)
    exog, sets = ["x0", *constant], data[["firm", "group"]].astype("category")
    fits = (
        AbsorbingLS(data.y, data[exog], absorb=a).fit() for a in (sets, sets[["firm"]])
    )
    assert_same(*fits, ["x0"], entity=data.firm, time=data.year)


SEPARATED = {
    "a dummy": "rare",
    "a dose": "I(rare * w)",
    "a difference": "x1 + I(x1 + rare)",
}
FAMILIES = {
    "poisson": lambda f, d: pf.fepois("count" + f, d),
    "logit": lambda f, d: pf.feglm("binary" + f, d, family="logit"),
}


@pytest.mark.parametrize("terms", SEPARATED)
@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("effects", ["", "| year"])
def test_pyfixest_separation(terms, family, effects):
    data = DATA.assign(**{n: DATA[n] * (1 - DATA.rare) for n in ("count", "binary")})
    others = " + x1" * (terms == "a difference")
    try:
        fit = FAMILIES[family](f"~ x0 + {SEPARATED[terms]} {effects}", data)
    except NotImplementedError:
        pytest.skip("This pyfixest has no effects in feglm.")
    clean = FAMILIES[family](f"~ x0 {others} {effects}", data[data.rare == 0])
    with pytest.warns(UserWarning, match="5 rows .* predicted perfectly.*rare"):
        found = with_cov(fit, "calibrated", **PANEL)
    assert set(found.params.index) - {"Intercept"} == {"x0"}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        assert_same(fit, clean, ["x0"], 2e-3, **PANEL)


def test_pyfixest_feglm_that_stopped_early_is_refused():
    early = partial(pf.feglm, "binary ~ x0 + x1", DATA, "logit", iwls_maxiter=1)
    with pytest.raises(Exception, match=r"(?i)converge"):  # by pyfixest, or by us
        with_cov(early(), "calibrated", **PANEL)


def test_statsmodels_separation_of_the_reference_leaves_no_dummy():
    data = DATA.assign(count=DATA["count"].mask(DATA.firm == 0, 0))
    fit = smf.glm("count ~ x0 + C(firm)", data, family=POISSON).fit()
    with pytest.warns(UserWarning, match="Intercept, .* cannot be estimated"):
        assert list(with_cov(fit, "calibrated", **PANEL).params.index) == ["x0"]


@pytest.mark.filterwarnings("error")
def test_statsmodels_linear_models_have_no_separation():
    data = DATA.assign(y=DATA.y * DATA.treated)
    fits = smf.glm("y ~ treated", data).fit(), smf.ols("y ~ treated", data).fit()
    found, expected = (with_cov(fit, "calibrated", **PANEL) for fit in fits)
    pd.testing.assert_frame_equal(found.conf_int(), expected.conf_int())


def at_its_own_estimate(model):
    """A constraint that does not bind, so that no score can give it away."""
    return model.fit_constrained(f"x0 = {model.fit().params['x0']:.12f}")


@pytest.mark.parametrize(
    ("build", "word"),
    [
        (lambda: at_its_own_estimate(smf.glm("y ~ x0", DATA)), "constrained"),
        (lambda: at_its_own_estimate(smf.poisson("count ~ x0", DATA)), "constrained"),
        (lambda: at_its_own_estimate(smf.logit("binary ~ x0", DATA)), "constrained"),
        (lambda: smf.ols("y ~ x0", DATA).fit_regularized(alpha=1e-9), "penalised"),
        (lambda: smf.ols("y ~ x0", DATA).fit_regularized(L1_wt=0), "penalised"),
        (lambda: smf.ols("y ~ x0", DATA).fit_regularized(refit=True), "penalised"),
        (lambda: smf.glm("y ~ x0", DATA).fit_regularized(refit=True), "penalised"),
        (lambda: smf.logit("binary ~ x0", DATA).fit_regularized(), "penalised"),
    ],
)
def test_statsmodels_fits_that_are_not_plain(build, word):
    with pytest.raises(ValueError, match=f"This fit is {word}"):
        with_cov(build(), "calibrated", **PANEL)
