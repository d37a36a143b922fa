"""Labels are used where they exist, and rows of one cell are summed."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from thresholdcov import diagnostics, panel_cov, simulate, with_cov

from ..methods.threshold import literal
from ..panels import assert_same_cov, fit, make_panel

pytestmark = pytest.mark.filterwarnings("ignore::thresholdcov.RepairWarning")
FORMULA = "y ~ x + EntityEffects"


def test_a_flat_column_beside_sorted_data():
    flat = simulate.panel("clusters", 50, 40, seed=0).reset_index()
    flat = flat.assign(g=flat.entity // 10, entity=flat.entity * 7 % 50)
    data = flat.set_index(["entity", "period"]).sort_index()
    with pytest.warns(UserWarning, match="matched by position.*index it like the data"):
        fit(data, "threshold", FORMULA, clusters=flat.g)
    for labelled in (flat[["entity", "g"]], flat[["g", "period", "entity"]], data.g):
        results = fit(data, "threshold", FORMULA, clusters=labelled)
        assert results.std_errors["x"] == pytest.approx(0.0533, abs=5e-5)


@pytest.mark.parametrize("by_entity", [False, True])
def test_a_numbered_series_in_the_right_order_still_works(cov_type, by_entity):
    data = make_panel().rename(index=lambda firm: firm + 1, level="firm")
    given = data.group.groupby("firm").first() if by_entity else data.group
    with pytest.warns(UserWarning, match="matched by position"):
        results = fit(data, cov_type, clusters=given.reset_index(drop=True))
    assert_same_cov(results.cov, fit(data, cov_type, clusters=given).cov)


@pytest.mark.filterwarnings("error::UserWarning")
def test_panel_cov_matches_clusters_by_the_rows_own_labels(cov_type):
    flat = make_panel().reset_index().sample(frac=1, random_state=0)
    args = flat[["x0"]], sm.OLS(flat.y, flat.x0).fit().resid, flat.firm, flat.year
    expected = panel_cov(*args, cov_type, clusters=flat.group.to_numpy())
    assert_same_cov(
        panel_cov(*args, cov_type, clusters=flat.group.sort_index()), expected
    )


def workers():
    """One to four rows for each firm and year."""
    rng, cells = np.random.default_rng(0), make_panel().reset_index()
    rows = cells.loc[cells.index.repeat(rng.integers(1, 5, len(cells)))]
    rows = rows.sample(frac=1, random_state=0).reset_index(drop=True)
    rows[["y", "x1"]] += rng.standard_normal((len(rows), 2))
    return rows, sm.OLS(rows.y, rows[["x0", "x1"]])


def test_several_rows_in_a_cell():
    rows, model = workers()
    results = model.fit(
        cov_type="cluster", cov_kwds={"groups": rows.year, "use_correction": False}
    )
    args = (
        model.exog,
        results.resid.to_numpy(),
        rows.firm.to_numpy(),
        rows.year.to_numpy(),
    )
    assert_same_cov(
        panel_cov(*args, "threshold", threshold=0, bandwidth=0), results.cov_params()
    )
    assert_same_cov(panel_cov(*args, "threshold"), literal.threshold_cov(*args).cov)
    by_cell = rows.set_index(["firm", "year"]).group.sort_index()
    assert_same_cov(
        panel_cov(*args, "threshold", clusters=by_cell),
        panel_cov(*args, "threshold", clusters=rows.group.to_numpy()),
    )
    found = diagnostics(
        with_cov(results, "calibrated", entity=rows.firm, time=rows.year)
    )
    assert np.isfinite(found.pesaran_cd.stat)


def test_repeating_every_row_adds_no_information(cov_type):
    flat = make_panel().reset_index()
    covs = []
    for rows in (flat, pd.concat([flat] * 3, ignore_index=True)):
        results = sm.OLS(rows.y, rows[["x0", "x1"]]).fit()
        covs.append(
            panel_cov(rows[["x0", "x1"]], results.resid, rows.firm, rows.year, cov_type)
        )
    # The clustered floor has fixest's (n - 1) / (n - k), which counts the copies.
    factor = 1 / (len(flat) - 2) if cov_type == "calibrated" else 1e-7
    assert_same_cov(*covs, factor)


def test_a_regressor_that_varies_only_inside_cells():
    rng = np.random.default_rng(0)
    entity, period = np.divmod(np.arange(40 * 15).repeat(2), 15)
    x, y = np.tile([1.0, -1.0], 600), rng.standard_normal(1200)
    results = with_cov(sm.OLS(y, x).fit(), "calibrated", entity=entity, time=period)
    found = diagnostics(results).coefficients.iloc[0]
    assert found.independent == pytest.approx(1200**-0.5, rel=0.3)
    assert found.std_error >= found.independent


@pytest.mark.parametrize("library", ["pyfixest", "statsmodels"])
def test_labels_of_several_columns(cov_type, library):
    data = make_panel(12, 12).reset_index().sample(frac=1, random_state=0)
    data = data.assign(a=data.firm // 4, b=(data.firm % 4).map("b{}".format))
    data = data.assign(y1=data.year // 4, y2=data.year % 4, half=data.firm % 4 // 2)
    if library == "pyfixest":
        fit = pytest.importorskip("pyfixest").feols("y ~ x0 | a^b", data)
    else:
        formulas = pytest.importorskip("statsmodels.formula.api")
        fit = formulas.ols("y ~ x0 + C(firm)", data).fit()
    pairs = {i: i // 2 for i in range(12)}
    expected = with_cov(fit, cov_type, entity="firm", time="year", clusters=pairs)
    by_parts = data.groupby(["a", "b"]).firm.first() // 2
    for entity, time, clusters in [
        (["a", "b"], ["y1", "y2"], "a^half"),
        ("a^b", "y1 ^ y2", by_parts),
        (("a", "b"), ["year"], by_parts.to_dict()),
        (data[["a", "b"]], "year", "a^half"),
    ]:
        found = with_cov(fit, cov_type, entity=entity, time=time, clusters=clusters)
        assert_same_cov(found.cov, expected.cov)
    with pytest.raises(ValueError, match="entity='c' is not a column"):
        with_cov(fit, cov_type, entity="a^c", time="year")


def test_a_flat_table_is_keyed_unless_its_keys_can_be_meant_as_dimensions():
    data = make_panel()
    flat = data.reset_index()

    def cov(cov_type, clusters):
        return fit(data, cov_type, clusters=clusters).cov

    both, one = ["firm", "year", "group"], ["firm", "group"]
    for cov_type, columns, meant in [
        ("jackknife", both, data.group),
        ("jackknife", one, data.group),
        ("twoway", both, data.group),
        ("multiway", one, ["firm", data.group]),
    ]:
        shuffled = flat[columns].sample(frac=1, random_state=0)
        np.testing.assert_allclose(cov(cov_type, shuffled), cov(cov_type, meant))
    three = cov("multiway", flat[both].set_axis(data.index))
    np.testing.assert_allclose(three, cov("multiway", ["firm", "year", data.group]))
