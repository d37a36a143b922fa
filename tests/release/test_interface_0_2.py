"""A program written against release ba95bb1: what its docs/api.md added to 0.1."""

import numpy as np
import pandas as pd
import pytest
from linearmodels import IV2SLS

from thresholdcov import ThresholdCov, compare, diagnostics, plot, with_cov

from ..panels import MODELS, make_panel
from .cases import PARTS
from .test_interface import assert_signature

pytestmark = pytest.mark.filterwarnings("ignore::thresholdcov.RepairWarning")
DATA = make_panel(t=40)
SIGNATURES = {
    ThresholdCov: "y, x, params, entity_ids, time_ids, *, coordinates=None, "
    "radius=None",
    with_cov: "results, cov_type, *, entity=None, time=None, **options",
    plot.coefficients: "results, names=None, *, rival=None, labels=None, level=0.95, "
    "ax=None",
}


@pytest.mark.parametrize("function", SIGNATURES, ids=lambda f: f.__name__)
def test_arguments_keep_their_names_places_and_defaults(function):
    assert_signature(function, SIGNATURES[function])


def test_results_of_panel_and_flat_fits(cov_type):
    flat = IV2SLS.from_formula("y ~ 1 + x0 + x1", DATA).fit()
    panel = MODELS["pooled"](DATA).fit(cov_type=cov_type)
    for results in (panel, with_cov(flat, cov_type, entity="firm", time="year")):
        assert_signature(results.lincom, "combination, level=0.95")
        assert_signature(
            results.wald_test, "restriction=None, value=None, *, formula=None"
        )
        columns = "estimate std_error dof tstat pvalue lower upper"
        assert list(results.lincom({"x0": 1, "x1": -1})) == columns.split()
        assert results.wald_test(formula=["x0", "x1"]).df == 2
        for name in ("params", "std_errors", "cov", "tstats", "pvalues", "dof"):
            np.testing.assert_allclose(getattr(results, name), getattr(panel, name))
        assert (results.nobs, results.df_resid) == (480, 477)
        assert "x0" in str(results.summary)
        assert list(results.__maketables_coef_table__)[:4] == ["b", "se", "t", "p"]


def test_the_parts_of_a_calibrated_standard_error():
    found = diagnostics(MODELS["two-way"](DATA).fit(cov_type="calibrated"))
    released = [*PARTS[:4], "std_error", *PARTS[4:], "dominant"]
    assert list(found.coefficients)[:8] == released
    assert list(found.coefficients.index) == ["x0", "x1"]


def test_conley_beside_the_others():
    places = pd.DataFrame({"lat": 40.0, "lon": np.arange(12.0)})
    columns = list(compare(MODELS["two-way"](DATA), coordinates=places, radius=300))
    assert columns[columns.index("kernel") + 1] == "conley"


def test_plots(cov_type):
    figure = pytest.importorskip("matplotlib.figure")
    results = MODELS["two-way"](DATA).fit(cov_type=cov_type)
    ax = figure.Figure().subplots()
    assert plot.coefficients(results, "x", rival="cluster_entity", ax=ax) is ax
    assert plot.std_errors(results, ax=figure.Figure().subplots()).has_data()
