"""What ``staggered`` returns is ordinary results, and what it refuses, it explains."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest

from thresholdcov import compare, diagnostics, plot, report, staggered, with_cov
from thresholdcov._panel import sample
from thresholdcov._staggered import refusals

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


def test_what_cannot_fit_is_refused(monkeypatch):
    monkeypatch.setattr(sample, "MOST_CELLS", 5 * len(DATA))
    with pytest.raises(ValueError, match="Use CalibratedCov or MultiwayCov"):
        study(DATA, cov_type="twoway")
    monkeypatch.setattr(refusals, "MOST_CELLS", 10)
    with pytest.raises(ValueError, match="too much memory"):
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
    empty = appendix.table.index[appendix.table.std_error.isna()]
    assert [z[:4] for z in empty] == ["Dris", "Bai-", "Jack", "Jack"]
    assert "collapsed" in appendix.notes["Driscoll-Kraay"]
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


def test_a_cohort_that_the_logit_separates_gets_the_regression():
    data = laws(60, cohorts=(2003, 2004))
    data.loc[data.state == 0, ["first", "z"]] = 2006, 9
    options = {"cohort": "first", "controls": "z", "by": "cohort"}
    with pytest.warns(UserWarning, match=r"comparison: 2006\. The logit") as caught:
        found = study(data, **options).params
    assert len(caught) == 1
    robust = study(data[data.state > 0], **options).params
    plain = study(data, **options, adjustment="regression").params
    np.testing.assert_allclose(found, [*robust, plain.iloc[-1]])


def test_an_unknown_effect_outside_the_window_stops_nothing():
    data = DATA.assign(odd=(DATA.state == 2) & (DATA.year == 2000))
    with pytest.raises(ValueError, match="cohort 2006 in period 2000 is unknown"):
        study(data, controls="odd")
    found = study(data, controls="odd", window=(-5, 5)).params
    np.testing.assert_allclose(found, study(DATA, window=(-5, 5)).params)


@pytest.mark.parametrize("cov_type", ["calibrated", "threshold", "twoway", "multiway"])
def test_two_last_cohorts_between_waves(cov_type):
    data = laws(48, range(2000, 2013, 2), range(2003, 2011)).dropna()
    found = study(data, cohort="first", comparison="not_yet", cov_type=cov_type)
    assert np.isfinite(found.conf_int()).all(axis=None)
    assert found.std_errors.max() < 10


def test_leads_that_rest_on_few_entities():
    data = laws(60, cohorts=(2003, 2004))
    data.loc[data.state == 0, "first"] = 2007
    found = study(data, cohort="first", cov_type="multiway", clusters="state")
    assert "few to compare with, carry event_time::-7" in text(found)
    with pytest.warns(UserWarning, match=r"window=\(-4, 4\)"):
        found.wald_test(found.select(until=-1))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        found.wald_test(found.select(since=-4, until=-1))
        with_cov(found, "calibrated").wald_test(found.select(until=-1))


def test_few_to_compare_with_and_few_treated_clusters():
    data = laws(60, cohorts=[2004]).query("first == 2004 or state == 1")
    lone = study(data, by="overall", cov_type="multiway", clusters="state")
    data = laws(200, cohorts=[2004]).assign(area=lambda d: d.state % 50 * (d.state % 2))
    together = study(data, by="overall", cov_type="multiway", clusters="area")
    for found in (lone, together):
        with pytest.warns(UserWarning, match="Few treated entities or clusters"):
            found.lincom("overall")


@pytest.mark.parametrize("empty", [["y", "first"], list(DATA)])
def test_an_empty_row_is_a_hole(empty):
    data = DATA.assign(**{name: DATA[name].drop(5) for name in empty})
    found, expected = (study(z, cohort="first") for z in (data, DATA.drop(5)))
    pd.testing.assert_frame_equal(found.tidy(), expected.tidy())


def test_the_summary_says_what_was_used():
    data = DATA.assign(law=DATA.law.where(DATA.state != 0, 1))
    data = data[(data.state != 3) | (data.year == 2000)]
    data.loc[(data.state == 1) & (data.year == 2003), "y"] = np.nan
    found = text(study(data, controls=["z"], weights="w", comparison="not_yet").summary)
    for part in (
        "2003 (14), 2004 (15), 2006 (15). Never treated: 14.",
        "those not yet treated. Controls: z. Adjustment: doubly robust. Weights: w.",
        "1 row with no outcome; 1 of the entities (0), never seen before treatment",
        "1 of the entities (3), seen in one period",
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
            "cohort 2004 in period 2000 is unknown",
        ),
        (DATA.assign(z=DATA.state == 1), {"controls": "z"}, "is unknown"),
        (
            DATA.fillna(-1),
            {"cohort": "first", "comparison": "not_yet"},
            "may be a code",
        ),
        (
            DATA.assign(year=DATA.year - 2000, first=DATA["first"] - 2000).fillna(0),
            {"cohort": "first"},
            "0 is both a period and a cohort",
        ),
        (
            DATA.assign(law=DATA.law.mask(DATA["first"].isna())),
            {},
            "120 rows with no treatment status",
        ),
        (DATA.query("(state // 4 + year) % 2 == 0"), {}, "hole in their base.*cohort="),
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


def test_anticipation_counts_from_the_date_itself():
    data = laws(years=range(2000, 2016, 2), cohorts=(2005, 2009))
    dated = data.assign(
        **{z: pd.to_datetime(data[z], format="%Y") for z in ("year", "first")}
    )
    options = {"cohort": "first", "anticipation": 1, "by": "overall"}
    assert study(dated, **options).params.item() == study(data, **options).params.item()


def test_rounded_shares_are_collinear():
    shares = np.random.default_rng(0).dirichlet([3, 3, 3], 60)[DATA.state].astype("f")
    data = DATA.assign(**dict(zip("abc", shares.T, strict=True)))
    three, two = (
        study(data, controls=[*z], by="overall").tidy() for z in ("abc", "ab")
    )
    pd.testing.assert_frame_equal(three, two, rtol=1e-4)


def test_an_exact_fit_is_refused():
    with pytest.raises(ValueError, match="fit these data exactly"):
        study(DATA.query("state in (0, 3) and year >= 2002"), by="overall")


def test_two_heavy_entities_whose_residuals_are_absorbed():
    """The estimate is about their difference, whose true error is 1.5."""
    errors = []
    for seed in range(10):
        data = laws(20, range(2002, 2008), [2003], seed)
        noise = np.random.default_rng(seed).normal(size=len(data))
        data = data.assign(y=noise, w=np.where(data.state < 2, 200, 1))
        errors.append(study(data, by="overall", weights="w").std_errors.item())
    assert 1 < np.median(errors) < 3
