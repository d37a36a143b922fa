"""Every way of writing the periods gives the answer of the plain numbers."""

import numpy as np
import pandas as pd
import pytest

from thresholdcov import diagnostics, panel_cov

from ..panels import assert_same_cov, fit, make_panel, relabel, transformed

pytestmark = pytest.mark.filterwarnings("ignore::thresholdcov.RepairWarning")
FULL = make_panel(t=30)
DATA = FULL.drop([3, 4, 11], level="year")
MONTHS = pd.period_range("2000-07", periods=30, freq="M")
QUARTERS = pd.period_range("2000Q3", periods=30, freq="Q")
DAYS = pd.date_range("2001-12-20", periods=30)
WEEKS = pd.date_range("2004-11-05", periods=30, freq="W-FRI")
PARIS = {"periods": 30, "tz": "Europe/Paris"}


def coded(dates, pattern):
    return pd.Index(dates.strftime(pattern).astype(int))


def ordered(values):
    return pd.CategoricalIndex(values, values, ordered=True)


CODES = {
    "200101": (coded(MONTHS, "%Y%m"), "M"),
    "20011": (coded(QUARTERS, "%Y%q"), "Q"),
    "quarters as 200101": (coded(QUARTERS, "%Y0%q"), "Q"),
    "20010131": (coded(MONTHS.asfreq("D"), "%Y%m%d"), "M"),
    "days as 20010131": (coded(DAYS, "%Y%m%d"), "D"),
    "weeks as 200453": (coded(WEEKS, "%G%V"), "W"),
    "2001.01": (coded(MONTHS, "%Y%m") / 100, "MS"),
}
FORMS = CODES | {
    "years under a calendar step": (pd.Index(range(1990, 2020)), "Y"),
    "years as 200101": (pd.Index(range(199001, 202001, 100)), 100),
    "a count of days": (pd.Index(range(20001, 20031)), 1),
    "2001.083": (pd.Index((2001 + np.arange(30) / 12).round(3)), 1 / 12),
    "2001.08": (pd.Index((2001 + np.arange(1, 31) / 12).round(2)), 1 / 12),
    "categories of years": (ordered(range(1990, 2020)), 1),
    "categories of years as text": (ordered([str(y) for y in range(1990, 2020)]), 1),
    "categories of dates": (ordered(MONTHS.to_timestamp()), "M"),
    "categories of quarters as text": (ordered(QUARTERS.astype(str)), "Q"),
    "fiscal quarters": (pd.period_range("2001Q1", periods=30, freq="Q-MAR"), "Q-MAR"),
    "a holiday on Friday": (
        WEEKS - pd.to_timedelta(1 * (np.arange(30) % 7 == 0), "D"),
        "W",
    ),
    "weeks in a time zone": (pd.date_range("2001-02-01", freq="168h", **PARIS), "W"),
    "24 hours": (pd.date_range("2001-03-15", freq="24h", **PARIS), "24h"),
    "local days": (pd.date_range("2001-03-15", freq="D", **PARIS), "24h"),
    "three centuries": (
        pd.date_range("1700", periods=30, freq="11YS").as_unit("ns"),
        "11Y",
    ),
}


@pytest.mark.parametrize(("periods", "step"), FORMS.values(), ids=FORMS)
def test_periods_under_a_step(cov_type, periods, step):
    x, u, entity, period = transformed(fit(DATA, "robust"))
    labels = periods[period]
    if isinstance(labels, pd.CategoricalIndex):
        labels = labels.remove_unused_categories()
    found = panel_cov(x, u, entity, labels, cov_type, time_step=step)
    assert_same_cov(found, panel_cov(x, u, entity, period, cov_type, time_step=1))


@pytest.mark.parametrize(("periods", "step"), CODES.values(), ids=CODES)
def test_a_numeric_step_that_misreads_dates_is_refused(periods, step):
    with pytest.raises(ValueError, match=f"spell dates.*time_step='{step[0]}'"):
        fit(relabel(DATA, period=periods.take), "threshold", time_step=1)


def notes(data, periods, **options):
    results = fit(relabel(data, period=periods.take), "threshold", **options)
    return " ".join(diagnostics(results).notes)


@pytest.mark.parametrize("name", [*CODES, "three centuries", "2001.083"])
def test_only_real_gaps_are_noted(name):
    periods = FORMS[name][0]
    assert "gap" not in notes(FULL, periods)
    assert f"gap between {periods[2]} and {periods[5]}" in notes(DATA, periods)


def test_weekends_are_no_gaps_in_business_days():
    assert "gap" not in notes(FULL, pd.bdate_range("2001", periods=30), time_step="B")
