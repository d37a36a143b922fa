"""ThresholdCov, built directly, against the literal formulas."""

import tracemalloc

import numpy as np
import pytest

from thresholdcov import CalibratedCov, RepairWarning, ThresholdCov
from thresholdcov._methods.threshold import backend as choice
from thresholdcov._methods.threshold import meat, pairs

from ...panels import arrays, assert_same_cov, make_panel
from . import literal

pytestmark = pytest.mark.filterwarnings("ignore::thresholdcov.RepairWarning")


def check(args, **options):
    y, x, params, entity, period = args
    expected = literal.threshold_cov(
        x, (y - x @ params)[:, 0], entity, period, **options
    )
    estimator = ThresholdCov(*args, **options)
    focus = options.get("focus", range(x.shape[1]))
    assert estimator.threshold == expected.threshold
    assert_same_cov(estimator.cov[np.ix_(focus, focus)], expected.cov)
    return expected


@pytest.mark.slow
@pytest.mark.parametrize("method", ["hard", "soft"])
@pytest.mark.parametrize("k", [*range(1, 11), 12, 18])
def test_any_number_of_regressors(backend, k, method):
    args = arrays(make_panel(11, 40, k, seed=k))
    check(args, method=method)
    kept = check(args, method=method, threshold=0.55).kept
    assert 0 < len(kept) < 55


@pytest.mark.parametrize("edge", [1, 2, 5, 8, 64])
@pytest.mark.parametrize("k", [1, 3])
@pytest.mark.parametrize("method", ["hard", "soft"])
@pytest.mark.parametrize(
    "clusters", [None, [5, 0, 1, 0, 1, 2, 2, 3, 3, 3, 4, 4, 4, 4, 4, 4, 4]]
)
def test_any_tiling(backend, tile_edge, edge, k, method, clusters):
    tile_edge(edge)
    args = arrays(make_panel(17, 25, k, missing=0.2), weighted=True)
    check(args, method=method, threshold=0.3, clusters=clusters)


@pytest.mark.parametrize("method", ["hard", "soft"])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"standardize": False},
        {"standardize": False, "focus": [0, 2]},
        {"focus": [1]},
        {"clusters": list("aabbbbcccdda")},
        {"kernel": "parzen", "bandwidth": 5},
        {"kernel": "qs"},
        {"kernel": "qs", "bandwidth": 2.5},
        {"kernel": "qs", "bandwidth": 0},
        {"bandwidth": 0},
        {"bandwidth": 39},  # longer than the cross-validation blocks
        {"threshold": 0},
        {"threshold": 1e-300},
        {"threshold": 1.1, "bandwidth": 1},
        {"threshold": 1e300},
        {"threshold": np.inf},
        {"threshold": 0, "clusters": list("aabbbbcccdda")},
    ],
    ids=str,
)
def test_options_on_an_unbalanced_weighted_panel(backend, method, options):
    args = arrays(make_panel(12, 40, 3, missing=0.25), weighted=True)
    check(args, method=method, **options)


@pytest.mark.parametrize(
    ("n", "t", "k"), [(1, 30, 2), (2, 30, 2), (30, 2, 1), (25, 3, 6)]
)
def test_extreme_shapes(n, t, k):
    check(arrays(make_panel(n, t, k)))


@pytest.mark.parametrize("kernel", ["bartlett", "qs"])
def test_time_step_counts_calendar_distance(kernel):
    data = make_panel(9, 45).drop([3, 4, 20], level="year")
    args = arrays(data)
    by_calendar = check(args, kernel=kernel, time_step=1)
    assert not np.allclose(by_calendar.cov, check(args, kernel=kernel).cov, rtol=1e-4)


def first_indefinite(k, usable):
    """The first small two-way panel whose meat at M=0.5 is indefinite."""
    for seed in range(2000):
        series = np.random.default_rng(seed).standard_normal((k + 1, 6, 8))
        series -= series.mean(axis=1, keepdims=True)
        u, *columns = series.reshape(k + 1, -1)
        args = (
            u[:, None],
            np.array(columns).T,
            np.zeros((k, 1)),
            *np.divmod(range(48), 8),
        )
        cov = ThresholdCov(*args, threshold=0.5, psd="ignore").cov
        if np.linalg.eigvalsh(cov)[0] < 0 and usable(cov):
            return args
    raise AssertionError("no indefinite meat found")


@pytest.mark.filterwarnings("ignore::thresholdcov.CollapseWarning")
@pytest.mark.parametrize("k", [1, 3])
def test_indefinite_meat(k):
    args = first_indefinite(k, lambda cov: k == 1 or (np.diag(cov) > 0).all())
    assert check(args, threshold=0.5, psd="ignore").indefinite
    check(args, threshold=0.5)
    check(args, threshold=0.5, standardize=False)
    with pytest.warns(RepairWarning, match="M=0.5"):
        repaired = ThresholdCov(*args, threshold=0.5).cov
    assert np.linalg.eigvalsh(repaired)[0] > 0
    if k == 1:
        assert_same_cov(repaired, ThresholdCov(*args, threshold=0).cov)
    with pytest.raises(ValueError, match="not positive semi-definite"):
        _ = ThresholdCov(*args, threshold=0.5, psd="raise").cov


