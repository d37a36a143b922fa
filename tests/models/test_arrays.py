"""``panel_cov`` against other libraries' results at the matching limits."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from linearmodels import IV2SLS

from thresholdcov import CalibratedCov, panel_cov

from ..panels import MODELS, assert_same_cov, fit, make_panel, transformed

DATA = make_panel(k=3).reset_index().assign(const=1.0)
X = DATA[["const", "x0", "x1"]]
IDS = DATA.firm, DATA.year


@pytest.mark.parametrize(
    ("ours", "name", "theirs"),
    [
        (
            {"threshold": 0, "bandwidth": 3},
            "hac-groupsum",
            {"time": DATA.year, "maxlags": 3},
        ),
        (
            {"threshold": np.inf, "bandwidth": 3},
            "hac-panel",
            {"groups": DATA.firm, "maxlags": 3},
        ),
        ({"threshold": 0, "bandwidth": 0}, "cluster", {"groups": DATA.year}),
    ],
)
def test_statsmodels(ours, name, theirs):
    keywords = {key: np.asarray(value)[()] for key, value in theirs.items()}
    results = sm.OLS(DATA.y, X).fit(
        cov_type=name, cov_kwds=keywords | {"use_correction": False}
    )
    cov = panel_cov(X, results.resid, *IDS, "threshold", **ours)
    assert list(cov.index) == list(cov.columns) == list(X)
    assert_same_cov(cov, results.cov_params())


@pytest.mark.parametrize("debiased", [False, True])
def test_two_stage_least_squares(debiased):
    model = IV2SLS(DATA.y, DATA[["const", "x0"]], DATA.x1, DATA[["x2", "w"]])
    results = model.fit(cov_type="clustered", clusters=DATA.year, debiased=debiased)
    fitted = X.assign(
        x1=sm.OLS(DATA.x1, DATA[["const", "x0", "x2", "w"]]).fit().fittedvalues
    )
    cov = panel_cov(
        fitted,
        results.resids,
        *IDS,
        "threshold",
        threshold=0,
        bandwidth=0,
        debiased=debiased,
    )
    group_correction = 20 / 19 * 239 / 240 if debiased else 1
    assert_same_cov(cov * group_correction, results.cov)


def test_it_equals_fit(cov_type):
    results = MODELS["pooled"](make_panel(k=3)).fit(cov_type=cov_type, focus="x1")
    quarters = pd.period_range("2001Q1", periods=20, freq="Q")[DATA.year]
    entities = [f"firm {i}" for i in DATA.firm]
    residuals = results.resids.to_numpy()
    cov = panel_cov(
        X, residuals, entities, quarters, cov_type, focus="x1", debiased=True
    )
    assert_same_cov(cov, results.cov)
    if cov_type == "calibrated":
        assert cov.attrs["dof"] == pytest.approx(dict(zip(X, results.dof, strict=True)))


@pytest.mark.filterwarnings("ignore:The scores")
def test_ordered_categories_and_dates_as_periods():
    expected = panel_cov(DATA.x0, DATA.y, *IDS, CalibratedCov)
    names = [f"wave {t}" for t in range(20)]
    waves = pd.Categorical.from_codes(DATA.year, names, ordered=True)
    for periods in (waves, pd.date_range("2001", periods=20).date[DATA.year]):
        assert_same_cov(
            panel_cov(DATA.x0, DATA.y, DATA.firm, periods, CalibratedCov), expected
        )


def test_rows_in_different_orders_are_refused():
    with pytest.raises(ValueError, match="different indexes"):
        panel_cov(X, DATA.y[::-1], *IDS, "threshold")


@pytest.mark.parametrize("effects", ["EntityEffects", "TimeEffects"])
@pytest.mark.parametrize("constant", [[], ["const"]])
def test_raw_regressors_with_the_residuals_of_effects(cov_type, effects, constant):
    results = fit(make_panel(k=3), "robust", f"y ~ x0 + x1 + {effects}")
    with pytest.raises(ValueError, match=r"sum to zero in every.*demeaned"):
        panel_cov(
            DATA[["x0", "x1", *constant]], results.resids.to_numpy(), *IDS, cov_type
        )


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize(
    "formula",
    [
        "y ~ 1 + x0 + EntityEffects + TimeEffects",
        "y ~ 1 + x0 + C(t) + EntityEffects",
        "y ~ x0 + C(i) + TimeEffects",
        "y ~ 1 + x0 + C(i) + C(t)",
    ],
)
def test_effects_that_are_removed_or_held_as_dummies_pass(formula):
    data = make_panel(missing=0.1)
    data["i"], data["t"] = data.index.codes
    results = fit(data, "calibrated", formula)
    found = panel_cov(*transformed(results), CalibratedCov)
    assert_same_cov(found, results.cov, 1e-7)


def test_raw_regressors_with_iv_residuals_warn():
    results = IV2SLS(DATA.y, DATA[["const", "x0"]], DATA.x1, DATA[["x2"]]).fit()
    with pytest.warns(UserWarning, match="do not sum to zero.*first stage"):
        panel_cov(X, results.resids, *IDS, "threshold")
