"""The published estimators have all that our results have."""

import pickle

import numpy as np
import pandas as pd
import pytest

from thresholdcov import compare, diagnostics, plot, with_cov

from ...panels import MODELS, assert_same_cov, fit, make_panel

DATA = make_panel(18, 14, missing=0.05)
NAMES = ["multiway", "twoway", "jackknife"]


@pytest.fixture(params=NAMES)
def name(request):
    return request.param


def test_pickles_tables_and_plots(name):
    fresh = fit(DATA, name, clusters=DATA.group)
    text = str(fresh.summary)
    results = pickle.loads(pickle.dumps(fresh))
    assert str(results.summary) == text
    assert "Clusters: group (5)" in text
    one = pickle.loads(pickle.dumps(results.wald_test(formula="x0")))
    assert one.pval == pytest.approx(results.pvalues["x0"])
    assert results.lincom(results.select("x*").mean()).equals(
        fresh.lincom(fresh.select().mean())
    )
    found = diagnostics(results)
    assert "Source" in repr(found)
    assert found.pairs().empty
    assert results.__maketables_coef_table__.ci95l.equals(results.conf_int().lower)
    axes = pytest.importorskip("matplotlib.figure").Figure().subplots(3)
    plot.coefficients(
        fit(DATA, "calibrated", clusters=DATA.group), rival=name, ax=axes[0]
    )
    bounds = np.array(axes[0].collections[2].get_segments())[..., 1]
    np.testing.assert_allclose(bounds, results.conf_int())
    assert (
        plot.intervals(results, ax=axes[1]).get_yticklabels()[-2].get_text().lower()
        == f"{name}cov"
    )
    assert plot.std_errors(results, ax=axes[2]).has_data()


def test_a_joint_test_depends_on_the_hypothesis_alone(name):
    results = fit(DATA, name)
    first = results.wald_test(formula=["x0 = 1", "x1 = 1"])
    second = results.wald_test(formula=["x0 + 3*x1 = 4", "x1 = x0"])
    assert (first.stat, first.pval) == pytest.approx((second.stat, second.pval))
    assert results.f_statistic_robust.pval == pytest.approx(
        results.wald_test(np.eye(2)).pval
    )


def test_order_and_units_cannot_matter(name):
    expected = fit(DATA, name)
    data = DATA.sample(frac=1, random_state=0).assign(
        x0=DATA.x0 * 1e-9, y=DATA.y * 1e30
    )
    found = fit(data, name)
    np.testing.assert_allclose(found.pvalues, expected.pvalues, 1e-6)
    assert_same_cov(found.cov / np.outer(*2 * [[1e39, 1e30]]), expected.cov)


def test_compare_chooses_columns():
    model = MODELS["two-way"](DATA)
    table = compare(
        model, columns=[*NAMES, "robust"], pvalues=True, clusters=DATA.group
    )
    assert list(table) == [*NAMES, "robust"]
    for name in NAMES:
        results = model.fit(cov_type=name, clusters=DATA.group)
        np.testing.assert_allclose(table[name], results.pvalues)
    assert set(compare(model, columns="all")) == {*compare(model), *NAMES}
    with pytest.raises(ValueError, match="Did you mean 'jackknife'"):
        compare(model, columns=["jacknife"])
    with pytest.raises(ValueError, match="needs coordinates= and radius="):
        compare(model, columns="conley")
    with pytest.warns(UserWarning, match="jackknife column is NaN"):
        assert compare(MODELS["random"](DATA), columns="all").jackknife.isna().all()


def test_compare_keeps_options_that_only_one_estimator_has():
    plain, several = fit(DATA, "robust"), [DATA.group, "year"]
    for name, options in {
        "twoway": {"method": "chs", "fixed_b": False},
        "jackknife": {"adjust": False, "clusters": "year"},
        "multiway": {"clusters": several},
    }.items():
        results = with_cov(plain, name, **options)
        table = compare(results, pvalues=True, n_jobs=1)
        np.testing.assert_allclose(table[name], results.pvalues)
        pd.testing.assert_frame_equal(
            table[list(compare(plain))], compare(plain, pvalues=True)
        )
    both = compare(plain, columns=["multiway", "calibrated"], clusters=several)
    np.testing.assert_allclose(both.multiway, results.std_errors)
    np.testing.assert_allclose(both.calibrated, compare(plain).calibrated)
