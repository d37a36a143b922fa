import numpy as np
import pytest

from thresholdcov._methods.threshold import norms


@pytest.fixture(params=["numpy", "numba"])
def norm_bins(request):
    if request.param == "numpy":
        return norms.norm_bins
    return pytest.importorskip(
        "thresholdcov._methods.threshold.compiled", exc_type=ImportError
    ).norm_bins


def with_singular_values(rng, values):
    count, k = values.shape
    left, right = np.linalg.qr(rng.standard_normal((2, count, k, k)))[0]
    return np.ascontiguousarray(((left * values[:, None]) @ right).transpose(1, 2, 0))


@pytest.mark.slow
@pytest.mark.parametrize("k", [1, 2, 3, 5, 8, 12, 50])
@pytest.mark.parametrize("shape", ["spread", "equal", "tied", "rank one", "one above"])
def test_bins_are_exact_even_next_to_an_edge(norm_bins, k, shape):
    rng = np.random.default_rng(k)
    count = 300 if k > 12 else 3000
    ratios = {
        "spread": rng.random((count, k)),
        "equal": np.ones((count, k)),
        "tied": np.tile(np.arange(k) < 2, (count, 1)).astype(float),
        "rank one": np.zeros((count, k)),
        "one above": np.full((count, k), 0.97),
    }[shape]
    ratios[:, 0] = 1
    offset = rng.choice([-1, 1], count) * 10 ** rng.uniform(-9, -0.3, count)
    position = rng.integers(1, 120, count) + offset
    scale = 10 ** rng.uniform(-40, 40, count)
    matrices = with_singular_values(rng, ratios * (position / 121 / scale)[:, None])
    expected = np.minimum(np.floor(position), 99)
    np.testing.assert_array_equal(norm_bins(matrices, scale, 121.0, 99), expected)


@pytest.mark.parametrize("k", [1, 2, 3, 12])
def test_zero_and_tiny_matrices(norm_bins, k):
    size = np.repeat([0, 1e-200, 1e-20, 1e-11, 1], 20)
    matrices = np.eye(k)[..., None] * size
    bins = norm_bins(matrices, np.ones(100), 1e12, 1)
    np.testing.assert_array_equal(bins, size > 1e-12)
