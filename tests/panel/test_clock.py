"""One calendar in many spellings, some of which the package does not know."""

import numpy as np
import pandas as pd
import pytest

from thresholdcov import staggered
from thresholdcov._panel.layout import Layout

NAMED = {"entity": "id", "time": "t"}


def text(form):
    return lambda dates: dates.strftime(form)


def pasted(form):
    """``form`` has the fields y, yy, m, q, d, w and j, without leading zeros."""

    def fields(z):
        year = z.isocalendar().year if "{w" in form else z.year
        parts = {"y": year, "yy": year % 100, "m": z.month, "q": z.quarter, "d": z.day}
        return parts | {"w": z.isocalendar().week, "j": z.dayofyear}

    return lambda dates: pd.Index([form.format(**fields(z)) for z in dates])


def numbers(spelling):
    return lambda dates: pd.Index(pd.to_numeric(spelling(dates)))


def categories(spelling):
    def spelt(dates):
        labels = spelling(dates)
        return pd.CategoricalIndex(labels, labels, ordered=True)

    return spelt


def fractions(dates):
    return pd.Index(dates.year + (dates.month - 1) / 12)


MONTHS = {
    "integers": lambda z: pd.Index(12 * z.year + z.month),
    "floats": fractions,
    "single precision": lambda z: fractions(z).astype("float32"),
    "three decimals": lambda z: pd.Index(np.round(fractions(z), 3)),
    "dates": lambda z: z,
    "month ends": lambda z: z + pd.offsets.MonthEnd(),
    "in a time zone": lambda z: z.tz_localize("America/New_York"),
    "last moments": lambda z: z.to_period("M").to_timestamp(how="end"),
    "Periods": lambda z: z.to_period("M"),
    "1512": lambda z: pd.Index(100 * (z.year - 1985) + z.month),
    "2001-01": text("%Y-%m"),
    "Jan 2001": text("%b %Y"),
    "01.2001": text("%m.%Y"),
    "2001m1": pasted("{y}m{m}"),
    "200101": numbers(text("%Y%m")),
    "'200101'": text("%Y%m"),
    "20010131": numbers(lambda z: (z + pd.offsets.MonthEnd()).strftime("%Y%m%d")),
    "categories of codes": categories(numbers(text("%Y%m"))),
    "categories, day first": categories(text("%d/%m/%Y")),
    "categories of words": categories(pasted("wave {m} of {yy}")),
}
YEARS = {
    "integers": lambda z: pd.Index(z.year),
    "dates": lambda z: z,
    "Periods": lambda z: z.to_period("Y"),
    "200106": lambda z: pd.Index(100 * z.year + 6),
    "20011231": lambda z: pd.Index(10_000 * z.year + 1231),
    "2001-02": lambda z: pd.Index([f"{y}-{(y + 1) % 100:02}" for y in z.year]),
    "categories": categories(lambda z: pd.Index(z.year)),
    "every 91 days": lambda z: pd.date_range("2001", periods=len(z), freq="91D"),
    "200102": lambda z: pd.Index(100 * z.year + (z.year + 1) % 100),
    "half months": lambda z: pd.date_range("2001", periods=len(z), freq="SMS"),
    "quarters, 2001-4": lambda z: pd.Index(
        [f"{y // 4 + 1500}-{y % 4 + 1}" for y in z.year]
    ),
    "every 42 days": lambda z: pd.date_range("2001", periods=len(z), freq="42D"),
}
CALENDARS = {
    "months": (pd.date_range("2000-07-01", periods=20, freq="MS"), MONTHS),
    "years": (pd.date_range("1995-01-01", periods=20, freq="YS"), YEARS),
}


def laws(labels=None, cohorts=(4, 9, 16, 18, -1), periods=range(16)):
    """Two cohorts are dated after the sample, and -1 is never."""
    entity, at = np.indices((20, len(periods))).reshape(2, -1)
    period, cohort = np.asarray(periods)[at], np.array(cohorts)[entity % len(cohorts)]
    noise = np.random.default_rng(0).normal(size=len(at))
    y = noise + (period - cohort + 2).clip(0) * (cohort > 0)
    labels = pd.Series(range(1, 21) if labels is None else labels)
    dates = {"t": labels.take(period).array, "g": labels.reindex(cohort).array}
    return pd.DataFrame({"id": entity, "y": y, **dates})


def study(data, **options):
    return staggered(data, "y", **NAMED, cohort="g", cov_type="multiway", **options)


def assert_same(data, expected, **options):
    pd.testing.assert_frame_equal(study(data, **options).tidy(), expected.tidy())


