"""Coordinates and a radius, against a literal haversine version."""

import math

import numpy as np
import pandas as pd
import pytest

from thresholdcov import RepairWarning, ThresholdCov, compare, diagnostics
from thresholdcov._engine import patches

from ..methods.threshold import literal
from ..panels import arrays, assert_same_cov, fit, make_panel, transformed

pytestmark = pytest.mark.filterwarnings("ignore::thresholdcov.RepairWarning")
PLACES = pd.DataFrame(
    [
        *[(10, 179.5), (10.5, -179.5), (9, 181), (12, 170)],  # across the date line
        *[(89.5, 0), (89.5, 180), (90, 33), (88, 270)],  # round the pole
        *[(51, 359.5), (51, -0.5), (51, -0.5), (48, 2), (45, 9)],  # three at one spot
        *[(-30, 25), (-33, 18)],
    ],
    columns=["lat", "lon"],
)
DATA = make_panel(len(PLACES), 25, 3, missing=0.1)


def haversine(first, second):
    (a, b), (c, d) = np.radians(first), np.radians(second)
    h = (
        math.sin((c - a) / 2) ** 2
        + math.cos(a) * math.cos(c) * math.sin((d - b) / 2) ** 2
    )
    return 2 * 6371 * math.asin(math.sqrt(min(h, 1)))


def near(radius):
    return [
        [haversine(p, q) <= radius + 1e-9 for q in PLACES.values] for p in PLACES.values
    ]


@pytest.mark.parametrize("radius", [0, 150, 1200, 15_000])
@pytest.mark.parametrize(("leaf", "edge"), [(2, 2), (5, 3), (96, 64)])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"threshold": 0, "bandwidth": 2, "psd": "ignore"},
        {"threshold": 0.3, "method": "soft", "standardize": False},
        {"clusters": np.arange(15) % 3},
        {"focus": [1], "psd": "ignore"},
    ],
    ids=["cv", "conley", "soft", "clusters", "focus"],
)
def test_against_haversine(
    backend, tile_edge, monkeypatch, radius, leaf, edge, options
):
    tile_edge(edge)
    monkeypatch.setattr(patches, "_LEAF", leaf)
    y, x, params, *ids = args = arrays(DATA)
    expected = literal.threshold_cov(
        x, (y - x @ params)[:, 0], *ids, near=near(radius), **options
    )
    found = ThresholdCov(*args, coordinates=PLACES, radius=radius, **options)
    focus = options.get("focus", range(3))
    assert_same_cov(found.cov[np.ix_(focus, focus)], expected.cov)


def tapered(radius):
    return [
        [max(1 - haversine(p, q) / radius, 0) for q in PLACES.values]
        for p in PLACES.values
    ]


@pytest.mark.parametrize(
    ("kernel", "cross_lags", "radius"),
    [("bartlett", True, 1200), ("bartlett", False, 30_000), ("uniform", False, 1200)],
)
@pytest.mark.parametrize("k", [1, 3])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"threshold": 0, "bandwidth": 4},
        {"method": "soft", "kernel": "parzen"},
        {"threshold": 0.3, "clusters": np.arange(15) % 2, "focus": [0]},
    ],
    ids=["cv", "conley", "soft", "clusters"],
)
def test_variants(
    backend, tile_edge, monkeypatch, kernel, cross_lags, radius, k, options
):
    tile_edge(3)
    monkeypatch.setattr(patches, "_LEAF", 5)
    y, x, params, *ids = args = arrays(DATA.drop(columns=["x1", "x2"][k - 1 :]))
    weights = tapered(radius) if kernel == "bartlett" else near(radius)
    options = options | {"cross_lags": cross_lags}
    expected = literal.threshold_cov(
        x, (y - x @ params)[:, 0], *ids, near=weights, **options
    )
    found = ThresholdCov(
        *args, coordinates=PLACES, radius=radius, distance_kernel=kernel, **options
    )
    focus = options.get("focus", range(k))
    assert_same_cov(found.cov[np.ix_(focus, focus)], expected.cov)


