"""Our estimators give what R gave on Munnell's (1990) panel of state output.

The figures are standard errors from fixest 0.14.2 and sandwich 3.1.3, on the logarithms
of output and of public capital, rounded to six digits.
Conley's use docs/state_centres.csv.
"""

import numpy as np
import pandas as pd
import pytest
from linearmodels import PanelOLS
from linearmodels.datasets import munnell

from thresholdcov import diagnostics, report, with_cov
from thresholdcov.__main__ import _DIVISIONS

from .examples import ROOT

pytestmark = pytest.mark.filterwarnings("ignore::thresholdcov.RepairWarning")
N, T = 816, 17  # rows and periods
DF = N - 48 - T
KERNEL = (N - 1) / N * T / (T - 1)
CONLEY = {"threshold": 0, "radius": 500 * 6371 / 6376, "bandwidth": np.inf}
RECIPES = {  # our options, the factor of our variance, and R's figure
    "fixest DK(3)": ({"threshold": 0, "bandwidth": 3}, KERNEL, 0.0527129174522),
    "fixest NW(3)": ({"threshold": np.inf, "bandwidth": 3}, KERNEL, 0.0808188945067),
    "sandwich vcovPL": ({"threshold": 0, "bandwidth": 3}, DF / N, 0.0490900809367),
    "fixest conley(500)": (CONLEY, 1, 0.116725399204),
    "fixest conley(500), no factor": (CONLEY, DF / N, 0.111979946851),
}


def state_output():
    data = munnell.load().merge(pd.read_csv(ROOT / "docs" / "state_centres.csv"))
    y, x = (
        np.log(data[n]).map("{:.6g}".format).astype(float) for n in ("GSP", "P_CAP")
    )
    group = [next(d for d in _DIVISIONS if state in d) for state in data.ST_ABB]
    data = data.assign(entity=data.ST_ABB, period=data.YR, y=y, x=x, group=group)
    return data[["entity", "period", "y", "x", "group", "lat", "lon", "EMP", "UNEMP"]]


@pytest.fixture
def data():
    return state_output()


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


@pytest.mark.parametrize(
    ("row", "clusters", "stat", "pvalue"),
    [
        ("cluster_entity", "entity", 1.17568696769, 0.317517258762),
        ("cluster_both", ["entity", "period"], 0.634026649871, 0.54326636473),
    ],
)
def test_a_joint_test_as_in_fixests_wald(data, row, clusters, stat, pvalue):
    panel = data.assign(EMP=np.log(data.EMP)).set_index(["entity", "period"])
    formula, both = "y ~ x + EMP + UNEMP + EntityEffects + TimeEffects", ["x", "UNEMP"]
    model = PanelOLS.from_formula(formula, panel)
    test = model.fit(cov_type="multiway", clusters=clusters).wald_test(formula=both)
    assert (test.stat, test.pval) == pytest.approx((stat, pvalue), rel=1e-8)
    found = report(model, tests={"Both": both}, rows=[row])
    assert found.table.pvalue.item() == pytest.approx(pvalue, rel=1e-8)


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


def test_hansens_adjustment_as_in_openecon(data, fitted):
    """The figures are those of openecon 0.3.20a2, an independent port."""
    results = fitted(
        "jackknife", clusters=dict(zip(data.entity, data.group, strict=True))
    )
    found = diagnostics(results).coefficients.loc["x", ["dof", "scale"]]
    np.testing.assert_allclose(found, [3.88689143, 1.16490294], 1e-8)


@pytest.mark.parametrize(
    ("method", "figure"),
    [("chs", 0.0619422703), ("bcchs", 0.0699941559), ("dka", 0.0799453646)],
)
def test_two_way_as_in_a_transcription_of_xtregtfb(data, method, figure):
    panel = data.set_index(["entity", "period"])
    model = PanelOLS(panel.y, panel.x, entity_effects=True)
    results = model.fit(cov_type="twoway", method=method, bandwidth=3)
    assert results.std_errors["x"] == pytest.approx(figure, rel=1e-8)
