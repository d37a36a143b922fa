"""A program written against release 5887a4a: what its docs/api.md added to 0.2."""

import pandas as pd
from linearmodels import IV2SLS

from thresholdcov import ThresholdCov, compare, diagnostics, with_cov

from ..panels import MODELS, make_panel
from .test_interface import assert_signature

DATA = make_panel()


def test_conleys_variants_and_a_cross_section():
    assert_signature(
        ThresholdCov,
        "y, x, params, entity_ids, time_ids, *, distance_kernel='uniform', "
        "cross_lags=True",
    )
    fit = IV2SLS.from_formula("y ~ 1 + x0", DATA.xs(0, level="year")).fit()
    places = pd.DataFrame({"lat": 40.0, "lon": range(12)}).rename_axis("firm")
    near = {"coordinates": places, "radius": "60mi", "distance_kernel": "bartlett"}
    table = compare(fit, **near)
    assert list(table) == ["unadjusted", "robust", "conley"]
    errors = with_cov(fit, ThresholdCov, threshold=0, **near).std_errors
    assert errors.tolist() == table.conley.tolist()


def test_select_and_the_parts_of_a_standard_error():
    results = MODELS["two-way"](DATA).fit(cov_type="calibrated")
    assert_signature(results.select, "pattern=None, *, since=None, until=None")
    assert list(results.select("x*").index) == ["x0", "x1"]
    added = ["breakdown", "prior_share", "law", "changing", "floored"]
    assert list(diagnostics(results).coefficients)[8:13] == added
