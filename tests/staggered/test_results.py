"""What ``staggered`` returns is ordinary results, and what it refuses, it explains."""

import pickle

import numpy as np
import pandas as pd
import pytest

from thresholdcov import compare, diagnostics, plot, report, staggered, with_cov
from thresholdcov._staggered import estimates, window

from .data import laws, study

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
DATA = laws(60)


def text(found):
    return " ".join(str(found).split())


@pytest.mark.parametrize("cov_type", ["calibrated", "threshold", "twoway", "multiway"])
def test_a_window_moves_nothing(cov_type):
    whole, part = (study(DATA, cov_type=cov_type, window=z) for z in (None, (-3, 1)))
    assert list(part.params.index) == [f"event_time::{z}" for z in (-3, -2, 0, 1)]
    pd.testing.assert_frame_equal(part.tidy(), whole.tidy().loc[part.params.index])
    again = with_cov(study(DATA, window=(-3, 1)), cov_type)
    pd.testing.assert_frame_equal(again.tidy(), part.tidy())


def test_a_huge_panel_pools_what_lies_outside_the_window(monkeypatch):
    data = laws(30, range(2000, 2070), (2020, 2031, 2045, 2060))
    whole, exact = study(data), study(data, window=(-3, 3))
    pd.testing.assert_frame_equal(exact.tidy(), whole.tidy().loc[exact.params.index])
    monkeypatch.setattr(window, "AFFORDABLE", 0)
    pooled = study(data, window=(-3, 3))
    pd.testing.assert_series_equal(pooled.params, exact.params)
    assert pooled.df_resid > exact.df_resid + 50
    ratio = np.diff(pooled.conf_int()) / np.diff(exact.conf_int())
    assert ratio.min() > 1  # Less is fitted, so these trends stay in the residuals.


def test_too_many_estimates_are_refused(monkeypatch):
    monkeypatch.setattr(estimates, "MOST_CELLS", 5 * len(DATA))
    with pytest.raises(ValueError, match="Use a window"):
        study(DATA)


def test_everything_that_results_have():
    found = pickle.loads(
        pickle.dumps(study(DATA, clusters="region", window=(-4, None)))
    )
    after, leads = found.select(since=0), found.select(until=-1)
    assert (len(after), len(leads)) == (5, 3)
    row = found.lincom(after.mean()).iloc[0]
    assert row.estimate == pytest.approx(found.params[3:].mean())
    appendix = report(found, after.mean())
    np.testing.assert_allclose(appendix.table.loc["CalibratedCov, caution 1"], row)
    assert "Use MultiwayCov" in appendix.notes["Jackknife by region"]
    assert appendix.table.std_error.isna().sum() == 2
    assert found.wald_test(leads).df == 3
    assert compare(found).calibrated.equals(found.std_errors)
    assert list(diagnostics(found).coefficients.index) == list(found.params.index)
    assert "path" not in text(found) + text(diagnostics(found))


def test_its_table_and_its_plot():
    found = study(DATA, window=(-2, 1))
    table = pytest.importorskip("maketables").ETable([found]).df
    assert f"{found.params.iloc[0]:.3f}" in table.to_string()
    ax = pytest.importorskip("matplotlib.figure").Figure().subplots()
    plot.coefficients(found, band=True, rival="cluster_entity", ax=ax)
    assert [z.get_text() for z in ax.get_xticklabels()] == ["-2", "-1", "0", "1"]


def test_conley():
    data = DATA.assign(lat=40.0, lon=2.0 * DATA.state)
    near = {"coordinates": ("lat", "lon"), "radius": 0, "bandwidth": np.inf}
    found = study(data, by="overall", cov_type="threshold", threshold=0, **near)
    alone = compare(found, columns="cluster_entity").cluster_entity
    np.testing.assert_allclose(found.std_errors, alone)


def test_the_summary_says_what_was_used():
    data = DATA.assign(law=DATA.law.where(DATA.state != 0, 1))
    data = data[(data.state != 3) | (data.year == 2000)]
    data.loc[(data.state == 1) & (data.year == 2003), "y"] = np.nan
    found = text(study(data, controls=["z"], weights="w", comparison="not_yet").summary)
    for part in (
        "2003 (14), 2004 (15), 2006 (15). Never treated: 14.",
        "those not yet treated. Controls: z. Weights: w.",
        "1 row with no outcome; 0, never seen before treatment; 3, seen in one period",
        "1 of the treated, with a hole in their base period",
    ):
        assert part in found
    ever = DATA.dropna(subset="first")
    assert "no entity to compare with" in text(study(ever, comparison="not_yet"))


def test_a_category_that_only_the_comparison_has_drops_out():
    rare = DATA.state % 16 == 3
    found = study(DATA.assign(rare=rare), controls=["rare"])
    np.testing.assert_allclose(found.params, study(DATA[~rare]).params, 1e-8)


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (DATA.assign(law=DATA.law * (DATA.year < 2007)), {}, "switches off.*cohort="),
        (
            DATA.assign(first=DATA["first"] * DATA.law),
            {"cohort": "first"},
            "changes within",
        ),
        (pd.concat([DATA, DATA[:1]]), {}, r"repeated: \(0, 2000\)"),
        (DATA.dropna(), {}, "comparison='not_yet'"),
        (DATA.query("first == 2004"), {"comparison": "not_yet"}, "No effect can be"),
        (DATA.assign(law=0), {}, "No entity is seen both"),
        (DATA.assign(y=np.nan), {}, "480 rows with no outcome"),
        (
            DATA.assign(z=DATA["first"] == 2004),
            {"controls": "z"},
            "separate cohort 2004",
        ),
        (DATA.assign(z=DATA.state == 1), {"controls": "z"}, "separate cohort 2004"),
        (DATA, {"cohort": "first", "treated": "law"}, "Give either"),
        (DATA, {"cohort": "kind"}, "cannot be placed"),
        (DATA, {"treated": "kind"}, "Convert it to numbers"),
        (DATA, {"treated": "laws"}, "Did you mean 'law'"),
        (DATA, {"weights": "z"}, "must not be negative"),
        (DATA.assign(y=np.inf), {}, "infinite"),
        (DATA, {"by": "event"}, "Unknown by"),
        (DATA, {"window": (9, 12)}, "holds no event time"),
        (DATA, {"window": 3}, "first and last"),
        (DATA, {"window": (0, 1), "by": "overall"}, "lincom with select"),
        (DATA, {"anticipation": -1}, "anticipation must"),
        (DATA, {"cov_type": "jackknife"}, "Use MultiwayCov"),
        (DATA, {"cluster": "region"}, "Did you mean 'clusters'"),
        (DATA, {"time": None}, "needs a panel"),
        (DATA.query("year == 2003"), {}, "one period"),
    ],
)
def test_refusals(data, options, message):
    with pytest.raises(ValueError, match=message):
        study(data, **options)


def test_only_a_data_frame_will_do():
    with pytest.raises(TypeError, match="pandas or polars"):
        staggered(DATA.to_numpy(), "y", treated="law")


def test_threads_change_nothing():
    alone, together = (study(DATA, n_jobs=z).tidy() for z in (1, 2))
    pd.testing.assert_frame_equal(alone, together, check_exact=True)
