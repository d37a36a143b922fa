"""Labels, names and fits that have two readings, and their neighbours that have one."""

import pickle

import numpy as np
import pandas as pd
import pyfixest as pf
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from linearmodels import PanelOLS
from scipy import special

from thresholdcov import plot, report, staggered, with_cov
from thresholdcov._inference.bands import pointwise_level

pytestmark = pytest.mark.filterwarnings("ignore::thresholdcov.RepairWarning")
NAMED = {"entity": "id", "time": "t"}


def panel(n=40, periods=10, seed=0):
    entity, period = np.indices((n, periods)).reshape(2, -1)
    x, z, y = np.random.default_rng(seed).standard_normal((3, n * periods))
    data = pd.DataFrame({"id": entity, "t": period, "x": x, "z": z, "y": y})
    return data.assign(state=entity // 10, g=np.resize([3, 5, 6, np.inf], n)[entity])


DATA = panel()


def error(fit, cov_type="jackknife", **options):
    return with_cov(fit, cov_type, **options).std_errors["x"]


@pytest.mark.parametrize("cov_type", ["jackknife", "multiway"])
def test_without_an_entity_a_fit_keeps_its_clusters(cov_type):
    fit = pf.feols("y ~ x | id + t", DATA, vcov={"CRV1": "id"})
    expected = error(fit, cov_type, **NAMED, clusters="id")
    assert error(fit, cov_type) == pytest.approx(expected)
    assert np.isclose(report(fit).table.std_error, expected).any()


@pytest.mark.parametrize("vcov", ["iid", {"CRV1": "id + t"}])
def test_without_either_absorbed_effects_are_refused(vcov):
    fit = pf.feols("y ~ x | state", DATA, vcov=vcov)
    for call in (error, report):
        with pytest.raises(ValueError, match=r"entity='state'.*cross-section"):
            call(fit)
    by_row = error(fit, clusters=np.arange(len(DATA)))
    assert error(fit, entity=range(len(DATA))) == pytest.approx(by_row)


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("labels", [NAMED, {}])
def test_an_array_of_clusters(labels):
    fit = pf.feols("y ~ x | id + t", DATA, vcov="iid")
    moved = DATA.sort_values("y").state.to_numpy()
    with pytest.raises(ValueError, match="'state' in another order"):
        error(fit, clusters=moved, **labels)
    named = pf.feols("y ~ x | id + t", DATA.assign(other=DATA.id % 4), vcov="iid")
    assert error(fit, clusters=DATA.id.to_numpy() % 4, **labels) == pytest.approx(
        error(named, clusters="other", **labels)
    )


def conley(coordinates, radius=100):
    fit = pf.feols("y ~ x | t", DATA.assign(id=DATA.id + 1), vcov="iid")
    options = {"threshold": 0, "coordinates": coordinates, "radius": radius}
    return error(fit, "threshold", **NAMED, **options)


PLACES = pd.DataFrame({"id": range(1, 41), "lat": 25 + np.arange(40) / 2, "lon": -90.0})


def test_ids_are_found_by_name():
    ranked = PLACES.assign(size_rank=PLACES.id.to_numpy()[::-1])
    assert conley(ranked) == conley(PLACES)
    assert conley(ranked.set_index("id").rename_axis(None)) == conley(PLACES)
    with pytest.raises(ValueError, match="by chance"):
        conley(ranked.rename(columns={"id": "firm"}))


@pytest.mark.parametrize(("radius", "links"), [(50, "no"), (2200, "every")])
def test_a_radius_that_links_all_or_none(radius, links):
    with pytest.raises(ValueError, match=rf"links {links} pair.*55.59.*2,168.3 km"):
        conley(PLACES, radius)


def study(**options):
    return staggered(DATA, "y", **NAMED, cohort="g", **options)


def test_another_fits_selection_is_matched_by_name():
    one, other = study(window=(-4, 2)), study(window=(-3, 3))
    tests = [other.wald_test(z.select(since=-3, until=-1)) for z in (one, other)]
    assert tests[0].stat == pytest.approx(tests[1].stat)
    with pytest.raises(ValueError, match="event_time::-4"):
        other.wald_test(one.select(until=-1))


def test_bins():
    since = (DATA.t - DATA.g).clip(-3, 2).where(DATA.g < np.inf, -1).astype(int)
    data = DATA.assign(rel=since.astype(str).replace({"2": "2+", "-3": "<=-3"}))
    fit = pf.feols("y ~ i(rel, ref='-1') | id + t", data, vcov="iid")
    found = with_cov(fit, "jackknife", **NAMED)

    def chosen(**times):
        return [name[5:] for name in found.select(**times).index]

    assert chosen(since=0) == ["0", "1", "2+"]
    assert chosen(until=-2) == ["<=-3", "-2"]
    assert chosen(since=-2, until=1) == ["-2", "0", "1"]
    with pytest.raises(ValueError, match="both inside the range and outside"):
        chosen(since=0, until=3)


def test_a_name_that_one_fit_lacks_is_blank():
    data = DATA.assign(D=DATA.x, **{"D-2": DATA.z})
    fits = [sm.OLS(data.y, data[names]).fit() for names in (["D-2", "D"], ["D"])]
    options = {"entity": data.id, "time": data.t, "rows": ["cluster_entity"]}
    found = report(fits, coefficients=["D-2", "D-2 + D", "D"], **options)
    assert found.table.estimate.isna().tolist() == [False] * 3 + [True, True, False]


def test_a_dict_is_one_test_of_weights():
    found = with_cov(
        smf.ols("y ~ x + z", DATA).fit(), "multiway", **NAMED, clusters="id"
    )
    equal = {"x": 1, "z": -1}
    table = report(found, tests={"Equal": equal}, rows=["cluster_entity"]).table
    assert table.pvalue.item() == pytest.approx(found.wald_test(equal).pval)


@pytest.mark.parametrize("order", [1, -1])
def test_clusters_are_borrowed_only_on_the_same_data(order):
    options = {**NAMED, "clusters": "state", "rows": ["multiway"]}
    indexed = DATA.set_index(["id", "t"])
    borrower = PanelOLS(indexed.y, indexed.x, entity_effects=True).fit()
    same, other = (
        pf.feols("y ~ x | id", data, vcov="iid")
        for data in (DATA, panel(seed=1).assign(state=DATA.id % 4))
    )
    errors = report([other, borrower, same][::order], **options).table.std_error
    assert errors.iloc[1] == pytest.approx(errors.iloc[1 + order])
    with pytest.raises(ValueError, match="does not keep other columns"):
        report([other, borrower][::order], **options)


def test_only_event_times_have_a_reference():
    def ticks(results):
        return [
            tick.get_text() for tick in plot.coefficients(results).get_xticklabels()
        ]

    assert ticks(study(by="cohort")) == ["3", "5", "6"]
    assert ticks(pickle.loads(pickle.dumps(study(window=(0, 1))))) == ["-1", "0", "1"]


ROTATING = panel(300, 20).query("0 <= t - id % 15 < 6").assign(one=1.0)
ROTATING = ROTATING.eval("v = x + z + t").eval("y = y + v + z")


def test_a_tiny_term_is_finished_and_not_dropped():
    def fitted(unit):
        data = ROTATING.assign(one=unit)
        fit = pf.feols("y ~ I(v * one) + z | id + t", data, vcov="iid")
        return with_cov(fit, "multiway", clusters="id").params * [unit, 1]

    with pytest.warns(UserWarning, match="had not finished"):
        np.testing.assert_allclose(fitted(1e-6), fitted(1), 1e-5)


@pytest.mark.parametrize(
    ("fit", "formula"),
    [(pf.feols, "y ~ 1 | id + t | v ~ w"), (pf.fepois, "n ~ v | id + t")],
)
def test_an_unfinished_instrumented_or_nonlinear_fit_is_refused(fit, formula):
    data = ROTATING.assign(n=(ROTATING.z + 3).clip(0) // 1).eval("w = x + t")
    data[["v", "w"]] *= 1e-6
    with pytest.raises(ValueError, match="Rescale"):
        with_cov(fit(formula, data, vcov="iid"), "multiway", clusters="id")


def test_dummies_made_by_hand_are_named():
    dummies = pd.get_dummies(DATA.state, "state", drop_first=True, dtype=float)
    fit = sm.OLS(DATA.y, dummies.assign(x=DATA.x, one=1.0)).fit()
    found = with_cov(fit, "multiway", entity=DATA.id, time=DATA.t)
    said = " ".join(str(found.summary).split())
    assert "taken for effects, by their names: state_1, state_2, state_3." in said


@pytest.mark.parametrize("seed", range(4))  # Most need a repair, with so few clusters.
def test_a_repaired_band_does_not_depend_on_units(seed):
    def widths(unit):
        data = panel(5, 4, seed).assign(v=lambda d: unit * np.sin(d.index))
        fit = pf.feols("y ~ x + z + v | id + t", data, vcov="iid")
        found = with_cov(fit, "multiway", **NAMED)
        band = found.lincom(["x", "z", "v"], simultaneous=True)
        np.testing.assert_allclose(
            band[["lower", "upper"]], found.conf_int(simultaneous=True)
        )
        return (band.upper - band.lower) * [1, 1, unit]

    np.testing.assert_allclose(widths(1000), widths(1))


def test_a_band_over_many_independent_estimates():
    critical = special.ndtri((1 + pointwise_level(np.eye(500), 0.95)) / 2)
    assert (2 * special.ndtr(critical) - 1) ** 500 == pytest.approx(0.95, abs=0.003)


@pytest.mark.parametrize("cov_type", ["multiway", "calibrated"])
def test_an_array_in_another_order_when_rows_are_dropped(cov_type):
    moved = DATA.sample(frac=1, random_state=1).assign(x=lambda d: d.x.drop(7))
    fit = pf.feols("y ~ x | id + t", moved)
    with pytest.raises(ValueError, match="in another order"):
        error(fit, cov_type, clusters=DATA.state.to_numpy(), **NAMED)


def test_values_and_selections_go_by_name():
    first, second = (
        with_cov(pf.feols(f"y ~ {terms} | id", DATA), "multiway", **NAMED)
        for terms in ("x + z", "I(z) + I(x)")
    )
    test = first.wald_test(["x", "z"], pd.Series({"z": 0, "x": 1}))
    assert test.pval == first.wald_test("x = 1, z = 0").pval
    table = report([first, second], tests={"x": first.select("x")}, rows="robust").table
    assert table.pvalue.isna().tolist() == [False, True]


@pytest.mark.parametrize("cov_type", ["threshold", "twoway"])
def test_other_contrasts_leave_the_focus_too(cov_type):
    data = DATA.sample(frac=0.8, random_state=0)
    plain, summed = (
        error(smf.ols(f"y ~ x + z + {terms}", data).fit(), cov_type, **NAMED)
        for terms in ("C(id) + C(t)", "C(id, Sum) + C(t, Helmert)")
    )
    assert summed == pytest.approx(plain)


def with_names(names):
    x = np.random.default_rng(0).normal(size=(len(DATA), len(names)))
    fit = sm.OLS(DATA.y, pd.DataFrame(x, columns=names)).fit()
    return with_cov(fit, "multiway", entity=DATA.id, time=DATA.t)


@pytest.mark.parametrize("end", ["rel_3_plus", "rel_3_or_more", "rel_3_5", "3+"])
def test_other_names_of_bins(end):
    names = [f"{'rel_' * ('rel' in end)}{z}" for z in (-3, -2, 0, 1, 2)] + [end]
    assert list(with_names(names).select(since=0).index) == names[2:]


def test_leads_without_a_sign_are_refused():
    with pytest.raises(ValueError, match="signs are unclear"):
        with_names(["event_3", "event_2", "event0", "event1"]).select("event", since=0)


def test_the_formula_names_the_reference():
    data = DATA.assign(rel=(DATA.t - DATA.g).clip(-3, 3)).query("rel != 0")
    found = with_cov(
        pf.feols("y ~ i(rel, ref=-3.0) | id + t", data), "multiway", **NAMED
    )
    ax = pytest.importorskip("matplotlib.figure").Figure().subplots()
    assert plot.coefficients(found, ax=ax).collections[-1].get_offsets()[0, 0] == -3


def test_other_signs_of_a_panel():
    for fit in (
        smf.ols("y ~ x + C(id) + C(t)", DATA).fit(),
        smf.ols("y ~ x", DATA.set_index(["state", "id", "t"])).fit(),
    ):
        with pytest.raises(ValueError, match="may not be independent"):
            error(fit)
