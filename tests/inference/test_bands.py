"""A band covers all its coefficients at once, under each one's own law."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from thresholdcov import plot
from thresholdcov._inference.bands import pointwise_level

from ..panels import fit, make_panel

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
DATA, FORMULA = make_panel(24, 20, 4), "y ~ 1 + x0 + x1 + x2 + x3 + EntityEffects"


@pytest.mark.parametrize(("k", "rho"), [(2, 0.9), (5, -0.5), (12, 0.7), (60, 0.95)])
@pytest.mark.parametrize("level", [0.8, 0.95])
def test_it_covers_normal_variables(k, rho, level):
    cov, count = rho ** np.abs(np.subtract.outer(*2 * [np.arange(k)])), 100_000
    draws = np.random.default_rng(0).multivariate_normal(np.zeros(k), cov, count)
    critical = stats.norm.ppf((1 + pointwise_level(4 * cov, level)) / 2)
    covered = np.mean(np.abs(draws).max(axis=1) < critical)
    assert covered == pytest.approx(level, abs=4 * np.sqrt(level * (1 - level) / count))


def test_the_two_ends():
    assert pointwise_level(np.ones((3, 3)), 0.9) == 0.9
    assert pointwise_level(np.eye(3), 0.9) == pytest.approx(0.9 ** (1 / 3), abs=1e-4)


@pytest.mark.parametrize(
    "cov_type", ["calibrated", "threshold", "twoway", "jackknife", "multiway"]
)
def test_each_slope_has_its_own_interval_at_one_level(cov_type):
    results = fit(DATA, cov_type, FORMULA)
    band = results.conf_int(0.9, simultaneous=True)
    assert list(band.index) == ["x0", "x1", "x2", "x3"]
    level = pointwise_level(results.cov.to_numpy()[1:, 1:], 0.9)
    assert 0.9 < level <= 0.9**0.25 + 1e-12
    pd.testing.assert_frame_equal(band, results.conf_int(level)[1:])
    rows = results.lincom(["x2", "x0", "x3", "x1"], 0.9, simultaneous=True)
    np.testing.assert_allclose(rows[["lower", "upper"]], band.iloc[[2, 0, 3, 1]], 1e-6)
    assert results.lincom("x0", simultaneous=True).equals(results.lincom("x0"))


def test_the_focus_and_the_plot():
    results = fit(DATA, "calibrated", FORMULA, focus=["x1", "x3"])
    band = results.conf_int(simultaneous=True)
    assert list(band.index) == ["x1", "x3"]
    ax = pytest.importorskip("matplotlib.figure").Figure().subplots()
    plot.coefficients(results, band=True, ax=ax)
    behind, pointwise = (np.array(z.get_segments())[..., 1] for z in ax.collections[:2])
    np.testing.assert_allclose(behind, band)
    np.testing.assert_allclose(pointwise, results.conf_int().loc[band.index])


@pytest.mark.parametrize("rho", [0.3, 0.95])
def test_units_do_not_matter(rho):
    cov, units = rho ** np.abs(np.arange(5) - np.c_[:5]), 1e3 ** np.arange(-2, 3)
    found = pointwise_level(cov * units * units[:, None], 0.95)
    assert found == pytest.approx(pointwise_level(cov, 0.95), abs=1e-9)
