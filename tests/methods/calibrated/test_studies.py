"""What a user of a policy study is promised, by every route."""

import numpy as np
import pandas as pd
import pytest
from linearmodels import PanelOLS, PooledOLS

from thresholdcov import CalibratedCov, diagnostics, panel_cov, simulate, with_cov

from ...panels import assert_same_cov, transformed

EFFECTS = {"entity_effects": True, "time_effects": True}
NAMED = {"entity": "entity", "time": "period"}


def staggered(n=60, t=16, seed=0, **options):
    """Noise in ``y``, and the periods since each entity's law, from 1; 0 if never."""
    data = simulate.panel("serial", n, t, seed=seed, **options)
    entity, period = (data.index.get_level_values(at).to_numpy() for at in (0, 1))
    since = np.where(entity % 4, period - t // 4 * (entity % 4) + 1, 0)
    return data.assign(y=data.y - data.x, since=since, cohort=entity % 4)


def dummies(labels, *omitted):
    return pd.get_dummies(labels, prefix="d", dtype=float).drop(
        columns=[f"d_{label}" for label in omitted]
    )


LAWS = {
    "law": lambda d: 1.0 * (d.since > 0),
    "dose": lambda d: (d.since > 0) * (1.0 + d.index.codes[0] % 7),
    "fractional": lambda d: (d.since - 0.6).clip(0, 1),
    "repealed": lambda d: 1.0 * d.since.between(1, 5),
}
EVENTS = {
    "saturated": lambda d: dummies(d.since, 0),
    "binned": lambda d: dummies(((d.since + 2) // 3).clip(0, 3), 0),
    "by cohort": lambda d: dummies(d.since.clip(0, 3) * 10**d.cohort, 0),
}


def half_width(results):
    return results.conf_int().diff(axis=1).upper / 2


@pytest.mark.slow
@pytest.mark.parametrize("design", LAWS | EVENTS)
@pytest.mark.parametrize("missing", [0, 0.1])
def test_every_route_gives_one_answer_without_names(design, missing):
    data = staggered(missing=missing)
    exog = pd.DataFrame((LAWS | EVENTS)[design](data))
    exog.columns = [f"column {at}" for at in range(exog.shape[1])]
    model = PanelOLS(data.y + 0.1 * data.since.clip(0), exog, **EFFECTS)
    results = model.fit(cov_type=CalibratedCov)
    x, u, *ids = transformed(results)
    params = results.params.to_numpy()
    for cov in (
        with_cov(model.fit(), CalibratedCov).cov,
        panel_cov(x, u, *ids, CalibratedCov),
        CalibratedCov(x @ params + u, x, params, *ids).cov,
    ):
        assert_same_cov(cov, results.cov, 1e-6)
    if design in LAWS:
        assert diagnostics(results).coefficients.law.item() > 0.5


@pytest.mark.parametrize("law", ["law", "dose", "fractional"])
@pytest.mark.parametrize("size", [1, 100])
def test_a_growing_effect_is_found(law, size):
    data = staggered(200)
    x = LAWS[law](data)
    y = data.y + size * x * data.since.clip(0) ** 0.5
    results = PanelOLS(y, x.rename("x"), **EFFECTS).fit(cov_type=CalibratedCov)
    assert results.pvalues["x"] < 0.01
    text = " ".join(repr(diagnostics(results)).split())
    assert "allows for an effect that changes over time" in text


@pytest.mark.parametrize(("n", "t"), [(4, 5), (8, 8), (5, 20)])
@pytest.mark.parametrize("form", ["plain", "holes", "weights", "rows"])
def test_effects_as_dummies_or_absorbed(n, t, form):
    pyfixest = pytest.importorskip("pyfixest")
    formulas = pytest.importorskip("statsmodels.formula.api")
    rng = np.random.default_rng(0)
    data = staggered(n, t, missing=0.1 * (form == "holes")).reset_index()
    if form == "rows":
        more = data.sample(frac=0.7, random_state=0)
        more = more.assign(y=more.y + rng.standard_normal(len(more)))
        data = pd.concat([data, more], ignore_index=True)
    data["w"] = rng.lognormal(0, 0.5, len(data)) if form == "weights" else 1.0
    data = data.assign(law=LAWS["law"](data), first=1.0 * (data.since == 1))
    model = "y ~ law + first + x"
    fits = (
        pyfixest.feols(model + " | entity + period", data, weights="w"),
        formulas.wls(model + " + C(entity) + C(period)", data, weights=data.w).fit(),
    )
    absorbed, whole = (half_width(with_cov(f, CalibratedCov, **NAMED)) for f in fits)
    np.testing.assert_allclose(whole[absorbed.index], absorbed, rtol=1e-4)


def test_a_triple_difference():
    pyfixest = pytest.importorskip("pyfixest")
    flat = simulate.panel("clusters", 40, 15, seed=1).reset_index()
    data = pd.concat([flat.assign(young=young) for young in (0, 1)], ignore_index=True)
    data["x"] = 1.0 * data.young * (data.entity < 20) * (data.period > 7)
    data["y"] = np.random.default_rng(0).standard_normal(len(data))
    fit = pyfixest.feols("y ~ x | entity^period + entity^young + young^period", data)
    truth = (2 * (1 / 8 + 1 / 7) * (1 / 20 + 1 / 20)) ** 0.5
    found = with_cov(fit, CalibratedCov, **NAMED).std_errors["x"]
    assert 0.8 * truth < found < 1.5 * truth


def test_two_entities_by_two_periods_of_many_rows_are_refused():
    entity, period, _ = np.indices((2, 2, 50)).reshape(3, -1)
    x = np.column_stack([entity * period, entity, period, np.ones(200)])
    y = np.random.default_rng(0).standard_normal(200)
    with pytest.raises(ValueError, match="two periods"):
        CalibratedCov(y, x, np.linalg.lstsq(x, y, rcond=None)[0], entity, period)


def test_a_dummy_for_every_cell_claims_no_precision():
    entity, period, _ = np.indices((2, 3, 50)).reshape(3, -1)
    x = np.column_stack([np.eye(3)[period] * entity[:, None], np.eye(3)[period]])
    y = np.random.default_rng(0).standard_normal(300)
    found = CalibratedCov(y, x, np.linalg.lstsq(x, y, rcond=None)[0], entity, period)
    assert found.cov[0, 0] == pytest.approx(2 / 50, rel=0.25)
    assert found.dof[0] == 1


def test_a_repeated_cross_section_with_people_as_entities():
    data = simulate.panel("clusters", 30, 8, seed=0).reset_index()
    data = data.assign(entity=range(len(data))).set_index(["entity", "period"])
    with pytest.warns(UserWarning, match="240 of the 240 .* Pass as entity the unit"):
        results = PooledOLS(data.y, data.x).fit(cov_type=CalibratedCov)
    assert "seen in one period only" in " ".join(str(results.summary).split())


@pytest.mark.parametrize("design", ["law", "saturated"])
@pytest.mark.parametrize("effect", [0, 0.4, 2])
def test_the_diagnostics_agree_with_the_results_and_the_notes(design, effect):
    data = staggered().query("cohort in (0, 2)")
    exog = pd.DataFrame((LAWS | EVENTS)[design](data)).add_prefix("x")
    model = PanelOLS(data.y + effect * (data.since > 0), exog, **EFFECTS)
    results = model.fit(cov_type=CalibratedCov)
    found = diagnostics(results)
    table, text = found.coefficients, " ".join(repr(found).split())
    np.testing.assert_allclose(
        table.breakdown / table.factor, results.params.abs() / half_width(results)
    )
    assert ((table.breakdown > table.factor) == (results.pvalues < 0.05)).all()
    assert table.factor.between(table.factor_low, table.factor_high).all()
    assert table.prior_share.between(0, 1).all()
    assert ("can hardly show" in text) == (table.prior_share > 0.5).any()
    assert design == "law" or (table.prior_share > 0.9).all()
    assert not ("can hardly show" in text and "the data show some" in text)
