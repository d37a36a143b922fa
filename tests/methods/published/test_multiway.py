import numpy as np
import pytest

from thresholdcov import (
    CollapseWarning,
    MultiwayCov,
    RepairWarning,
    diagnostics,
    with_cov,
)

from ...panels import assert_same_cov, fit, make_panel
from . import literal
from .cases import PANEL, SLOPES, fitted, labels, untidy

DATA = untidy(30, 12)
BOTH = ["firm", "year"]


@pytest.mark.parametrize("library", ["PanelOLS", "pyfixest", "statsmodels"])
@pytest.mark.parametrize(
    ("by", "counted"),  # the coefficients and effects that fixest's K has
    [(["job"], 43), (["group"], 14), (BOTH, 3), (["firm", "year", "job"], 3)],
)
def test_it_equals_its_definition(library, by, counted):
    model, panel = fitted(library, DATA, BOTH, weighted=True)
    clusters = [labels(library, DATA, name) for name in by]
    results = with_cov(model, MultiwayCov, clusters=clusters, **panel)
    g = literal.scores(*literal.design(DATA, SLOPES, BOTH, True), 2)
    fewest, n = DATA[by].nunique().min(), len(DATA)
    factor = fewest / (fewest - 1) * (n - 1) / (n - counted)
    expected = factor * literal.multiway(g, [DATA[name] for name in by])
    assert_same_cov(results.cov.loc[SLOPES, SLOPES], expected, 1e-8)
    assert (results.dof == fewest - 1).all()


@pytest.mark.parametrize("by", ["job", "firm + job"])
@pytest.mark.parametrize(
    ("function", "formula"),
    [
        ("feols", "y ~ x0 + x1 | firm + year"),
        ("feols", "y ~ 1 | year | x1 ~ x2"),
        ("fepois", "count ~ x0 + x1 | firm"),
    ],
)
def test_pyfixest_agrees(function, formula, by):
    pf = pytest.importorskip("pyfixest", "0.40")
    data = untidy(30, 12, rows=2).assign(count=lambda d: np.floor(d.y.abs()))
    theirs = getattr(pf, function)(formula, data, vcov={"CRV1": by})
    ours = with_cov(theirs, "multiway", clusters=by.split(" + "))  # as a cross-section
    np.testing.assert_allclose(ours.std_errors, theirs.se(), 1e-6)
    if formula.endswith("year"):
        np.testing.assert_allclose(ours.conf_int(), theirs.confint(), 1e-6)


def test_every_form_of_dimensions():
    model, _ = fitted("PanelOLS", DATA, BOTH)
    panel = DATA.set_index(BOTH, drop=False).assign(era=lambda d: d.year // 2)
    expected = with_cov(model, "multiway", clusters=[panel.group, panel.era]).cov
    by_firm, by_year = (
        DATA.groupby("firm").group.first(),
        panel.era.groupby(level=1).first(),
    )
    for clusters in (
        panel[["group", "era"]].sort_index(),
        panel[["group", "era"]].to_numpy(),
        (by_firm.to_dict(), by_year),
        [by_firm, panel.era.tolist(), by_firm],
    ):
        assert_same_cov(with_cov(model, "multiway", clusters=clusters).cov, expected)
    default = with_cov(model, "multiway").cov
    assert_same_cov(with_cov(model, "multiway", clusters=BOTH).cov, default)
    assert "Clusters: group (8), era (6)." in " ".join(
        str(
            with_cov(model, "multiway", clusters=panel[["group", "era"]]).summary
        ).split()
    )


def test_an_indefinite_covariance_keeps_pyfixests_variances():
    pf = pytest.importorskip("pyfixest", "0.40")
    data = untidy(30, 12, rows=2)
    theirs = pf.feols("y ~ x0 | year | x1 ~ x2", data, vcov={"CRV1": "firm + job"})
    raw = theirs._vcov
    assert np.linalg.eigvalsh(raw)[0] < 0
    with pytest.warns(RepairWarning, match="negative eigenvalues"):
        ours = with_cov(theirs, "multiway", clusters="firm + job")
    np.testing.assert_allclose(ours.std_errors, theirs.se(), 1e-8)
    assert np.linalg.eigvalsh(ours.cov)[0] > 0
    negative, positive = np.linalg.eigh(raw)[1].T
    own = np.sqrt(positive @ raw @ positive)
    assert ours.lincom(positive).std_error.item() == pytest.approx(own, 1e-8)
    one_way = [with_cov(theirs, "multiway", clusters=by).cov for by in ("firm", "job")]
    raised = ours.lincom(negative).iloc[0]
    # The factor for two ways has the fewer clusters.
    largest = max(
        negative @ cov @ negative * f
        for cov, f in zip(one_way, (7 / 6 * 29 / 30, 1), strict=True)
    )
    assert raised.std_error**2 == pytest.approx(largest, 1e-6)
    assert ours.wald_test(negative).pval == pytest.approx(raised.pvalue)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    "options",
    [{"cov_type": "multiway"}, {"cov_type": "twoway", "method": "chs", "bandwidth": 2}],
)
def test_dummies_change_nothing_in_a_repair(options):
    names = [f"x{at}" for at in range(9)]  # more than the clusters can carry
    data = make_panel(6, 5, 9).reset_index()
    found = [
        with_cov(fitted(library, data, BOTH, names=names)[0], **options, **PANEL)
        for library in ("pyfixest", "statsmodels")
    ]
    assert diagnostics(found[0]).repaired
    assert_same_cov(found[1].cov.loc[names, names], found[0].cov, 1e-7)
    assert np.linalg.eigvalsh(found[1].cov)[0] > -1e-12


