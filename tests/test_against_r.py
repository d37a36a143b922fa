"""Our estimators give what R gave on Munnell's (1990) panel of state output.

The figures are standard errors from fixest 0.14.2 and sandwich 3.1.3.
"""

import numpy as np
import pytest
from linearmodels import PanelOLS

from thresholdcov import with_cov

pytestmark = pytest.mark.filterwarnings("ignore::thresholdcov.RepairWarning")
N, T = 816, 17  # rows and periods
DF = N - 48 - T
KERNEL = (N - 1) / N * T / (T - 1)
CONLEY = {"threshold": 0, "radius": 500 * 6371 / 6376, "bandwidth": np.inf}
RECIPES = {  # our options, the factor of our variance, and R's figure
    "fixest DK(3)": ({"threshold": 0, "bandwidth": 3}, KERNEL, 0.0527129174522),
    "fixest NW(3)": ({"threshold": np.inf, "bandwidth": 3}, KERNEL, 0.0808188945067),
    "sandwich vcovPL": ({"threshold": 0, "bandwidth": 3}, DF / N, 0.0490900809367),
    "fixest conley(500)": (CONLEY, 1, 0.113236527515),
    "fixest conley(500), no factor": (CONLEY, DF / N, 0.10863291468),
}


@pytest.fixture
def data(shared_csv):
    return shared_csv("panels/state_output.csv")


@pytest.fixture(params=["PanelOLS", "pyfixest", "statsmodels"])
def fitted(request, data):
    """Gives the two-way fit one of our covariances."""
    if request.param == "PanelOLS":
        panel = data.set_index(["entity", "period"])
        fit = PanelOLS(panel.y, panel.x, entity_effects=True, time_effects=True).fit()
    elif request.param == "pyfixest":
        fit = pytest.importorskip("pyfixest").feols("y ~ x | entity + period", data)
    else:
        formulas = pytest.importorskip("statsmodels.formula.api")
        fit = formulas.ols("y ~ x + C(entity) + C(period)", data).fit()
    return lambda *a, **o: with_cov(fit, *a, entity="entity", time="period", **o)


@pytest.mark.parametrize("call", RECIPES)
def test_recipes_for_threshold_cov(data, fitted, call):
    options, factor, figure = RECIPES[call]
    if "radius" in options:
        places = data.groupby("entity")[["lat", "lon"]].first()
        options = options | {"coordinates": places, "psd": "ignore"}
    variance = fitted("threshold", **options).cov.loc["x", "x"]
    assert np.sqrt(factor * variance) == pytest.approx(figure, rel=1e-9)


def test_three_ways_as_in_fixest(data, fitted):
    blocks = data.group + (data.period // 5).astype(str)
    blocks = blocks.set_axis(data.set_index(["entity", "period"]).index)
    results = fitted("multiway", clusters=["entity", "period", blocks])
    assert results.std_errors["x"] == pytest.approx(0.125550893501, rel=1e-9)


@pytest.mark.parametrize(
    ("by", "figure"), [("entity", 0.128130420518), ("group", 0.174046694584)]
)
def test_the_jackknife_equals_refits_in_r(data, fitted, by, figure):
    clusters = dict(zip(data.entity, data[by], strict=True))
    results = fitted("jackknife", clusters=clusters)
    assert results.std_errors["x"] == pytest.approx(figure, rel=1e-9)
