"""Labels in any form give the clean answer, a warning or an error: never silence."""

import warnings
from functools import cache

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from hypothesis import given, settings
from hypothesis import strategies as st
from linearmodels import IV2SLS, PanelOLS
from linearmodels.iv.absorbing import AbsorbingLS

from thresholdcov import ThresholdCov, simulate, with_cov

from ..panels import assert_same_cov

pf = pytest.importorskip("pyfixest")
pytestmark = pytest.mark.filterwarnings(
    "error::UserWarning",
    "ignore::thresholdcov.RepairWarning",
    "ignore::linearmodels.shared.exceptions.MissingValueWarning",
)
FLAT = simulate.panel("clusters", 12, 6, seed=1).reset_index()
FLAT = FLAT.assign(region=FLAT.entity % 3, lon=FLAT.entity * 5 % 12, lat=40)
SHUFFLED = FLAT.sample(frac=1, random_state=0)
NAMED = {"entity": "entity", "time": "period"}


def cov(fit, **options):
    options = NAMED | {"threshold": 0, "bandwidth": 1, "psd": "ignore"} | options
    return with_cov(fit, ThresholdCov, **options).cov


def absorbed(d):
    return d[["entity"]].astype("category")


def indexed(d):
    return PanelOLS.from_formula("y ~ x", d.set_index(["entity", "period"])).fit()


FITS = {
    "pyfixest": lambda d: pf.feols("y ~ x | entity", d),
    "statsmodels": lambda d: smf.ols("I(2 * y) ~ I(2 * x)", d).fit(),
    "statsmodels on frames": lambda d: sm.OLS(d.y, d[["x"]], missing="drop").fit(),
    "statsmodels on arrays": lambda d: sm.OLS(d.y.values, d.x.values, "drop").fit(),
    "IV2SLS": lambda d: IV2SLS(d.y, d[["x"]], None, None).fit(),
    "IV2SLS, array outcome": lambda d: IV2SLS(d.y.values, d[["x"]], None, None).fit(),
    "IV2SLS on arrays": lambda d: IV2SLS(d.y.values, d.x.values, None, None).fit(),
    "AbsorbingLS": lambda d: AbsorbingLS(
        d.y.values, d[["x"]], absorb=absorbed(d)
    ).fit(),
    "PanelOLS": indexed,
}
# Each row keeps its label.
ORDERS = {
    "as it was": lambda d: d,
    "shuffled": lambda d: d.sample(frac=1, random_state=1),
    "reversed": lambda d: d.iloc[::-1],
    "by period": lambda d: d.sort_values(["period", "entity"]),
    "by region": lambda d: d.sort_values(["region", "entity", "period"]),
}
LABELS = {
    "kept": lambda d: d,
    "renumbered": lambda d: d.reset_index(drop=True),
    "text": lambda d: d.rename(index="row {}".format),
    "repeated": lambda d: d.set_axis(d.period.to_numpy()),
}
FORMS = {
    "Series": lambda s: s,
    "derived": lambda s: s * 2 + 100,
    "unnamed": lambda s: s.rename(None),
    "frame": lambda s: s.to_frame(),
    "ordered": lambda s: s.astype(pd.CategoricalDtype(ordered=True)),
}


def option(what, table, form):
    if what == "panel":
        return {"entity": form(table.entity), "time": form(table.period)}
    if what == "clusters":
        return {"clusters": form(table.region)}
    columns = ["lat", "lon"] + ["entity"] * (what == "coordinates with ids")
    table = table.drop_duplicates("entity") if what == "coordinates with ids" else table
    return {"coordinates": table[columns], "radius": 200}


@cache
def fitted(library, order, labels, dropped):
    data = LABELS[labels](ORDERS[order](FLAT))
    gone = (data.y > 1.5) | (data.entity == 4)
    data = data.assign(x=data.x.mask(gone)) if dropped else data
    return data, FITS[library](data)


@pytest.mark.slow
@pytest.mark.parametrize("library", FITS)
@settings(max_examples=50)
@given(
    first=st.tuples(
        st.sampled_from(["as it was", "shuffled"]),
        st.sampled_from(list(LABELS)),
        st.booleans(),
    ),
    order=st.sampled_from(list(ORDERS)),
    cut=st.booleans(),
    renumbered=st.booleans(),
    what=st.sampled_from(["panel", "clusters", "coordinates", "coordinates with ids"]),
    form=st.sampled_from(list(FORMS)),
)
def test_never_silently_wrong(library, first, order, cut, renumbered, what, form):
    data, fit = fitted(library, *first)
    panel = {"entity": data.entity.to_numpy(), "time": data.period.to_numpy()}
    if library == "PanelOLS":
        panel, what = {}, what.replace("panel", "clusters")
    places = FLAT.groupby("entity")[["lat", "lon"]].first()
    clean = {
        "panel": {},
        "clusters": {"clusters": dict(zip(data.entity, data.region, strict=True))},
    }.get(what, {"coordinates": places, "radius": 200})
    expected = cov(fit, **panel | clean)

    table = ORDERS[order](data.dropna() if cut else data)
    # Without a formula, statsmodels keeps no trace of a table that it dropped rows of.
    traceless = library == "statsmodels on frames" and first[2] and not cut
    if renumbered and not traceless:
        table = table.reset_index(drop=True)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            found = cov(fit, **panel | option(what, table, FORMS[form]))
        except ValueError as error:
            assert any(name in str(error) for name in (*NAMED, what.split()[0]))
            return
    if not any(w.category is UserWarning for w in caught):
        assert_same_cov(found, expected)


