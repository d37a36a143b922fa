"""Through ``fit``: each model, each solver, and linearmodels' own limits."""

import numpy as np
import pandas as pd
import pytest
from linearmodels import FirstDifferenceOLS, PanelOLS, PooledOLS, RandomEffects
from linearmodels.panel.data import PanelData

from thresholdcov import CalibratedCov, ThresholdCov

from ..methods.calibrated.literal import assert_literal
from ..methods.threshold import literal
from ..panels import (
    MODELS,
    TWO_WAY,
    assert_same_cov,
    fit,
    make_panel,
    relabel,
    transformed,
)

pytestmark = pytest.mark.filterwarnings("ignore::thresholdcov.RepairWarning")
each_model = pytest.mark.parametrize("build", MODELS.values(), ids=MODELS)
weighting = pytest.mark.parametrize("weighted", [False, True])
SLOPES = ["x0", "x1"]


def slopes(results):
    return results.cov.loc[SLOPES, SLOPES]


@each_model
@weighting
@pytest.mark.parametrize("kernel", ["bartlett", "gallant", "andrews"])
@pytest.mark.parametrize("debiased", [True, False])
def test_threshold_zero_is_driscoll_kraay(build, weighted, kernel, debiased):
    data = make_panel(missing=0.1)
    model = build(data, weights=data.w if weighted else None)
    options = {"kernel": kernel, "debiased": debiased}
    ours = model.fit(cov_type=ThresholdCov, threshold=0, **options)
    assert_same_cov(ours.cov, model.fit(cov_type="kernel", **options).cov)


@each_model
@weighting
def test_threshold_infinity_is_autocorrelated(build, weighted):
    data = make_panel()
    model = build(data, weights=data.w if weighted else None)
    ours = model.fit(cov_type="threshold", threshold=np.inf)
    assert_same_cov(slopes(ours), slopes(model.fit(cov_type="autocorrelated")))


@each_model
@weighting
@pytest.mark.parametrize("options", [{}, {"method": "soft", "threshold": 0.3}], ids=str)
def test_threshold_follows_the_literal_formulas(build, weighted, options):
    data = make_panel(missing=0.1)
    model = build(data, weights=data.w if weighted else None)
    results = model.fit(cov_type=ThresholdCov, **options)
    special = {"constant": 0} if model.has_constant else {}
    if model.has_constant and isinstance(model, PanelOLS):
        special = {"focus": [1, 2]}
    expected = literal.threshold_cov(*transformed(results), **options, **special).cov
    k = len(expected)
    assert_same_cov(
        results.cov.iloc[-k:, -k:], expected * results.nobs / results.df_resid
    )


@each_model
@weighting
def test_calibrated_follows_the_literal_formulas(build, weighted):
    data = make_panel(missing=0.1)
    results = build(data, weights=data.w if weighted else None).fit(
        cov_type=CalibratedCov
    )
    effects = results.df_model - len(results.params)
    weights = data.w if weighted and len(data) == results.nobs else None
    told = {"extra_df": effects, "weights": weights}
    if getattr(results.model, "other_effects", False):
        told["others"] = [np.arange(len(data)) % 7]
    if hasattr(results, "theta"):
        told["kept"] = 1 - results.theta.theta.to_numpy()
    assert_literal(results, *transformed(results), **told)


def test_the_divorce_reference(shared_csv):
    data = shared_csv("divorce.csv").set_index(["state", "year"])
    laws = data.filter(like="yrs_")
    model = PanelOLS(
        data.divorce_rate,
        laws,
        weights=data.population,
        entity_effects=True,
        time_effects=True,
    )
    reference = shared_csv("divorce_reference.csv")
    assert len(reference) == 12
    for _, row in reference.iterrows():
        results = model.fit(
            cov_type=ThresholdCov,
            standardize=row.standardize,
            method=row.method,
            threshold="cv" if row.threshold == "cv" else float(row.threshold),
            bandwidth=3,
            psd="ignore",
        )
        np.testing.assert_allclose(
            results.std_errors, row[laws.columns].astype(float), rtol=1e-7
        )
        assert f"M={row.threshold_used:g})" in str(results.summary)
        assert (np.linalg.eigvalsh(results.cov)[0] > 0) == row.positive_definite


@weighting
@pytest.mark.parametrize("solver", ["use_lsdv", "use_lsmr", "low_memory"])
def test_solver_flags(cov_type, weighted, solver):
    data = make_panel(missing=0.1)
    model = MODELS["two-way"](data, weights=data.w if weighted else None)
    solved = model.fit(cov_type=cov_type, **{solver: True})
    # The iterative solvers themselves stop at a tolerance of 1e-8.
    assert_same_cov(solved.cov, model.fit(cov_type=cov_type).cov, 1e-6)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("entity", {"auto_df": False, "count_effects": False}),
        ("pooled", {"extra_df": 7}),
    ],
)
def test_degrees_of_freedom_keywords(name, options):
    model = MODELS[name](make_panel())
    ours = model.fit(cov_type=ThresholdCov, threshold=0, **options)
    assert_same_cov(ours.cov, model.fit(cov_type="kernel", **options).cov)


@pytest.mark.filterwarnings("ignore:.*singleton")
def test_singletons_dropped(cov_type):
    data = make_panel()
    data = data[(data.index.codes[0] != 4) | (data.index.codes[1] == 0)]
    model = PanelOLS.from_formula(TWO_WAY, data, singletons=False)
    clean = data.drop(4)
    expected = fit(clean, cov_type, clusters=clean.group).cov
    assert_same_cov(
        model.fit(cov_type=cov_type, clusters=data.group.to_numpy()).cov, expected
    )


