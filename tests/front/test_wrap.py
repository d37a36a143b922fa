"""Living with linearmodels: the wrapped ``fit``, and its private names."""

import importlib
import inspect
import pickle
import subprocess
import sys

import cloudpickle
import numpy as np
import pytest
from linearmodels import BetweenOLS, FamaMacBeth, PanelOLS, PooledOLS
from linearmodels.panel.results import PanelResults

import thresholdcov

from ..panels import MODELS, fit, make_panel


@pytest.mark.parametrize("model", [PanelOLS, PooledOLS, BetweenOLS, FamaMacBeth])
def test_fit_keeps_its_face_and_is_wrapped_once(model):
    importlib.reload(thresholdcov)
    stock = model.fit.__wrapped__
    assert not hasattr(stock, "__wrapped__")
    assert inspect.signature(model.fit) == inspect.signature(stock)
    assert model.fit.__doc__ == stock.__doc__
    assert "Calibrated" in str(fit(make_panel(), thresholdcov.CalibratedCov))


@pytest.mark.parametrize("build", MODELS.values(), ids=MODELS)
@pytest.mark.parametrize("name", ["unadjusted", "robust", "clustered", "kernel", "ac"])
def test_built_in_covariances_are_untouched(build, name):
    model = build(make_panel())
    wrapped, stock = (
        model.fit(cov_type=name),
        model.fit.__wrapped__(model, cov_type=name),
    )
    assert type(wrapped) is type(stock)
    np.testing.assert_array_equal(wrapped.cov, stock.cov)


@pytest.mark.parametrize("name", ["_deferred_cov", "_index", "_cov_type"])
def test_a_private_name_is_gone(monkeypatch, cov_type, name):
    stock_init = PanelResults.__init__

    def renamed(self, res):
        stock_init(self, res)
        setattr(self, f"{name}_new", vars(self).pop(name))

    monkeypatch.setattr(PanelResults, "__init__", renamed)
    assert fit(make_panel(), "robust").params.size == 2
    with pytest.raises(RuntimeError, match=f"linearmodels .*{name}.* is gone.*Install"):
        fit(make_panel(), cov_type)


def test_results_that_ignore_the_swap_are_refused(monkeypatch, cov_type):
    stale = fit(make_panel(), "robust").cov
    monkeypatch.setattr(PanelResults, "cov", property(lambda self: stale))
    with pytest.raises(RuntimeError, match="do not take up a new covariance"):
        fit(make_panel(), cov_type)


def test_importing_needs_no_private_name():
    code = """
import linearmodels as lm, sys
from linearmodels.datasets import munnell
del lm.panel.model.PanelOLS._determine_df_adjustment
data = munnell.load().set_index(["STATE", "YR"])
model = lm.PooledOLS.from_formula("GSP ~ EMP", data)
before = model.fit(cov_type="kernel").cov
import thresholdcov
assert model.fit(cov_type="kernel").cov.equals(before)
assert not {"numba", "matplotlib", "distributed"} & set(sys.modules)
"""
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.mark.slow
@pytest.mark.parametrize("dumps", [pickle.dumps, cloudpickle.dumps])
def test_fit_is_still_wrapped_in_a_fresh_worker(dumps):
    model = MODELS["entity"](make_panel())
    calls = [(model.fit, "calibrated"), (model.fit, thresholdcov.ThresholdCov)]
    code = (
        "import pickle, sys; calls = pickle.load(sys.stdin.buffer);"
        "print(*(fit(cov_type=name).std_errors['x0'] for fit, name in calls))"
    )
    output = subprocess.check_output([sys.executable, "-c", code], input=dumps(calls))
    expected = [fit(cov_type=name).std_errors["x0"] for fit, name in calls]
    assert list(map(float, output.split())) == pytest.approx(expected)
    assert model.fit == model.fit
    assert "self" not in inspect.signature(model.fit).parameters


@pytest.mark.slow
def test_classes_from_before_a_fresh_import_still_serve():
    code = """
import pickle, sys
from thresholdcov import CalibratedCov, ThresholdCov, simulate, with_cov
from linearmodels import PanelOLS
model = PanelOLS.from_formula("y ~ x", simulate.panel("clusters", 20, 20, seed=0))
before = {c: model.fit(cov_type=c) for c in (CalibratedCov, ThresholdCov)}
for name in [name for name in sys.modules if name.startswith("thresholdcov")]:
    del sys.modules[name]
import thresholdcov
for old, results in before.items():
    after = model.fit(cov_type=old)
    for each in (after, thresholdcov.with_cov(after, old), with_cov(after, old)):
        assert pickle.loads(pickle.dumps(each)).cov.equals(results.cov)
    assert repr(thresholdcov.diagnostics(results))
"""
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
