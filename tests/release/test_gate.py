"""Loaded results go back to their data only if that gives their stored numbers."""

import json
import pickle
import warnings
import zipfile

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from thresholdcov import compare, diagnostics, plot, report, with_cov
from thresholdcov._methods.jackknife.deletions import Deletions

from ..panels import MODELS, make_panel
from . import awkward, cases

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
SAYS_SO = "does not reproduce these stored results"


def loaded(number, name):
    cases.skip_unless_readable(number)
    return pickle.loads(
        zipfile.Path(cases.archive(number), name + ".pickle").read_bytes()
    )


def unusual(name):
    cases.skip_unless_readable(5)
    return pickle.loads(zipfile.Path(awkward.ARCHIVE, name).read_bytes())


def assert_agrees_with_itself(results):
    for name in results.params.index[[0, -1]]:
        row = results.lincom({name: 1}, level=0.9).iloc[0]
        test = results.wald_test(results.select().loc[[name]])
        own = results.std_errors[name], results.dof[name], results.pvalues[name]
        found = row.std_error, row.dof, row.pvalue, test.pval, row.lower
        # ThresholdCov's test is linearmodels' own, a chi-square.
        normal = 2 * stats.norm.sf(abs(results.tstats[name]))
        pvalue = own[-1] if test.df_denom else normal
        expected = *own, pvalue, results.conf_int(0.9).lower[name]
        np.testing.assert_allclose(found, expected, 1e-6, 1e-12, err_msg=name)


@pytest.mark.parametrize("number", [1, 2, 3, 4, 5, 6])
def test_every_stored_result_agrees_with_its_own_tests(number):
    names = zipfile.ZipFile(cases.archive(number)).namelist()
    every = [loaded(number, name[:-7]) for name in names if name.endswith(".pickle")]
    every = [each for each in every if hasattr(each, "lincom")]
    assert len(every) > 10
    for results in every:
        assert_agrees_with_itself(results)


def test_a_jackknife_keeps_its_stored_scale():
    old = unusual("one treated")
    assert abs(awkward.one_treated().pvalues["law"] - old.pvalues["law"]) > 1e-4
    with pytest.warns(UserWarning, match=SAYS_SO):
        assert old.lincom("law").pvalue.item() == pytest.approx(old.pvalues["law"])
    with pytest.warns(UserWarning, match=SAYS_SO):
        test = old.wald_test(formula="law = 0")
    assert test.pval == pytest.approx(old.pvalues["law"])
    found = report(old, "law", rows=["jackknife"])
    assert found.table.pvalue.item() == pytest.approx(old.pvalues["law"])
    assert "stored covariance" in found.to_markdown()


def test_a_report_shows_the_stored_error_and_marks_it():
    old = loaded(2, "calibrated two-way")
    assert old.std_errors["x0"] != with_cov(old, "calibrated").std_errors["x0"]
    found, own = report(old, "x0"), "CalibratedCov, caution 1"
    assert found.table.std_error[own] == pytest.approx(old.std_errors["x0"])
    assert found.table.pvalue[own] == pytest.approx(old.pvalues["x0"])
    assert "stored covariance" in found.notes[own]
    assert found.table.filter(like="caution", axis=0).std_error.count() == 1
    assert "stored covariance" in found.to_latex()
    column = compare(old, n_jobs=1).calibrated
    np.testing.assert_array_equal(column, old.std_errors)
    assert "earlier method" in repr(diagnostics(old))
    with pytest.warns(UserWarning, match="earlier method"):
        plot.sensitivity(old)


@pytest.mark.parametrize("key", ["calibrated", "jackknife", "twoway", "multiway"])
def test_results_that_are_reproduced_go_back_to_the_data(key):
    fresh = MODELS["two-way"](make_panel(14, 9)).fit(cov_type=key)
    again, both = pickle.loads(pickle.dumps(fresh)), "x0 = 0, x1 = 0"
    with warnings.catch_warnings():
        warnings.filterwarnings("error", f".*{SAYS_SO}")
        pd.testing.assert_frame_equal(again.lincom("x0 - x1"), fresh.lincom("x0 - x1"))
        assert again.wald_test(formula=both).pval == fresh.wald_test(formula=both).pval
    first, second = report(again), report(fresh)
    pd.testing.assert_frame_equal(first.table, second.table)
    assert first.notes == second.notes


def test_data_that_are_refused_today_keep_their_stored_numbers(monkeypatch):
    def refuse(*_):
        raise ValueError("no longer possible")

    fresh = MODELS["two-way"](make_panel()).fit(cov_type="jackknife")
    again = pickle.loads(pickle.dumps(fresh))
    monkeypatch.setattr(Deletions, "__init__", refuse)
    with pytest.warns(UserWarning, match=SAYS_SO):
        assert_agrees_with_itself(again)


@pytest.mark.parametrize(
    ("number", "name"), [(n, z) for n, some in awkward.AGAIN.items() for z in some]
)
def test_what_a_later_release_stored_again_is_migrated_too(number, name):
    found = cases.read(unusual(f"{number} {name}"), number)
    cases.assert_same(found, cases.read(loaded(number, name), number))


def test_old_results_give_their_options_to_a_comparison():
    old = loaded(2, "threshold two-way options")
    stored = json.loads(
        zipfile.Path(cases.archive(2), "threshold two-way options.json").read_text()
    )
    with pytest.warns(UserWarning, match="only their own column has their time_step"):
        np.testing.assert_allclose(compare(old).soft, stored["std_errors"])
    np.testing.assert_allclose(compare(old, time_step=1).soft, stored["std_errors"])
    assert "Clusters: unnamed (3)" in str(old.summary)
