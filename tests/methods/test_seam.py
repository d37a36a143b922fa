"""A new method needs its own class and an entry in the registry, and nothing else."""

import pickle

import numpy as np
import pytest
from scipy import stats

from thresholdcov import compare, diagnostics, panel_cov, plot, report, with_cov
from thresholdcov._common import storage
from thresholdcov._common.references import Reference
from thresholdcov._engine.workers import Workers
from thresholdcov._front import base
from thresholdcov._methods import METHODS
from thresholdcov._methods.estimate import Estimate
from thresholdcov._methods.findings import Findings
from thresholdcov._methods.laws import StudentT
from thresholdcov._methods.method import Method
from thresholdcov._methods.offers import Offer

from ..panels import fit, make_panel, transformed

DATA = make_panel()
ROBUST = fit(DATA, "robust", debiased=False, auto_df=False, count_effects=False)
CRITICAL = stats.t.ppf(0.975, 7)


class ToyFindings(Findings):
    def facts(self):
        return {"Padding": f"{self.found.chosen['padding']} times"}


class Toy(Method):
    """The robust standard error times a padding, on 7 degrees of freedom."""

    key, label = "toy", "ToyCov"
    references = (Reference(("White, Halbert",), 1980, "A covariance estimator"),)
    offers = (Offer("toy", "A toy", family="toy"),)

    def check(self, sample, options):
        return options["padding"]

    def estimate(self, sample, padding, workers):
        root = padding * sample.contrasts @ sample.scores
        dof, chosen = np.full(len(root), 7.0), {"padding": padding}
        return Estimate(
            "toy", "Toy", root @ root.T, dof, chosen, ["Play."], sample, workers
        )

    def findings(self, found):
        return ToyFindings(found)


@pytest.fixture
def results(monkeypatch):
    monkeypatch.setitem(METHODS, "toy", Toy())
    for registry in (base.CLASSES, storage._CLASSES):  # to be undone afterwards
        monkeypatch.setitem(registry, "toy", None)

    class ToyCov(base.Estimator, kind="toy"):
        _method_name = "toy"

        def __init__(self, *arrays, debiased=False, extra_df=0, padding=1, _fit=None):
            given = (*arrays, debiased, extra_df)
            self._prepare(_fit, given, {}, Workers(), padding=padding)

    return pickle.loads(pickle.dumps(fit(DATA, "toy", padding=3)))


def test_its_results(results):
    np.testing.assert_allclose(results.std_errors, 3 * ROBUST.std_errors)
    np.testing.assert_allclose(results.pvalues, 2 * stats.t.sf(abs(results.tstats), 7))
    row = results.lincom("x0 + x1").iloc[0]
    assert row.upper - row.estimate == pytest.approx(
        3 * CRITICAL * ROBUST.cov.sum().sum() ** 0.5
    )
    assert results.wald_test(np.eye(2)).dist_name == "F(2,7.0)"
    for text in ("Toy", "Degrees of freedom: x0 7.0, x1 7.0", "Play."):
        assert text in str(results.summary)
    assert panel_cov(*transformed(ROBUST), "toy").attrs == {"dof": {0: 7, 1: 7}}


def test_its_tables(results):
    table = pytest.importorskip("maketables").ETable([results], model_stats=["se_type"])
    assert "Toy" in table.df.to_string()
    assert compare(results).toy.equals(results.std_errors)
    assert "toy" not in compare(ROBUST)
    found = compare(ROBUST, columns=["toy", "robust"], padding=3, pvalues=True)
    np.testing.assert_allclose(found.toy, results.pvalues)


def test_its_report(results):
    row = report(results).table.loc["A toy"]
    np.testing.assert_allclose(row, results.lincom("x0").iloc[0])


def test_its_own_law_reaches_every_test(results, monkeypatch):
    law = StudentT(np.full(2, 3.0))
    monkeypatch.setattr(Toy, "law", lambda self, found, model_dof: law)
    results = fit(DATA, "toy")
    row = results.lincom("x0 + x1").iloc[0]
    assert row.pvalue == pytest.approx(2 * stats.t.sf(abs(row.tstat), 3))
    assert results.wald_test(formula="x0 + x1").pval == pytest.approx(row.pvalue)
    assert results.wald_test(np.eye(2)).dist_name == "F(2,3.0)"


def test_its_diagnostics_and_plots(results):
    text = " ".join(repr(diagnostics(results)).split())
    assert "Source White (1980)" in text
    assert "Padding 3 times" in text
    assert not any(word in text for word in ("Threshold", "Calibrated", "Groups"))
    figure = pytest.importorskip("matplotlib.figure").Figure()
    first, second, third = figure.subplots(3)
    plot.coefficients(results, rival=with_cov(results, "calibrated"), ax=first)
    assert first.get_legend_handles_labels()[1] == ["ToyCov", "Calibrated"]
    plot.intervals(results, ax=second)
    assert second.get_yticklabels()[-1].get_text() == "A toy"
    width = np.ptp(second.collections[0].get_segments()[-1][:, 0])
    assert width == pytest.approx(2 * CRITICAL * results.std_errors["x0"])
    plot.std_errors(results, ax=third)
    np.testing.assert_allclose(third.collections[0].get_offsets()[:, 0], 3)
