"""Under CalibratedCov, an equation gets the same answer alone and in a stack."""

import pickle

import numpy as np
import pandas as pd
import pyfixest as pf
import pytest
import statsmodels.formula.api as smf
from linearmodels import PanelOLS

from thresholdcov import diagnostics, panel_cov, with_cov
from thresholdcov._methods.calibrated import contrast

from ..panels import assert_same_cov, make_panel

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
PANEL = {"entity": "firm", "time": "year"}
DATA = make_panel(18, 12, 3, missing=0.1).reset_index()
DATA["law"] = 1.0 * (DATA.year >= np.array([2, 4, 99])[DATA.firm % 3])


def outcomes(unit=100.0):
    second = DATA.assign(h=1, y=unit * (DATA.y + DATA.x2)).query("year < 10")
    return pd.concat([DATA.assign(h=0), second], ignore_index=True)


def eras(unit=100.0):
    return DATA.assign(
        h=1 * (DATA.year > 5), y=DATA.y * np.where(DATA.year > 5, unit, 1)
    )


def ours(fit, **options):
    return with_cov(fit, "calibrated", **PANEL, **options)


def feols(formula, data, **options):
    return pf.feols(formula, data, fixef_tol=1e-12 * data.y.abs().max(), **options)


def assert_same(found, names, alone, own):
    np.testing.assert_allclose(
        found.conf_int().loc[names], alone.conf_int().loc[own], 1e-6
    )
    assert_same_cov(found.cov.loc[names, names], alone.cov.loc[own, own], 1e-6)
    tests = (
        found.wald_test(found.select().loc[names]),
        alone.wald_test(alone.select().loc[own]),
    )
    assert tests[0].stat == pytest.approx(tests[1].stat, 1e-5)


SPELLINGS = {
    "i()": lambda d: feols("y ~ i(h, x0) + i(h, x1) | firm^h + year^h", d, weights="w"),
    "differences": lambda d: feols(
        "y ~ x0 + x1 + x0:h + x1:h | firm^h + year^h", d, weights="w"
    ),
    "dummies": lambda d: smf.wls(
        "y ~ C(h) * (x0 + x1 + C(firm) + C(year))", d, weights=d.w
    ).fit(),
    "numeric": lambda d: smf.wls(
        "y ~ h * (x0 + x1 + C(firm) + C(year))", d, weights=d.w
    ).fit(),
    "half absorbed": lambda d: feols(
        "y ~ x0 + x1 + x0:h + x1:h + h:C(firm) | firm + year^h", d, weights="w"
    ),
}


@pytest.mark.parametrize("stack", [outcomes, eras])
@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize("clusters", [None, "group"])
def test_a_block_gets_what_it_gets_alone(stack, spelling, clusters):
    data = stack()
    found = ours(SPELLINGS[spelling](data), clusters=clusters)
    alone = [
        ours(feols("y ~ x0 + x1 | firm + year", rows, weights="w"), clusters=clusters)
        for _, rows in data.groupby("h")
    ]
    names = [name for name in found.params.index if "x0" in name]
    first = [names[0], names[0].replace("x0", "x1")]
    assert_same(found, first, alone[0], ["x0", "x1"])
    second = dict.fromkeys(names[1:] if spelling == "i()" else names, 1)
    np.testing.assert_allclose(found.lincom(second), alone[1].lincom("x0"), 1e-5)


@pytest.mark.parametrize(
    ("stacked", "alone"),
    [
        ("i(h, law) | firm^h", "law | firm"),  # Nothing links the never treated.
        ("i(h, law) | year^h", "law | year"),
        ("i(h, law) + C(h)", "law"),
        ("I(law * (h == 0)) | firm^h + year^h", "law | firm + year"),
    ],
)
def test_other_effects(stacked, alone):
    found, own = (
        ours(feols(f"y ~ {stacked}", outcomes())),
        ours(feols(f"y ~ {alone}", DATA)),
    )
    assert_same(
        found, [next(n for n in found.params.index if "law" in n)], own, ["law"]
    )