@pytest.mark.filterwarnings("ignore::linearmodels.panel.utility.AbsorbingEffectWarning")
def test_absorbed_columns_dropped(cov_type):
    data = make_panel()
    formula = "y ~ 1 + group + x0 + x1 + EntityEffects"
    model = PanelOLS.from_formula(formula, data, drop_absorbed=True)
    expected = fit(data, cov_type, "y ~ 1 + x0 + x1 + EntityEffects", focus="x1").cov
    assert_same_cov(model.fit(cov_type=cov_type, focus=["x1"]).cov, expected)


def test_focus_partials_the_controls_out():
    results = fit(
        make_panel(k=3),
        ThresholdCov,
        TWO_WAY + " + x2",
        focus=["x2", "x0"],
        threshold=0.3,
    )
    expected = literal.threshold_cov(
        *transformed(results), focus=[0, 2], threshold=0.3
    ).cov
    assert_same_cov(
        results.cov.iloc[::2, ::2], expected * results.nobs / results.df_resid
    )


def by_entity(data):
    return data.group.groupby("firm").first()


CLUSTER_FORMS = {
    "frame": lambda d: d[["group"]],
    "PanelData": lambda d: PanelData(d[["group"]]),
    "strings": lambda d: d.group.map("région {}".format),
    "categories": lambda d: d.group.astype("category"),
    "shuffled series": lambda d: d.group.sample(frac=1, random_state=0),
    "array": lambda d: d.group.to_numpy(),
    "column": lambda d: d[["group"]].to_numpy(),
    "flat frame": lambda d: d.group.sample(frac=1, random_state=0).reset_index(),
    "frame of entities": lambda d: by_entity(d).iloc[::-1].reset_index(),
    "entities down": lambda d: d.group.unstack(1).iloc[::-1],
    "three levels": lambda d: d.set_index("w", append=True).group.iloc[::-1],
    "repeated entities": lambda d: d.group.droplevel(1),
    "wide frame": lambda d: d.group.unstack(0),
    "periods by entities": lambda d: d.group.unstack(0).to_numpy(),
    "series by entity": lambda d: by_entity(d).iloc[::-1],
    "dict": lambda d: by_entity(d).to_dict(),
    "list by entity": lambda d: [f"g{g}" for g in by_entity(d)],
}


@pytest.mark.parametrize("form", CLUSTER_FORMS.values(), ids=CLUSTER_FORMS)
@pytest.mark.parametrize("model_class", [PooledOLS, FirstDifferenceOLS])
def test_forms_of_clusters(form, model_class):
    data = make_panel()
    data = data[(data.w < 2) | (data.index.codes[0] == 0)]
    data["group"] = np.array([2, 0, 1, 0, 0, 3, 2, 0, 3, 2, 0, 0])[data.index.codes[0]]
    model = model_class.from_formula("y ~ x0 + x1", data)
    results = model.fit(
        cov_type=ThresholdCov, clusters=form(data), threshold=0.1, debiased=False
    )
    clusters = by_entity(data).to_numpy()
    expected = literal.threshold_cov(
        *transformed(results), clusters=clusters, threshold=0.1
    )
    assert_same_cov(results.cov, expected.cov)


def test_unlabelled_clusters_follow_the_order_of_the_entities(cov_type):
    data = relabel(make_panel(), entity=lambda firm: "firm" + firm.astype(str))
    expected = fit(data, cov_type, clusters=data.group).cov
    assert_same_cov(fit(data, cov_type, clusters=np.arange(12) // 4).cov, expected)


@pytest.mark.parametrize("name", ["entity", "two-way", "pooled"])
def test_built_directly_from_arrays(name):
    results = MODELS[name](make_panel()).fit(
        cov_type=ThresholdCov, method="soft", threshold=0.3
    )
    x, u, entity, period = transformed(results)
    direct = ThresholdCov(
        y=u,
        x=pd.DataFrame(x),
        params=np.zeros(3),
        entity_ids=entity,
        time_ids=period,
        extra_df=results.df_model,
        method="soft",
        threshold=0.3,
    )
    assert_same_cov(direct.cov, results.cov)


def test_a_subclass_serves_as_cov_type():
    class Soft(ThresholdCov):
        def __init__(self, *args, **options):
            super().__init__(*args, method="soft", **options)

    model = RandomEffects.from_formula("y ~ x0", make_panel())
    expected = model.fit(cov_type="Threshold", method="soft", threshold=0.4).cov
    assert_same_cov(model.fit(cov_type=Soft, threshold=0.4).cov, expected)


@pytest.mark.parametrize("missing", [0, 0.05, 0.3, 0.6])
@weighting
def test_the_way_of_demeaning_is_chosen_only_if_it_is_exact(missing, weighted):
    data = make_panel(40, 30, missing=missing)
    model = MODELS["two-way"](data, weights=data.w if weighted else None)
    chosen = model.fit(cov_type=ThresholdCov)
    exact = model.fit(cov_type=ThresholdCov, low_memory=False)
    np.testing.assert_allclose(chosen.params, exact.params, rtol=1e-10)
    assert_same_cov(chosen.cov, exact.cov)


@pytest.mark.parametrize(
    ("given", "used"), [({}, True), ({"low_memory": False}, False)]
)
def test_the_fast_way_is_taken_unless_the_user_has_chosen(monkeypatch, given, used):
    model, calls = MODELS["two-way"](make_panel(40, 30)), []
    demean = model._fast_path
    monkeypatch.setattr(model, "_fast_path", lambda **o: calls.append(o) or demean(**o))
    model.fit(cov_type=CalibratedCov, **given)
    assert calls == [{"low_memory": used}]
