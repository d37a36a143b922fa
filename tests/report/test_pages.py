"""A table fits the page, says each fact once, and keeps users' text as text."""

import csv
import io
import re
import shutil
import subprocess

import numpy as np
import pytest
from linearmodels import PanelOLS

from thresholdcov import plot, report, simulate, staggered

DATA = simulate.panel("clusters", 40, 18, seed=0).reset_index()
DATA["adopted"] = np.array([4, 9, 14, np.nan])[DATA.entity % 4]
DATA["post"] = 1.0 * (DATA.period >= DATA.adopted)
DATA["size_0"] = 1 + DATA.entity % 3
PANEL = DATA.set_index(["entity", "period"])
ROWS = {"rows": ["cluster_entity"]}


def study(data=DATA, **options):
    named = {"entity": "entity", "time": "period", "cohort": "adopted"}
    return staggered(
        data, "y", **named, cov_type="multiway", clusters="entity", **options
    )


def two_way(terms="post + x"):
    formula = f"y ~ {terms} + EntityEffects + TimeEffects"
    return PanelOLS.from_formula(formula, PANEL).fit(cov_type="jackknife")


@pytest.fixture(scope="module")
def long():
    events = study()
    return report(events, coefficients=list(events.params.index), **ROWS)


@pytest.fixture(scope="module")
def mixed():
    fits = {
        "TWFE": two_way(),
        "Plain": study(by="overall"),
        "Rich": study(
            DATA[DATA.adopted != 9], by="overall", controls=["x"], weights="size_0"
        ),
    }
    return fits, report(fits, coefficients={"Law": ["post", "overall"]}, **ROWS)


def test_only_a_long_table_breaks(long, mixed):
    text = long.to_latex(label="tab:events")
    assert r"\begin{table}" not in text
    assert text.count(r"\begin{longtable}") == text.count(r"\endhead") == 1
    assert len(re.findall(r"^event\\_time.*\\\\\*$", text, re.MULTILINE)) == 27
    assert r"\label{tab:events}" in text
    assert "longtable" not in mixed[1].to_latex()


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_tables_compile_and_fit(long, mixed, tmp_path):
    every = report(
        {"A": two_way(), "B": two_way("x + post")}, coefficients=["x", "post"]
    )
    named = {"The log of the minimum wage times the teen share of the workforce": "x"}
    wide = report([two_way()] * 4, coefficients=named, intervals=True, **ROWS)
    events = study(window=(-6, 5))
    across = report(events, coefficients=events.params.index, layout="across", **ROWS)
    tables = long, mixed[1], every, wide, across
    body = "\n".join(each.to_latex() for each in tables)
    (tmp_path / "a.tex").write_text(
        r"\documentclass{article}\usepackage{booktabs,longtable}"
        rf"\begin{{document}}{body}\end{{document}}"
    )
    command = ["pdflatex", "-interaction=nonstopmode", "a.tex"]
    log = subprocess.check_output(command, cwd=tmp_path, text=True)
    assert "too large" not in log
    assert "Overfull" not in log


def test_different_names_share_a_row(mixed):
    fits, found = mixed
    expected = [each.params.iloc[0] for each in fits.values()]
    np.testing.assert_allclose(found.table.estimate, expected)
    assert re.search(r"\| Law +\|", found.to_markdown())
    with pytest.raises(ValueError, match="cannot share a row"):
        report(fits, ["post", "x"])


def test_designs_are_rows_and_papers_are_credited(mixed):
    text, entries = mixed[1].to_markdown(), mixed[1].bibtex()
    assert re.search(r"\| Weights +\| +\| +none \| +size\\_0 \|", text)
    assert re.search(r"\| Controls +\| +\| +none \| +x \|", text)
    assert "Cohorts and" not in text
    for said in ("Time: period", "Sant'Anna (2021)", "Sant'Anna and Zhao (2020)"):
        assert text.count(said) == 1
    assert {"callaway2021", "santanna2020"} <= set(re.findall(r"@\w+{(.*),", entries))
    assert "Zhao" not in report(study(by="overall"), **ROWS).bibtex()


def test_users_text_stays_text(mixed):
    text = mixed[1].to_markdown(notes=["# one", "2. two", "- three", "4.5 is four"])
    assert "\n\\# one\n\n2\\. two\n\n\\- three\n\n4.5 is four\n" in text
    fit = PanelOLS(PANEL.y, PANEL.x.rename('a, "b"')).fit(cov_type="jackknife")
    rows = [z for z in csv.reader(io.StringIO(fit.summary.as_csv())) if z]
    assert [len(row) for row in rows if row[0] == 'a, "b"'] == [7]


def test_a_plot_of_several_fits_names_them():
    figure = pytest.importorskip("matplotlib.figure").Figure
    lag = (PANEL.index.get_level_values(1) - PANEL.adopted).fillna(-1).clip(-3, 2)
    dummies = {f"rel_{k}": 1.0 * (lag == k) for k in (-3, -2, 0, 1, 2)}
    usual = PanelOLS(
        PANEL.y, PANEL.assign(**dummies)[[*dummies]], entity_effects=True
    ).fit()
    fits = {"CS": study(window=(-2, 1)), "TWFE": usual}
    ax = plot.coefficients(fits, ax=figure().subplots())
    assert ax.get_legend_handles_labels()[1][:2] == ["CS", "TWFE"]
    drawn = np.array(ax.collections[2].get_segments())[..., 1]
    np.testing.assert_allclose(
        drawn, usual.conf_int().loc[["rel_-2", "rel_0", "rel_1"]]
    )


