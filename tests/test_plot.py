import sys

import numpy as np
import pytest

from thresholdcov import diagnostics, plot

from .panels import MODELS, fit, make_panel, relabel

figure = pytest.importorskip("matplotlib.figure")
DATA = relabel(make_panel(), lambda firm: "$^_ " + firm.astype(str) + " $")


@pytest.fixture
def ax():
    axes = figure.Figure().subplots()
    yield axes
    axes.figure.draw_without_rendering()


def test_std_errors(ax):
    results = fit(DATA, "threshold", threshold=0.2, method="soft")
    assert plot.std_errors(results, "x1", ax=ax) is ax
    path, tail, marker = ax.lines
    assert path.get_ydata()[0] == pytest.approx(fit(DATA, "kernel").std_errors["x1"])
    assert tail.get_ydata()[-1] == pytest.approx(fit(DATA, "ac").std_errors["x1"])
    assert marker.get_xdata()[0] == 0.2


def test_cross_validation(ax):
    found = diagnostics(fit(DATA, "threshold"))
    assert plot.cross_validation(found, ax=ax) is ax
    grid, loss = ax.lines[0].get_data()
    assert grid[np.argmin(loss)] == found.threshold == ax.lines[1].get_xdata()[0]


def test_pairs(ax, cov_type):
    results = fit(DATA, cov_type)
    assert plot.pairs(results, ax=ax) is ax
    assert ax.images[0].get_array().count() == 2 * len(diagnostics(results).pairs())
    assert len(ax.get_yticklabels()) == 12


def test_intervals(ax):
    model = MODELS["entity"](DATA)
    assert plot.intervals(model, level=0.9, ax=ax) is ax
    expected = model.fit(cov_type="calibrated").conf_int(0.9).loc["x0"]
    np.testing.assert_allclose(ax.collections[0].get_segments()[-1][:, 0], expected)
    assert ax.get_yticklabels()[-1].get_text() == "calibrated"


def test_refusals(monkeypatch):
    with pytest.raises(ValueError, match="no threshold"):
        plot.std_errors(fit(DATA, "calibrated"))
    with pytest.raises(ValueError, match="Did you mean 'x1'"):
        plot.intervals(fit(DATA, "robust"), "x11")
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(ImportError, match="extra 'plot'"):
        plot.pairs(fit(DATA, "calibrated"))
