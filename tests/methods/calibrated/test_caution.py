"""``caution`` multiplies the constant SLOWER, wherever the method is run."""

import pickle

import numpy as np
import pytest

from thresholdcov import compare, diagnostics, panel_cov, plot, with_cov
from thresholdcov._methods.calibrated import constants

from ...panels import fit, make_panel, transformed

DATA = make_panel(18, 12)


def numbers(results):
    joint, robust = (
        results.wald_test(formula=["x0 = 1", "x1 = 1"]),
        results.f_statistic_robust,
    )
    parts = diagnostics(results).coefficients.select_dtypes("number")
    found = results.cov, results.dof, results.lincom("x0 - x1"), parts
    return np.r_[np.concatenate([np.ravel(z) for z in found]), joint.pval, robust.stat]


@pytest.mark.parametrize("caution", [0.25, 1, 3])
def test_it_equals_a_change_in_the_constant(caution, monkeypatch):
    results, default = fit(DATA, "calibrated", caution=caution), fit(DATA, "calibrated")
    found = numbers(pickle.loads(pickle.dumps(results)))
    assert np.array_equal(found, numbers(default)) == (caution == 1)
    monkeypatch.setattr(constants, "SLOWER", caution * constants.SLOWER)
    np.testing.assert_allclose(found, numbers(fit(DATA, "calibrated")), 1e-12)


def test_it_is_shown_and_kept():
    results = fit(DATA, "calibrated", caution=2)
    assert "caution=2" in str(results.summary)
    assert "Caution 2" in " ".join(repr(diagnostics(results)).split())
    np.testing.assert_allclose(
        compare(results, n_jobs=1).calibrated, results.std_errors
    )
    np.testing.assert_allclose(
        panel_cov(*transformed(results), "calibrated", caution=2), results.cov
    )


@pytest.mark.parametrize("caution", [0, -1, np.inf, np.nan, "high", True, None])
def test_it_must_be_a_positive_number(caution):
    with pytest.raises(ValueError, match="caution must be a positive number"):
        fit(DATA, "calibrated", caution=caution)


def test_extreme_values_give_numbers():
    for caution in (1e-300, 1e300):
        assert np.isfinite(numbers(fit(DATA, "calibrated", caution=caution))).all()


def test_the_plot_of_sensitivity():
    ax = pytest.importorskip("matplotlib.figure").Figure().subplots()
    results = fit(DATA, "calibrated", clusters=DATA.group)
    assert plot.sensitivity(results, "x0 + x1", level=0.9, ax=ax) is ax
    lower, upper = (line.get_xydata() for line in ax.lines[:2])
    assert (lower[0, 0], lower[-1, 0]) == (0.25, 4)
    last = with_cov(results, "calibrated", clusters=DATA.group, caution=4)
    row = last.lincom("x0 + x1", 0.9).iloc[0]
    assert (lower[-1, 1], upper[-1, 1]) == pytest.approx((row.lower, row.upper))
    assert "Clustered by entity" in ax.get_legend_handles_labels()[1]
