"""A program written against docs/api.md."""

import copy
import inspect
import re

import numpy as np
import pandas as pd
import pytest
from linearmodels import IV2SLS
from linearmodels.panel.covariance import HomoskedasticCovariance
from linearmodels.panel.results import PanelEffectsResults

import thresholdcov
from thresholdcov import compare, diagnostics, panel_cov, plot, simulate, with_cov

from ..examples import ROOT
from ..panels import MODELS, arrays, make_panel

pytestmark = pytest.mark.filterwarnings("ignore::thresholdcov.RepairWarning")
DATA = make_panel(t=40)
ARRAYS = "y, x, params, entity_ids, time_ids, *, debiased=False, extra_df=0"
SHARED = f"{ARRAYS}, clusters=None, focus=None, n_jobs=None, progress=None"
SIGNATURES = {
    "CalibratedCov": f"{SHARED}, time_step=None, caution=1",
    "ThresholdCov": f"{SHARED}, time_step=None, method='hard', threshold='cv', "
    "bandwidth=None, kernel='bartlett', standardize=True, psd='repair', "
    "coordinates=None, radius=None, distance_kernel='uniform', cross_lags=True",
    "TwoWayCov": f"{SHARED}, time_step=None, method='dka', bandwidth=None, "
    "fixed_b=True",
    "JackknifeCov": f"{SHARED}, adjust=True",
    "MultiwayCov": SHARED,
    "with_cov": "results, cov_type, *, entity=None, time=None, **options",
    "staggered": "data, outcome, *, entity=None, time=None, treated=None, cohort=None, "
    "by='event_time', comparison='never', weights=None, controls=None, window=None, "
    "adjustment='doubly_robust', subgroup=None, anticipation=0, **options",
    "compare": "model_or_results, *, pvalues=False, columns=None, **options",
    "report": "fit, coefficient=None, *, level=0.95, slow=False, coefficients=None, "
    "tests=None, rows=None, convention='fixest', intervals=False, layout=None",
    "diagnostics": "results",
    "panel_cov": "regressors, residuals, entities, periods, cov_type, *, "
    "debiased=False, extra_df=0, params=None, **options",
    "plot.coefficients": "results, names=None, *, rival=None, labels=None, level=0.95, "
    "band=False, ax=None",
    "plot.intervals": "model_or_results, coefficient=None, *, level=0.95, ax=None",
    "plot.sensitivity": "results, coefficient=None, *, level=0.95, ax=None",
    "plot.std_errors": "results, coefficient=None, *, ax=None",
    "plot.cross_validation": "results, *, ax=None",
    "plot.pairs": "results, *, ax=None",
    "simulate.panel": "design, n_entities=50, n_periods=100, *, seed=None, "
    "n_regressors=1, missing=0.0, weights=False",
}
METHODS = {
    "conf_int": "level=0.95, *, simultaneous=False",
    "tidy": "alpha=0.05",
    "select": "pattern=None, *, since=None, until=None",
    "lincom": "combination, level=0.95, *, simultaneous=False",
    "nlcom": "function, level=0.95",
    "wald_test": "restriction=None, value=None, *, formula=None",
}


def assert_signature(function, arguments):
    released = inspect.signature(eval(f"lambda {arguments}: None"))
    today = inspect.signature(function).parameters
    for place, (name, old) in enumerate(released.parameters.items()):
        assert (today[name].kind, today[name].default) == (old.kind, old.default)
        assert old.kind != old.POSITIONAL_OR_KEYWORD or list(today)[place] == name


@pytest.mark.parametrize("name", SIGNATURES)
def test_arguments_keep_their_names_places_and_defaults(name):
    assert_signature(eval(f"thresholdcov.{name}"), SIGNATURES[name])


def test_the_page_and_this_file_have_every_public_name():
    page = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    warnings = {"RepairWarning", "CollapseWarning"}
    documented = set(re.findall(r"auto\w+:: thresholdcov\.(\w+)", page))
    assert documented == {name.split(".")[0] for name in SIGNATURES} | warnings
    assert documented <= set(thresholdcov.__all__)
    assert all(issubclass(getattr(thresholdcov, z), UserWarning) for z in warnings)


