"""Awkward forms of a panel give the answer of the clean one."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from linearmodels import FirstDifferenceOLS, PanelOLS

from ..panels import MODELS, TWO_WAY, assert_same_cov, fit, make_panel, relabel

pytestmark = pytest.mark.filterwarnings("ignore::thresholdcov.RepairWarning")
ESTIMATORS = [
    {"cov_type": "threshold"},
    {"cov_type": "threshold", "method": "soft", "threshold": 0.3},
    {"cov_type": "calibrated"},
]
estimators = pytest.mark.parametrize(
    "options", ESTIMATORS, ids=["hard", "soft", "calibrated"]
)
SLOPES = ["x0", "x1"]


def slopes(data, options, formula=TWO_WAY, weights=None):
    model = PanelOLS.from_formula(formula, data, weights=weights)
    return model.fit(**options).cov.loc[SLOPES, SLOPES]


def late_entry():
    return make_panel(missing=0.1).drop([(0, t) for t in range(7)], errors="ignore")


def unsorted_levels(data):
    data = data.groupby(["firm", "year"], sort=False).first()
    assert not data.index.levels[1].is_monotonic_increasing
    return data


def unused_levels(data):
    extra = relabel(data, lambda firm: firm - 100, lambda year: year + 0.5)
    both = pd.concat([relabel(data, period=lambda year: year * 1.0), extra])
    return both.sort_index().iloc[len(data) :]


def dates(**options):
    return lambda d: relabel(
        d, period=pd.date_range("2001-03-20", periods=20, **options).take
    )


FORMS = {
    "shuffled": lambda d: d.sample(frac=1, random_state=0),
    "unsorted levels": unsorted_levels,
    "unused levels": unused_levels,
    "strings": lambda d: relabel(d, lambda firm: "firm " + firm.astype(str)),
    "accents": lambda d: relabel(
        d, lambda firm: firm.map(list("éÅßñøčŁ東京Ωüa").__getitem__)
    ),
    "categories": lambda d: relabel(
        d, lambda f: pd.CategoricalIndex(f, range(20, -1, -1))
    ),
    "floats": lambda d: relabel(d, period=lambda year: 1999.75 + year / 4),
    "negative": lambda d: relabel(d, period=lambda year: year - 10),
    "nullable periods": lambda d: relabel(d, period=lambda year: year.astype("Int64")),
    "dates": dates(freq="MS"),
    "time zone": dates(freq="D", tz="Europe/Paris"),
}


@pytest.mark.slow
@estimators
@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_forms_of_the_index(options, form):
    data = late_entry()
    assert_same_cov(slopes(form(data), options), slopes(data, options))


@estimators
def test_pandas_periods(options):
    data = late_entry()
    quarters = relabel(
        data, period=pd.period_range("2001Q1", periods=20, freq="Q").take
    )
    try:
        model = PanelOLS.from_formula(TWO_WAY, quarters.copy())
    except ValueError:
        pytest.skip("this linearmodels takes no PeriodIndex")
    expected = slopes(data, options | {"clusters": data.group})
    assert_same_cov(model.fit(**options, clusters=quarters.group).cov, expected)


@pytest.mark.slow
@estimators
@pytest.mark.parametrize("factor", [1e-8, 1e8])
def test_units(options, factor):
    data = late_entry()
    expected = slopes(data, options, weights=data.w)
    rescaled = slopes(data.assign(x0=data.x0 * factor), options, weights=data.w)
    # linearmodels' least squares loses digits in proportion to the factor.
    assert_same_cov(rescaled * np.outer([factor, 1], [factor, 1]), expected, 1e-7)
    outcome = slopes(data.assign(y=data.y * factor), options, weights=data.w)
    assert_same_cov(outcome / factor**2, expected)
    assert_same_cov(slopes(data, options, weights=data.w * factor), expected)


@estimators
@pytest.mark.parametrize(
    "effects", ["", "+ EntityEffects", "+ EntityEffects + TimeEffects"]
)
def test_shifted_and_reordered(options, effects):
    data = late_entry()
    expected = slopes(data, options, f"y ~ 1 + x0 + x1 {effects}", data.w)
    shifted = data.assign(x0=data.x0 + 1000, x1=data.x1 - 7)
    assert_same_cov(
        slopes(shifted, options, f"y ~ x1 + x0 + 1 {effects}", data.w), expected
    )


@estimators
@pytest.mark.parametrize(
    "effects", ["EntityEffects", "TimeEffects", "EntityEffects + TimeEffects"]
)
def test_with_and_without_an_intercept(options, effects):
    data = late_entry()
    bare = slopes(data, options, f"y ~ x0 + x1 + {effects}", data.w)
    assert_same_cov(slopes(data, options, f"y ~ 1 + x0 + x1 + {effects}", data.w), bare)


@estimators
@pytest.mark.parametrize("entity_effects", [False, True])
def test_a_constant_hidden_in_dummies(options, entity_effects):
    data = late_entry().assign(
        one=1.0, low=lambda d: 1.0 * (d.w < 1), high=lambda d: 1 - d.low
    )
    explicit, hidden = (
        PanelOLS(data.y, data[[*names, *SLOPES]], entity_effects=entity_effects).fit(
            **options
        )
        for names in (["one", "high"], ["low", "high"])
    )
    assert_same_cov(hidden.cov.iloc[2:, 2:], explicit.cov.iloc[2:, 2:])


@estimators
@pytest.mark.parametrize(
    ("real", "binary"),
    [("float32", "bool"), ("Float64", "boolean"), ("Float32", "Int8")],
)
def test_column_types(options, real, binary):
    data = late_entry()
    data = data.assign(x1=data.x1 > 1).astype("float32").astype(float)
    typed = data.astype({"y": real, "x0": real, "x1": binary})
    results = PanelOLS(
        typed.y, typed[SLOPES], entity_effects=True, time_effects=True
    ).fit(**options)
    assert_same_cov(results.cov, slopes(data, options))


@pytest.mark.filterwarnings(
    "ignore::linearmodels.shared.exceptions.MissingValueWarning"
)
@pytest.mark.parametrize(
    "form", [lambda g: g, np.asarray, lambda g: g.where(g.index.codes[0] != 5)]
)
def test_rows_dropped_for_nan_with_clusters_for_all(cov_type, form):
    data = make_panel()
    data.loc[(data.w > 2) | (data.index.codes[0] == 5), "x0"] = np.nan
    clean = data.dropna()
    expected = fit(clean, cov_type, clusters=clean.group).cov
    assert_same_cov(fit(data, cov_type, clusters=form(data.group)).cov, expected)


def test_first_differences_in_any_row_order(cov_type):
    data = late_entry()
    model = FirstDifferenceOLS.from_formula("y ~ x0 + x1", data)
    expected = MODELS["differences"](data).fit(cov_type=cov_type)
    if np.allclose(model.fit().params, expected.params):
        assert_same_cov(model.fit(cov_type=cov_type).cov, expected.cov)
    else:  # linearmodels before 7.1 differences the wrong periods
        with pytest.raises(ValueError, match=r"sort_index\(level=1\)"):
            model.fit(cov_type=cov_type)


def test_the_data_are_not_changed(cov_type):
    data = unsorted_levels(late_entry())
    clusters = data[["group"]].astype(str)
    before = data.copy(), clusters.copy()
    fit(data, cov_type, clusters=clusters)
    pd.testing.assert_frame_equal(data, before[0])
    pd.testing.assert_frame_equal(clusters, before[1])


@pytest.mark.slow
@settings(max_examples=25)
@given(
    name=st.sampled_from(["entity", "two-way", "pooled"]),
    options=st.sampled_from(ESTIMATORS),
    shape=st.tuples(st.integers(4, 10), st.integers(8, 20)),
    missing=st.floats(0, 0.3),
    seed=st.integers(0, 10**6),
)
def test_any_order_of_rows_and_levels(name, options, shape, missing, seed):
    data = make_panel(*shape, missing=missing, seed=seed)
    mixed = (
        data.sample(frac=1, random_state=seed)
        .groupby(["firm", "year"], sort=False)
        .first()
    )
    actual, expected = (
        MODELS[name](d, weights=d.w).fit(**options) for d in (mixed, data)
    )
    assert_same_cov(actual.cov, expected.cov)
