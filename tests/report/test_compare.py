import pickle

import numpy as np
import pandas as pd
import pytest
from linearmodels import IV2SLS, PanelOLS

from thresholdcov import CollapseWarning, compare, with_cov

from ..panels import MODELS, make_panel

pytestmark = pytest.mark.filterwarnings("ignore::thresholdcov.RepairWarning")
COLUMNS = {
    "unadjusted": {},
    "robust": {"cov_type": "robust"},
    "cluster_entity": {"cov_type": "clustered", "cluster_entity": True},
    "cluster_time": {"cov_type": "clustered", "cluster_time": True},
    "cluster_both": {
        "cov_type": "clustered",
        "cluster_entity": True,
        "cluster_time": True,
    },
    "autocorrelated": {"cov_type": "autocorrelated"},
    "kernel": {"cov_type": "kernel"},
    "hard": {"cov_type": "threshold"},
    "soft": {"cov_type": "threshold", "method": "soft"},
    "calibrated": {"cov_type": "calibrated"},
}


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("debiased", [True, False])
def test_each_column_equals_its_own_fit(name, debiased):
    data = make_panel(missing=0.1)
    model = MODELS[name](data.assign(y=data.y - data.x0), weights=data.w)
    errors = compare(model, debiased=debiased)
    clustered = model.fit(**COLUMNS["cluster_entity"], debiased=debiased)
    pvalues = compare(clustered, pvalues=True)
    assert list(errors) == list(pvalues) == list(COLUMNS)
    for column, options in COLUMNS.items():
        if name == "differences" and "cluster_time" in options:
            continue  # which its fit does not offer
        results = model.fit(**options, debiased=debiased)
        pd.testing.assert_series_equal(
            errors[column], results.std_errors, check_names=False, rtol=1e-10, atol=0
        )
        np.testing.assert_allclose(
            pvalues[column], results.pvalues, rtol=1e-8, atol=1e-14
        )


def test_it_fits_once(monkeypatch):
    model, calls = MODELS["entity"](make_panel()), []
    results, demean = model.fit(), model._fast_path
    monkeypatch.setattr(model, "_fast_path", lambda **o: calls.append(o) or demean(**o))
    pd.testing.assert_frame_equal(compare(model), compare(results))
    assert len(calls) == 1


def test_options_reach_the_estimators_that_take_them():
    model = MODELS["entity"](make_panel())
    table = compare(model, bandwidth=5, threshold=0, focus="x1", auto_df=False)
    np.testing.assert_allclose(
        table.kernel, model.fit(cov_type="kernel", bandwidth=5).std_errors
    )
    np.testing.assert_allclose(table.soft, table.kernel)
    np.testing.assert_allclose(
        table.calibrated, model.fit(cov_type="calibrated", focus="x1").std_errors
    )
    counted = model.fit(**COLUMNS["cluster_entity"], auto_df=False)
    np.testing.assert_allclose(table.cluster_entity, counted.std_errors)
    with pytest.raises(ValueError, match="Did you mean 'pvalues'"):
        compare(model, pvalue=True)
    with pytest.raises(TypeError, match="panel model or its results"):
        compare(make_panel())


def test_the_built_in_lags_follow_time_and_not_the_index():
    data = make_panel().iloc[7:].groupby(["firm", "year"], sort=False).first()
    table = compare(MODELS["entity"](data), threshold=0)
    np.testing.assert_allclose(table.kernel, table.hard)


PLACES = pd.DataFrame({"x": np.arange(12.0), "y": 0.0}).rename_axis("firm")
KNOWN = {"clusters": {i: i // 4 for i in range(12)}, "time_step": 1, "focus": "x1"}
NEAR = {"coordinates": PLACES, "radius": 2.5, "distance_kernel": "bartlett"}


@pytest.mark.parametrize(
    ("column", "options"),
    [
        ("calibrated", KNOWN),
        ("hard", KNOWN | NEAR),
        ("soft", KNOWN | {"threshold": 0.2, "bandwidth": 4, "kernel": "parzen"}),
        ("conley", NEAR | {"threshold": 0}),
    ],
)
@pytest.mark.parametrize("flat", [False, True])
def test_results_keep_what_they_were_told(column, options, flat):
    data = make_panel().drop([5, 6], level="year")
    plain = MODELS["two-way"](data).fit()
    if flat:
        plain = IV2SLS(data.y, data[["x0", "x1"]], None, None).fit()
    own = {"method": "soft"} if column == "soft" else {}
    kind = "calibrated" if column == "calibrated" else "threshold"
    results = pickle.loads(pickle.dumps(with_cov(plain, kind, **options, **own)))
    table = compare(results)
    np.testing.assert_array_equal(table[column], results.std_errors)
    others = ["own", "hard", "soft"]  # The call's clusters never reach the paper's.

    def same(first, second):
        first, second = (
            z.drop(columns=others, errors="ignore") for z in (first, second)
        )
        pd.testing.assert_frame_equal(first, second)

    same(table, compare(plain, **options))
    for change in ({"clusters": None}, {"time_step": None}, {"bandwidth": 1}):
        changed = compare(results, **change)
        same(changed, compare(plain, **options | change))
        if kind == "threshold" or "bandwidth" not in change:
            expected = with_cov(plain, kind, **options | change, **own).std_errors
            np.testing.assert_allclose(changed[column], expected)
    assert "conley" not in compare(results, coordinates=None)
    assert with_cov(results, kind).cov.equals(with_cov(plain, kind).cov)


def test_a_warning_names_its_column():
    data = make_panel().assign(law=lambda d: d.index.codes[0] < 6)
    data["law"] = 1.0 * (data.law & (data.index.codes[1] == 9))
    model = PanelOLS(data.y, data[["law"]], entity_effects=True, time_effects=True)
    with pytest.warns(CollapseWarning) as caught:
        compare(model, threshold=0)
    ours = [w for w in caught if w.category is CollapseWarning]
    assert [str(w.message).split(":")[0] for w in ours] == [
        "In the column 'hard'",
        "In the column 'soft'",
    ]
    with pytest.warns(CollapseWarning) as caught:
        model.fit(cov_type="threshold", threshold=0)
    assert "column" not in str(caught[0].message)


def test_it_says_that_unadjusted_poisson_is_quasi_poisson():
    formulas = pytest.importorskip("statsmodels.formula.api")
    family = pytest.importorskip("statsmodels.api").families.Poisson()
    data = make_panel().reset_index().assign(count=lambda d: np.ceil(d.w * 3))
    model = formulas.glm("count ~ x0", data, family=family)
    found = compare(model.fit(), columns="unadjusted", entity="firm", time="year")
    np.testing.assert_allclose(found.unadjusted, model.fit(scale="X2").bse, 1e-5)
    assert "quasi-Poisson" in found.attrs["notes"][-1]