def test_variants_when_regressors_outnumber_periods():
    y, x, params, *ids = args = arrays(make_panel(15, 5, 26))
    options = {"threshold": 0.5, "bandwidth": 1, "cross_lags": False, "psd": "ignore"}
    expected = literal.threshold_cov(
        x, (y - x @ params)[:, 0], *ids, near=tapered(9000), **options
    )
    found = ThresholdCov(
        *args, coordinates=PLACES, radius=9000, distance_kernel="bartlett", **options
    )
    assert expected.kept
    assert_same_cov(found.cov, expected.cov)


@pytest.mark.parametrize("threshold", [0, 0.5, 2, np.inf])
def test_without_cross_lags_or_distance_a_strength_can_exceed_one(backend, threshold):
    entity, period = np.divmod(np.arange(60), 10)
    u = (-1.0) ** period + np.random.default_rng(0).normal(0, 0.3, 60)
    x, options = np.ones((60, 1)), {"threshold": threshold, "cross_lags": False}
    expected = literal.threshold_cov(x, u, entity, period, **options)
    assert threshold == np.inf or max(expected.kept.values()) > 2
    assert_same_cov(
        ThresholdCov(u, x, [0], entity, period, **options).cov, expected.cov
    )


@pytest.mark.filterwarnings("ignore:The .* column is NaN")
@pytest.mark.parametrize("lags", [3, 100_000])
def test_hsiangs_estimator_row_by_row(lags):
    y, x, params, entity, period = args = arrays(DATA)
    scores, meat = x * (y - x @ params), 0
    in_space = np.array(tapered(1200))
    for i, t, g in zip(entity, period, scores, strict=True):
        neighbours = in_space[i, entity] * (period == t)
        own_past = (
            (1 - abs(period - t) / (lags + 1)).clip(0) * (entity == i) * (period != t)
        )
        meat += np.outer(g, (neighbours + own_past) @ scores)
    bread = np.linalg.inv(x.T @ x)
    options = {"coordinates": PLACES, "radius": 1200, "distance_kernel": "bartlett"}
    options |= {"cross_lags": False, "bandwidth": lags}
    assert_same_cov(
        ThresholdCov(*args, threshold=0, **options).cov, bread @ meat @ bread
    )
    results = fit(DATA, "threshold", threshold=0, **options)
    np.testing.assert_allclose(compare(results, **options).conley, results.std_errors)


def test_a_planar_taper():
    entity, u = np.arange(3), np.array([1.0, 2, 4])
    line = pd.DataFrame({"x": [0, 1, 3], "y": 0})
    options = {"coordinates": line, "radius": 4, "distance_kernel": "bartlett"}
    found = ThresholdCov(u, np.ones(3), [0], entity, 0 * entity, threshold=0, **options)
    assert found.cov.item() == pytest.approx(
        (21 + 2 * (0.75 * 2 + 0.25 * 4 + 0.5 * 8)) / 9
    )


@pytest.mark.parametrize("radius", ["750mi", "750 Miles", "1207.008km"])
def test_a_radius_with_a_unit(radius):
    options = {"coordinates": PLACES, "distance_kernel": "bartlett", "threshold": 0}
    expected = fit(DATA, "threshold", radius=1207.008, **options).cov
    assert_same_cov(fit(DATA, "threshold", radius=radius, **options).cov, expected)


def test_the_limits():
    apart = PLACES.assign(lat=PLACES.lat - np.arange(15) / 100)
    alone = fit(DATA, "threshold", coordinates=apart, radius=0)
    assert_same_cov(alone.cov, fit(DATA, "threshold", threshold=np.inf).cov)
    for radius in (np.inf, 20_100):
        everyone = fit(DATA, "threshold", coordinates=PLACES, radius=radius)
        assert_same_cov(everyone.cov, fit(DATA, "threshold").cov)


