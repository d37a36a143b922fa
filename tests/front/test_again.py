"""Our results, as the start of another estimator."""

import pickle
import threading
import warnings

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from linearmodels import PanelOLS

from thresholdcov import compare, diagnostics, report, with_cov

from ..panels import make_panel

PANEL = {"entity": "firm", "time": "year"}
DATA = make_panel(12, 6).reset_index().assign(secret="not for the pickle")
FLAT = smf.ols("y ~ x0 + C(firm)", DATA).fit()


@pytest.mark.parametrize("stored", [False, True])
def test_nothing_is_carried_over(stored):
    panel = DATA.set_index(["firm", "year"], drop=False)
    model = PanelOLS.from_formula("y ~ x0 + C(firm)", panel).fit()
    for fit, named, own in ((FLAT, PANEL, {"debiased": False}), (model, {}, {})):
        first = with_cov(fit, "jackknife", **named, **own)
        first = pickle.loads(pickle.dumps(first)) if stored else first
        assert len(first.params) == 1
        again = with_cov(first, "threshold", threshold=np.inf)
        expected = with_cov(fit, "threshold", threshold=np.inf, **named)
        pd.testing.assert_frame_equal(again.tidy(), expected.tidy())
        assert "leave with their cluster" not in str(again.summary)
        assert len(compare(first, columns="robust")) == len(fit.params)


def test_the_columns_can_be_looked_up_and_are_not_stored():
    first = with_cov(FLAT, "calibrated", **PANEL)
    expected = with_cov(FLAT, "jackknife", clusters="group", **PANEL)
    assert with_cov(first, "jackknife", clusters="group").cov.equals(expected.cov)
    stored = pickle.dumps(first)
    assert b"not for the pickle" not in stored
    by_year = with_cov(pickle.loads(stored), "jackknife", clusters="year").cov
    assert by_year.equals(with_cov(first, "jackknife", clusters="year").cov)
    with pytest.raises(ValueError, match=r"Pass the values"):
        with_cov(pickle.loads(stored), "jackknife", clusters="group")


def test_reports_in_threads_leave_the_warnings_as_they_were():
    fit, before = smf.ols("y ~ x0", DATA).fit(), list(warnings.filters)
    threads = [
        threading.Thread(target=report, args=(fit,), kwargs=PANEL) for _ in range(6)
    ]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    added = [each for each in warnings.filters if each not in before]
    assert not [
        z for z in added if z[2] is Warning or "thresholdcov" in z[2].__module__
    ]


def test_the_summary_as_latex():
    data = DATA.rename(columns={"firm": "firm_id", "x0": "β_1"})
    fit = smf.ols("y ~ β_1 + C(year)", data).fit()
    text = with_cov(fit, "calibrated", entity="firm_id", time="year").summary.as_latex()
    assert r"\ensuremath{\beta}\_1" in text
    assert r"Entity: firm\_id" in text
    assert text.isascii()
    assert r"\newline" not in text


def test_the_clustered_error_in_the_diagnostics():
    found = diagnostics(with_cov(FLAT, "calibrated", **PANEL))
    with pytest.warns(UserWarning, match="collapsed"):
        expected = with_cov(FLAT, "multiway", clusters="firm").std_errors["x0"]
    assert found.coefficients.clustered["x0"] == pytest.approx(expected)
    assert f"{expected:.4g}" in repr(found)
