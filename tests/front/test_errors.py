"""Bad input gets an error from ``fit`` that names the cause."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from linearmodels import BetweenOLS, FamaMacBeth, PanelOLS, PooledOLS

from thresholdcov import CalibratedCov, ThresholdCov

from ..panels import TWO_WAY, arrays, fit, make_panel, relabel

DATA = make_panel()
both_classes = pytest.mark.parametrize("cov_class", [ThresholdCov, CalibratedCov])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"treshold": 1}, "'treshold'. Did you mean 'threshold'"),
        ({"kernel": "bartlet"}, "kernel 'bartlet'. Did you mean 'bartlett'"),
        ({"method": "medium"}, "method 'medium'.*hard, soft"),
        ({"psd": True}, "psd True"),
        ({"standardize": "no"}, "standardize must be True or False"),
        *(
            ({"threshold": m}, "threshold must be")
            for m in (-0.1, np.nan, "0.2", None, True)
        ),
        *(
            ({"bandwidth": b}, "bandwidth must be at least 0")
            for b in (-1, 20, np.nan, np.inf, "3")
        ),
    ],
    ids=str,
)
def test_threshold_options(options, message):
    with pytest.raises(ValueError, match=message):
        fit(DATA, ThresholdCov, **options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cluster": DATA.group}, "'cluster'. Did you mean 'clusters'"),
        ({"cluster_entity": True}, "'cluster_entity'. Did you mean 'clusters'"),
        ({"debias": True}, "Did you mean 'debiased'"),
        ({"extra_df": 1}, "option 'extra_df'"),
        ({"focus": ["x11"]}, "focus regressor 'x11'. Did you mean 'x1'"),
        ({"focus": []}, "focus is empty"),
        ({"n_jobs": 0}, "n_jobs must be"),
        ({"progress": "yes"}, "progress must be"),
        ({"time_step": 0}, "time_step=0"),
        ({"time_step": "MS"}, "periods that are numbers"),
        ({"time_step": 2}, "periods 1, 3, 5"),
        ({"time_step": 1e-9}, "grid of"),
        (
            {"clusters": DATA.group.mask(DATA.w == DATA.w[7, 3], 9)},
            "change within.* for 7\\.",
        ),
        (
            {"clusters": DATA.group.mask(DATA.w == DATA.w[7, 3])},
            "missing.*entities 7\\.",
        ),
        ({"clusters": DATA.group.iloc[:-3]}, "lacks rows, for the entities 11\\."),
        ({"clusters": {0: "a", 1: "b"}}, "entities 2, 3, 4, 5, 6 and 5 more"),
        ({"clusters": np.zeros(13)}, r"shape \(13,\).*240 rows.*12 entities"),
        ({"clusters": DATA[["group", "w"]]}, "Only MultiwayCov takes several"),
        ({"clusters": "group"}, r"is a name.*clusters=data\[.group.\]"),
        ({"clusters": DATA.group.swaplevel()}, "levels of clusters are swapped"),
        ({"clusters": DATA.group.swaplevel().rename_axis([None] * 2)}, "swapped"),
        ({"clusters": pd.concat([DATA.group] * 2)}, "duplicate rows"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_shared_options(cov_type, options, message):
    with pytest.raises(ValueError, match=message):
        fit(DATA, cov_type, **options)


def test_calibrated_takes_no_tuning():
    with pytest.raises(ValueError, match="CalibratedCov option 'bandwidth'"):
        fit(DATA, CalibratedCov, bandwidth=3)


@pytest.mark.parametrize("time_step", [1, "fortnight", "-1D"])
def test_time_step_for_dates(cov_type, time_step):
    data = relabel(DATA, period=pd.date_range("2001", periods=20).take)
    with pytest.raises(ValueError, match="periods that are dates"):
        fit(data, cov_type, time_step=time_step)


def test_unlabelled_clusters_in_an_ambiguous_order(cov_type):
    with pytest.raises(ValueError, match="ambiguous"):
        fit(DATA.sample(frac=1, random_state=0), cov_type, clusters=np.arange(12) // 4)


@pytest.mark.parametrize(
    ("model", "reason"), [(BetweenOLS, "over time"), (FamaMacBeth, "per period")]
)
def test_models_without_scores(cov_type, model, reason):
    with pytest.raises(ValueError, match=f"{model.__name__} averages.*{reason}"):
        model.from_formula("y ~ x0", DATA).fit(cov_type=cov_type)


@pytest.mark.parametrize("level", ["entity", "period"])
def test_nan_labels(cov_type, level):
    data = relabel(DATA, **{level: lambda labels: labels.where(np.arange(240) != 33)})
    model = PanelOLS.from_formula(TWO_WAY, data)
    with pytest.raises(ValueError, match=f"{level} label is missing.*position 33"):
        model.fit(cov_type=cov_type)


def test_infinite_outcome(cov_type):
    data = DATA.copy()
    data.loc[(2, 7), "y"] = np.inf
    with pytest.raises(ValueError, match=r"outcomes have infinite.*\(2, 7\)"):
        fit(data, cov_type)


@both_classes
@pytest.mark.parametrize(
    ("position", "change", "message"),
    [
        (
            1,
            lambda x: np.where(x == x[45, 1], np.inf, x),
            r"regressors have infinite.*\(2, 5\)",
        ),
        (1, lambda x: x[:, [0, 0]], "collinear"),
        (0, lambda y: y[1:], "240 rows"),
        (3, lambda entity: entity[1:], "239 entity labels"),
        (
            4,
            lambda period: np.char.add("wave ", period.astype(str)),
            "no order in time",
        ),
    ],
)
def test_bad_arrays(cov_class, position, change, message):
    args = list(arrays(DATA))
    args[position] = change(args[position])
    with pytest.raises(ValueError, match=message):
        cov_class(*args)


def test_one_period(cov_type):
    model = PooledOLS.from_formula("y ~ x0", make_panel(30, 1))
    with pytest.raises(ValueError, match="at least 2 periods"):
        model.fit(cov_type=cov_type)


def test_a_tiny_time_step_is_refused_by_two_way_too():
    data = relabel(DATA, period=pd.date_range("2015", periods=20).take)
    with pytest.raises(ValueError, match="time_step makes those steps of only 20"):
        fit(data, "twoway", time_step="ns")


def test_a_timestamp_for_every_row_is_refused_before_allocating(cov_type):
    data = relabel(make_panel(20_000, 3), period=lambda year: np.arange(len(year)))
    model = PanelOLS.from_formula(TWO_WAY, data)
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match="20,000 entities by 60,000 periods"):
            model.fit(cov_type=cov_type)
        assert tracemalloc.get_traced_memory()[1] < 20 * 2**20
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("name", ["CalibratedCov", "calibrate"])
def test_a_misspelt_cov_type_is_told_of_ours(name):
    with pytest.raises((KeyError, ValueError), match="Did you mean 'calibrated'"):
        fit(DATA, name)
