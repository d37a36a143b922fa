"""A program written against release 1dca605: every name in its docs/api.md."""

import copy
import inspect

import numpy as np
import pandas as pd
import pytest
from linearmodels.panel.covariance import HomoskedasticCovariance
from linearmodels.panel.results import PanelEffectsResults

import thresholdcov
from thresholdcov import (
    CalibratedCov,
    CollapseWarning,
    RepairWarning,
    ThresholdCov,
    compare,
    diagnostics,
    panel_cov,
    plot,
    simulate,
    with_cov,
)

from ..panels import MODELS, arrays, make_panel

pytestmark = pytest.mark.filterwarnings("ignore::thresholdcov.RepairWarning")
DATA = make_panel(t=40)
ARRAYS = "y, x, params, entity_ids, time_ids, *, debiased=False, extra_df=0"
SHARED = "clusters=None, focus=None, time_step=None, n_jobs=None, progress=None"
SIGNATURES = {
    ThresholdCov: f"{ARRAYS}, {SHARED}, method='hard', threshold='cv', bandwidth=None, "
    "kernel='bartlett', standardize=True, psd='repair'",
    CalibratedCov: f"{ARRAYS}, {SHARED}",
    with_cov: "results, cov_type, **options",
    compare: "model_or_results, *, pvalues=False, **options",
    diagnostics: "results",
    panel_cov: "regressors, residuals, entities, periods, cov_type, *, "
    "debiased=False, extra_df=0, **options",
    plot.std_errors: "results, coefficient=None, *, ax=None",
    plot.cross_validation: "results, *, ax=None",
    plot.pairs: "results, *, ax=None",
    plot.intervals: "model_or_results, coefficient=None, *, level=0.95, ax=None, "
    "**options",
    simulate.panel: "design, n_entities=50, n_periods=100, *, seed=None, "
    "n_regressors=1, missing=0.0, weights=False",
}


def assert_signature(function, arguments):
    released = inspect.signature(eval(f"lambda {arguments}: None"))
    today = inspect.signature(function).parameters
    for place, (name, old) in enumerate(released.parameters.items()):
        assert (today[name].kind, today[name].default) == (old.kind, old.default)
        assert old.kind != old.POSITIONAL_OR_KEYWORD or list(today)[place] == name


@pytest.mark.parametrize("function", SIGNATURES, ids=lambda f: f.__name__)
def test_arguments_keep_their_names_places_and_defaults(function):
    assert_signature(function, SIGNATURES[function])


def test_estimators_built_directly():
    paper, ours = ThresholdCov(*arrays(DATA)), CalibratedCov(*arrays(DATA))
    assert (paper.name, paper.bandwidth) == (
        f"Threshold (hard, M={paper.threshold:g})",
        3,
    )
    assert (ours.name, ours.dof.shape) == ("Calibrated", (2,))
    for estimator in (paper, ours):
        assert isinstance(estimator, HomoskedasticCovariance)
        np.testing.assert_array_equal(estimator.cov, estimator.deferred_cov())
    assert issubclass(RepairWarning, UserWarning)
    assert issubclass(CollapseWarning, UserWarning)


def test_results_and_their_reports(cov_type):
    model = MODELS["two-way"](DATA)
    options = {"clusters": DATA.group, "focus": ["x0"], "time_step": 1}
    results = model.fit(cov_type=cov_type, n_jobs=1, progress=False, **options)
    assert isinstance(results, PanelEffectsResults)
    assert list(results.dof.index) == ["Intercept", "x0", "x1"]
    for other in (with_cov(model.fit(), cov_type, **options), copy.deepcopy(results)):
        np.testing.assert_allclose(other.conf_int(), results.conf_int(), rtol=1e-7)
    assert results.wald_test(formula="x0 = 1").df == 1
    assert results.f_statistic_robust.df == 2

    columns = "unadjusted robust cluster_entity cluster_time cluster_both "
    columns += "autocorrelated kernel hard soft calibrated"
    assert list(compare(model)) == list(compare(results, pvalues=True))
    assert list(compare(results, kernel="parzen", bandwidth=2)) == columns.split()

    found = diagnostics(results)
    assert list(found.pairs(top=2)) == ["first", "second", "strength"]
    assert found.share_kept == len(found.pairs()) / 66
    assert list(found.clusters().index) == list(range(12))
    assert 0 <= found.pesaran_cd.pval <= 1 and np.isfinite(found.pesaran_cd.stat)
    assert found.repaired is False and isinstance(found.notes, list)
    for name in ("threshold", "bandwidth", "cv_curve", "std_error_path"):
        assert (getattr(found, name) is None) == (cov_type == "calibrated")


def test_panel_cov():
    flat = DATA.reset_index()
    args = flat[["x0", "x1"]], flat.y - flat.x0 - flat.x1, flat.firm, flat.year
    assert list(panel_cov(*args, ThresholdCov, debiased=True, extra_df=2)) == [
        "x0",
        "x1",
    ]
    assert list(panel_cov(*args, CalibratedCov).attrs["dof"]) == ["x0", "x1"]


def test_plots():
    figure = pytest.importorskip("matplotlib.figure")
    results = MODELS["two-way"](DATA).fit(cov_type=ThresholdCov)
    for name in ("std_errors", "cross_validation", "pairs", "intervals"):
        ax = figure.Figure().subplots()
        assert getattr(thresholdcov.plot, name)(results, ax=ax) is ax
        assert ax.has_data()


def test_simulated_panels_keep_their_draws():
    options = {"seed": 0, "n_regressors": 2, "missing": 0.1, "weights": True}
    panels = pd.concat(simulate.panel(d, 10, 6, **options) for d in simulate.DESIGNS)
    assert len(simulate.DESIGNS) == 14
    assert list(panels) == ["y", "x1", "x2", "weight"]
    assert panels.to_numpy().sum() == pytest.approx(1278.5201739362815, rel=1e-10)
