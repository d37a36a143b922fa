"""Periods as users hold them give what dates give."""

import datetime

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

from thresholdcov import diagnostics, with_cov
from thresholdcov._panel import layout
from thresholdcov._panel.clock import as_times
from thresholdcov._panel.clock.steps import moments

from ..panels import make_panel

pytestmark = pytest.mark.filterwarnings("ignore::thresholdcov.RepairWarning")
DATA = make_panel(9, 14).reset_index().query("year != 5").sample(frac=1, random_state=0)
DATES = pd.date_range("1999-01-31", periods=14, freq="3ME")
DATA["date"] = DATES[DATA.year]


def quarters(template):
    return lambda d: d.map(lambda day: template.format(day.year, day.quarter))


FORMS = {
    "arrow date": lambda d: d.astype("date32[pyarrow]"),
    "arrow timestamp": lambda d: d.astype("timestamp[us][pyarrow]"),
    "arrow text": lambda d: d.astype(str).astype("string[pyarrow]"),
    "date": lambda d: d.dt.date,
    "categories": lambda d: d.dt.strftime("%b %Y").astype("category"),
    "2001m3": lambda d: d.map(lambda day: f"{day.year}m{day.month}"),
    "2004Q1": quarters("{}Q{}"),
    "2004 q1": quarters("{} q{}"),
    "Q1 2004": quarters("Q{1} {0}"),
    "two spellings": lambda d: quarters("{}Q{}")(d).where(
        d.index % 2 == 0, quarters("{} q{}")(d)
    ),
    **{
        form: lambda d, form=form: d.dt.strftime(form)
        for form in ["%Y-%m-%d", "%Y-%m", "%d/%m/%Y", "%m/%d/%Y", "%d%b%Y", "%Y%m"]
    },
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("step", [None, "Q"])
def test_forms_of_dates(form, step):
    fit = smf.ols("y ~ x0", DATA.assign(held=FORMS[form](DATA.date))).fit()
    found, expected = (
        with_cov(fit, "threshold", entity="firm", time=time, time_step=step).cov
        for time in ("held", "date")
    )
    np.testing.assert_allclose(found, expected)


def test_polars_dates_in_pyfixest(cov_type):
    pl, pf = pytest.importorskip("polars"), pytest.importorskip("pyfixest")
    frame = pl.from_pandas(DATA).with_columns(pl.col("date").cast(pl.Date))
    fit = pf.feols("y ~ x0 | firm", frame)
    expected = with_cov(fit, cov_type, entity="firm", time="year").cov
    for time in ("date", frame["date"]):
        found = with_cov(fit, cov_type, entity="firm", time=time).cov
        np.testing.assert_allclose(found, expected)


@pytest.mark.parametrize(
    ("text", "times"),
    [
        (["9", "10", "1999"], [9, 10, 1999]),
        (["1999-00", "2000-01"], [1999, 2000]),
        (["2001.25", "2001.5"], [2001.25, 2001.5]),
        (["2001h2"], [datetime.datetime(2001, 7, 1)]),
        (["2001-W02"], [datetime.datetime(2001, 1, 8)]),
        (["01/01/2003"], [datetime.datetime(2003, 1, 1)]),
        (["2003-01-02 09:30"], [datetime.datetime(2003, 1, 2, 9, 30)]),
    ],
)
def test_text_with_one_reading(text, times):
    assert list(moments(as_times(pd.Index(text)))) == times


@pytest.mark.parametrize(
    "text",
    [["01/02/2003"], ["01/02/2003", "01/03/2003"], ["13/02/03"], ["2001.9", "2001.10"]],
)
def test_text_with_two_readings(text):
    with pytest.raises(ValueError, match="two readings"):
        as_times(pd.Index(text))


@pytest.mark.parametrize(
    "text", [["spring", "autumn"], ["2004Q5"], ["2004Q1", "2004m2"]]
)
def test_text_with_none(text):
    with pytest.raises(ValueError, match="no order in time"):
        as_times(pd.Index(text))


MONTHS = pd.date_range("1998-11-01", periods=30, freq="MS")


@pytest.mark.parametrize("form", ["%m.%Y", "%m%Y", "%Y.%m", "%Y%m", "%d.%m.%Y"])
def test_digits_that_spell_dates(form):
    dates = MONTHS + pd.Timedelta(days=14)
    assert as_times(dates.strftime(form)).is_monotonic_increasing


@pytest.mark.parametrize(
    "text",
    [
        *(list(MONTHS.strftime(form)) for form in ("%y%m", "%m%y", "%m.%y", "%d%m%Y")),
        [f"2020.{week}" for week in range(1, 53)],
        [f"2020.{week}" for week in (8, 9, 11, 15)],
        ["111999", "121999", "12000"],
        ["1", "01", "2"],
    ],
)
def test_digits_that_could_be_read_wrongly(text):
    with pytest.raises(ValueError, match="two readings"):
        as_times(pd.Index(text))


@pytest.mark.parametrize(
    "text", [["01", "02", "10"], ["0001", "0002"], ["1999", "2000"], ["0.5", "1.25"]]
)
def test_digits_that_are_numbers(text):
    assert list(moments(as_times(pd.Index(text)))) == list(map(float, text))


@pytest.mark.parametrize(
    ("cov_type", "options"),
    [
        ("multiway", {}),
        ("jackknife", {}),
        ("twoway", {"bandwidth": 0}),
        ("threshold", {"bandwidth": 0, "threshold": 0.2}),
    ],
)
@pytest.mark.parametrize("label", [lambda t: "qwertyuiopasdf"[t], "2020.{}".format])
def test_an_order_that_is_not_used_is_not_needed(cov_type, options, label):
    fit = smf.ols("y ~ x0", DATA.assign(held=DATA.year.map(label))).fit()
    found, expected = (
        with_cov(fit, cov_type, entity="firm", time=time, **options)
        for time in ("held", "year")
    )
    np.testing.assert_allclose(found.tidy(), expected.tidy())
    assert "T=13" in repr(diagnostics(found))
    with pytest.raises(ValueError, match="Period labels"):
        with_cov(found, "calibrated")


@pytest.mark.parametrize("cov_type", ["multiway", "jackknife", "twoway", "calibrated"])
def test_nor_is_a_grid(cov_type, monkeypatch):
    fit, named = smf.ols("y ~ x0", DATA).fit(), {"entity": "firm", "time": "year"}
    expected = with_cov(fit, cov_type, **named).cov
    monkeypatch.setattr(layout.Layout, "too_sparse", lambda self, k: True)
    monkeypatch.delattr(layout.Layout, "spread")
    found = with_cov(fit, cov_type, **named)
    assert found.cov.equals(expected)
    assert "undefined" in repr(diagnostics(found))
    with pytest.raises(ValueError, match="need no grid"):
        with_cov(found, "twoway", method="chs")
