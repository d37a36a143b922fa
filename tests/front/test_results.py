"""Everything that results derive from the covariance follows ours."""

import copy
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from linearmodels.panel import compare
from scipy import stats

from thresholdcov import ThresholdCov, diagnostics, with_cov

from ..panels import MODELS, assert_same_cov, fit, make_panel

pytestmark = pytest.mark.filterwarnings("ignore::thresholdcov.RepairWarning")
each_model = pytest.mark.parametrize("build", MODELS.values(), ids=MODELS)


@each_model
@pytest.mark.parametrize("debiased", [True, False])
def test_threshold_results_match_the_built_in_at_the_limit(build, debiased):
    model = build(make_panel())
    ours = model.fit(cov_type=ThresholdCov, threshold=0, debiased=debiased)
    theirs = model.fit(cov_type="kernel", debiased=debiased)
    assert isinstance(ours, type(theirs))
    for read in (
        lambda r: r.std_errors,
        lambda r: r.tstats,
        lambda r: r.pvalues,
        lambda r: r.conf_int(0.9),
        lambda r: r.s2,
        lambda r: r.wald_test(formula="x0 = x1").pval,
        lambda r: r.f_statistic_robust.stat,
        lambda r: compare({"a": r}, precision="std_errors").std_errors,
    ):
        np.testing.assert_allclose(read(ours), read(theirs), rtol=1e-7, atol=1e-14)
    assert "Threshold (hard, M=0)" in str(ours.summary)
    assert "Threshold (hard, M=0)" in str(compare({"a": ours, "b": theirs}))


@each_model
def test_calibrated_results_use_their_degrees_of_freedom(build):
    data = make_panel()
    results = build(data.assign(y=data.y - data.x0 - data.x1)).fit(
        cov_type="calibrated"
    )
    dof, t = results.dof, results.params / results.std_errors
    assert (dof != results.df_resid).all()
    np.testing.assert_allclose(results.pvalues, 2 * stats.t.sf(t.abs(), dof))
    upper = results.params + stats.t.ppf(0.95, dof) * results.std_errors
    np.testing.assert_allclose(results.conf_int(0.9).upper, upper)
    np.testing.assert_allclose(compare({"a": results}).pvalues["a"], results.pvalues)
    assert f"{results.pvalues['x1']:.4f}" in str(results.summary)
    assert f"x1 {dof['x1']:.1f}" in str(results.summary)

    assert results.wald_test(formula="x1 = 0").pval == pytest.approx(
        results.pvalues["x1"]
    )
    joint = results.f_statistic_robust
    assert joint.pval == pytest.approx(stats.f.sf(joint.stat, 2, joint.df_denom))
    for test in (
        results.wald_test(formula="x0 = x1 = 0"),
        results.wald_test(np.eye(len(dof))[-2:]),
    ):
        assert (test.stat, test.pval) == pytest.approx((joint.stat, joint.pval))


@each_model
@pytest.mark.parametrize(
    "first",
    [{}, {"cov_type": "clustered", "cluster_entity": True}, {"cov_type": "calibrated"}],
    ids=str,
)
def test_with_cov_equals_a_fit_and_leaves_the_original(
    monkeypatch, build, first, cov_type
):
    data = make_panel(missing=0.1)
    model = build(data)
    expected, original = (
        model.fit(cov_type=cov_type, clusters=data.group),
        model.fit(**first),
    )
    before = str(original.summary), type(original)
    monkeypatch.delattr(type(model), "fit")
    swapped = with_cov(original, cov_type, clusters=data.group)
    assert_same_cov(swapped.cov, expected.cov)
    np.testing.assert_allclose(swapped.pvalues, expected.pvalues)
    assert swapped.s2 == expected.s2
    assert (str(original.summary), type(original)) == before


def test_with_cov_refuses_what_it_cannot_do():
    results = fit(make_panel(), "robust")
    with pytest.raises(ValueError, match="cov_type 'kernel'"):
        with_cov(results, "kernel")
    with pytest.raises(ValueError, match="Did you mean 'method'"):
        with_cov(results, "threshold", metod="soft")
    with pytest.raises(TypeError, match="results of a linearmodels panel model"):
        with_cov(results.model, "threshold")


@pytest.mark.slow
def test_pickle_into_a_new_process_and_deepcopy(cov_type, tmp_path):
    results = MODELS["two-way"](make_panel()).fit(cov_type=cov_type)
    expected = f"{results.summary}{diagnostics(results)}"
    clone = copy.deepcopy(results)
    assert f"{clone.summary}{diagnostics(clone)}" == expected
    (tmp_path / "results").write_bytes(pickle.dumps(results))
    code = (
        "import pickle; r = pickle.load(open('results', 'rb')); import thresholdcov;"
        "print(r.summary, thresholdcov.diagnostics(r), sep='', end='')"
    )
    assert (
        subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True)
        == expected
    )


def test_results_are_hardly_larger_than_the_built_in(cov_type):
    model = MODELS["time"](make_panel(1000, 40))
    ours, theirs = model.fit(cov_type=cov_type), model.fit(cov_type="kernel")
    assert repr(diagnostics(ours))
    assert len(pickle.dumps(ours)) < 1.1 * len(pickle.dumps(theirs))


def test_fits_in_threads(tile_edge):
    tile_edge(4)
    model = MODELS["two-way"](make_panel(30))
    options = 3 * [
        {"cov_type": "calibrated"},
        {"cov_type": "robust"},
        {"cov_type": "threshold", "threshold": 0.3},
        {"cov_type": "threshold", "method": "soft"},
    ]
    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(lambda o: model.fit(**o), options))
    for results, keywords in zip(together, options, strict=True):
        pd.testing.assert_frame_equal(
            results.cov, model.fit(**keywords).cov, rtol=1e-12
        )


@pytest.mark.parametrize("name", ["entity", "two-way"])
@pytest.mark.parametrize("cluster", ["cluster_entity", "cluster_time"])
@pytest.mark.parametrize("auto_df", [True, False])
@pytest.mark.parametrize("count_effects", [True, False])
def test_with_cov_keeps_the_keywords_on_degrees_of_freedom(
    name, cluster, auto_df, count_effects
):
    model = MODELS[name](make_panel())
    keywords = {"auto_df": auto_df, "count_effects": count_effects}
    clustered = model.fit(cov_type="clustered", **{cluster: True}, **keywords)
    expected = model.fit(cov_type="threshold", **keywords)
    assert_same_cov(with_cov(clustered, "threshold").cov, expected.cov)
