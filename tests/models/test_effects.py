"""A fit says which effects it has, and nothing is made of its residuals."""

import copy

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from linearmodels import OLS, PooledOLS
from linearmodels.iv.absorbing import AbsorbingLS, Interaction

from thresholdcov import plot, with_cov
from thresholdcov._panel import absorbing

from ..panels import assert_same_cov, make_panel

pf = pytest.importorskip("pyfixest")
pytestmark = pytest.mark.filterwarnings("ignore::thresholdcov.CollapseWarning")
PANEL = {"entity": "firm", "time": "year"}
DATA = make_panel(16, 8, missing=0.15).reset_index()
DATA["rel"] = np.where(DATA.firm < 2, DATA.year - 3 - DATA.firm, -1)


def error(fit, name="x0", **options):
    return with_cov(fit, "multiway", **options).std_errors[name]


@pytest.mark.parametrize(
    "term",
    ["C(firm)", "C(firm, Sum)", "C(firm,Poly)", "0 + C(firm)", "label"],
)
def test_statsmodels_dummies_are_effects_though_the_panel_is_not_named(term):
    data = DATA.assign(label="a]:b::[" + DATA.firm.astype(str))
    expected = error(pf.feols("y ~ x0 | firm", data), clusters="group")
    found = error(smf.ols(f"y ~ {term} + x0", data).fit(), clusters="group")
    assert found == pytest.approx(expected)


@pytest.mark.parametrize("term", ["label", "C(`a code`)"])
def test_a_formula_says_what_its_factors_are(term):
    data = DATA.assign(
        label=[f"{z}]:[" for z in DATA.group], **{"a code": DATA.group - 1}
    )
    expected = error(pf.feols("y ~ x0 | group", data), clusters="group")
    fit = PooledOLS.from_formula(
        f"y ~ 1 + x0 + {term}", data.set_index(["firm", "year"])
    )
    found = error(fit.fit(), clusters=data.groupby("firm").group.first())
    assert found == pytest.approx(expected)


@pytest.mark.parametrize("terms", ["i(rel, ref=-1)", "C(firm < 5):C(year > 3)"])
def test_pyfixest_counts_a_treatments_dummies_as_regressors(terms):
    pytest.importorskip("pyfixest", "0.60")
    with pytest.warns() if ":" in terms else np.errstate():
        fit = pf.feols(f"y ~ x0 + {terms} | firm + year", DATA, vcov={"CRV1": "firm"})
    assert error(fit, **PANEL, clusters="firm") == pytest.approx(fit.se()["x0"], 1e-7)


def test_interactions_in_linearmodels():
    cells = Interaction(DATA[["group", "year"]].astype("category"))
    fit = AbsorbingLS(DATA.y, DATA[["x0"]], interactions=cells).fit()
    expected = error(pf.feols("y ~ x0 | group^year", DATA), clusters="group")
    assert error(fit, clusters=DATA.group) == pytest.approx(expected)


def test_linearmodels_ols():
    fit = OLS(DATA.y, DATA[["x0"]].assign(one=1.0)).fit()
    expected = error(smf.ols("y ~ x0", DATA).fit(), clusters="firm")
    assert error(fit, clusters=DATA.firm) == pytest.approx(expected)


def test_extra_df_is_not_taken_for_effects():
    model = PooledOLS.from_formula("y ~ 1 + x0", DATA.set_index(["firm", "year"]))
    theirs = model.fit(
        cov_type="clustered", cluster_entity=True, group_debias=True, extra_df=15
    )
    assert_same_cov(
        model.fit(cov_type="multiway", clusters="firm", extra_df=15).cov, theirs.cov
    )


@pytest.mark.parametrize("direct", [0, 1000])
def test_effects_are_removed_as_dummies_would_remove_them(direct, monkeypatch):
    monkeypatch.setattr(absorbing, "_DIRECT", direct)
    sets = [DATA.firm.to_numpy(), DATA.year.to_numpy(), np.arange(len(DATA)) % 5]
    dummies = np.hstack([pd.get_dummies(codes, dtype=float) for codes in sets])
    root, x = np.sqrt(DATA[["w"]].to_numpy()), DATA[["x0", "x1"]].to_numpy()
    expected = x - dummies @ np.linalg.lstsq(dummies * root, x * root, rcond=1e-10)[0]
    found = absorbing.demeaned(x, sets, DATA.w.to_numpy())
    np.testing.assert_allclose(found, expected, atol=1e-11)


@pytest.mark.parametrize("cov_type", ["jackknife", "multiway", "calibrated"])
def test_what_pyfixest_leaves_of_a_tiny_outcomes_effects(cov_type):
    fits = (
        pf.feols("y ~ x0 | firm + year", DATA.assign(y=DATA.y * unit), weights="w")
        for unit in (1e-9, 1)
    )
    tiny, usual = (with_cov(fit, cov_type, **PANEL).cov for fit in fits)
    assert_same_cov(tiny * 1e18, usual, 1e-5)


def unweighted(*names):
    """As pyfixest's development version keeps these arrays."""
    fit = copy.copy(pf.feols("y ~ x0 + x1 | firm", DATA, weights="w"))
    root = np.sqrt(np.ravel(fit._weights))
    for name in names:
        setattr(fit, name, (getattr(fit, name).T / root).T)
    return fit


@pytest.mark.parametrize("names", [("_X", "_Y"), ("_X", "_Y", "_Z", "_u_hat")])
def test_pyfixest_with_unweighted_arrays(names):
    expected = with_cov(unweighted(), "calibrated", **PANEL).cov
    assert_same_cov(with_cov(unweighted(*names), "calibrated", **PANEL).cov, expected)


@pytest.mark.parametrize(
    "name", ["_X", "_Y", "_scores", "_hessian", "_weights", "_fe", "_data"]
)
def test_pyfixest_without_a_name_or_with_half_a_change(name):
    without = unweighted()
    delattr(without, name)
    for fit in [without] + [unweighted(z) for z in ("_X", "_Y") if z == name]:
        with pytest.raises(RuntimeError, match=r"supported version \(0.30 to 0.60\)"):
            with_cov(fit, "calibrated", **PANEL)


def test_pyfixest_without_its_private_covariance():
    data = DATA.assign(law=(DATA.firm < 6) & (DATA.year > 4))
    fit = pf.did2s(data, "y", "~ 0 | firm + year", "~ law", "law", "firm")
    expected, errors = with_cov(fit, "calibrated", **PANEL), fit.se()
    del fit._vcov, fit._G
    with pytest.raises(RuntimeError, match="supported version"):
        with_cov(fit, "calibrated", **PANEL)
    with pytest.raises(RuntimeError, match="supported version"):
        plot.coefficients(expected, rival=fit)
    fit.se = lambda: errors  # which that version gets from elsewhere
    assert_same_cov(with_cov(fit, "calibrated", **PANEL).cov, expected.cov)
