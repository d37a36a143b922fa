"""No interval is shorter than the clustered one that pyfixest itself prints."""

import numpy as np
import pytest
import statsmodels.formula.api as smf
from linearmodels import PanelOLS

from thresholdcov import CalibratedCov, diagnostics, panel_cov, simulate, with_cov
from thresholdcov._methods.calibrated import contrast

from ...panels import transformed

pf = pytest.importorskip("pyfixest", "0.60")  # Earlier ones counted effects otherwise.
pytestmark = pytest.mark.filterwarnings("ignore:.*singleton")
NAMED = {"entity": "entity", "time": "period"}


def small(seed, missing=0.0):
    """A staggered law whose effect grows, under which the floor often binds."""
    rng, n = np.random.default_rng(seed), 12 + 4 * seed
    data = simulate.panel("serial", n, 4 + seed, seed=seed, missing=missing)
    data = data.reset_index().assign(group=lambda d: d.entity % 4)
    for name in ("z", "v"):
        data[name] = rng.standard_normal(len(data))
    data["w"] = rng.lognormal(0, 0.4, len(data))
    data["times"] = rng.integers(1, 4, len(data))
    since = (data.period - rng.integers(4 + seed, size=n)[data.entity]).clip(0)
    data["x"], data["y"] = 1.0 * (since > 0), data.y - data.x + 10 * since
    return data.assign(v=0.1 * data.v + data.x, other=rng.integers(3, size=len(data)))


def widths(table):
    return table.iloc[:, 1] - table.iloc[:, 0]


MODELS = {
    "two-way": ("y ~ x + z | entity + period", {}),
    "entity": ("y ~ x | entity", {}),
    "period": ("y ~ x | period", {}),
    "none": ("y ~ x + z", {}),
    "group": ("y ~ x | group + period", {}),
    "group by period": ("y ~ x | entity + group^period", {}),
    "three sets": ("y ~ x | entity + period + other", {}),
    "weights": ("y ~ x | entity + period", {"weights": "w"}),
    "counts": ("y ~ x | entity", {"weights": "times", "weights_type": "fweights"}),
    "instrument": ("y ~ z | entity + period | x ~ v", {}),
}


def ratios(model, clusters, seed):
    """Our intervals over the longer of pyfixest's."""
    formula, options = MODELS[model]
    fit = pf.feols(formula, small(seed, 0.15 * (seed % 2)), **options)
    ours = with_cov(fit, CalibratedCov, **NAMED, clusters=clusters)
    theirs = [
        widths(fit.vcov({"CRV1": by}).confint())
        for by in {"entity", clusters or "entity"}
    ]
    return widths(ours.conf_int()) / np.max(theirs, axis=0)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("clusters", [None, "group"])
def test_the_floor_is_pyfixests_interval(model, clusters, monkeypatch):
    assert (ratios(model, clusters, seed=0) > 1 - 1e-6).all()
    # Without the other steps' variance, the floor always binds.
    part = contrast._part
    monkeypatch.setattr(contrast, "_part", lambda *a: part(*a)._replace(variance=0))
    for seed in (1, 2):
        np.testing.assert_allclose(ratios(model, clusters, seed), 1, rtol=1e-6)


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("clusters", [None, "group"])
def test_every_library_gets_the_floor_of_pyfixest(weighted, clusters):
    data = small(2).assign(w=lambda d: d.w if weighted else 1.0)
    absorbed = pf.feols("y ~ x | entity + period", data, weights="w")
    expected = with_cov(absorbed, CalibratedCov, **NAMED, clusters=clusters)
    assert diagnostics(expected).coefficients.floored["x"]
    panel, known = data.set_index(["entity", "period"]), None
    if clusters:
        known = data.groupby("entity").group.first()
    fits = [
        smf.wls("y ~ x + C(entity) + C(period)", data, weights=data.w).fit(),
        pf.feols("y ~ x + C(period) | entity", data, weights="w"),
        pf.feols("y ~ x + C(entity) | period", data, weights="w"),
    ]
    for formula in ("y ~ x", "y ~ 1 + x"):
        formula += " + EntityEffects + TimeEffects"
        model = PanelOLS.from_formula(formula, panel, weights=panel.w)
        fits += [model.fit(), model.fit(auto_df=False, count_effects=False)]
    for fit in fits:
        found = with_cov(fit, CalibratedCov, **NAMED, clusters=known).std_errors["x"]
        assert found == pytest.approx(expected.std_errors["x"], rel=1e-6)
    # Weighted arrays cannot show their effects, so they need the count.
    extra_df = weighted * (fits[3].df_model - 1)
    cov = panel_cov(
        *transformed(fits[3]), CalibratedCov, extra_df=extra_df, clusters=known
    )
    assert cov.iloc[0, 0] == pytest.approx(expected.cov.loc["x", "x"], rel=1e-6)


def test_panelols_counts_nested_effects_and_so_can_be_longer():
    data = small(0).set_index(["entity", "period"])
    model = PanelOLS.from_formula("y ~ x + EntityEffects + TimeEffects", data)
    ours = model.fit(cov_type=CalibratedCov)
    theirs = model.fit(cov_type="clustered", cluster_entity=True)
    assert widths(theirs.conf_int())["x"] > widths(ours.conf_int())["x"]
