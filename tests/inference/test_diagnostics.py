from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from scipy.sparse.csgraph import connected_components

from thresholdcov import diagnostics, simulate, with_cov

from ..methods.threshold import literal
from ..panels import MODELS, fit, make_panel, relabel, transformed

pytestmark = pytest.mark.filterwarnings("ignore::thresholdcov.RepairWarning")
NAMES = pd.Index([f"<b>firm {i:02}</b>" for i in range(18)])
DATA = relabel(make_panel(18, 60, missing=0.1), NAMES.take)


@pytest.mark.parametrize("edge", [2, 64])
@pytest.mark.parametrize("clusters", [None, np.minimum(np.arange(18)[::-1] // 4, 2)])
def test_pairs_and_groups_match_the_literal_ones(tile_edge, edge, clusters):
    tile_edge(edge)
    options = {"threshold": 0.5, "clusters": clusters}
    results = fit(DATA, "threshold", **options)
    kept = literal.threshold_cov(*transformed(results), **options).kept
    found = diagnostics(results)
    pairs = found.pairs()
    named = {(NAMES[i], NAMES[j]): strength for (i, j), strength in kept.items()}
    assert len(pairs) == len(named) > 5
    sizes = pairs.set_index(["first", "second"]).strength.abs()
    assert sizes.to_dict() == pytest.approx(named)
    assert sizes.is_monotonic_decreasing
    pd.testing.assert_frame_equal(found.pairs(top=4), pairs.head(4))
    pd.testing.assert_frame_equal(found.pairs(top=1000), pairs)
    assert found.share_kept == len(kept) / 153

    matrix = np.zeros((18, 18))
    for (i, j), strength in kept.items():
        matrix[i, j] = matrix[j, i] = strength
    expected, groups = connected_components(matrix)[1], found.clusters()
    assert list(groups.index) == list(NAMES)
    assert groups.index.name == "firm"
    np.testing.assert_array_equal(pd.factorize(groups)[0], expected)
    assert groups.value_counts().sort_index().is_monotonic_decreasing
    image, order = found._heat_map(100)
    assert groups[order].is_monotonic_increasing
    at = NAMES.get_indexer(order)
    np.testing.assert_allclose(image, matrix[np.ix_(at, at)])
    np.testing.assert_allclose(
        found._heat_map(6)[0], image.reshape(6, 3, 6, 3).max(axis=(1, 3))
    )


@pytest.mark.parametrize(("threshold", "share", "groups"), [(0, 1, 1), (np.inf, 0, 18)])
def test_the_limits(threshold, share, groups):
    found = diagnostics(fit(DATA, "threshold", threshold=threshold))
    assert (found.threshold, found.bandwidth, found.repaired) == (threshold, 3, False)
    assert found.share_kept == share
    assert found.clusters().nunique() == groups
    assert len(found.pairs()) == 153 * share


@pytest.mark.parametrize("method", ["hard", "soft"])
def test_the_path_and_the_curve(method):
    results = fit(DATA, "threshold", method=method)
    found = diagnostics(results)
    assert found.cv_curve.idxmin() == found.threshold
    loss = literal.threshold_cov(*transformed(results), method=method).loss
    np.testing.assert_allclose(found.cv_curve, loss, rtol=1e-9)
    for m in (0, 0.3, found.threshold, 0.99, np.inf):
        at_m = with_cov(results, "threshold", method=method, threshold=m)
        np.testing.assert_allclose(
            found.std_error_path.loc[m], at_m.std_errors, rtol=1e-9
        )


def test_calibrated_has_no_threshold():
    found = diagnostics(fit(DATA, "calibrated"))
    assert (
        found.threshold
        is found.bandwidth
        is found.cv_curve
        is found.std_error_path
        is None
    )
    assert found.repaired is False


@pytest.mark.parametrize("missing", [0, 0.6])
@pytest.mark.parametrize("name", ["entity", "differences"])
def test_pesaran_cd(tile_edge, name, missing):
    tile_edge(4)
    data = make_panel(15, 25, missing=missing)
    results = MODELS[name](data, weights=data.w).fit(
        cov_type="threshold", clusters=data.group
    )
    wide, terms = results.resids.unstack(0), []
    for pair in combinations(wide, 2):
        shared = wide[list(pair)].dropna()
        if len(shared) > 1:
            terms.append(len(shared) ** 0.5 * shared.corr().iloc[0, 1])
    assert diagnostics(results).pesaran_cd.stat == pytest.approx(
        sum(terms) / len(terms) ** 0.5
    )


@pytest.mark.parametrize(
    ("design", "t", "words"),
    [
        ("persistent_clusters", 100, "too persistent"),
        ("independent", 20, "too short"),
        ("serial", 100, None),
    ],
)
def test_says_when_not_to_trust_threshold_cov(design, t, words):
    data = simulate.panel(design, 30, t, seed=0)
    results = fit(data, "threshold", "y ~ x + EntityEffects + TimeEffects")
    for text in (str(results.summary), repr(diagnostics(results))):
        text = " ".join(text.split())
        assert ("Use CalibratedCov" in text) == bool(words)
        assert words is None or words in text


def test_labels_stay_text_in_html(cov_type):
    results = fit(DATA, cov_type)
    assert "<b>firm" in repr(diagnostics(results))
    page = diagnostics(results)._repr_html_()
    assert "&lt;b&gt;firm" in page
    assert "<b>" not in page


def test_refusals(monkeypatch):
    with pytest.raises(TypeError, match="with_cov"):
        diagnostics(fit(DATA, "robust"))
    found = diagnostics(fit(DATA, "threshold", threshold=0))
    with pytest.raises(ValueError, match="top must be"):
        found.pairs(top=0)
    monkeypatch.setattr("thresholdcov._inference.diagnostics.MOST_PAIRS", 100)
    with pytest.raises(ValueError, match=r"153 pairs.*top="):
        found.pairs()


def test_what_a_calibrated_standard_error_is_made_of():
    formula = "y ~ 1 + x + EntityEffects + TimeEffects"
    results = fit(simulate.panel("clusters", 100, 60, seed=0), "calibrated", formula)
    found = diagnostics(results)
    row = found.coefficients.loc["x"]
    assert list(found.coefficients.index) == ["x"]
    assert row.independent * row.factor == pytest.approx(results.std_errors["x"])
    assert 1 < row.factor_low < row.factor < row.factor_high
    assert row.factor == pytest.approx((1 + 9 * 0.25) ** 0.5, rel=0.2)
    text = " ".join(repr(found).split())
    assert "and the data do show such shocks. No entity dominates." in text
    assert diagnostics(with_cov(results, "multiway")).coefficients is None


def test_a_dominant_entity_is_named():
    data = DATA.copy()
    data.loc[data.index.isin([NAMES[7]], level=0), ["x0", "y"]] *= 10
    found = diagnostics(fit(data, "calibrated"))
    assert found.coefficients.dominant["x0"].startswith(f"{NAMES[7]} (")
    assert f"comes from {NAMES[7]}" in " ".join(repr(found).split())