@pytest.mark.parametrize("library", ["IV2SLS, array outcome", "AbsorbingLS"])
def test_an_outcome_as_an_array_leaves_the_labels_of_the_regressors(library):
    fit = FITS[library](SHUFFLED)
    expected = cov(fit, entity=SHUFFLED.entity.values, time=SHUFFLED.period.values)
    for table in (SHUFFLED, SHUFFLED.sort_values("y")):
        assert_same_cov(cov(fit, entity=table.entity, time=table.period), expected)
    # Right too, but FLAT cannot be told from a renumbered SHUFFLED.
    with pytest.warns(UserWarning, match="matched by row number"):
        assert_same_cov(cov(fit, entity=FLAT.entity, time=FLAT.period), expected)


LABELLED = ["statsmodels", "statsmodels on frames", "IV2SLS", "AbsorbingLS"]
BY_Y = FLAT.sort_values("y")


def derived(table):
    """Labels that no fit holds as columns."""
    entity, time = table.entity + 100, table.period + 2000
    return {"entity": entity.rename("id"), "time": time.rename("year")}


@pytest.mark.parametrize("library", LABELLED)
@pytest.mark.parametrize(
    ("data", "table"),
    [
        (FLAT, BY_Y.reset_index(drop=True)),
        (BY_Y, BY_Y.merge(pd.DataFrame({"region": range(3)}), how="left")),
        (FLAT[FLAT.period > 1].reset_index(drop=True), FLAT),
        (FLAT[FLAT.period > 1].reset_index(drop=True), BY_Y),
    ],
    ids=["sorted since", "merged since", "cut before", "cut before, sorted since"],
)
def test_the_row_numbers_of_another_table_warn(library, data, table):
    with pytest.warns(UserWarning, match="matched by row number.*that was fitted"):
        cov(FITS[library](data), **derived(table))


@pytest.mark.parametrize("library", LABELLED)
@pytest.mark.parametrize("dropped", [[], [7], [71]])
def test_row_numbers_that_were_kept_do_not_warn(library, dropped):
    data = FLAT.assign(x=FLAT.x.mask(FLAT.index.isin(dropped)))
    fit = FITS[library](data)
    expected = cov(fit, entity=data.entity.values, time=data.period.values)
    for table in (data, data.copy(), data.assign(more=1), data.sort_values("y")):
        assert_same_cov(cov(fit, **derived(table)), expected)
    part = data[data.period > 1]
    fit = FITS[library](part)
    assert_same_cov(cov(fit, **derived(data)), cov(fit, **derived(part)))


def test_pyfixest_derived_series():
    fit = FITS["pyfixest"](SHUFFLED)
    assert_same_cov(cov(fit, time=SHUFFLED.period + 2000), cov(fit))
    with pytest.raises(ValueError, match=r"another order.*column's name"):
        cov(fit, time=FLAT.period + 2000)
    with pytest.warns(UserWarning, match="so that column was used"):
        assert_same_cov(cov(fit, time=FLAT.period), cov(fit))
    with pytest.raises(ValueError, match="values of the fit's column 'period'"):
        cov(fit, time=FLAT.period.to_numpy())


def test_pyfixest_on_a_part_of_the_data():
    fit = FITS["pyfixest"](FLAT[FLAT.period > 1])
    with pytest.warns(UserWarning, match="so that column was used"):
        assert_same_cov(cov(fit, clusters=FLAT.region), cov(fit, clusters="region"))
    with pytest.warns(UserWarning, match="numbers for those of entities"):
        cov(fit, clusters=FLAT.region.rename("other"))


def test_pyfixest_column_changed_after_the_fit():
    data = FLAT.copy()
    fit = FITS["pyfixest"](data)
    data["region"] = data.entity // 4
    with pytest.warns(UserWarning, match="new values for the same rows"):
        found = cov(fit, clusters=data.region)
    assert_same_cov(found, cov(fit, clusters=data.region.to_numpy()))


