"""Event times are read from each library's names, for figures and selections."""

import re
from functools import cache

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from linearmodels import PanelOLS

from thresholdcov import diagnostics, plot, with_cov
from thresholdcov._inference.event_times import families
from thresholdcov._inference.selection import select
from thresholdcov.plot import _event_axis

from .panels import make_panel

figure = pytest.importorskip("matplotlib.figure")
pf = pytest.importorskip("pyfixest")
pytestmark = pytest.mark.filterwarnings("error:No event time")
DATA = make_panel(30, 10).reset_index()
DATA["rel"] = (DATA.year - 4 - DATA.firm % 2).clip(-3, 2).where(DATA.firm < 20, -1)
DATA = DATA.assign(real=1.0 * DATA.rel, treated=1 * (DATA.firm < 20))
INDEXED = DATA.set_index(["firm", "year"])
TIMES = [-3, -2, 0, 1, 2]
EFFECTS = {"entity_effects": True, "time_effects": True}


def from_names(name):
    """Dummies in the order of their names as text, beside a control."""
    dummies = {name(time): 1.0 * (INDEXED.rel == time) for time in TIMES}
    exog = pd.DataFrame(dict(sorted(dummies.items(), key=str))).assign(x0=INDEXED.x0)
    return PanelOLS(INDEXED.y, exog, **EFFECTS).fit()


def formulaic(term):
    formula = f"y ~ 1 + x0 + {term} + EntityEffects + TimeEffects"
    return PanelOLS.from_formula(formula, INDEXED).fit()


def patsy(term):
    return smf.ols(f"y ~ x0 + {term} + C(firm) + C(year)", DATA).fit()


SOURCES = {
    "pandas": lambda: from_names("rel_{}".format),
    "pandas, floats": lambda: from_names("rel_{:.1f}".format),
    "pandas, no prefix": lambda: from_names(str),
    "by hand": lambda: from_names(lambda time: f"D{time:+}" if time else "D"),
    "formulaic": lambda: formulaic("C(rel, contr.treatment(base=-1))"),
    "patsy": lambda: patsy("C(real, Treatment(reference=-1))"),
    "pyfixest": lambda: pf.feols("y ~ x0 + i(rel, ref=-1) | firm + year", DATA),
    "pyfixest, interacted": lambda: pf.feols(
        "y ~ x0 + i(real, treated, ref=-1.0) | firm + year", DATA
    ),
}


@cache
def study(source):
    return with_cov(SOURCES[source](), "calibrated", entity="firm", time="year")


def by_time():
    return study("pandas").params[[f"rel_{time}" for time in TIMES]].to_numpy()


def drawn(results, *args, **options):
    ax = plot.coefficients(results, *args, **options, ax=figure.Figure().subplots())
    ax.figure.draw_without_rendering()
    return ax, [tick.get_text() for tick in ax.get_xticklabels()]


@pytest.mark.parametrize("source", SOURCES)
def test_the_figure(source):
    ax, ticks = drawn(study(source))
    assert ticks == ["-3", "-2", "-1", "0", "1", "2"]
    _, estimates, reference = ax.collections
    np.testing.assert_allclose(
        estimates.get_offsets(), np.c_[TIMES, by_time()], atol=1e-6
    )
    assert reference.get_offsets().tolist() == [[-1, 0]]
    assert list(ax.lines[-1].get_xdata()) == [-0.5, -0.5]


def test_a_time_that_was_not_chosen_is_no_reference():
    results = study("pandas")
    ax, ticks = drawn(results, ["rel_2", "rel_0"])
    assert ticks == ["-1", "0", "2"]
    assert ax.collections[-1].get_offsets().tolist() == [[-1, 0]]
    assert drawn(results, results.select(since=1))[1] == ["1", "2"]


def test_a_long_axis_and_a_distant_bin():
    names = [f"rel_{time}" for time in (-999, *range(-17, 16)) if time != -1]
    axis = _event_axis.by_time(families(names), names).thinned()
    assert list(axis.ticks.values()) == ["-15", "-10", "-5", "0", "5", "10", "15"]
    assert (axis.places["rel_-999"], axis.reference, axis.start) == (0, 17, 17.5)


