"""pyfixest's two-stage difference in differences, first stage included."""

import pickle

import numpy as np
import pandas as pd
import pytest

from thresholdcov import compare, diagnostics, with_cov

from ..panels import assert_same_cov, make_panel

pf = pytest.importorskip("pyfixest")
pytestmark = pytest.mark.filterwarnings(
    "ignore::thresholdcov.RepairWarning", "ignore::thresholdcov.CollapseWarning"
)
PANEL = {"entity": "firm", "time": "year"}


def staggered():
    data = make_panel(24, 9, 3, missing=0.05).reset_index()
    data["year"] += 2000
    data["start"] = np.array([0, 2004, 2006])[data.firm // 3 % 3]
    data["since"] = (data.year - data.start).where(data.start > 0, np.inf)
    data["law"] = 1 * data.since.between(0, 99)
    data["y"] += 0.5 * data.since.where(data.law == 1, 0)
    data["rel"] = data.since.replace(np.inf, -1).clip(-3, 3).astype(int)
    data["big"], data["decoy"] = data.firm % 2 == 0, data.y + 1e3 * data.firm
    data["kind"] = pd.qcut(data.x2, 3, labels=list("abc"))
    data["size"], data["zone"] = np.exp(data.x1 / 3), data.firm // 12
    return data.sample(frac=1, random_state=0)


DATA = staggered()


def did2s(first="~ 0 | firm + year", second="~ law", cluster="firm", **options):
    return pf.did2s(DATA, "y", first, second, "law", cluster, **options)


def event_study(**options):
    return pf.event_study(
        DATA, "y", "firm", "year", "start", estimator="did2s", **options
    )


EVENTS = "~ i(rel, ref=-1)"
FITS = {
    "static": did2s,
    "leads and lags": lambda: did2s(second=EVENTS),
    "covariates": lambda: did2s("~ x0 + x1 + C(kind) | firm + year", EVENTS),
    "weights": lambda: did2s("~ x0 | firm + year", EVENTS, weights="w"),
    "coarser effects": lambda: did2s("~ 0 | start + year"),
    "a logarithm": lambda: did2s("~ np.log(size) | firm + year"),
    "several functions": lambda: did2s("~ np.log(size) + x0 + I(x0**2) | firm + year"),
    "any one term": lambda: did2s("~ I(x0 / size) | firm + year"),
    "event_study": event_study,
    "event_study with a covariate": lambda: event_study(xfml="x0"),
}


@pytest.mark.parametrize("build", FITS.values(), ids=FITS)
def test_clustering_our_scores_gives_pyfixests_errors(build):
    fit = build()
    # One period, so that a cluster's scores are summed whole.
    whole = with_cov(fit, "threshold", entity="firm", threshold=np.inf, debiased=False)
    assert_same_cov(whole.cov, fit._vcov, 1e-6)
    np.testing.assert_allclose(whole.params, fit.coef())
    errors = compare(fit, **PANEL).cluster_entity
    np.testing.assert_allclose(
        errors**2 * whole.df_resid / whole.nobs, fit.se() ** 2, 1e-6
    )


def test_other_clusters():
    fit = did2s(second=EVENTS, cluster="year")
    options = {"threshold": 0, "bandwidth": 0, "debiased": False}
    assert_same_cov(with_cov(fit, "threshold", **PANEL, **options).cov, fit._vcov, 1e-6)


def test_the_influence_is_that_of_the_estimate():
    regression = with_cov(
        did2s(second=EVENTS), "calibrated", **PANEL
    )._estimate.sample.regression
    nudge = np.random.default_rng(0).standard_normal(len(DATA))
    nudged = pf.did2s(
        DATA.assign(y=DATA.y + nudge), "y", "~ 0 | firm + year", EVENTS, "law", "firm"
    )
    moved = np.linalg.lstsq(regression.x, nudge, rcond=None)[0]
    np.testing.assert_allclose(
        nudged.coef() - regression.params[:, 0], moved, atol=1e-4
    )


def test_calibrated_cov():
    fit = did2s(second=EVENTS)
    results = pickle.loads(pickle.dumps(with_cov(fit, "calibrated", **PANEL)))
    assert (results.conf_int().upper - results.params >= 2 * fit.se()).all()
    assert "pyfixest did2s" in str(results.summary)
    assert "N=24, T=9" in repr(diagnostics(results))


def test_a_dummy_for_the_never_treated_is_left_out():
    fit = did2s(second="~ i(since, ref=-1.0)")
    with pytest.warns(UserWarning, match="first stage fixes .*inf"):
        found = with_cov(
            fit, "threshold", entity="firm", threshold=np.inf, debiased=False
        )
    np.testing.assert_allclose(found.std_errors, fit.se().iloc[:-1], 1e-6)


@pytest.mark.slow
def test_a_first_stage_that_cannot_be_found_is_refused():
    fit = did2s("~ I(x0 / size) + np.sin(x2) | firm + year")
    with pytest.raises(ValueError, match="a column of its own"):
        with_cov(fit, "calibrated", **PANEL)


def test_effects_of_two_columns_that_the_data_no_longer_hold():
    data = DATA.assign(both=DATA.zone * 10_000 + DATA.year)
    fit = pf.did2s(data, "y", "~ 0 | firm + both", "~ law", "law", "firm")
    expected = with_cov(fit, "calibrated", **PANEL)
    fit._data = fit._data.drop(columns="both")  # as after zone^year
    assert_same_cov(with_cov(fit, "calibrated", **PANEL).cov, expected.cov, 1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("first", ["~ 0 | firm + year", "~ x0 | start + year"])
@pytest.mark.parametrize(("level", "unit"), [(1e3, 1), (1e6, 1), (1e9, 1e3), (0, 1e-9)])
def test_the_outcomes_level_and_units(cov_type, first, level, unit):
    expected = with_cov(did2s(first, EVENTS), cov_type, **PANEL)
    data = DATA.assign(y=level + unit * DATA.y)
    fit = pf.did2s(data, "y", first, EVENTS, "law", "firm")
    found = with_cov(fit, cov_type, **PANEL)
    assert_same_cov(found.cov / unit**2, expected.cov, 1e-3)
    np.testing.assert_allclose(found.tstats, expected.tstats, atol=1e-3)
    if not np.allclose(found.params, fit.coef(), atol=0.01 * found.std_errors.min()):
        assert "had not converged" in str(found.summary)


def test_lpdid_is_refused():
    fit = pf.lpdid(DATA, "y", "firm", "year", "start", pre_window=-2, post_window=2)
    with pytest.raises(TypeError, match="cannot read pyfixest's lpdid"):
        with_cov(fit, "calibrated", **PANEL)
