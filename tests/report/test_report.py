"""``report``: each row is its estimator's own result, in every format."""

import pickle
import re
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
from linearmodels import IV2SLS, FirstDifferenceOLS, PanelOLS
from scipy import stats

from thresholdcov import diagnostics, report, simulate
from thresholdcov._report import runner

from ..panels import TWO_WAY, fit, make_panel

pytestmark = pytest.mark.filterwarnings("ignore::thresholdcov.RepairWarning")
DATA = make_panel(18, 14, 3, missing=0.05)
NEAR = {"coordinates": pd.DataFrame({"x": np.arange(18.0), "y": 0.0}), "radius": 3}
NASTY = r"a_b & <c> 5% $x$ #{y}^~|*[z]\w"


def text(found):
    return " ".join(repr(found).split())


def test_each_row_is_its_estimators_own_result(monkeypatch):
    model, known = PanelOLS.from_formula(TWO_WAY, DATA), {"clusters": DATA.group}
    calls, validate = [], model._postestimation
    monkeypatch.setattr(
        model, "_postestimation", lambda *a, **k: calls.append(1) or validate(*a, **k)
    )
    table = report(model, "x0 - 2*x1", level=0.9, **known, **NEAR).table
    assert len(calls) == 1
    ours = {
        "Clustered by entity": ("multiway", {"clusters": "firm"}),
        "Clustered by period": ("multiway", {"clusters": "year"}),
        "Clustered both ways": ("multiway", {"clusters": ["firm", "year"]}),
        "Clustered by group (given)": ("multiway", known),
        "Driscoll-Kraay": ("kernel", {}),
        "Bai-Choi-Liao": ("threshold", {}),
        "Conley": ("threshold", NEAR | {"threshold": 0}),
        "Two-way, fixed-b": ("twoway", known),
        "Jackknife by entity": ("jackknife", {}),
        "Jackknife by group": ("jackknife", known),
        **{
            f"CalibratedCov, caution {c}": ("calibrated", known | {"caution": c})
            for c in (0.5, 1, 2)
        },
    }
    for label, (name, options) in ours.items():
        own = model.fit(cov_type=name, **options)
        if name == "kernel":
            assert_stock(table.loc[label], own)
            continue
        expected = own.lincom("x0 - 2*x1", 0.9).iloc[0]
        pd.testing.assert_series_equal(table.loc[label], expected, check_names=False)
    assert set(table.index) == set(ours)


def assert_stock(row, own):
    half = np.sqrt([1, -2] @ own.cov @ [1, -2]) * stats.t.ppf(0.95, own.df_resid)
    assert row.upper - row.estimate == pytest.approx(half)


def test_the_convention_of_linearmodels():
    model = PanelOLS.from_formula(TWO_WAY, DATA)
    found = report(
        model, "x0 - 2*x1", level=0.9, clusters=DATA.group, convention="linearmodels"
    )
    for label, options in {
        "by entity": {"cluster_entity": True},
        "by period": {"cluster_time": True},
        "both ways": {"cluster_entity": True, "cluster_time": True},
        "by group (given)": {"clusters": DATA.group},
    }.items():
        own = model.fit(cov_type="clustered", **options)
        assert_stock(found.table.loc[f"Clustered {label}"], own)
    assert "follow linearmodels' PanelOLS" in text(found)
    assert "follow fixest" in text(report(model))


def test_a_clustered_row_equals_the_fit_of_pyfixest():
    pyfixest = pytest.importorskip("pyfixest")
    flat = DATA.reset_index()
    for label, by in {"by entity": "firm", "by period": "year"}.items():
        own = pyfixest.feols("y ~ x0 | firm + year", flat, vcov={"CRV1": by})
        table = report(own, entity="firm", time="year").table
        assert table.pvalue[f"Clustered {label}"] == pytest.approx(own.pvalue()["x0"])


