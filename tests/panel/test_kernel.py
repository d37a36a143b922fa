import numpy as np
import pytest

from thresholdcov._panel import kernel


@pytest.mark.parametrize("lags", [0, 3, 40, 200])
@pytest.mark.parametrize("positions", [np.arange(70), np.r_[5:30, 33, 60:90]])
def test_smoothing_equals_the_product_with_a_whole_matrix(monkeypatch, lags, positions):
    monkeypatch.setattr(kernel, "_CHUNK", 300)
    rng = np.random.default_rng(0)
    weights, series = rng.random(lags + 1), rng.standard_normal((2, 7, len(positions)))
    matrix = np.r_[weights, np.zeros(100)][np.abs(positions[:, None] - positions)]
    smoothed = kernel.Kernel(weights, positions).smooth(series)
    np.testing.assert_allclose(smoothed, series @ matrix, atol=1e-12)
