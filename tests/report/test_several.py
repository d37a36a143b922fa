"""A report on several fits, coefficients and tests."""

import pickle
import re

import numpy as np
import pandas as pd
import pytest
from linearmodels import OLS, PanelOLS

from thresholdcov import report, with_cov
from thresholdcov._methods import METHODS
from thresholdcov._report import source

from ..panels import TWO_WAY, fit, make_panel
from .test_report import Text

pytestmark = pytest.mark.filterwarnings("ignore::thresholdcov.RepairWarning")
DATA = make_panel(18, 14, 3, missing=0.05)
NAMED = {"entity": "firm", "time": "year"}
ALONE = {
    "Clustered by entity": ("multiway", {"clusters": "firm"}),
    "Clustered by period": ("multiway", {"clusters": "year"}),
    "Clustered both ways": ("multiway", {"clusters": ["firm", "year"]}),
    "Driscoll-Kraay": ("threshold", {"threshold": 0}),
    "Bai-Choi-Liao": ("threshold", {}),
    "Two-way, fixed-b": ("twoway", {}),
    "Jackknife by entity": ("jackknife", {}),
    **{
        f"CalibratedCov, caution {c}": ("calibrated", {"caution": c})
        for c in (0.5, 1, 2)
    },
}


def ratio(b):
    return b["x0"] / b["x1"]


@pytest.fixture(scope="module")
def fits():
    return {
        "Effects": fit(DATA, "robust"),
        "Pooled": OLS.from_formula("y ~ 1 + x0 + x1 + x2", DATA).fit(),
    }


@pytest.fixture(scope="module")
def appendix(fits):
    asked = {"β": "x0", "Sum": "x0 + x1", "Ratio": ratio, "Third": "x2"}
    return report(fits, coefficients=asked, tests={"Both": ["x0 = 1", "x1 = 1"]})


@pytest.mark.parametrize("label", ALONE)
def test_each_cell_is_what_its_estimator_gives_alone(fits, appendix, label):
    name, options = ALONE[label]
    for heading, each in fits.items():
        own = with_cov(each, name, **options)
        expected = [own.lincom("x0"), own.lincom("x0 + x1"), own.nlcom(ratio)]
        for asked, row in zip(("β", "Sum", "Ratio"), expected, strict=True):
            found = appendix.table.loc[f"{heading}: {asked}", label]
            np.testing.assert_allclose(found, row.iloc[0], 1e-7)
        found = appendix.table.pvalue[f"{heading}: Both", label]
        assert found == pytest.approx(own.wald_test(formula=["x0 = 1", "x1 = 1"]).pval)


def test_a_coefficient_that_a_fit_lacks_is_blank(appendix):
    assert appendix.table.index.names == ["heading", "estimator"]
    assert appendix.table.loc["Effects: Third"].isna().all(axis=None)
    assert appendix.table.loc["Pooled: Third"].notna().all(axis=None)
    assert re.search(r"\| Third +\| +\| +\d", appendix.to_markdown())
    assert pickle.loads(pickle.dumps(appendix)).to_latex() == appendix.to_latex()


def test_fits_from_several_libraries():
    pyfixest = pytest.importorskip("pyfixest")
    flat = pyfixest.feols("y ~ x0 + x1 | firm + year", DATA.reset_index())
    fits = [PanelOLS.from_formula(TWO_WAY, DATA), flat]
    table = report(fits, "x1", clusters="group", **NAMED).table
    table = table.drop("The fit's own", level="estimator")
    pd.testing.assert_frame_equal(table.loc["(1)"], table.loc["(2)"], rtol=1e-5)


def test_a_fit_is_read_once_and_an_estimator_runs_once(monkeypatch):
    calls = []

    def count(owner, name):
        run = getattr(owner, name)
        monkeypatch.setattr(
            owner, name, lambda *a, **k: calls.append(owner) or run(*a, **k)
        )

    results, owners = fit(DATA, "robust"), [METHODS["threshold"], METHODS["jackknife"]]
    count(source, "read")
    for owner in owners:
        count(owner, "estimate")
    asked = {"coefficients": ["x0", "x1", "x0 - x1"], "tests": {"All": np.eye(2)}}
    found = report(results, rows=["hard", "jackknife"], **asked)
    assert calls == [source, *owners]
    labels = found.table.index.unique("estimator")
    assert list(labels) == ["Bai-Choi-Liao", "Jackknife by entity"]


def test_a_selection_is_described():
    results = fit(DATA, "twoway", TWO_WAY + " + x2")
    mean = pd.Series(1 / 3, ["x0", "x1", "x2"])
    assert report(results, mean).coefficient == "Mean of x0 to x2"


@pytest.mark.parametrize("layout", ["across", "down"])
def test_the_printed_numbers(fits, layout):
    asked = {"coefficients": ["x0", "x1"], "rows": ["cluster_entity"], "layout": layout}
    found = report(fits["Effects"], **asked)
    wide = report(fits["Effects"], intervals=True, **asked).to_html(digits=2)
    for row in found.table.itertuples():
        for cell in (f"{row.estimate:.4f}", f"({row.std_error:.4f})"):
            assert cell in found.to_latex(digits=4)
        assert f"[{row.lower:.2f}, {row.upper:.2f}]" in wide
    heads = found.to_markdown(caption="").splitlines()[0]
    assert ("x1" in heads) == (layout == "across")


def test_captions_labels_and_notes(appendix):
    own = {"caption": "Wages\n& λ", "notes": "From <my> data."}
    latex = appendix.to_latex(label="tab:my_wages", **own)
    assert r"\caption{Wages \& \ensuremath{\lambda}}" in latex
    assert r"\label{tab:my_wages}" in latex
    assert latex.isascii()
    page = Text(appendix.to_html(**own))
    assert "Wages & λ" in page.text
    assert "From <my> data." in page.text
    assert appendix.to_markdown(**own).startswith("**Wages &amp; λ**")
    assert "†" in appendix.to_markdown()
    assert "†" not in appendix.to_markdown(notes=False)
    with pytest.raises(ValueError, match="digits must"):
        appendix.to_html(digits=-1)


def test_a_panel_for_each_result(fits):
    pyplot = pytest.importorskip("matplotlib.pyplot")
    found = report(fits, "x0", tests={"Both": ["x0", "x1"]})
    axes = found.plot()
    for ax, heading in zip(axes, ("Effects: x0", "Pooled: x0"), strict=True):
        bounds = np.array(ax.collections[0].get_segments())[..., 0]
        np.testing.assert_allclose(bounds, found.table.loc[heading][["lower", "upper"]])
        assert ax.get_title().split("\n") == heading.split(": ")
    (legend,) = axes[0].figure.legends
    assert legend.get_texts()[-1].get_text() == "CalibratedCov"
    pyplot.close(axes[0].figure)


def test_each_fit_has_its_own_count_and_its_own_doubts():
    few = DATA.query("firm < 3")
    fits = {"All": fit(DATA, "robust"), "Few": fit(few, "robust")}
    text = report(fits, "x0", rows=["cluster_entity"]).to_markdown()
    assert re.search(rf"Observations +\| +{len(DATA)} +\| +{len(few)} ", text)
    assert re.search(r"For Few: [^\n]*few entities carry the estimate", text)