def test_options_stay_with_their_estimator():
    plain = report(PanelOLS.from_formula(TWO_WAY, DATA)).table
    found = report(fit(DATA, "twoway", bandwidth=7, fixed_b=False))
    pd.testing.assert_frame_equal(
        found.table.drop("Two-way, normal"), plain.drop("Two-way, fixed-b")
    )
    assert re.search(r"Two-way, normal: [^.]*bandwidth 7", text(found))
    found = report(fit(DATA, "jackknife", clusters=DATA.group)).table
    for label in ("Bai-Choi-Liao", "Jackknife by entity"):
        pd.testing.assert_series_equal(found.loc[label], plain.loc[label])


def test_driscoll_kraay_follows_the_calendar():
    data, options = DATA.query("year % 5 < 3"), {"bandwidth": 3, "time_step": 1}
    errors = report(fit(data, "robust"), **options).table.std_error
    own = fit(data, "threshold", threshold=0, **options)
    assert errors["Driscoll-Kraay"] == pytest.approx(own.std_errors["x0"])


def test_the_notes_say_how_to_redo_a_row():
    results = fit(DATA, "threshold", **NEAR)
    found = report(results, clusters=DATA.group)
    for note in (
        "Clustered both ways: 18 and 14 clusters by firm and year",
        "Jackknife by group: 5 clusters by group; Hansen's scale",
        f"M {diagnostics(results).threshold:g}",
        "bandwidth 2",
        "radius 3",
    ):
        assert note in text(found)
        assert note in found.to_markdown()


def test_results_keep_their_options():
    results = fit(DATA, "calibrated", clusters=DATA.group, caution=3, focus="x1")
    found = pickle.loads(pickle.dumps(report(results)))
    row = found.table.loc["CalibratedCov, caution 3"]
    assert (found.coefficient, row.pvalue) == (
        "x1",
        pytest.approx(results.pvalues["x1"]),
    )
    conley = fit(DATA, "threshold", threshold=0, bandwidth=np.inf, **NEAR)
    errors = report(conley).table.std_error
    assert errors["Conley"] == pytest.approx(conley.std_errors["x0"])
    assert errors["Bai-Choi-Liao"] == pytest.approx(
        fit(DATA, "threshold").std_errors["x0"]
    )
    assert errors.notna().all()


def test_a_row_that_does_not_apply_says_why(monkeypatch):
    iv = IV2SLS.from_formula("y ~ 1 + [x0 ~ x1]", DATA).fit()
    found = report(iv)
    assert list(found.table.index[found.table.std_error.isna()]) == [
        "Jackknife by entity"
    ]
    assert "Jackknife by entity: JackknifeCov is exact only for least squares" in text(
        found
    )
    assert "hansen" not in found.bibtex().replace("Hansen", "")
    monkeypatch.setattr(runner, "_SLOW", 1e-9)
    assert "pass slow=True" in report(iv).notes["Bai-Choi-Liao"]
    assert "Bai-Choi-Liao" not in report(iv, slow=True).notes


def test_a_cross_section_and_two_waves():
    flat = DATA.reset_index()
    ols = IV2SLS.from_formula("y ~ 1 + x0", flat).fit()
    found = report(ols, clusters=flat.group)
    assert list(found.table.index) == [
        "The fit's own",
        "Robust (White)",
        "Clustered by group (given)",
        "Jackknife by group",
    ]
    data = make_panel(30, 2)
    found = report(FirstDifferenceOLS(data.y, data.x0), clusters=data.group)
    assert found.table.std_error.iloc[-5:].notna().all()


def test_mistakes_are_errors():
    results = fit(DATA, "robust")
    for arguments, options, message in [
        (["x9"], {}, "Unknown coefficient"),
        ([["x0", "x1"]], {}, "cannot share a row"),
        ([], {"clusters": [1, 2, 3]}, "clusters has shape"),
        ([], {"cluster": DATA.group}, "Did you mean 'clusters'"),
        ([], {"level": 95}, "level must"),
        ([], {"caution": -1}, "caution must"),
        ([], {"kernel": "barlet"}, "Did you mean 'bartlett'"),
        ([], {"kernel": "barlet", "rows": ["robust"]}, "Did you mean 'bartlett'"),
        ([], {"bandwidth": -1}, "bandwidth must"),
        ([], {"rows": ["kernal"]}, "Did you mean 'kernel'"),
        ([], {"convention": "stata"}, "convention"),
        ([], {"coefficients": ["x0", "x9"]}, "Unknown coefficient"),
        ([], {"coefficients": ["x0", "x0"]}, "both called"),
        (["x0"], {"coefficients": ["x1"]}, "not both"),
        ([], {"tests": ["x0"]}, "must be a dict"),
    ]:
        with pytest.raises(ValueError, match=message):
            report(results, *arguments, **options)