def test_labels_and_names_that_do_not_parse():
    results = study("pandas")
    assert drawn(results, ["x0", "rel_0"])[1] == ["x0", "rel_0"]
    for names, labels in ((None, "abcdef"), ("rel", "abcde")):
        ax, ticks = drawn(results, names, labels=labels)
        assert ticks == list(labels)
        np.testing.assert_allclose(
            ax.collections[1].get_offsets()[:, 1], results.params[: len(labels)]
        )
    ax, ticks = drawn(results, "rel", labels="abcdef")
    assert ticks == list("abcdef")
    np.testing.assert_allclose(ax.collections[1].get_offsets()[:, 1], by_time())
    with pytest.raises(ValueError, match="one label for each"):
        drawn(results, labels="ab")


@pytest.mark.parametrize("source", SOURCES)
def test_the_mean_effect_and_the_test_of_leads(source):
    results, named = study(source), study("pandas")
    mean = results.lincom(results.select(since=0).mean())
    np.testing.assert_allclose(mean, named.lincom("(rel_0 + rel_1 + rel_2)/3"), 1e-3)
    leads = results.wald_test(results.select(until=-1))
    expected = named.wald_test(formula=["rel_-3", "rel_-2"])
    assert (leads.df, leads.pval) == pytest.approx((2, expected.pval), 0.02)


def test_a_selection_as_the_focus():
    results = study("pandas")
    focused = with_cov(results, "calibrated", focus=results.select(since=1))
    assert list(diagnostics(focused).coefficients.index) == ["rel_1", "rel_2"]


NAMES = ["x_1", "x_2", "rel_-2", "rel_-10", "rel_0", "rel_1", "rel_inf", "C(t)[T.1]"]


@pytest.mark.parametrize(
    ("pattern", "since", "until", "expected"),
    [
        ("x_", None, None, ["x_1", "x_2"]),
        ("rel_-*", None, None, ["rel_-2", "rel_-10"]),
        ("[T.1]", None, None, ["C(t)[T.1]"]),
        (re.compile(r"_\d$"), None, None, ["x_1", "x_2", "rel_0", "rel_1"]),
        (None, 0, None, ["rel_0", "rel_1"]),
        (None, -10, 0, ["rel_-10", "rel_-2", "rel_0"]),
        ("x", 2, None, ["x_2"]),
    ],
)
def test_selections(pattern, since, until, expected):
    assert select(NAMES, pattern, since, until) == expected


@pytest.mark.parametrize(
    ("names", "pattern", "since", "message"),
    [
        (NAMES, "lead", None, "selects no coefficient. They are: x_1, x_2, rel_-2"),
        (NAMES, None, 5, "since=5 selects no coefficient"),
        (NAMES, None, "0", "since must be an event time"),
        (NAMES, 0, None, "pattern must be text"),
        (["lead2", "lag0", "C(t)[T.1]", "C(t)[T.2]"], None, 0, "No event times"),
        (["rel-1", "rel-2", "rel--2"], None, 0, "No event times"),
        (["a_-2", "a_0", "b_-2", "b_0"], None, 0, "Several sets"),
    ],
)
def test_selections_that_are_refused(names, pattern, since, message):
    with pytest.raises(ValueError, match=message):
        select(names, pattern, since, None)


def test_a_bin_whose_time_cannot_be_read():
    with pytest.warns(UserWarning, match="rel_other"):
        assert select(["rel_-2", "rel_0", "rel_other"], None, 0, None) == ["rel_0"]
    with pytest.raises(ValueError, match="may lie in the range"):
        select(["rel_-2", "rel_0", "rel_2ish"], None, 0, None)


def test_times_beside_cohorts():
    names = [f"rel::{t}.0:cohort::{c}" for c in (2004, 2006) for t in (-2, 0, 1)]
    assert select(names, None, 1, None) == [names[2], names[5]]


@pytest.mark.parametrize(
    ("names", "reference"),
    [
        (["year_1990", "year_1995", "year_2005"], None),
        (["rel_-2", "rel_0"], -1),
        (["rel_-99", "rel_-2", "rel_0", "rel_1"], -1),
        (["rel_-4", "rel_-2", "rel_0", "rel_1"], None),
        (["rel_0", "rel_1", "rel_2"], None),
        (["C(r, Treatment(-1))[T.0]", "C(r, Treatment(-1))[T.1]"], -1),
    ],
)
def test_the_reference(names, reference):
    (family,) = families(names)
    assert family.reference == reference


def test_numbered_regressors_are_no_event_times():
    names = ["x_1", "x_2", "x_4"]
    assert _event_axis.by_time(families(names), names) is None
    with pytest.raises(ValueError, match="No event times"):
        select(names, None, 2, None)
    lags = ["lag_1", "lag_2", "lag_4"]
    assert select(lags, None, 2, None) == lags[1:]
