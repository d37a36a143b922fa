"""Seeded properties over shapes, holes, order and scale."""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from thresholdcov import CalibratedCov, ThresholdCov

from ..panels import arrays, assert_same_cov, make_panel
from .threshold import literal

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
seeds = st.integers(0, 2**32 - 1)
estimators = pytest.mark.parametrize(
    ("cov_class", "options"),
    [
        (ThresholdCov, {}),
        (ThresholdCov, {"method": "soft", "threshold": 0.3}),
        (CalibratedCov, {}),
    ],
)


@st.composite
def regressions(draw):
    n, t, k = (
        draw(st.integers(1, 12)),
        draw(st.integers(2, 25)),
        draw(st.integers(1, 4)),
    )
    missing = draw(st.sampled_from([0, 0.1, 0.5]))
    data = make_panel(n, t, k, missing=missing, seed=draw(seeds))
    assume(len(data) > 2 * k + 2 and data.index.unique("year").size > 1)
    return arrays(data, weighted=draw(st.booleans()))


@settings(max_examples=60)
@given(
    regressions(), st.sampled_from(["hard", "soft"]), st.just("cv") | st.floats(0, 2)
)
def test_agrees_with_the_literal_formulas(args, method, threshold):
    y, x, params, *ids = args
    options = {"method": method, "threshold": threshold}
    expected = literal.threshold_cov(x, (y - x @ params)[:, 0], *ids, **options)
    assert_same_cov(ThresholdCov(*args, **options).cov, expected.cov)


@estimators
@settings(max_examples=60)
@given(args=regressions(), seed=seeds)
def test_order_labels_and_units_do_not_matter(cov_class, options, args, seed):
    y, x, params, entity, period = args
    rng = np.random.default_rng(seed)
    rows, columns = rng.permutation(len(y)), rng.permutation(x.shape[1])
    units = rng.choice([-1, 1], len(columns)) * 10 ** rng.uniform(-8, 8, len(columns))
    outcome = 10 ** rng.uniform(-8, 8)
    factor = outcome / units
    changed = cov_class(
        outcome * y[rows],
        x[rows][:, columns] * units,
        params[columns] * factor[:, None],
        rng.permutation(100)[entity[rows]].astype(str),
        period[rows] * 0.25 - 3,
        **options,
    )
    cov = cov_class(*args, **options).cov
    assert_same_cov(
        changed.cov / np.outer(factor, factor), cov[np.ix_(columns, columns)]
    )
    assert (np.diag(cov) > 0).all()
    assert np.linalg.eigvalsh(cov)[0] >= -1e-12 * cov.max()
