"""CalibratedCov against its literal formulas, and the size of its tests."""

import numpy as np
import pytest

from benchmarks import fits, size
from thresholdcov import CalibratedCov, simulate
from thresholdcov._methods.calibrated import linked

from ...panels import arrays, assert_same_cov, make_panel
from .literal import calibrated_cov


def check(args, **options):
    y, x, params, entity, period = args
    residuals = (y - x @ params)[:, 0]
    cov, dof, links, guard = calibrated_cov(
        x, residuals, entity.ravel(), period.ravel(), **options
    )
    estimator = CalibratedCov(*args, **options)
    assert_same_cov(estimator.cov, cov)
    np.testing.assert_allclose(estimator.dof, dof, rtol=1e-9)
    assert np.linalg.eigvalsh(estimator.cov)[0] >= -1e-12 * cov.max()
    return links, guard


@pytest.mark.parametrize("design", simulate.DESIGNS)
@pytest.mark.parametrize(("n", "t"), [(20, 45), (40, 16)])
def test_every_design(design, n, t):
    data = simulate.panel(
        design, n, t, seed=1, n_regressors=2, missing=0.1, weights=True
    )
    check(fits.two_way(data))


def test_the_guard_catches_a_varying_slope():
    _, guard = check(fits.two_way(simulate.panel("varying_slope", 50, 60, seed=1)))
    assert guard == (True,)


@pytest.mark.parametrize("edge", [1, 3, 8, 64])
@pytest.mark.parametrize("sparse_share", [0, 1])
@pytest.mark.parametrize(
    "clusters", [None, [0, 0, 1, 1, 1, 1, 2, 2, 3, 4, 4, 4, 4, 4, 4]]
)
def test_any_tiling(tile_edge, monkeypatch, edge, sparse_share, clusters):
    tile_edge(edge)
    monkeypatch.setattr(linked, "SPARSE_SHARE", sparse_share)
    args = arrays(make_panel(15, 50, 3, missing=0.1), weighted=True)
    links, _ = check(args, clusters=clusters, focus=[0, 2])
    assert links[0].any()


@pytest.mark.parametrize(
    ("n", "t", "k"), [(1, 30, 2), (2, 30, 2), (30, 2, 1), (25, 3, 6)]
)
def test_extreme_shapes(n, t, k):
    check(arrays(make_panel(n, t, k)))


@pytest.mark.parametrize(
    "design", ["persistent_clusters", "staggered_policy", "common_factor"]
)
def test_size_where_driscoll_kraay_fails(design):
    # With 500 draws, a true rate of 6% has a standard error of one point.
    names = ("kernel", "calibrated")
    draws = np.array(
        [size.simulated(design, 50, 30, "plain", names, r) for r in range(500)]
    )
    kernel, calibrated = size.summarise(draws, names).itertuples()
    assert 0.02 < calibrated.rejects < 0.10 < kernel.rejects
    assert calibrated.length < 1.35
