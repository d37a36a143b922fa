"""Conley's standard error on one period, and what is said there."""

import warnings

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from linearmodels import IV2SLS
from scipy.spatial.distance import cdist

from thresholdcov import (
    CollapseWarning,
    RepairWarning,
    compare,
    diagnostics,
    plot,
    with_cov,
)

from ..panels import assert_same_cov
from .test_distance import haversine

pf = pytest.importorskip("pyfixest")
pytestmark = pytest.mark.filterwarnings(
    "error::UserWarning", "ignore::linearmodels.shared.exceptions.MissingValueWarning"
)


def towns(n=120):
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.uniform([40, 0], [46, 8], (n, 2)), columns=["lat", "lon"])
    data["x"] = np.sin(2 * data.lat) + rng.standard_normal(n)
    data["y"] = data.x + np.cos(2 * data.lon) + rng.standard_normal(n)
    data["town"], data["kind"] = rng.permutation(n), rng.integers(20, size=n)
    data.loc[[3, 50], "x"] = np.nan
    return data.sample(frac=1, random_state=0)


DATA = towns()
KEPT = DATA.dropna()
DISTANCE = cdist(KEPT[["lat", "lon"]], KEPT[["lat", "lon"]], haversine)
OLS = smf.ols("y ~ x", DATA).fit()
CONLEY = {"threshold": 0, "coordinates": DATA[["lat", "lon"]], "radius": 100}


def literal(fit, weights):
    x = fit.model.exog
    influence = x * fit.resid.to_numpy()[:, None] @ np.linalg.inv(x.T @ x)
    return influence.T @ weights @ influence * fit.nobs / fit.df_resid


def by_town():
    return DATA.sort_values("lat", ignore_index=True)[["town", "lat", "lon"]]


@pytest.mark.parametrize(
    "form",
    [
        lambda: DATA,
        lambda: DATA[["lat", "lon"]].sort_index(),
        lambda: ("lat", "lon"),
        lambda: ["lon", "lat"],
        lambda: {"lon": "lon", "lat": "lat"},
        lambda: {"lat": DATA.lat, "lon": "lon"},
        by_town,
        lambda: by_town().set_index("town"),
    ],
)
@pytest.mark.parametrize("library", ["statsmodels", "pyfixest"])
def test_each_row_is_an_entity(library, form):
    fit = OLS if library == "statsmodels" else pf.feols("y ~ x", DATA.sort_index())
    found = with_cov(fit, "threshold", **CONLEY | {"coordinates": form()})
    assert_same_cov(found.cov, literal(OLS, DISTANCE <= 100))


def test_places_that_were_sorted_and_renumbered():
    places = by_town().drop(columns="town")
    with pytest.warns(UserWarning, match="so that column was used.*two columns' names"):
        found = with_cov(OLS, "threshold", **CONLEY | {"coordinates": places})
    assert_same_cov(found.cov, literal(OLS, DISTANCE <= 100))
    arrays = {"lat": KEPT.lat.to_numpy(), "lon": DATA.lon.to_numpy()}
    assert_same_cov(
        with_cov(OLS, "threshold", **CONLEY | {"coordinates": arrays}).cov, found.cov
    )


def test_a_bartlett_kernel_and_clusters():
    fit = IV2SLS(DATA.y, DATA.assign(one=1.0)[["one", "x"]], None, None).fit()
    found = with_cov(fit, "threshold", **CONLEY, distance_kernel="bartlett")
    assert_same_cov(found.cov, literal(OLS, (1 - DISTANCE / 100).clip(0)))
    clustered = with_cov(fit, "threshold", threshold=0, clusters=DATA.kind)
    assert_same_cov(
        clustered.cov, literal(OLS, np.equal.outer(*[KEPT.kind.values] * 2))
    )


def test_names_that_say_less():
    names = {"lat": "centroidLat", "lon": "long_x"}
    data = DATA.rename(columns=names).assign(a=DATA.lat, b=DATA.lon)
    fit, expected = smf.ols("y ~ x", data).fit(), literal(OLS, DISTANCE <= 100)

    def cov(*coordinates):
        return with_cov(fit, "threshold", **CONLEY | {"coordinates": coordinates}).cov

    assert_same_cov(cov("long_x", "centroidLat"), expected)
    with pytest.warns(UserWarning, match="taken as latitude and longitude"):
        assert_same_cov(cov("a", "b"), expected)
    with pytest.raises(ValueError, match="which coordinate each is"):
        cov("a", "centroidLat")