@pytest.mark.parametrize("library", ["pyfixest", "statsmodels"])
def test_text_ordered_after_the_fit(library):
    months = ["Jan", "Feb", "Mar", "Apr", "May", "Jun"]
    data = SHUFFLED.assign(month=SHUFFLED.period.map(months.__getitem__))
    fit = FITS[library](data)
    data["month"] = pd.Categorical(data.month, months, ordered=True)
    assert_same_cov(cov(fit, time=data.month), cov(fit))


@pytest.mark.parametrize(
    "formula", ["I(2 * y) ~ I(2 * x)", "I(1 * (y > 0)) ~ C(region)", "y ~ C(period)"]
)
@pytest.mark.parametrize("by", ["y", ["region", "y"], ["period", "y"]])
@pytest.mark.parametrize("engine", ["patsy", "formulaic"])
def test_statsmodels_frame_sorted_after_the_fit(monkeypatch, formula, by, engine):
    if engine != "patsy":
        options = pytest.importorskip("statsmodels", "0.15").formula.options
        monkeypatch.setattr(options, "formula_engine", engine)
    data = FLAT.sort_values(["region", "entity", "period"], ignore_index=True)
    data.loc[7, ["x", "y"]] = np.nan
    fit = smf.ols(formula, data).fit()
    expected = cov(fit, clusters="entity")
    data.sort_values(by, inplace=True)
    assert_same_cov(cov(fit, clusters="entity"), expected)
    data.reset_index(drop=True, inplace=True)
    with pytest.raises(RuntimeError, match="sorted or changed in place"):
        cov(fit)


def test_statsmodels_regressors_sorted_after_the_fit():
    x = FLAT[["x"]].copy()
    fit = sm.OLS(FLAT.y, x).fit()
    x.sort_values("x", inplace=True)
    with pytest.warns(UserWarning, match="matched by position"):
        found = cov(fit, entity=FLAT.entity, time=FLAT.period)
    assert_same_cov(found, cov(fit, entity=FLAT.entity.values, time=FLAT.period.values))


def test_statsmodels_frame_changed_but_not_sorted():
    data = FLAT.copy()
    fit = FITS["statsmodels"](data)
    expected = cov(fit)
    data["x"] -= data.x.mean()
    assert_same_cov(cov(fit), expected)
    del data["x"], data["y"]
    with pytest.warns(UserWarning, match="cannot be checked"):
        assert_same_cov(cov(fit), expected)


def test_statsmodels_subset():
    fit = smf.ols("y ~ x", FLAT, subset=FLAT.y > -1).fit()
    arrays = {"entity": FLAT.entity.to_numpy(), "time": FLAT.period.to_numpy()}
    found = cov(fit, **arrays, clusters=FLAT.region.to_numpy())
    assert_same_cov(found, cov(fit, clusters="region"))
    with pytest.warns(UserWarning, match="longer than the fitted data"):
        assert_same_cov(cov(fit, time=arrays["time"] + 2000), cov(fit))
    mixed = smf.ols("y ~ x", SHUFFLED, subset=SHUFFLED.y > -1).fit()
    with pytest.raises(ValueError, match="Give a column's name"):
        cov(mixed, time=SHUFFLED.period.to_numpy())


@pytest.mark.parametrize("kind", ["polars", "dict"])
def test_statsmodels_on_other_frames(kind):
    data = SHUFFLED.assign(x=SHUFFLED.x.mask(SHUFFLED.y > 1.5))
    expected = cov(FITS["statsmodels"](data), clusters="region")
    other = {name: column.to_numpy() for name, column in data.items()}
    if kind == "polars":
        pytest.importorskip("statsmodels", "0.15")
        other = pytest.importorskip("polars").DataFrame(other)
    fit = FITS["statsmodels"](other)
    assert_same_cov(cov(fit, clusters="region"), expected)
    assert_same_cov(cov(fit, time=other["period"], clusters=data.region), expected)


def test_coordinates_with_an_id_column():
    fit = indexed(FLAT)
    places = SHUFFLED.drop_duplicates("entity")[["entity", "lat", "lon"]]
    expected = cov(fit, coordinates=places.set_index("entity"), radius=200)
    numbered = places.reset_index(drop=True)
    for table in (places, numbered, places.assign(period=2010), SHUFFLED):
        assert_same_cov(cov(fit, coordinates=table, radius=200), expected)
    renamed = numbered.rename(columns={"entity": "id"})
    with pytest.raises(ValueError, match="column 'id' may hold"):
        cov(fit, coordinates=renamed, radius=200)
    with pytest.raises(ValueError, match="missing"):
        cov(fit, coordinates=numbered.astype({"entity": str}), radius=200)


def test_the_constructors_warn_of_different_indexes():
    with pytest.warns(UserWarning, match="different indexes"):
        ThresholdCov(FLAT.y, FLAT[["x"]], [1], SHUFFLED.entity, SHUFFLED.period)