@pytest.mark.parametrize(
    ("calendar", "spelling"),
    [(name, each) for name, (_, spellings) in CALENDARS.items() for each in spellings],
)
def test_one_calendar_has_one_answer(calendar, spelling):
    dates, spellings = CALENDARS[calendar]
    data = laws(spellings[spelling](dates)).sample(frac=1, random_state=0)
    assert_same(data, study(laws(), anticipation=2), anticipation=2)


@pytest.mark.parametrize("spelling", [z for z in MONTHS if "words" not in z])
def test_a_gap_keeps_its_length(spelling):
    options = {"periods": [*range(7), *range(9, 16)], "cohorts": (4, 11, 16, -1)}
    data = laws(MONTHS[spelling](CALENDARS["months"][0]), **options)
    assert_same(data, study(laws(**options), anticipation=1), anticipation=1)


@pytest.mark.parametrize(
    ("spelling", "step", "late"),
    [
        ("Periods", None, 0),
        ("2001-01", None, 0),
        ("2001m1", None, 0),
        ("200101", None, 0),
        ("dates", "MS", 0),
        ("month ends", "ME", 0),
        ("month ends", None, 0),
        ("dates", None, 1),
    ],
)
def test_a_span_holds_its_dates_and_a_point_does_not(spelling, step, late):
    dates = CALENDARS["months"][0]
    cohorts = laws(dates + pd.Timedelta(days=14)).g
    found = study(
        laws(MONTHS[spelling](dates)).assign(g=cohorts), time_step=step, anticipation=1
    )
    expected = laws().assign(g=lambda d: d.g + late)
    pd.testing.assert_frame_equal(found.tidy(), study(expected, anticipation=1).tidy())
    assert "moved to a period: 2." in " ".join(str(found.summary).split())


@pytest.mark.parametrize(
    ("freq", "step"), [("QS", "QS"), ("QE", "QE"), ("YE", "YE"), ("W", "W"), ("D", "D")]
)
def test_any_day_of_a_step_belongs_to_it(freq, step):
    dates = pd.date_range("2001", periods=20, freq=freq)
    spans, expected = dates.to_period(freq[0]), study(laws(), anticipation=1)
    for days in (spans.start_time, spans.end_time):
        data = laws(dates).assign(g=laws(days).g)
        assert_same(data, expected, anticipation=1, time_step=step)
        assert_same(data.assign(t=laws(spans).t), expected, anticipation=1)


def test_cohorts_between_numbers():
    data = laws()
    assert_same(data.assign(g=data.g - 0.5), study(data))
    assert_same(data.assign(g=data.g + 0.5), study(data), time_step=1)
    assert_same(data.assign(g=data.g + 1e-9), study(data))
    waves = data.assign(t=2 * data.t, g=2 * data.g - 1)
    assert "event_time::1" in study(waves).params
    assert "adoption" not in str(study(waves).summary)


def test_periods_that_differ_by_rounding_are_one():
    dates = CALENDARS["months"][0]
    data, single = laws(fractions(dates)), laws(fractions(dates).astype("float32"))
    data["t"] = data.t.where(data.id % 2 == 0, single.t.astype(float))
    assert_same(data.assign(g=single.g), study(laws()))


def layout(labels):
    return Layout.build(pd.MultiIndex.from_product([[1, 2], labels]))


UNKNOWN = {
    "MS": [
        *("{y}{m}", "{m}{y}", "{m}.{y}", "{m}.{yy:02}", "{m}{yy:02}", "{yy:02}{m:02}"),
        *("{yy}{m}", "{yy}.{m:02}", "{y}.{m}", "{d}{m:02}{y}", "{m}{d:02}{yy:02}"),
    ],
    "ME": ["{d}{m:02}{yy:02}", "{d}{m:02}{y}", "{m}{d}{y}", "{yy:02}{m:02}{d}"],
    "QS": ["{q}{y}", "{q}.{y}", "{q}{yy:02}", "{yy:02}{q}", "{q}.{yy:02}"],
    "W": ["{y}{w}", "{w}{y}", "{w}.{y}", "{w:02}{yy:02}", "{y}.{w}", "{yy:02}{w:02}"],
    "5D": ["{y}{j}", "{j}{y}", "{y}{m}{d:02}", "{d:02}{m:02}{y}"],
    "YS": ["{yy:02}"],
}


@pytest.mark.parametrize("as_numbers", [False, True])
@pytest.mark.parametrize("years", [("1997", "2003"), ("2015", "2019-12-31")])
@pytest.mark.parametrize(
    ("freq", "form"), [(freq, form) for freq in UNKNOWN for form in UNKNOWN[freq]]
)
def test_digits_are_read_rightly_or_refused(freq, form, years, as_numbers):
    spelling = numbers(pasted(form)) if as_numbers else pasted(form)
    labels = spelling(pd.date_range(*years, freq=freq))
    found = layout(labels)
    if reason := found.clock.why_unordered():
        assert "to_datetime" in reason
    else:
        assert found.period[: len(labels)].tolist() == [*range(len(labels))]