def test_weights_go_by_position_only_in_fits_that_are_alike():
    fits = [two_way(), two_way("x + post")]
    for asked in ({"coefficient": np.array([1, 0])}, {"tests": {"T": np.eye(2)[:1]}}):
        with pytest.raises(ValueError, match="cannot go by position"):
            report(fits, **asked, **ROWS)
    found = report([fits[0]] * 2, [0, 1], **ROWS)
    np.testing.assert_allclose(found.table.estimate, fits[0].params["x"])


def test_notes_say_which_fit_has_a_setting(long):
    model = PanelOLS.from_formula("y ~ x + EntityEffects + TimeEffects", PANEL)
    told = model.fit(cov_type="calibrated", clusters=PANEL.size_0)
    found = report({"a": model, "b": told}, rows=["calibrated"]).to_markdown()
    assert "3 clusters by size\\_0 for b" in found
    assert "Observations: 720." in long.to_markdown()


def test_fits_with_different_references_are_drawn_with_none():
    figure = pytest.importorskip("matplotlib.figure").Figure
    for early in (0, 1):
        fits = {
            "a": study(window=(0, 2)),
            "b": study(window=(0, 2), anticipation=early),
        }
        ax = plot.coefficients(fits, ax=figure().subplots())
        assert ("Reference" in ax.get_legend_handles_labels()[1]) == (not early)


def test_the_fits_own_joint_test_is_its_librarys():
    smf = pytest.importorskip("statsmodels.formula.api")
    groups = {"cov_type": "cluster", "cov_kwds": {"groups": DATA.entity % 6}}
    for use_t in (True, False):
        fit = smf.ols("y ~ post + size_0", DATA).fit(use_t=use_t, **groups)
        named = {"entity": "entity", "time": "period", "rows": ["own"]}
        found = report(fit, tests={"Both": ["post", "size_0"]}, **named)
        expected = fit.wald_test("post = 0, size_0 = 0", scalar=True).pvalue
        assert found.table.pvalue.item() == pytest.approx(expected)


def test_an_error_that_the_design_hides_is_not_shown():
    data = simulate.panel("independent", 30, 60, seed=0).reset_index()
    data["event"] = 1.0 * ((data.entity < 10) & (data.period == 5))
    data = data.eval("y = y - x").set_index(["entity", "period"])
    model = PanelOLS(data.y, data.event, entity_effects=True, time_effects=True)
    found = report(model, rows=["cluster_entity", "kernel", "hard"])
    assert found.table.std_error.isna().tolist() == [False, True, True]


def test_a_panel_marks_its_own_gaps_and_names_its_result(mixed):
    figure = pytest.importorskip("matplotlib.figure").Figure()
    asked = {"coefficients": {"Law": ["post", "overall"]}}
    found = report(mixed[0], **asked, rows=["cluster_entity", "jackknife"])
    axes = found.plot(figure.subplots(1, 3))
    assert [ax.get_title() for ax in axes] == list(mixed[0])
    assert [bool(ax.texts) for ax in axes] == [False, True, True]
    assert "Outcome" not in found.to_markdown()


def test_what_is_no_event_time_is_not_drawn_as_one():
    found = study(
        DATA.assign(k=np.where(DATA.entity < 20, -1, 1)), by="overall", subgroup="k"
    )
    with pytest.raises(ValueError, match="No event times"):
        found.select(until=-1)
    with pytest.raises(ValueError, match="holds combinations"):
        plot.coefficients(found, 100 * found.select())


def test_a_row_names_an_infinite_threshold():
    found = report(two_way(), threshold=np.inf, rows=["hard"])
    assert "Bai-Choi-Liao, M=inf" in found.table.index


def test_an_estimate_stays_when_no_row_applies(mixed):
    fits = mixed[0]
    found = report(fits, coefficients={"Law": ["post", "overall"]}, rows=["jackknife"])
    for each in fits.values():
        assert f"{each.params.iloc[0]:.4f}" in found.to_markdown(digits=4)
    ratio = report(fits["TWFE"], lambda b: b["post"] / b["x"] + 1, **ROWS)
    assert f"{ratio.table.estimate.item():.4f}" in ratio.to_markdown(digits=4)


def test_the_own_row_of_pyfixest_did2s():
    pf = pytest.importorskip("pyfixest")
    data = DATA.query("entity < 8 and period < 6")
    fit = pf.did2s(data, "y", "~ 0 | entity + period", "~ post", "post", "entity")
    found = report(fit, rows=["own"], entity="entity", time="period").table
    np.testing.assert_allclose(found.pvalue, fit.pvalue(), 1e-4)


def test_a_long_lag_of_hsiangs_is_conleys_alone():
    places = PANEL[["x", "y"]].groupby("entity").first()
    near = {"coordinates": places, "radius": 1, "cross_lags": False, "bandwidth": 50}
    found = report(two_way(), rows=["kernel", "conley"], **near)
    assert found.table.std_error.notna().all()
