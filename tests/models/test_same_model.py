"""One model gets one answer, whichever library or spelling it was fitted with."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from linearmodels import PanelOLS
from linearmodels.iv.absorbing import AbsorbingLS

from thresholdcov import compare

from ..panels import make_panel

pf = pytest.importorskip("pyfixest")
pytestmark = pytest.mark.filterwarnings(
    "ignore::thresholdcov.RepairWarning", "ignore::thresholdcov.CollapseWarning"
)
PANEL, SLOPES = {"entity": "firm", "time": "year"}, ["x0", "x1"]
RNG = np.random.default_rng(0)
DATA = make_panel(12, 8, missing=0.05).reset_index()
DATA["count"] = RNG.poisson(np.exp(0.5 + 0.1 * DATA.y))
DATA["binary"] = 1.0 * (DATA.y + RNG.normal(0, 12, len(DATA)) > 1)
DATA["n"] = RNG.integers(1, 6, len(DATA))


@pytest.mark.parametrize(
    ("library", "effects"),
    [
        *(
            (name, e)
            for name in ("pyfixest", "AbsorbingLS", "statsmodels")
            for e in (["firm"], ["year"], ["firm", "year"])
        ),
        ("pyfixest", ["cell"]),
    ],
    ids=str,
)
def test_built_in_columns_are_those_of_panel_ols(library, effects):
    data = DATA.assign(cell=2 * DATA.firm + (DATA.year > 3))
    indexed = data.set_index(["firm", "year"])
    model = PanelOLS(
        indexed.y,
        sm.add_constant(indexed[SLOPES])
        if library == "statsmodels"
        else indexed[SLOPES],
        entity_effects="firm" in effects,
        time_effects="year" in effects,
        other_effects=indexed.cell if "cell" in effects else None,
    )
    if library == "pyfixest":
        fit = pf.feols("y ~ x0 + x1 | " + " + ".join(effects), data)
    elif library == "statsmodels":
        fit = smf.ols(
            "y ~ x0 + x1" + "".join(f" + C({e})" for e in effects), data
        ).fit()
    else:
        fit = AbsorbingLS(
            data.y, data[SLOPES], absorb=data[effects].astype("category")
        ).fit()
    found = compare(fit, entity=data.firm, time=data.year).loc[SLOPES]
    pd.testing.assert_frame_equal(found, compare(model).loc[SLOPES], rtol=1e-4)
