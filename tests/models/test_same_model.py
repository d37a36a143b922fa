"""One model gets one answer, whichever library or spelling it was fitted with."""

from importlib.metadata import version

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from linearmodels import FirstDifferenceOLS, PanelOLS
from linearmodels.iv.absorbing import AbsorbingLS

from thresholdcov import compare, diagnostics, with_cov

from ..panels import assert_same_cov, make_panel

pf = pytest.importorskip("pyfixest")
pytestmark = pytest.mark.filterwarnings(
    "ignore::thresholdcov.RepairWarning", "ignore::thresholdcov.CollapseWarning"
)
PANEL, SLOPES = {"entity": "firm", "time": "year"}, ["x0", "x1"]
RNG = np.random.default_rng(0)
DATA = make_panel(12, 8, missing=0.05).reset_index()
DATA["count"] = RNG.poisson(np.exp(0.5 + 0.1 * DATA.y))
DATA["binary"] = 1.0 * (DATA.y + RNG.normal(0, 12, len(DATA)) > 1)
DATA["n"] = RNG.integers(1, 6, len(DATA))


@pytest.mark.parametrize(
    ("library", "effects"),
    [
        *(
            (name, e)
            for name in ("pyfixest", "AbsorbingLS", "statsmodels")
            for e in (["firm"], ["year"], ["firm", "year"])
        ),
        ("pyfixest", ["cell"]),
    ],
    ids=str,
)
def test_built_in_columns_are_those_of_panel_ols(library, effects):
    data = DATA.assign(cell=2 * DATA.firm + (DATA.year > 3))
    indexed = data.set_index(["firm", "year"])
    model = PanelOLS(
        indexed.y,
        sm.add_constant(indexed[SLOPES])
        if library == "statsmodels"
        else indexed[SLOPES],
        entity_effects="firm" in effects,
        time_effects="year" in effects,
        other_effects=indexed.cell if "cell" in effects else None,
    )
    if library == "pyfixest":
        fit = pf.feols("y ~ x0 + x1 | " + " + ".join(effects), data)
    elif library == "statsmodels":
        fit = smf.ols(
            "y ~ x0 + x1" + "".join(f" + C({e})" for e in effects), data
        ).fit()
    else:
        fit = AbsorbingLS(
            data.y, data[SLOPES], absorb=data[effects].astype("category")
        ).fit()
    found = compare(fit, entity=data.firm, time=data.year).loc[SLOPES]
    found = found.drop(columns="own", errors="ignore")
    if version("linearmodels")[:3] in ("6.1", "7.0"):
        # They ask only whether the effects are nested in the second of two clusterings.
        del found["cluster_both"]
    expected = compare(model).loc[SLOPES, found.columns]
    pd.testing.assert_frame_equal(found, expected, rtol=1e-4)


POISSON = sm.families.Poisson()
COUNTED = {
    "pyfixest": lambda d, n: pf.feols(
        "y ~ x0 + x1 | firm",
        d,
        **({"weights": n, "weights_type": "fweights"} if n else {}),
    ),
    "statsmodels": lambda d, n: smf.glm(
        "count ~ x0 + x1 + C(year)", d, family=POISSON, freq_weights=n and d[n]
    ).fit(),
}


