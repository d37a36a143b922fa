"""CalibratedCov uses a fit's own clusters, and gives no number without evidence."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from linearmodels import FirstDifferenceOLS, PanelOLS
from linearmodels.iv import AbsorbingLS

from thresholdcov import compare, report, staggered, with_cov

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
NAMED = {"entity": "id", "time": "t"}


def waves(n_periods, n=300):
    """Half of 20 states pass a law in the last period, and states share shocks."""
    rng, (i, t) = (
        np.random.default_rng(0),
        np.divmod(np.arange(n * n_periods), n_periods),
    )
    data = pd.DataFrame({"id": i, "t": t, "state": i % 20})
    shocks = rng.standard_normal((20, n_periods))[data.state, t]
    law = 1.0 * (t == n_periods - 1) * (data.state < 10)
    return data.assign(x=law, y=rng.standard_normal(len(i)) + shocks)


def by_pyfixest(data, by):
    vcov = {"CRV1": "+".join(by)} if by else "iid"
    return pytest.importorskip("pyfixest").feols(
        "y ~ x | id + t", data, vcov=vcov
    ), NAMED


def by_statsmodels(data, by):
    own = {"cov_type": "cluster", "cov_kwds": {"groups": data[by].to_numpy()}}
    fit = smf.ols("y ~ x + C(id) + C(t)", data).fit(**own if by else {})
    return fit, NAMED


def by_absorbing(data, by):
    model = AbsorbingLS(
        data.y, data[["x"]], absorb=data[["id", "t"]].astype("category")
    )
    own = {"cov_type": "clustered", "clusters": data[by]}
    return model.fit(**own if by else {}), NAMED


def by_panel(data, by):
    data = data.set_index(["id", "t"], drop=False)
    model = PanelOLS(data.y, data.x, entity_effects=True, time_effects=True)
    return model.fit(
        **{"cov_type": "clustered", "clusters": data[by]} if by else {}
    ), {}


def ours(library, data, by=(), cov_type="calibrated", **options):
    fit, named = library(data, list(by))
    return with_cov(fit, cov_type, **named, **options)


def width(results):
    return np.ptp(results.conf_int().loc["x"])


@pytest.mark.parametrize(
    "library", [by_pyfixest, by_statsmodels, by_absorbing, by_panel]
)
def test_the_fits_clusters_are_a_floor(library):
    data = waves(2, 60)
    found = ours(library, data, ["state", "t"])
    clustered = ours(by_panel, data, (), "multiway", clusters=data.state.to_numpy())
    assert width(found) >= width(clustered) * (1 - 1e-9)
    assert width(found) == pytest.approx(width(ours(by_panel, data, ["state"])))
    text = " ".join(str(found.summary).split())
    assert "one from the fit's own 20 clusters" in text
    assert "The fit's own 2 clusters" in text


@pytest.mark.parametrize("library", [by_pyfixest, by_panel])
def test_they_only_lengthen_and_are_kept(library):
    data = waves(3)
    plain, found = ours(library, data), ours(library, data, ["state"])
    assert width(found) > width(plain)
    assert width(ours(library, data, ["id"])) == pytest.approx(width(plain))
    other = pickle.loads(pickle.dumps(ours(library, data, ["state"], "twoway")))
    assert width(with_cov(other, "calibrated")) == pytest.approx(width(found))


def test_did2s_has_clusters_too():
    data = waves(4).assign(x=lambda d: d.x > 0)
    pyfixest = pytest.importorskip("pyfixest")
    fit = pyfixest.did2s(data, "y", "~ 0 | id + t", "~ x", "x", "state")
    assert "20 clusters by state" in " ".join(
        str(with_cov(fit, "calibrated", **NAMED).summary).split()
    )


def test_clusters_of_one_entity_say_nothing():
    data = waves(8, 50).assign(y=lambda d: d.groupby("id").y.cumsum())
    plain, entity = ours(by_panel, data), data.id.to_numpy()
    assert width(ours(by_panel, data, clusters=entity)) == pytest.approx(width(plain))
    one_pair = ours(by_panel, data, clusters=entity.clip(1))
    assert width(one_pair) == pytest.approx(width(plain), rel=0.01)


@pytest.mark.parametrize("by", [(), ["id"], ["t"]], ids=str)
@pytest.mark.parametrize("library", [by_pyfixest, by_statsmodels, by_panel])
def test_two_periods_hold_no_evidence(library, by):
    with pytest.raises(ValueError, match=r"two periods.*clusters=.*JackknifeCov"):
        ours(library, waves(2, 40), by)


def test_nor_do_their_differences_or_staggered():
    data = waves(2, 40)
    panel = data.set_index(["id", "t"])
    model = FirstDifferenceOLS(panel.y, panel.x)
    with pytest.raises(ValueError, match="two periods"):
        model.fit(cov_type="calibrated")
    given = model.fit(cov_type="calibrated", clusters=panel.state)
    own = with_cov(model.fit(cov_type="clustered", clusters=panel.state), "calibrated")
    assert np.isfinite([width(given), width(own)]).all()
    with pytest.raises(ValueError, match=r"two periods.*MultiwayCov"):
        staggered(data, "y", treated="x", **NAMED)
    fit = by_panel(data, [])[0]
    assert compare(fit).isna().any().to_dict()["calibrated"]
    assert "two periods" in " ".join(str(report(fit)).split())


def survey():
    """Each person is seen in two of ten periods, and a law comes by state."""
    row = np.arange(2000)
    data = pd.DataFrame({"id": row - 200 * (row // 200 % 2), "t": row // 200})
    age, y = np.random.default_rng(0).standard_normal((2, len(row)))
    state = row % 20
    return data.assign(
        state=state, age=40 + age, y=y, x=1.0 * (data.t > 1 + state % 12)
    )


@pytest.mark.parametrize("effects", ["| state + t", "| state", "+ C(state) + C(t)"])
def test_people_are_not_the_entities_of_a_law_by_state(effects):
    feols = pytest.importorskip("pyfixest").feols
    fit = feols(f"y ~ age + x {effects}", survey(), vcov="iid")
    with pytest.raises(ValueError, match=r"moves x is the period.*state as entity"):
        with_cov(fit, "calibrated", **NAMED)
    for remedy in ({"entity": "state"}, {"clusters": "state"}, {"focus": "age"}):
        assert width(with_cov(fit, "calibrated", **NAMED | remedy)) > 0


def test_lasting_counties_with_state_effects_are_fine():
    fit = smf.ols(
        "y ~ x + C(state) + C(t)", waves(6).sample(frac=0.8, random_state=0)
    ).fit()
    assert width(with_cov(fit, "calibrated", **NAMED)) > 0
