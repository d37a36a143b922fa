"""What takes no part in the estimates takes none in their errors; codes are refused."""

import numpy as np
import pandas as pd
import pytest

from thresholdcov import staggered

ENTITY, PERIOD = np.divmod(np.arange(480), 8)
DATA = pd.DataFrame({"i": ENTITY, "t": 2001 + PERIOD}).assign(
    g=np.array([2004, 2007, np.nan])[ENTITY % 3],
    y=np.random.default_rng(0).normal(size=480) * np.where(ENTITY < 30, 1, 10),
)
NAMED = {"entity": "i", "time": "t", "by": "overall"}


def test_entities_that_are_in_no_base_period():
    data = DATA[(DATA.i < 30) | ~DATA.t.isin([2003, 2006])]
    found, clean = (
        staggered(z, "y", cohort="g", **NAMED) for z in (data, data[data.i < 30])
    )
    pd.testing.assert_frame_equal(found.tidy(), clean.tidy())
    assert found.nobs == clean.nobs


@pytest.mark.parametrize("code", [99, 999, 1900])
def test_a_remote_cohort_may_be_a_code(code):
    with pytest.raises(ValueError, match="long before the sample"):
        staggered(DATA.fillna(code), "y", cohort="g", comparison="not_yet", **NAMED)


def test_a_code_in_the_treatment():
    data = DATA.assign(
        law=np.where((DATA.t == 2008) & (DATA.i == 2), -9, DATA.t >= DATA.g)
    )
    with pytest.raises(ValueError, match="may be a code"):
        staggered(data, "y", treated="law", **NAMED)
