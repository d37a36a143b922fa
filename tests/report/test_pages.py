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
    body = "\n".join(each.to_latex() for each in (long, mixed[1], every))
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