@pytest.mark.filterwarnings("error")
def test_a_tiny_positive_matrix_raises_no_alarm():
    y, x, params, *ids = arrays(make_panel())
    tiny = ThresholdCov(y * 1e-30, x, params * 1e-30, *ids, psd="raise", method="soft")
    assert_same_cov(
        tiny.cov * 1e60, ThresholdCov(y, x, params, *ids, method="soft").cov
    )


def test_controls_get_a_semidefinite_covariance():
    args = arrays(make_panel(20, 5, 8))
    cov = ThresholdCov(*args, focus=[0, 1], threshold=0.6).cov
    assert np.linalg.eigvalsh(cov)[0] > -1e-12 * cov.max()
    assert (np.diag(cov) > 0).all()
    everything = ThresholdCov(*args, threshold=0).cov
    assert_same_cov(ThresholdCov(*args, focus=[0, 1], threshold=0).cov, everything)


def test_degrees_of_freedom_correction():
    args = arrays(make_panel())
    corrected = ThresholdCov(*args, debiased=True, extra_df=10).cov
    assert_same_cov(corrected, ThresholdCov(*args).cov * 240 / 228)


def test_ties_go_to_the_smallest_threshold():
    assert ThresholdCov(*arrays(make_panel(1, 30))).threshold == meat.GRID[0] == 0.01


@pytest.mark.parametrize("threshold", [0, np.inf])
def test_the_limits_visit_no_pair(monkeypatch, threshold):
    monkeypatch.delattr(pairs.PairMatrices, "products")
    check(arrays(make_panel()), threshold=threshold)


@pytest.mark.parametrize(
    ("cov_class", "options"), [(ThresholdCov, {"kernel": "qs"}), (CalibratedCov, {})]
)
@pytest.mark.parametrize(("n", "t"), [(6000, 4), (4, 6000)])
def test_nothing_is_square_in_entities_or_periods(cov_class, options, n, t):
    args = arrays(make_panel(n, t, 1))
    tracemalloc.start()
    try:
        assert cov_class(*args, n_jobs=1, **options).cov.shape == (1, 1)
        assert tracemalloc.get_traced_memory()[1] < 6000**2  # one byte a cell
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("fault", ["missing", "llvmlite", "cache", "disabled"])
def test_the_numpy_path_serves_when_numba_cannot(monkeypatch, fault):
    def refuse(*args):
        raise {"missing": ImportError, "llvmlite": OSError, "cache": EOFError}[fault]

    monkeypatch.setattr(choice, "COMPILE_FROM", 0)
    monkeypatch.setattr(choice, "kernels", choice.kernels.__wrapped__)
    if fault == "disabled":
        monkeypatch.setattr(pytest.importorskip("numba").config, "DISABLE_JIT", 1)
    elif fault == "cache":
        pytest.importorskip("numba")
        monkeypatch.setattr(f"{choice.__package__}.compiled.norm_bins", refuse)
    else:
        monkeypatch.setattr(choice, "import_module", refuse)
    assert choice.kernels(2, False) is None
    check(arrays(make_panel()))


def test_numba_waits_for_a_large_pass_or_a_second_one(monkeypatch):
    monkeypatch.setattr(choice, "_passes", 0)
    asked = [choice.wanted(size) for size in (1e4, 1e4, 1e8, 1e4, 1e8)]
    assert asked == [False, False, False, False, True]


@pytest.mark.parametrize("edge", [3, 64])
@pytest.mark.parametrize(
    "options",
    [{}, {"threshold": 0.8}, {"method": "soft"}, {"clusters": [*"aabbbbcccddaaa"]}],
    ids=str,
)
def test_more_regressors_than_periods(tile_edge, edge, options):
    tile_edge(edge)
    check(arrays(make_panel(14, 9, 30, missing=0.1)), **options)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("factor", [1e-80, 1e80])
@pytest.mark.parametrize(
    ("cov_class", "options"),
    [
        (ThresholdCov, {}),
        (ThresholdCov, {"method": "soft", "standardize": False}),
        (CalibratedCov, {}),
    ],
)
def test_extreme_units(cov_class, options, factor):
    y, x, params, *ids = arrays(make_panel(missing=0.1))
    plain = cov_class(y, x, params, *ids, **options)
    outcome = cov_class(y * factor, x, params * factor, *ids, **options)
    regressors = cov_class(y, x * factor, params / factor, *ids, **options)
    assert outcome.name == regressors.name == plain.name
    assert_same_cov(outcome.cov / factor**2, plain.cov)
    assert_same_cov(regressors.cov * factor**2, plain.cov)