def test_planar_pairs_at_exactly_the_radius_count():
    grid = pd.DataFrame(
        0.1 * np.column_stack(np.divmod(range(15), 5)), columns=["X", "y"]
    )
    results = fit(DATA, "threshold", coordinates=grid, radius=0.1, threshold=0)
    assert len(diagnostics(results).pairs()) == 3 * 4 + 2 * 5


@pytest.mark.parametrize(
    "form",
    [
        lambda p: p.iloc[::-1].set_axis(["Latitude", "LNG"], axis=1),
        lambda p: p.set_axis(["lat", "long"], axis=1),
        lambda p: p.assign(long=1),
        lambda p: DATA.join(p.rename_axis("firm")).sample(frac=1, random_state=0),
    ],
)
def test_forms_of_coordinates(form):
    expected = fit(DATA, "threshold", coordinates=PLACES, radius=1200).cov
    assert_same_cov(
        fit(DATA, "threshold", coordinates=form(PLACES), radius=1200).cov, expected
    )


def test_diagnostics_and_compare():
    options = {"coordinates": PLACES, "radius": 1200}
    results = fit(DATA, "threshold", threshold=0.2, **options)
    kept = literal.threshold_cov(
        *transformed(results), threshold=0.2, near=near(1200)
    ).kept
    found = diagnostics(results)
    assert {tuple(sorted(p)) for p in found.pairs().values[:, :2]} == set(kept)
    assert list(found.clusters().index) == list(range(15))
    conley = fit(DATA, "threshold", threshold=0, **options).std_errors
    np.testing.assert_allclose(compare(results, **options).conley, conley)
    assert "conley" not in compare(results, coordinates=None)


def test_an_indefinite_meat_follows_psd():
    # Neighbours on a line, with scores of alternating sign.
    entity, period = np.divmod(np.arange(60), 10)
    args = (-1.0) ** entity + 0.2, np.ones(60), [0.0], entity, period
    line = pd.DataFrame({"x": range(6), "y": 0})
    options = {"coordinates": line, "radius": 1, "threshold": 0, "bandwidth": 0}
    assert ThresholdCov(*args, psd="ignore", **options).cov.item() < 0
    with pytest.warns(RepairWarning):
        repaired = ThresholdCov(*args, **options).cov
    assert_same_cov(repaired, ThresholdCov(*args, threshold=0, bandwidth=0).cov)
    with pytest.raises(ValueError, match="not positive semi-definite"):
        _ = ThresholdCov(*args, psd="raise", **options).cov


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"radius": None}, "coordinates= needs radius="),
        ({"coordinates": None}, "radius= needs coordinates="),
        ({"radius": -1}, "radius must be"),
        ({"radius": "500m"}, "radius must be"),
        ({"radius": "5mi", "coordinates": PLACES.set_axis(["x", "y"], axis=1)}, "unit"),
        ({"distance_kernel": "bartlet"}, "Did you mean 'bartlett'"),
        (
            {"coordinates": None, "radius": None, "distance_kernel": "bartlett"},
            "Give coord",
        ),
        ({"cross_lags": "no"}, "cross_lags must be True or False"),
        ({"coordinates": ("lat", "lon")}, "does not keep other columns"),
        ({"coordinates": PLACES.values}, "must be a DataFrame"),
        ({"coordinates": PLACES[["lat"]]}, "one of longitude"),
        ({"coordinates": PLACES.drop(4)}, "missing.*entities 4\\."),
        ({"coordinates": PLACES.replace(48, np.nan)}, "'lat'.*missing.*entities 11\\."),
        ({"coordinates": PLACES.replace(48, "north")}, "not a finite number.* 11\\."),
        ({"coordinates": PLACES.replace(48, 91)}, "beyond ±90.*entities 11\\."),
        ({"coordinates": DATA.assign(lat=DATA.w, lon=0)}, "must not change"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        fit(DATA, "threshold", **({"coordinates": PLACES, "radius": 500} | options))


def test_calibrated_cov_refuses_them_by_name():
    with pytest.raises(
        ValueError, match="CalibratedCov takes no coordinates or radius"
    ):
        fit(DATA, "calibrated", coordinates=PLACES, radius=500)
