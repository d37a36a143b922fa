"""Each row is what its name says, and one option has one meaning in both functions."""

import numpy as np
import pandas as pd
import pyfixest as pf
import pytest
import statsmodels.formula.api as smf
from linearmodels import IV2SLS, PanelOLS

from thresholdcov import CollapseWarning, compare, report, with_cov

from ..panels import TWO_WAY, fit, make_panel

pytestmark = pytest.mark.filterwarnings("ignore::thresholdcov.RepairWarning")
DATA = make_panel(30, 14, 3)
FLAT = DATA.reset_index()
MODEL = PanelOLS.from_formula(TWO_WAY, DATA)
NAMED = {"entity": "firm", "time": "year"}
NEAR = {"coordinates": pd.DataFrame({"x": np.arange(30.0), "y": 0.0}), "radius": 3}
LABELS = {"hard": "Bai-Choi-Liao", "conley": "Conley", "kernel": "Driscoll-Kraay"}
LABELS |= {"multiway": "Clustered by group (given)"}


def test_a_fits_own_lags_are_those_of_its_row():
    own = fit(DATA, "kernel", bandwidth=7, kernel="parzen")
    columns, rows = compare(own), report(own).table
    np.testing.assert_allclose(columns.kernel, own.std_errors)
    assert rows.pvalue["Driscoll-Kraay"] == pytest.approx(own.pvalues["x0"])
    assert "own" not in columns
    pd.testing.assert_frame_equal(
        rows.drop("Driscoll-Kraay"), report(MODEL).table.drop("Driscoll-Kraay")
    )


def own_fits():
    own = fit(DATA, "clustered", clusters=DATA.group)
    yield own, own.std_errors, own.pvalues, {}
    for vcov in ({"CRV1": "group"}, {"CRV3": "group"}, "HC3"):
        own = pf.feols("y ~ x0", FLAT, vcov=vcov)
        yield own, own.se(), own.pvalue(), NAMED
    for use_t in (True, False):
        options = {"cov_type": "cluster", "cov_kwds": {"groups": FLAT.group}}
        own = smf.ols("y ~ x0", FLAT).fit(**options, use_t=use_t)
        yield own, own.bse, own.pvalues, NAMED


def test_a_fits_own_covariance_is_shown():
    for own, errors, pvalues, named in own_fits():
        assert compare(own, **named).own["x0"] == pytest.approx(errors["x0"])
        found = report(own, **named)
        assert found.table.pvalue["The fit's own"] == pytest.approx(pvalues["x0"])
        assert "own" not in compare(own, columns="kernel", **named)
    assert "(8), in the fit's own covariance" in " ".join(repr(found).split())


@pytest.mark.parametrize("more", [{}, {"threshold": 0, "bandwidth": np.inf}])
def test_clusters_and_a_radius_only_add_their_own(more):
    options = NEAR | more | {"clusters": DATA.group}
    expected = {
        "hard": fit(DATA, "threshold"),
        "conley": fit(DATA, "threshold", threshold=0, bandwidth=np.inf, **NEAR),
        "kernel": fit(DATA, "kernel"),
        "multiway": fit(DATA, "multiway", clusters=DATA.group),
    }
    columns, rows = compare(MODEL, **options), report(MODEL, **options).table
    for name, each in expected.items():
        np.testing.assert_allclose(columns[name], each.std_errors)
        assert rows.std_error[LABELS[name]] == pytest.approx(each.std_errors["x0"])


def test_time_step_reaches_the_kernel_in_both():
    model = PanelOLS.from_formula(TWO_WAY, DATA.query("year % 5 < 3"))
    errors = report(model, time_step=1).table.std_error
    assert compare(model, time_step=1).kernel["x0"] == errors["Driscoll-Kraay"]
    assert compare(model).kernel["x0"] != pytest.approx(errors["Driscoll-Kraay"])


def test_the_papers_row_says_when_it_is_not_the_papers():
    errors = report(fit(DATA, "threshold", threshold=0)).table.std_error
    assert errors["Bai-Choi-Liao, M=0"] == pytest.approx(errors["Driscoll-Kraay"])
    assert errors["Bai-Choi-Liao"] == fit(DATA, "threshold").std_errors["x0"]


def test_a_collapsed_error_has_no_vote():
    model = PanelOLS.from_formula(
        TWO_WAY, make_panel(200, 2).assign(y=np.sin(range(400)))
    )
    found = report(model)
    assert np.isnan(found.table.std_error["Driscoll-Kraay"])
    assert "collapsed toward zero" in found.notes["Clustered by period"]
    assert "none of the" in found.verdict[0]
    with pytest.warns(CollapseWarning, match="cluster_time"):
        assert compare(model, columns="cluster_time").isna().all(axis=None)


def test_instruments():
    for iv in (
        IV2SLS.from_formula("y ~ 1 + x0 + [x1 ~ x2]", DATA).fit(),
        with_cov(pf.feols("y ~ x0 | x1 ~ x2", FLAT), "multiway", **NAMED),
    ):
        assert report(iv, rows="robust").coefficient == "x1"
    first = fit(DATA, "multiway", "x1 ~ 1 + x0 + x2")
    found = report(first, tests={"First stage": "x2"}, rows="cluster_both")
    assert found.fstats.item() == pytest.approx(first.tstats["x2"] ** 2)
    assert f"F={first.tstats['x2'] ** 2:.2f}" in found.to_markdown()


def test_a_caption_leaves_the_estimate():
    found = report(MODEL, rows="robust")
    text = found.to_markdown(caption="Robustness", digits=3)
    assert f"Estimate of x0: {found.table.estimate.item():.3f}" in text


@pytest.mark.parametrize(
    ("cov_type", "options"),
    [
        ("threshold", {"kernel": "barlet"}),
        ("threshold", {"threshold": -1}),
        ("threshold", {"radius": "far"}),
        ("twoway", {"bandwidth": -1}),
        ("calibrated", {"caution": 0}),
        ("jackknife", {"adjust": "yes"}),
        ("multiway", {"n_jobs": 0}),
    ],
)
def test_a_bad_value_is_refused_before_the_fit(cov_type, options, monkeypatch):
    monkeypatch.setattr(MODEL, "_fast_path", None)
    with pytest.raises(ValueError, match=next(iter(options))):
        MODEL.fit(cov_type=cov_type, **options)
