import sys

import numpy as np
import pytest
from linearmodels import IV2SLS

from thresholdcov import diagnostics, plot, simulate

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


@pytest.mark.parametrize(
    ("options", "name"),
    [
        ({}, "Driscoll-Kraay"),
        ({"cross_lags": False}, "all pairs"),
        ({"clusters": DATA.group}, "within clusters"),
    ],
)
def test_no_threshold_is_named_for_what_it_gives(ax, options, name):
    plot.std_errors(fit(DATA, "threshold", **options), ax=ax)
    assert ax.get_xticklabels()[0].get_text() == f"0\n{name}"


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
    assert ax.get_yticklabels()[-1].get_text() == "CalibratedCov (recommended)"


def test_refusals(monkeypatch):
    with pytest.raises(ValueError, match="no threshold"):
        plot.cross_validation(fit(DATA, "calibrated"))
    with pytest.raises(ValueError, match="Did you mean 'x1'"):
        plot.intervals(fit(DATA, "robust"), "x11")
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(ImportError, match="extra 'plot'"):
        plot.pairs(fit(DATA, "calibrated"))


def test_std_errors_under_calibrated_cov_are_its_factors(ax):
    found = diagnostics(fit(DATA, "calibrated"))
    plot.std_errors(found, ax=ax)
    drawn = ax.collections[1].get_offsets()[:, 0]
    np.testing.assert_allclose(drawn, found.coefficients.factor)


def test_coefficients_leave_the_users_own_axis_label(ax):
    ax.set_xlabel("Regressor")
    assert plot.coefficients(fit(DATA, "calibrated"), ax=ax).get_xlabel() == "Regressor"


def test_an_empty_heat_map_says_why(ax):
    data = simulate.panel("independent", 30, 20, seed=0)
    plot.pairs(fit(data, "calibrated", "y ~ x + EntityEffects + TimeEffects"), ax=ax)
    assert ax.texts[0].get_text().startswith("No groups can be seen")


@pytest.mark.parametrize("by_name", [True, False])
def test_coefficients_beside_a_rival(ax, by_name):
    results = fit(DATA, "calibrated")
    theirs = fit(DATA, "clustered", cluster_entity=True)
    rival = "cluster_entity" if by_name else theirs
    assert plot.coefficients(results, ["x1", "x0"], rival=rival, level=0.9, ax=ax) is ax
    for lines, each in zip(ax.collections[::2], (results, theirs), strict=True):
        bounds = np.array(lines.get_segments())[..., 1]
        np.testing.assert_allclose(bounds, each.conf_int(0.9).iloc[::-1])
    assert [tick.get_text() for tick in ax.get_xticklabels()] == ["1", "0"]
    with pytest.raises(ValueError, match="Unknown coefficient 'z'"):
        plot.coefficients(results, "z")


@pytest.mark.parametrize("library", ["pyfixest", "statsmodels", "IV2SLS"])
def test_a_rival_from_any_library(ax, library):
    flat = DATA.reset_index()
    if library == "pyfixest":
        theirs = pytest.importorskip("pyfixest").feols("y ~ x0 + x1 | firm", flat)
        expected = theirs.confint(alpha=0.1)
    elif library == "statsmodels":
        formulas = pytest.importorskip("statsmodels.formula.api")
        theirs = formulas.ols("y ~ x0 + x1", flat).fit(cov_type="HC1")
        expected = theirs.conf_int(alpha=0.1)
    else:
        theirs = IV2SLS.from_formula("y ~ 1 + x0 + x1", flat).fit()
        expected = theirs.conf_int(0.9)
    plot.coefficients(fit(DATA, "calibrated"), rival=theirs, level=0.9, ax=ax)
    bounds = np.array(ax.collections[2].get_segments())[..., 1]
    np.testing.assert_allclose(bounds, expected.loc[["x0", "x1"]])
