"""``nlcom`` against statsmodels' own delta method."""

import numpy as np
import pytest
import statsmodels.formula.api as smf
from scipy.special import expit

from thresholdcov import with_cov

from ..panels import make_panel

DATA = make_panel(40, 10).reset_index().assign(high=lambda d: 1 * (d.y > 3))


@pytest.mark.parametrize(
    "terms", ["x1 + w", "I(x1 + 2005) + w", "x1 + I(x1 + 1e-4 * w)"]
)
def test_an_average_marginal_effect(terms):
    clustered = {"cov_type": "cluster", "cov_kwds": {"groups": DATA.firm}}
    theirs = (
        smf.logit("high ~ x0 + x1 + w", DATA).fit(disp=0, **clustered).get_margeff()
    )
    model = smf.logit(f"high ~ x0 + {terms}", DATA)
    fit = model.fit(disp=0)
    found = with_cov(fit, "multiway", clusters="firm").nlcom(
        lambda b: b["x0"] * np.mean(expit(model.exog @ b) * expit(-model.exog @ b))
    )
    assert found.std_error.item() == pytest.approx(theirs.margeff_se[0], 1e-5)


def test_calendar_years_and_their_squares(cov_type):
    rows = []
    for start in (0, 2005):
        model = smf.glm("w ~ x0 + t + I(t**2)", DATA.assign(t=DATA.year + start))
        found = with_cov(model.fit(), cov_type, entity="firm", time="year", focus="x0")
        rows.append(found.nlcom(lambda b, x=model.exog: expit(x @ b).mean()))
    np.testing.assert_allclose(rows[0].std_error, rows[1].std_error, 1e-4)


def test_a_row_that_fails_is_named_and_stops_no_other():
    found = with_cov(smf.ols("y ~ x0 + x1", DATA).fit(), "multiway", clusters="firm")
    with pytest.warns(UserWarning, match="x0 is flat"):
        table = found.nlcom(lambda b: b / b["x0"])
    assert table.estimate["x0"] == 1
    assert table.loc["x0"].iloc[1:].isna().all()
    expected = found.nlcom(lambda b: b["x1"] / b["x0"]).iloc[0]
    np.testing.assert_allclose(table.loc["x1"], expected, 1e-6)