def test_a_panel_model_and_bare_arrays():
    data = eras().assign(spell=lambda d: 2 * d.firm + d.h).set_index(["firm", "year"])
    exog = pd.DataFrame({"one": 1.0, "x0": data.x0, "late": data.x0 * data.h})
    model = PanelOLS(data.y, exog, time_effects=True, other_effects=data.spell)
    alone = ours(feols("y ~ x0 | firm + year", eras().query("h == 0")))
    assert_same(model.fit(cov_type="calibrated"), ["x0"], alone, ["x0"])
    fit = feols("y ~ i(h, x0) | firm^h + year^h", eras())
    cov = panel_cov(fit._X, fit.resid(), fit._data.firm, fit._data.year, "calibrated")
    assert cov.iloc[0, 0] == pytest.approx(alone.cov.iloc[0, 0], 1e-6)


@pytest.mark.parametrize("stack", [outcomes, eras])
@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_a_contrast_across_blocks_ignores_their_units(stack, unit):
    rows, tests = [], []
    for each in (1, unit):
        found = ours(feols("y ~ i(h, x0) + i(h, x1) | firm^h + year^h", stack(each)))
        found = pickle.loads(pickle.dumps(found))
        rows.append(found.lincom([1, -1 / each, 0, 0]))
        tests.append(found.wald_test([[1, -1 / each, 0, 0], [0, 0, 1, 0]]).stat)
    np.testing.assert_allclose(*rows, 1e-5)
    assert tests[0] == pytest.approx(tests[1], 1e-5)


def test_a_contrast_across_outcomes_allows_for_their_correlation():
    data = pd.concat([DATA.assign(h=0), DATA.assign(h=1, y=DATA.y + 0.05 * DATA.x2)])
    found = ours(feols("y ~ i(h, x0) | firm^h + year^h", data))
    direct = ours(feols("I(0.05 * x2) ~ x0 | firm + year", DATA)).std_errors["x0"]
    assert 0.5 < found.lincom([1, -1]).std_error.item() / direct < 2
    assert direct < 0.1 * found.std_errors.min()
    assert diagnostics(found).coefficients.notna().all(axis=None)


def test_blocks_that_would_be_refused_alone():
    found = [
        ours(feols("y ~ i(year, x0) | year", DATA.assign(y=DATA.y * unit**DATA.year)))
        for unit in (1, 3)
    ]
    np.testing.assert_allclose(found[0].pvalues, found[1].pvalues, 1e-6)
    data = outcomes().query("h == 0 or year == 3")
    mixed = ours(feols("y ~ i(h, x0) | year^h", data))
    assert (mixed.std_errors > 0).all()
    assert_same(
        mixed, list(mixed.params.index[:1]), ours(feols("y ~ x0 | year", DATA)), ["x0"]
    )


def test_blocks_that_share_no_entity_stay_one_equation():
    found = ours(feols("y ~ i(h, x0) | firm + year^h", DATA.assign(h=DATA.firm % 2)))
    assert found._estimate.chosen["blocks"] is None


@pytest.mark.parametrize("terms", ["law", "C(firm < 9) * C(year > 5)", "h"])
def test_a_table_of_means_stays_one_equation(terms):
    data = outcomes() if terms == "h" else DATA
    assert ours(smf.ols(f"y ~ {terms}", data).fit())._estimate.chosen["blocks"] is None


@pytest.mark.parametrize("effects", ["", "| firm + year"])
def test_a_row_with_its_own_dummy_is_no_equation(effects):
    data = DATA.query("firm < 5").assign(rel=lambda d: d.year * (d.firm == 0))
    assert (
        ours(feols(f"y ~ x0 + i(rel, ref=0) {effects}", data))._estimate.chosen[
            "blocks"
        ]
        is None
    )


def test_a_contrast_across_blocks_has_the_floor(monkeypatch):
    fit = feols("y ~ i(h, x0) | firm^h + year^h", outcomes(1.0))
    part = contrast._part  # With little variance from the other steps, the floor binds.
    monkeypatch.setattr(contrast, "_part", lambda *a: part(*a)._replace(variance=0))
    clustered = with_cov(fit, "multiway", clusters="firm")
    ratios = [
        np.ptp(ours(fit).lincom(w)[["lower", "upper"]].to_numpy())
        / np.ptp(clustered.lincom(w)[["lower", "upper"]].to_numpy())
        for w in ([1, 1], [1, -1])
    ]
    assert min(ratios) == pytest.approx(1)