def test_without_time_all_lags_have_full_weight_as_in_fixest():
    panel = pd.concat([KEPT, KEPT.assign(y=KEPT.y + KEPT.x**2)], ignore_index=True)
    fit = smf.ols("y ~ x", panel).fit()
    options = {"coordinates": ("lat", "lon"), "radius": 100, "entity": "town"}
    found = with_cov(fit, "threshold", threshold=0, **options)
    assert_same_cov(found.cov, literal(fit, np.tile(DISTANCE <= 100, (2, 2))))
    assert list(compare(fit, **options))[2:] == ["cluster_entity", "conley"]


def test_compare():
    table = compare(OLS, coordinates=("lat", "lon"), radius=100)
    assert list(table) == ["unadjusted", "robust", "conley"]
    conley = np.sqrt(np.diag(literal(OLS, DISTANCE <= 100)))
    np.testing.assert_allclose(table.T, [OLS.bse, OLS.HC1_se, conley])
    assert list(compare(OLS)) == ["unadjusted", "robust"]


@pytest.mark.parametrize(
    ("cov_type", "options", "message"),
    [
        ("calibrated", {}, "needs a panel.*Conley.*entity='state'"),
        ("threshold", CONLEY | {"threshold": "cv"}, "give threshold=0"),
        ("threshold", {"threshold": 0}, "rules out any pair"),
        ("threshold", CONLEY | {"radius": 5000}, "links every pair"),
        ("threshold", CONLEY | {"time": "kind"}, "time= needs entity="),
        ("threshold", CONLEY | {"coordinates": by_town()[1:]}, "missing"),
    ],
)
def test_refusals(cov_type, options, message):
    with pytest.raises(ValueError, match=message):
        with_cov(OLS, cov_type, **options)


@pytest.mark.parametrize("radius", [100, 300, 800])
@pytest.mark.parametrize("threshold", [0, 0.1])
def test_nothing_advises_what_needs_a_panel(radius, threshold):
    fit = smf.ols("y ~ x + C(kind)", DATA).fit()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        options = CONLEY | {"radius": radius, "threshold": threshold}
        results = with_cov(fit, "threshold", **options)
        said = [str(results.summary), repr(diagnostics(results))]
        results.lincom(np.linalg.eigh(results.cov)[1][:, 0])
        try:
            results.wald_test(np.eye(len(fit.params)))
        except ValueError as error:
            said.append(str(error))
    text = " ".join(" ".join([*said, *(str(w.message) for w in caught)]).split())
    for word in (
        "Calibrated",
        "Driscoll",
        "too short",
        "Pesaran",
        "by entity",
        "1 periods",
    ):
        assert word not in text


def test_a_radius_that_links_most_rows_warns():
    with pytest.warns(CollapseWarning, match="smaller radius"):
        with_cov(
            OLS, "threshold", **CONLEY | {"radius": 1500}, distance_kernel="bartlett"
        )


def test_a_repair_says_how_far_it_moved_the_focus():
    fit = smf.ols("y ~ x + C(kind)", DATA).fit()
    options = CONLEY | {"radius": 200}
    before = np.sqrt(literal(fit, DISTANCE <= 200)[-1, -1])
    with pytest.warns(RepairWarning, match="robust variance.*in focus=") as caught:
        after = with_cov(fit, "threshold", **options).std_errors["x"]
    move = f"x from {before:.3g} to {after:.3g} ({after / before - 1:+.1%})"
    assert move in str(caught[0].message)
    with pytest.warns(RepairWarning, match="moved no standard error in the focus"):
        focused = with_cov(fit, "threshold", **options, focus="x")
    assert focused.std_errors["x"] == pytest.approx(before)


def test_plots():
    figure = pytest.importorskip("matplotlib.figure")
    results = with_cov(OLS, "threshold", **CONLEY)
    for draw in (plot.pairs, plot.std_errors, plot.intervals, plot.coefficients):
        assert draw(results, ax=figure.Figure().subplots()).has_data()
    with pytest.raises(ValueError, match="one period"):
        plot.cross_validation(results)
    with pytest.raises(ValueError, match="needs several periods"):
        plot.coefficients(results, rival="kernel")
