"""One study of staggered adoption has one answer, however its data are written."""

import numpy as np
import pandas as pd
import pytest

from ..staggered.data import laws, study

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
YEARS = np.arange(2000, 2008)
MONTHS = pd.period_range("2019-09", periods=8, freq="M")
PERIODS = [
    YEARS - 2003,
    1.0 * YEARS,
    YEARS.astype(str),
    2000 + np.arange(8) / 4,
    np.round(2000 + np.arange(8) / 12, 3),
    pd.to_datetime([f"{year}-12-31" for year in YEARS]),
    pd.date_range("2020-01-03", periods=8, freq="7D"),
    MONTHS,
    MONTHS.to_timestamp().date,
    MONTHS.strftime("%b %Y"),
    MONTHS.strftime("%Y%m").astype(int),
    pd.period_range("1999Q3", periods=8, freq="Q").astype(str),
    pd.Categorical([*"hgfedcba"], [*"hgfedcba"], ordered=True),
]


def drawn(rng):
    data, options = laws(48, seed=rng.integers(99)), {}
    if rng.random() < 0.5:
        data["y"] = data.y.where(rng.random(len(data)) > 0.1)
    for name, values in {
        "by": ["event_time", "overall", "cohort", "period"],
        "comparison": ["never", "not_yet"],
        "weights": [None, "w", "v"],
        "controls": [None, ["z"], ["x"]],
        "anticipation": [0, 1],
        "cov_type": ["calibrated", "calibrated", "threshold", "twoway", "multiway"],
        "clusters": [None, "region"],
    }.items():
        options[name] = values[rng.integers(len(values))]
    return data, options


def rewritten(data, options, periods, rng):
    labels, by_cohort = pd.Series(periods, YEARS), rng.random() < 0.5
    data = data.assign(y=1e-6 * (data.y + data.state + np.sin(data.year) + 1e4))
    data = data.assign(w=7 * data.w, v=data.v / 1e5, z=1e4 - 9 * data.z, x=data.x / 1e6)
    if by_cohort:  # Without the rows, a column of treatment could not date it.
        data, options = data.dropna(subset="y"), options | {"cohort": "first"}
    for name in ("year", "first"):
        data[name] = labels.reindex(data[name]).set_axis(data.index)
    data["law"] = [data.law > 0, data.law * 0.5, data.law.astype("Int8")][
        rng.integers(3)
    ]
    data["state"] = "s" + (data.state * 37 % 101).astype(str)
    data = data.sample(frac=1, random_state=rng)
    if rng.random() < 0.3:
        return data.set_index(["state", "year"]), options | {
            "entity": None,
            "time": None,
        }
    return data, options


@pytest.mark.parametrize("seed", range(3 * len(PERIODS)))
def test_one_study_has_one_answer(seed):
    rng = np.random.default_rng(seed)
    data, options = drawn(rng)
    expected = study(data, **options)
    data, options = rewritten(data, options, PERIODS[seed % len(PERIODS)], rng)
    before = data.copy()
    found = study(data, **options)
    pd.testing.assert_frame_equal(data, before)
    if options["by"] == "event_time":
        assert list(found.params.index) == list(expected.params.index)
    np.testing.assert_allclose(found.conf_int() * 1e6, expected.conf_int(), 1e-5, 1e-7)


@pytest.mark.parametrize("never", [np.nan, np.inf, 0, 2099])
def test_the_never_treated_however_written(never):
    data = laws(24)
    found = study(data.fillna({"first": never}), cohort="first")
    pd.testing.assert_frame_equal(found.tidy(), study(data).tidy())


def test_polars():
    polars, data = pytest.importorskip("polars"), laws(24)
    table = polars.DataFrame({name: column.tolist() for name, column in data.items()})
    options = {"cohort": "first", "clusters": "region", "controls": ["z"]}
    found = study(table.fill_nan(None), **options)
    pd.testing.assert_frame_equal(found.tidy(), study(data, **options).tidy())


def test_a_period_without_outcomes_is_as_good_as_absent():
    data = laws(24)
    gone = data.year == 2002
    found = study(data.assign(y=data.y.mask(gone)))
    pd.testing.assert_frame_equal(found.tidy(), study(data[~gone]).tidy())