def test_estimators_built_directly():
    paper = thresholdcov.ThresholdCov(*arrays(DATA))
    ours = thresholdcov.CalibratedCov(*arrays(DATA))
    assert paper.name == f"Threshold (hard, M={paper.threshold:g})"
    assert (paper.bandwidth, ours.name, ours.dof.shape) == (3, "Calibrated", (2,))
    for estimator in (paper, ours):
        assert isinstance(estimator, HomoskedasticCovariance)
        np.testing.assert_array_equal(estimator.cov, estimator.deferred_cov())


def test_results_of_panel_and_flat_fits(cov_type):
    flat = IV2SLS.from_formula("y ~ 1 + x0 + x1", DATA).fit()
    panel = MODELS["pooled"](DATA).fit(cov_type=cov_type)
    for results in (panel, with_cov(flat, cov_type, entity="firm", time="year")):
        for name, arguments in METHODS.items():
            assert_signature(getattr(results, name), arguments)
        columns = "estimate std_error dof tstat pvalue lower upper"
        assert list(results.lincom({"x0": 1, "x1": -1})) == columns.split()
        for name in ("params", "std_errors", "cov", "tstats", "pvalues", "dof"):
            np.testing.assert_allclose(getattr(results, name), getattr(panel, name))
        assert (results.nobs, results.df_resid) == (480, 477)
        assert str(results.summary) == str(results.summary())
        assert list(results.__maketables_coef_table__)[:4] == ["b", "se", "t", "p"]


def test_comparisons_and_diagnostics(cov_type):
    model = MODELS["two-way"](DATA)
    results = model.fit(cov_type=cov_type, focus=["x0"], n_jobs=1, progress=False)
    assert isinstance(results, PanelEffectsResults)
    np.testing.assert_allclose(copy.deepcopy(results).conf_int(), results.conf_int())
    assert results.f_statistic_robust.df == 2
    columns = "unadjusted robust cluster_entity cluster_time cluster_both "
    columns += "autocorrelated kernel hard soft calibrated"
    assert list(compare(results, pvalues=True)) == columns.split()
    places = pd.DataFrame({"lat": 40.0, "lon": np.arange(12.0)})
    near = list(compare(model, coordinates=places, radius="200mi"))
    assert near[near.index("kernel") + 1] == "conley"

    found = diagnostics(results)
    assert list(found.pairs(top=2)) == ["first", "second", "strength"]
    assert found.share_kept == len(found.pairs()) / 66
    assert list(found.clusters().index) == list(range(12))
    assert 0 <= found.pesaran_cd.pval <= 1 and np.isfinite(found.pesaran_cd.stat)
    assert found.repaired is False and isinstance(found.notes, list)
    for name in ("threshold", "bandwidth", "cv_curve", "std_error_path"):
        assert (getattr(found, name) is None) == (cov_type == "calibrated")
    explained = inspect.getdoc(type(found).coefficients)
    assert all(f"``{name}``" in explained for name in found.coefficients)


def test_panel_cov():
    flat = DATA.reset_index()
    args = flat[["x0", "x1"]], flat.y - flat.x0 - flat.x1, flat.firm, flat.year
    assert list(panel_cov(*args, "threshold", debiased=True, extra_df=2)) == [
        "x0",
        "x1",
    ]
    assert list(panel_cov(*args, "calibrated").attrs["dof"]) == ["x0", "x1"]


def test_plots():
    figure = pytest.importorskip("matplotlib.figure")
    results = MODELS["two-way"](DATA).fit(cov_type="threshold")
    for name in plot.__all__:
        ax = figure.Figure().subplots()
        assert getattr(plot, name)(results, ax=ax) is ax
        assert ax.has_data()


def test_simulated_panels_keep_their_draws():
    options = {"seed": 0, "n_regressors": 2, "missing": 0.1, "weights": True}
    panels = pd.concat(simulate.panel(d, 10, 6, **options) for d in simulate.DESIGNS)
    assert len(simulate.DESIGNS) == 14
    assert list(panels) == ["y", "x1", "x2", "weight"]
    assert panels.to_numpy().sum() == pytest.approx(1278.5201739362815, rel=1e-10)