def test_the_verdict_follows_the_rows():
    data = simulate.panel("clusters", 100, 30, seed=0)
    results = fit(data, "calibrated", "y ~ x + EntityEffects + TimeEffects")
    clear = report(results)
    assert "does not depend on the estimator: all 8 reject" in clear.verdict[0]
    assert "always rejects zero" in clear.verdict[1]
    assert '"Jackknife by entity" here, because the residuals show' in text(clear)
    assert '"Two-way, fixed-b" here, because the panel is too short' in text(clear)
    assert "none of the 8 rejects" in report(results, "x = 1").verdict[0]
    edge = clear.table.lower.iloc[-3:-1].mean()  # between those of cautions 0.5 and 1
    close = report(results, f"x = {edge}")
    assert "depends on the estimator" in close.verdict[0]
    assert "rejects zero at caution 0.5, but not at 1 and 2" in close.verdict[1]


def test_a_design_that_breaks_the_usual_rows():
    data = make_panel(20, 8)
    data["x0"] = 1.0 * (data.index.codes[0] == 0) * (data.index.codes[1] > 3)
    found = text(report(fit(data, "robust", "y ~ x0 + EntityEffects + TimeEffects")))
    assert re.search(r'Do not rely on "Clustered by entity".* because very few', found)


@pytest.fixture(scope="module")
def nasty():
    data = DATA.rename_axis([NASTY, "year"])
    model = PanelOLS(data.y, data.x0.rename(NASTY), entity_effects=True)
    return model.fit(cov_type="calibrated", clusters=data.group.rename(NASTY))


class Text(HTMLParser):
    def __init__(self, source):
        super().__init__()
        self.tags, self.text = set(), ""
        self.feed(source)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)

    def handle_data(self, data):
        self.text += data


def test_names_stay_text(nasty):
    found = report(nasty, NASTY)
    for source in (found.to_html(), nasty.summary.as_html(), nasty._repr_html_()):
        parsed = Text(source)
        assert "c" not in parsed.tags
        assert NASTY in parsed.text
    assert NASTY in nasty.summary.as_text()
    assert r"a\_b &amp; &lt;c&gt; 5% \$x\$" in found.to_markdown()
    widths = [
        len(re.findall(r"(?<!\\)\|", line)) for line in found.to_markdown().splitlines()
    ]
    assert set(widths) == {0, 6}
    latex = found.to_latex()
    assert r"a\_b \& \ensuremath{<}c\ensuremath{>} 5\% \$x\$" in latex
    assert all(f"\\{rule}rule" in latex for rule in ("top", "mid", "bottom"))
    assert {len(re.findall(r"(?<!\\)&", line)) for line in latex.splitlines()} == {0, 4}
    assert not re.search(r"(?<!\\)[%#_]", latex)


def test_the_plot_and_the_references(nasty):
    found = report(nasty)
    ax = found.plot(pytest.importorskip("matplotlib.figure").Figure().subplots())
    ax.figure.canvas.draw()
    bounds = np.array(ax.collections[0].get_segments())[..., 0]
    np.testing.assert_allclose(bounds, found.table[["lower", "upper"]])
    keys = re.findall(r"@\w+\{(\w+),", found.bibtex())
    assert len(keys) == len(set(keys)) == 9
    assert {"bai2024", "chen2024", "hansen2026", "driscoll1998"} < set(keys)
    assert "conley1999" not in keys
