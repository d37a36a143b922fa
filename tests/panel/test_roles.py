"""An index is read as (entity, time) only as far as the evidence bears that out."""

import warnings

import pandas as pd
import pytest
from linearmodels import IV2SLS, PooledOLS

from thresholdcov import compare, with_cov

from ..panels import assert_same_cov, make_panel

FLAT = make_panel(12, 8, 1).reset_index()
FLAT = FLAT.assign(
    date=pd.date_range("2001", periods=8, freq="QS")[FLAT.year],
    label="f" + FLAT.firm.astype(str),
    row=FLAT.index,
)
FLAT = FLAT.assign(text=FLAT.date.dt.strftime("%Y-%m"), years=FLAT.year + 1990)
NEAR = {"threshold": 0, "radius": 3}
NEAR["coordinates"] = {"x": FLAT.firm.to_numpy(), "y": FLAT.year.to_numpy()}


def indexed(levels, names=None):
    return FLAT.set_index(levels).rename_axis(names or levels)


def flat_fit(data):
    return IV2SLS(data.y, data[["x0"]], None, None).fit()


@pytest.fixture(autouse=True)
def no_other_warning():
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        yield


def expected(cov_type):
    return with_cov(flat_fit(indexed(["firm", "year"])), cov_type).cov


@pytest.mark.parametrize("time", ["year", "years", "date", "text"])
@pytest.mark.parametrize("entity", ["firm", "label"])
@pytest.mark.parametrize("names", [None, [None, None], ["a", "b"]])
def test_a_proper_index_is_quiet(entity, time, names):
    found = with_cov(flat_fit(indexed([entity, time], names)), "calibrated")
    assert_same_cov(found.cov, expected("calibrated"))


@pytest.mark.parametrize(
    ("levels", "names"),
    [
        (["date", "firm"], [None, None]),
        (["text", "label"], ["a", "b"]),
        (["years", "label"], [None, None]),
        (["year", "firm"], ["period", "entity"]),
        (["years", "firm"], ["Year", "nr"]),
    ],
)
def test_time_first(cov_type, levels, names):
    with pytest.warns(UserWarning, match="has time first"):
        found = with_cov(flat_fit(indexed(levels, names)), cov_type)
    assert_same_cov(found.cov, expected(cov_type))


@pytest.mark.parametrize("given", [{"entity": "firm"}, {"time": "date"}])
@pytest.mark.parametrize("levels", [["date", "firm"], ["firm", "date"]])
def test_one_role_leaves_the_other_level(given, levels):
    found = with_cov(flat_fit(indexed(levels)), "calibrated", **given)
    assert_same_cov(found.cov, expected("calibrated"))


def test_doubt_is_refused_until_the_roles_are_given():
    fit = flat_fit(indexed(["years", "firm"], ["a", "b"]))
    with pytest.raises(ValueError, match="would make 'a' the entity"):
        with_cov(fit, "calibrated")
    found = with_cov(fit, "calibrated", entity="b", time="a")
    assert_same_cov(found.cov, expected("calibrated"))


@pytest.mark.parametrize(
    ("levels", "names"),
    [(["row", "group"], ["id", "region"]), (["group", "row"], ["region", "id"])],
)
def test_a_cross_section_with_two_levels(levels, names):
    right = with_cov(flat_fit(FLAT), "threshold", **NEAR).cov
    fit = flat_fit(indexed(levels, names))
    for given in ({}, {"entity": "id"}):
        assert_same_cov(with_cov(fit, "threshold", **NEAR, **given).cov, right)
    with pytest.warns(UserWarning, match="taken as a cross-section"):
        found = with_cov(flat_fit(indexed(levels, ["a", "b"])), "threshold", **NEAR)
    assert_same_cov(found.cov, right)
    with pytest.raises(ValueError, match="needs a panel"):
        with_cov(fit, "calibrated")


def test_a_panel_model_cannot_be_turned_round(cov_type):
    def model(*how):
        data = indexed(*how)
        return PooledOLS(data.y, data[["x0"]])

    for call in (lambda m: m.fit(cov_type=cov_type), lambda m: compare(m.fit())):
        with pytest.raises(ValueError, match=r"time first.*swaplevel"):
            call(model(["date", "firm"]))
        with pytest.raises(ValueError, match="no panel"):
            call(model(["row", "group"], ["id", "region"]))
    with pytest.raises(ValueError, match="suggest otherwise"):
        model(["years", "firm"], ["a", "b"]).fit(cov_type=cov_type)
    named = model(["years", "firm"], ["entity", "time"]).fit(cov_type=cov_type)
    assert named.std_errors.x0 > 0


def test_the_summary_names_the_roles(cov_type):
    data = indexed(["firm", "date"])
    results = with_cov(flat_fit(data), cov_type, clusters=data.group)
    assert "Entity: firm (12). Time: date (8). Clusters: group (3)." in str(results)
    results = PooledOLS(data.y, data[["x0"]]).fit(cov_type=cov_type)
    assert "Clusters: none given." in results.summary().as_text()
