"""``tidy``, ``nlcom``, and what maketables shows."""

import pickle

import numpy as np
import pandas as pd
import pytest

from thresholdcov import diagnostics, with_cov

from ..panels import fit, make_panel

DATA = make_panel(18, 12)
PANEL = {"entity": "firm", "time": "year"}


@pytest.mark.parametrize(
    "name", ["threshold", "calibrated", "twoway", "jackknife", "multiway"]
)
def test_nlcom_is_lincom_of_the_gradient(name):
    results = fit(DATA, name)
    a, b = results.params
    found = results.nlcom(lambda p: p["x0"] / (3 - p["x1"]), 0.9).iloc[0]
    linear = results.lincom({"x0": 1 / (3 - b), "x1": a / (3 - b) ** 2}, 0.9).iloc[0]
    assert found.estimate == pytest.approx(a / (3 - b), 1e-12)
    assert (found.std_error, found.dof, found.upper - found.lower) == pytest.approx(
        (linear.std_error, linear.dof, linear.upper - linear.lower), 1e-6
    )
    np.testing.assert_allclose(
        results.nlcom(lambda p: p), results.lincom(["x0", "x1"]), 1e-6
    )


def test_nlcom_refuses_what_has_no_slope():
    results = fit(DATA, "calibrated")
    at = results.params["x0"]
    for function in (
        lambda p: 1,
        lambda p: abs(p["x0"] - at),
        lambda p: np.nan * p["x0"],
    ):
        with pytest.raises(ValueError, match="flat, not finite or not smooth"):
            results.nlcom(function)
    with pytest.raises(ValueError, match="Unknown coefficient 'x7'"):
        results.nlcom(lambda p: p["x7"])
    with pytest.raises(TypeError, match="use lincom"):
        results.nlcom("x0 / x1")


def test_tidy_has_pyfixests_columns():
    theirs = pytest.importorskip("pyfixest").feols(
        "y ~ x0 + x1 | firm", DATA.reset_index(), {"CRV1": "firm"}
    )
    ours = with_cov(theirs, "multiway", clusters="firm").tidy(alpha=0.1)
    pd.testing.assert_frame_equal(
        ours.drop(columns="dof"), theirs.tidy(alpha=0.1), check_index_type=False
    )
    assert (ours.dof == 17).all()


def test_maketables_keeps_what_pyfixest_and_statsmodels_had():
    maketables, pf = pytest.importorskip("maketables"), pytest.importorskip("pyfixest")
    smf = pytest.importorskip("statsmodels.formula.api")
    data = DATA.reset_index().assign(
        half=lambda d: np.where(d.firm < 9, "east", "west")
    )
    data["high"] = 1 * (data.y > data.y.median())
    maketables.set_var_labels(data, {"x0": "Capital", "y": "Output", "high": "High"})
    stats = ["N", "r2", "r2_within", "rmse"]
    for fits, shown in [
        (pf.feols("y ~ x0 | firm", data, split="half").to_list(), stats),
        ([smf.logit("high ~ x0", data).fit(disp=0)], None),
        ([smf.ols("y ~ x0", data).fit()], ["adj_r2", "ll", "aic"]),
    ]:
        ours = [
            pickle.loads(pickle.dumps(with_cov(f, "calibrated", **PANEL))) for f in fits
        ]
        found, expected = (
            maketables.ETable(each, coef_fmt="b:.3f", model_stats=shown).df
            for each in (ours, fits)
        )
        pd.testing.assert_frame_equal(found, expected)
        assert "Capital" in found.to_string()
    cell = maketables.ETable(ours, coef_fmt="dof:.1f [ci95l:.2f, ci95u:.2f]").df.iloc[
        0, 0
    ]
    low, high = ours[0].conf_int().loc["x0"]
    assert cell == f"{ours[0].dof['x0']:.1f} [{low:.2f}, {high:.2f}]"


def test_an_event_studys_diagnostics_are_one_table_and_one_paragraph():
    firm, year = DATA.index.codes
    events = {f"d{t}": 1.0 * (firm < 9) * (year == t) for t in range(11)}
    formula = f"y ~ {' + '.join(events)} + EntityEffects + TimeEffects"
    text = repr(diagnostics(fit(DATA.assign(**events), "calibrated", formula)))
    _, table, paragraph = text.split("\n\n")
    assert len(table.splitlines()) == 12
    assert "rests mostly on the prior" in " ".join(paragraph.split())


def test_a_table_shows_the_clusters():
    maketables = pytest.importorskip("maketables")
    data = make_panel(12, 20)
    fits = [
        fit(data, "jackknife", clusters=data.group),
        fit(data, "multiway", clusters=["firm", "year"]),
    ]
    table = maketables.ETable(fits, model_stats=["se_type", "n_clusters"]).df
    assert [name.partition("by: ")[2] for name in table.iloc[-2]] == [
        "group",
        "firm+year",
    ]
    assert list(table.iloc[-1]) == ["3", "12 by 20"]