def test_a_negative_variance_gets_the_largest_one_way_variance():
    data = make_panel(4, 4, 1)
    signs = (-1.0) ** np.add(*data.index.codes)  # They cancel both ways.
    data = data.assign(x0=1.0, y=signs + 0.2 * data.y)
    with pytest.warns(RepairWarning, match="x0 was negative"):
        found = fit(data, "multiway", "y ~ x0").std_errors["x0"]
    assert found == max(
        fit(data, "multiway", "y ~ x0", clusters=z).std_errors["x0"] for z in BOTH
    )


def test_what_it_cannot_judge():
    data = make_panel()
    with pytest.raises(ValueError, match="only one cluster"):
        fit(data, "multiway", clusters=["firm", 0 * data.group])
    with pytest.raises(ValueError, match=r"missing \(NaN\).*Give every row"):
        fit(data, "multiway", clusters=data.group.iloc[1:])
    with pytest.raises(ValueError, match="needs clusters on a cross-section"):
        with_cov(fitted("statsmodels", DATA, [])[0], "multiway")
    with pytest.raises(ValueError, match="singular"):
        fit(data, "multiway", clusters=data.group // 2).wald_test(np.eye(2))
    data["x0"] = 1.0 * (data.index.codes[0] < 6) * (data.index.codes[1] == 4)
    with pytest.warns(CollapseWarning, match="x0"):
        fit(data, "multiway", "y ~ x0 + TimeEffects", clusters="year")


def test_pyfixests_two_stage_errors():
    pf = pytest.importorskip("pyfixest")
    data = DATA.assign(law=(DATA.firm < 9) & (DATA.year > 4))
    theirs = pf.did2s(data, "y", "~ 0 | firm + year", "~ law", "law", "group")
    ours = with_cov(theirs, "multiway", clusters="group", **PANEL)
    np.testing.assert_allclose(ours.std_errors, theirs.se(), 1e-6)


@pytest.mark.filterwarnings("ignore::thresholdcov.RepairWarning")
def test_repaired_correlations_ignore_units_and_shifts():
    repaired = 0
    for seed in range(4):
        data, found = make_panel(5, 4, 3, seed=seed), []
        for unit, shift in ((1, 0), (1000, 0), (1, 50)):
            changed = data.assign(x1=unit * data.x1 + shift)
            results = fit(changed, "multiway", "y ~ 1 + x0 + x1 + x2")
            cov = results.cov / np.outer(results.std_errors, results.std_errors)
            found.append(cov.iloc[1:, 1:])
        np.testing.assert_allclose(found[1:], [found[0]] * 2, atol=1e-7)
        repaired += results._estimate.chosen["repaired"]
    assert repaired