@pytest.mark.parametrize(
    "labels",
    [
        [1950, 1960, 1970, 1971, 1972, 2010],
        [1870, 1871, 1872, 1970, 1971, 1972, 2070, 2071],
        [*range(1, 11), *range(101, 111)],
        [*range(20), *range(1000, 1020)],
        [*range(1, 30), *range(50, 70)],
        [-10, -9, -8, 0, 1, 2],
        [day for day in range(21_000, 21_400) if day % 7 < 5 and day % 31],
        [2001.25, 2001.5, 2001.75, 2005.0, 2005.25],
        numbers(text("%Y%j"))(pd.date_range("2018-11", "2020-02")),
        numbers(text("%y%m"))(pd.date_range("1985", "1995", freq="MS")),
        numbers(text("%Y%m%d"))(pd.bdate_range("2018-11", "2020-02")),
    ],
)
def test_counts_with_gaps_keep_their_order(labels):
    assert layout(labels).clock.why_unordered() is None


def test_how_a_doubt_is_settled():
    data = laws([*range(90, 100), *range(10)], cohorts=(4, 7, -1))
    with pytest.raises(ValueError, match=r"run 0, 1, 2, 3, 4, 5, 90.*time_step=1"):
        study(data)
    assert layout(data.t.unique()).in_steps(1).span == 100
    order = pd.CategoricalDtype([*range(90, 100), *range(10)], ordered=True)
    assert_same(data.astype({"t": order}), study(laws(cohorts=(4, 7, -1))))


@pytest.mark.parametrize("unit", ["Q-MAR", "Y-JUN", "M"])
def test_cohorts_as_the_text_of_their_periods(unit):
    periods = pd.period_range("2001-04", periods=20, freq=unit)
    data = laws(periods).assign(g=laws(periods.astype(str)).g)
    assert_same(data, study(laws()))
    data = laws(periods.to_timestamp(how="end")).assign(g=laws(periods).g)
    assert_same(data, study(laws()))


def test_the_year_comes_first_among_columns():
    data = laws().assign(year=lambda d: 2000 + (d.t + 6) // 12)
    data = data.assign(month=(data.t + 6) % 12 + 1, law=data.t >= data.g)
    found, expected = (
        staggered(data, "y", entity="id", time=time, treated="law").tidy()
        for time in (["month", "year"], "t")
    )
    pd.testing.assert_frame_equal(found, expected)


def test_dates_that_single_precision_has_rounded():
    data = laws(np.float32(20010101 + 10_000 * np.arange(20)))
    with pytest.raises(ValueError, match="Single precision"):
        study(data)


@pytest.mark.parametrize("spelling", ["Periods", "2001-01", "200101"])
def test_a_cohort_keeps_a_span_that_the_data_lack(spelling):
    periods = [z for z in range(16) if z != 9]
    data = laws(MONTHS[spelling](CALENDARS["months"][0]), periods=periods)
    assert_same(data, study(laws(periods=periods)))


def test_categories_that_the_alphabet_has_ordered():
    text = MONTHS["Jan 2001"](CALENDARS["months"][0])
    with pytest.raises(ValueError, match="by the alphabet"):
        study(laws(pd.Categorical(text, ordered=True)))


@pytest.mark.parametrize(
    ("form", "freq"), [("{yy}{q}", "QS"), ("{yy}{m:02}{d:02}", "MS"), ("{y}{q}0", "QS")]
)
def test_an_unknown_code_gives_no_event_time(form, freq):
    codes = numbers(pasted(form))(pd.date_range("2018-07", periods=20, freq=freq))
    with pytest.raises(ValueError, match="leap"):
        study(laws(codes))


def test_a_survey_about_once_a_year():
    days = pd.to_timedelta(np.resize([0, 9, 3, 12, 11], 20), "D")
    assert_same(
        laws(pd.date_range("2001-10-26", periods=20, freq="365D") + days), study(laws())
    )


def test_fiscal_quarters_as_text_and_cohorts_as_periods():
    periods = pd.period_range("2001-04", periods=20, freq="Q-JUN")
    assert_same(laws(periods.astype(str)).assign(g=laws(periods).g), study(laws()))


def test_twelve_months_with_the_year_last():
    codes = numbers(pasted("{m}{y}"))(pd.date_range("2000-07", periods=12, freq="MS"))
    with pytest.raises(ValueError, match="leap"):
        layout(codes).check_order()