@pytest.mark.filterwarnings("ignore:The autocorrelated column is NaN")
@pytest.mark.parametrize("library", COUNTED)
@pytest.mark.parametrize("rows_in_a_cell", [1, 2])
def test_frequency_weights_equal_the_repeated_rows(library, rows_in_a_cell):
    data = DATA.assign(year=DATA.year // rows_in_a_cell)
    if library == "statsmodels":
        data["n"] = (data.n - 1) * (data.firm != 3)
    repeated = data.loc[data.index.repeat(data.n)].reset_index(drop=True)
    fits = COUNTED[library](data, "n"), COUNTED[library](repeated, None)
    for pvalues in (False, True):
        tables = (
            compare(fit, **PANEL, clusters="group", pvalues=pvalues) for fit in fits
        )
        pd.testing.assert_frame_equal(*(t.loc[SLOPES] for t in tables), rtol=1e-5)
    for cov_type in ("threshold", "calibrated"):
        found, expected = (
            with_cov(fit, cov_type, **PANEL, focus=SLOPES) for fit in fits
        )
        assert (found.nobs, found.df_resid) == (len(repeated), expected.df_resid)
        assert_same_cov(
            found.cov.loc[SLOPES, SLOPES], expected.cov.loc[SLOPES, SLOPES], 1e-5
        )
        cd = (diagnostics(results).pesaran_cd.stat for results in (found, expected))
        assert next(cd) == pytest.approx(next(cd), 1e-5)


def glm(formula, link=None, data=DATA):
    family = sm.families.Binomial(link) if link else POISSON
    return smf.glm(formula, data, family=family).fit(tol=1e-12)


LINKS = sm.families.links
SPELLINGS = {
    "probit": lambda f: (
        smf.probit("binary" + f, DATA).fit(),
        glm("binary" + f, LINKS.Probit()),
    ),
    "logit": lambda f: (
        smf.logit("binary" + f, DATA).fit(),
        glm("binary" + f, LINKS.Logit()),
    ),
    "poisson": lambda f: (smf.poisson("count" + f, DATA).fit(), glm("count" + f)),
    "linear": lambda f: (smf.ols("y" + f, DATA).fit(), smf.glm("y" + f, DATA).fit()),
}


@pytest.mark.parametrize("model", SPELLINGS)
@pytest.mark.parametrize("formula", ["~ x0 + x1", "~ x0 + x1 + C(year)"])
def test_two_ways_to_fit_one_model(cov_type, model, formula):
    found, expected = (
        with_cov(f, cov_type, **PANEL) for f in SPELLINGS[model](formula)
    )
    np.testing.assert_allclose(found.conf_int(), expected.conf_int(), atol=1e-6)


@pytest.mark.filterwarnings("ignore:.*(separation|Maximum Likelihood)")
@pytest.mark.parametrize("firm", [0, 5], ids=["the reference", "another"])
@pytest.mark.parametrize("build", [glm, lambda f, data: smf.poisson(f, data).fit()])
def test_an_entity_of_zeros_matches_fepois(cov_type, firm, build):
    data = DATA.assign(count=DATA["count"].mask(DATA.firm == firm, 0))
    expected = with_cov(
        pf.fepois("count ~ x0 + x1 | firm + year", data), cov_type, **PANEL
    )
    with pytest.warns(UserWarning, match="are predicted perfectly"):
        found = with_cov(
            build("count ~ x0 + x1 + C(firm) + C(year)", data=data), cov_type, **PANEL
        )
    assert found.nobs == expected.nobs < len(data)
    np.testing.assert_allclose(found.conf_int().loc[SLOPES], expected.conf_int(), 1e-3)


@pytest.mark.filterwarnings("ignore:.*Maximum Likelihood")
@pytest.mark.parametrize(
    "build",
    [
        lambda f, d: smf.logit(f, d).fit(maxiter=15),  # Later steps can overflow.
        lambda f, d: smf.probit(f, d).fit(),
        lambda f, d: glm(f, LINKS.Logit(), d),
    ],
)
def test_binary_outcomes_that_never_vary(cov_type, build):
    formula = "binary ~ x0 + x1 + C(firm)"
    data = DATA.assign(
        binary=DATA.binary.mask(DATA.firm == 2, 0).mask(DATA.firm == 7, 1)
    )
    varies = data.groupby("firm").binary.transform("std") > 0
    expected = with_cov(
        build(formula, data[varies]), cov_type, **PANEL, clusters="group"
    )
    with pytest.warns(UserWarning, match=r"C\(firm\)\[T.2\].* cannot be estimated"):
        found = with_cov(
            build(formula, data), cov_type, **PANEL, clusters=data.group.values
        )
    pd.testing.assert_frame_equal(found.conf_int(), expected.conf_int(), atol=1e-5)


@pytest.mark.parametrize("family", ["logit", "probit", "gaussian"])
@pytest.mark.parametrize("effects", [False, True])
def test_pyfixest_feglm_matches_statsmodels(cov_type, family, effects):
    formula = "binary ~ x0 + x1"
    try:
        fit = pf.feglm(formula + " | year" * effects, DATA, family, iwls_tol=1e-12)
    except NotImplementedError:
        pytest.skip("This pyfixest has no effects in feglm.")
    build = {"logit": smf.logit, "probit": smf.probit, "gaussian": smf.ols}[family]
    other = build(formula + " + C(year)" * effects, DATA).fit()
    found, expected = (with_cov(f, cov_type, **PANEL) for f in (fit, other))
    np.testing.assert_allclose(
        found.conf_int(), expected.conf_int().loc[found.params.index], atol=1e-4
    )


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("missing", [0, 0.1])
def test_differences_of_two_waves(cov_type, weighted, missing):
    data = make_panel(40, 2, missing=missing).sort_index(level=1)
    given = {"weights": data.w if weighted else None}
    given |= {"dependent": data.y, "exog": data[["x0", "x1"]]}
    expected, found = (
        model.fit(cov_type=cov_type, clusters=data.group)
        for model in (
            PanelOLS(**given, entity_effects=True),
            FirstDifferenceOLS(**given),
        )
    )
    assert_same_cov(found.cov, expected.cov, 1e-8)
    np.testing.assert_allclose(found.pvalues, expected.pvalues, 1e-6)
    ours = ["hard", "soft", "calibrated"]
    np.testing.assert_allclose(compare(found)[ours], compare(expected)[ours])
    assert "T=2" in repr(diagnostics(found))
