"""ThresholdCov says why its error is what it is."""

import numpy as np
import pandas as pd
import pytest
from linearmodels import PanelOLS
from scipy import signal

from thresholdcov import diagnostics, plot, simulate

from ...panels import fit, make_panel

pytestmark = pytest.mark.filterwarnings("ignore::thresholdcov.RepairWarning")
DATA = make_panel(14, 16, 3, missing=0.1)
PLACES = pd.DataFrame({"x": np.arange(14.0), "y": 0.0})
NEAR = {"coordinates": PLACES, "radius": 5}


def persistent(n, periods, rho):
    noise = np.random.default_rng(0).normal(size=(2, n, periods))
    x, y = signal.lfilter([1], [1, -rho], noise).reshape(2, -1)
    index = pd.MultiIndex.from_product([range(n), range(periods)])
    data = pd.DataFrame({"x": x, "y": y}, index)
    return PanelOLS(data.y, data.x, entity_effects=True, time_effects=True)


def text(found):
    return " ".join(str(found).split())


@pytest.mark.parametrize(
    "options",
    [
        {"threshold": 0.3},
        {"threshold": 0.2, "method": "soft", "standardize": False},
        {"threshold": 0.2, "focus": "x1", "cross_lags": False},
        {"threshold": 0, "distance_kernel": "bartlett", **NEAR},
        {"threshold": 0.1, "method": "soft", "clusters": DATA.group},
    ],
)
def test_the_parts_add_up(options):
    results = fit(DATA, "threshold", psd="ignore", **options)
    parts = diagnostics(results).coefficients
    variance = np.diag(results.cov.loc[parts.index, parts.index])
    np.testing.assert_allclose(parts.own + parts.added + parts.subtracted, variance)
    assert ((parts.added > 0) & (parts.subtracted < 0)).all()


def test_the_parts_of_one_slope_are_the_literal_ones():
    results = persistent(9, 12, 0.5).fit(
        cov_type="threshold", threshold=0.2, bandwidth=2
    )
    regression = results._estimate.sample.regression
    g = (regression.x[:, 0] * regression.residuals).reshape(9, 12)
    s = g @ (1 - np.abs(np.c_[:12] - np.arange(12)) / 3).clip(0) @ g.T
    strength = s / np.sqrt(np.outer(np.diag(s), np.diag(s)))
    kept = (np.abs(strength) > 0.2 * 2 * np.sqrt(np.log(18) / 12)) & ~np.eye(
        9, dtype=bool
    )
    expected = np.array([np.trace(s), s[kept].clip(0).sum(), s[kept].clip(max=0).sum()])
    expected *= 108 / results.df_resid / (regression.x**2).sum() ** 2
    found = diagnostics(results)
    np.testing.assert_allclose(found.coefficients.iloc[0, 2:5], expected)
    pairs = found.pairs()
    np.testing.assert_allclose(pairs.strength, strength[pairs["first"], pairs.second])
    assert pairs.strength.abs().is_monotonic_decreasing


@pytest.mark.parametrize("threshold", [0.05, 0.3])
def test_the_share_that_independence_would_give(threshold):
    results = persistent(48, 17, 0.8).fit(cov_type="threshold", threshold=threshold)
    found = diagnostics(results)
    assert found.share_if_independent == pytest.approx(found.share_kept, abs=0.05)
    assert "Independent entities would give about as many" in text(found)
    assert ("in effect that at M=0 (Driscoll-Kraay)" in text(found.notes)) == (
        threshold < 0.1
    )


def test_real_groups_are_not_put_down_to_chance():
    data = simulate.panel("clusters", 40, 200, seed=0)
    results = fit(data, "threshold", "y ~ x + EntityEffects", threshold=0.35)
    found = diagnostics(results)
    assert found.share_kept > 2 * found.share_if_independent
    assert "as many" not in text(found)


def test_an_end_of_the_grid_is_named():
    found = [fit(make_panel(seed=seed), "threshold") for seed in range(12)]
    ends = [diagnostics(each).threshold in (0.01, 0.99) for each in found]
    assert ends == ["value that it tries" in text(each.summary) for each in found]
    assert any(ends)


@pytest.mark.parametrize("lags", [3, 10, 30])
def test_no_bandwidth_hides_persistence(lags):
    summary = text(
        persistent(30, 60, 0.85).fit(cov_type="threshold", bandwidth=lags).summary
    )
    assert "too persistent" in summary
    assert "Use CalibratedCov" in summary


def test_conley():
    results = fit(DATA, "threshold", threshold=0, **NEAR)
    every = fit(DATA, "threshold", threshold=0, bandwidth=np.inf, **NEAR)
    pd.testing.assert_frame_equal(results.cov, every.cov)
    assert "Conley (radius 5)" in text(results.summary)
    assert "only about 2 independent neighbourhoods" in text(results.summary)


def test_a_collapsed_intercept_is_named():
    data = DATA.assign(x0=DATA.x0 - DATA.x0.mean())
    results = fit(data, "threshold", "y ~ 1 + x0 + EntityEffects + TimeEffects")
    assert "Intercept has collapsed" in text(diagnostics(results))


def test_the_plots():
    figure = pytest.importorskip("matplotlib.figure").Figure
    results = fit(DATA, "threshold", threshold=0.3)
    ax = plot.sensitivity(results, ax=figure().subplots())
    lags, lower = ax.lines[0].get_xydata()[3]
    again = fit(DATA, "threshold", threshold=0.3, bandwidth=lags)
    assert lower == pytest.approx(again.conf_int().lower["x0"])
    assert (
        "Caution"
        in plot.sensitivity(results, caution=1, ax=figure().subplots()).get_xlabel()
    )
    data = simulate.panel("independent", 20, 10, seed=0)
    data[["z", "w"]] = np.random.default_rng(0).normal(size=(200, 2))
    short = fit(data, "threshold", "y ~ x + z + w + EntityEffects + TimeEffects")
    ax = plot.std_errors(short, ax=figure().subplots())
    assert "Repaired" in ax.get_legend_handles_labels()[1]


def test_the_clustered_error_is_multiways():
    data, formula = make_panel(30, 3), "y ~ x0 + EntityEffects"
    found = diagnostics(fit(data, "threshold", formula)).coefficients.clustered
    expected = fit(data, "multiway", formula, clusters="firm").std_errors
    np.testing.assert_allclose(found, expected)
