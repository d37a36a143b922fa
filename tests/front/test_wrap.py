"""Living with linearmodels: the wrapped ``fit``, and its private names."""

import importlib
import inspect
import subprocess
import sys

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
del lm.shared.hypotheses._reparse_constraint_formula
data = munnell.load().set_index(["STATE", "YR"])
model = lm.PooledOLS.from_formula("GSP ~ EMP", data)
before = model.fit(cov_type="kernel").cov
import thresholdcov
assert model.fit(cov_type="kernel").cov.equals(before)
assert not {"numba", "matplotlib", "distributed"} & set(sys.modules)
"""
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
