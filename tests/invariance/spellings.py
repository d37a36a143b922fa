"""Ways to write a model that leave its slopes what they are."""

import re
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyfixest as pf
import statsmodels.api as sm
import statsmodels.formula.api as smf
from linearmodels import IV2SLS, FirstDifferenceOLS, PanelOLS, RandomEffects
from linearmodels.iv.absorbing import AbsorbingLS, Interaction
from linearmodels.panel.utility import AbsorbingEffectError

from .models import SLOPES

# How the libraries refuse a model, as for a rank that they find too low.
REFUSALS = AbsorbingEffectError, ValueError, np.linalg.LinAlgError


_FIXED_UNITS = {"poisson": "y", "logit": "yw", "frequencies": "w", "did2s": "x"}


class Spelling(NamedTuple):
    fit: Any
    data: pd.DataFrame
    traits: set[str]  # what an exception may rest on


def restated(model, rng):
    """The data in another order, labels and units; and the slopes' units."""
    data, unit, traits = model.data.copy(), np.ones(2), set()
    if rng.random() < 0.5:
        data = data.sample(frac=1, random_state=rng)[list(rng.permutation(list(data)))]
    if rng.random() < 0.5:
        for name in ("id", "state", "job"):
            codes = rng.permutation(data[name].max() + 1)[data[name]]
            data[name] = (
                [f"{name} {code}" for code in codes]
                if rng.random() < 0.5
                else 3 * codes
            )
        data["t"] += 1990
    if model.family == "options" and rng.random() < 0.7:
        years = data.t % 1990 + 1990
        data["t"] = [5 * years, years / 4, pd.to_datetime(years, format="%Y")][
            at := rng.integers(3)
        ]
        data.attrs["time_step"] = [5, 0.25, "YS"][at]
    if rng.random() < 0.3 and model.family != "did2s":  # which has no constant
        data[rng.choice(SLOPES)] += 2005
        traits.add("shifted")
    if rng.random() < 0.5:
        name, factor = rng.choice([*SLOPES, "y", "w"]), 10.0 ** rng.integers(-9, 10)
        if model.family not in ("least squares", "options"):
            factor **= 1 / 3  # Beyond that, their fits stop early.
        factor = 1 if name in _FIXED_UNITS.get(model.family, "") else factor
        data[name] *= factor
        unit = factor ** (1.0 * (name == "y") - (np.array(SLOPES) == name))
        traits.add(f"{name} in units of {factor:g}")
    return data, unit, traits


def _codes(data, columns):
    return data.groupby(list(columns)).ngroup()


def _term(data, columns, rng):
    """A set of effects in a formula, with any reference level."""
    factors = [f"C({name})" for name in columns]
    if len(columns) == 1 and rng.random() < 0.5 and data[columns[0]].dtype.kind != "M":
        level = rng.choice(data[columns[0]].unique().tolist()).item()
        return f"C({columns[0]}, Treatment({level!r}))"
    return rng.choice([":", "*"]).join(factors)


def _formula(data, dummies, rng, constant=True):
    terms = rng.permutation([*SLOPES, *(_term(data, each, rng) for each in dummies)])
    return "y ~ " + " + ".join(["1" if constant or not dummies else "0", *terms])


def _split(effects, rng, most=9):
    """Those to absorb, and those to write as dummies."""
    absorbed = [each for each in effects if rng.random() < 0.6][:most]
    return absorbed, [each for each in effects if each not in absorbed]


def _traits(absorbed, dummies):
    found = {"dummies"} if dummies else set()
    if dummies and (absorbed or not set(dummies) <= {("id",), ("t",)}):
        found.add("other dummies")
    return found | ({"absorbed"} if absorbed else set())


def _plain_formula(effects):
    terms = [":".join(f"C({name})" for name in each) for each in effects]
    return "y ~ " + " + ".join(["1", *SLOPES, *terms])


def plain(data, effects, rng=None):
    """The spelling of least squares that the others must agree with."""
    fit = smf.wls(_plain_formula(effects), data, weights=data.w).fit()
    return Spelling(fit, data, _traits([], effects))


def statsmodels_formula(data, effects, rng):
    formula = _formula(data, effects, rng, rng.random() < 0.7)
    return Spelling(
        smf.wls(formula, data, weights=data.w).fit(), data, _traits([], effects)
    )


def statsmodels_by_hand(data, effects, rng):
    dummies = [
        pd.get_dummies(_codes(data, each), "".join(each), drop_first=True, dtype=float)
        for each in effects
    ]
    exog = pd.concat([data[SLOPES].assign(const=1.0), *dummies], axis=1)
    fit = sm.WLS(data.y, exog[list(rng.permutation(list(exog)))], data.w).fit()
    return Spelling(fit, data, _traits([], effects))


def pyfixest(data, effects, rng, fit=pf.feols, instrumented=False, **options):
    absorbed, dummies = _split(effects, rng)
    terms = [":".join(f"C({name})" for name in each) for each in dummies]
    terms = [
        z.replace("C(", "i(") if ":" not in z and rng.random() < 0.3 else z
        for z in terms
    ]
    slopes = ["z"] if instrumented else rng.permutation(SLOPES)
    formula = "y ~ " + " + ".join([*slopes, *terms])
    formula += " | " * bool(absorbed) + " + ".join(map("^".join, absorbed))
    drop = rng.choice(["none", "singleton"])
    if "weights_type" in options:  # It would drop a row that stands for several.
        drop = "none"
    options |= {} if fit is pf.feglm else {"weights": "w"}
    found = fit(formula + " | x ~ q" * instrumented, data, fixef_rm=drop, **options)
    dropped = {"singletons dropped"} if len(found.resid()) < len(data) else set()
    return Spelling(found, data, _traits(absorbed, dummies) | dropped)


def _indexed(data):
    return data.set_index(["id", "t"], drop=False).rename_axis(["entity", "time"])


def panel_ols(data, effects, rng):
    panel = _indexed(data)
    absorbed, dummies = _split(effects, rng, 2)
    formula = _formula(
        data, dummies, rng, not absorbed or bool(dummies) or rng.random() < 0.5
    )
    formula = (
        formula
        if absorbed == [] or rng.random() < 0.5 or dummies
        else formula.replace("1 +", "0 +")
    )
    formula += " + EntityEffects" * (("id",) in absorbed) + " + TimeEffects" * (
        ("t",) in absorbed
    )
    others = {
        "_".join(each): _codes(data, each).to_numpy()
        for each in absorbed
        if each not in (("id",), ("t",))
    }
    model = PanelOLS.from_formula(
        formula.replace("Treatment(", "contr.treatment("),
        panel,
        weights=panel.w,
        other_effects=pd.DataFrame(others, panel.index) if others else None,
        drop_absorbed=bool(dummies),
    )
    return Spelling(model.fit(), panel, _traits([1], dummies) | {"panel model"})


def absorbing(data, effects, rng):
    sets = [data[list(each)].astype("category") for each in effects]
    interacted = [Interaction(each) for each in sets if each.shape[1] > 1]
    single = [each for each in sets if each.shape[1] == 1]
    exog = (
        data[SLOPES] if single and rng.random() < 0.5 else data[SLOPES].assign(one=1.0)
    )
    model = AbsorbingLS(
        data.y,
        exog if single or not interacted else data[SLOPES],
        absorb=pd.concat(single, axis=1) if single else None,
        interactions=interacted or None,
        weights=data.w,
    )
    return Spelling(model.fit(), data, _traits(effects, []))


def iv2sls(data, effects, rng):
    formula = _formula(data, effects, rng).replace("Treatment(", "contr.treatment(")
    return Spelling(
        IV2SLS.from_formula(formula, data, weights=data.w).fit(),
        data,
        _traits([], effects),
    )


def instrumented(data, effects, rng=None):
    formula = _formula(data, effects, rng) if rng else _plain_formula(effects)
    formula = re.sub(r"\bx\b", "[x ~ q]", formula)
    formula = formula.replace("Treatment(", "contr.treatment(")
    fit = IV2SLS.from_formula(formula, data, weights=data.w).fit()
    return Spelling(fit, data, _traits([], effects))


def glm(data, effects, rng=None, *, family, weights="var_weights"):
    formula = _formula(data, effects, rng) if rng else _plain_formula(effects)
    model = smf.glm(formula, data, family=family(), **{weights: data.w})
    return Spelling(model.fit(tol=1e-12), data, _traits([], effects))


def logit(data, effects, rng):
    fit = smf.logit(_formula(data, effects, rng), data).fit(disp=False)
    return Spelling(fit, data, _traits([], effects))


def repeated(data, effects, rng=None):
    """Each row as often as its frequency."""
    rows = data.loc[data.index.repeat(data.w)].reset_index(drop=True).assign(w=1.0)
    return (pyfixest if rng else plain)(rows, effects, rng)


def did2s(data, effects, rng=None):
    first, second = (
        " + ".join(rng.permutation(z) if rng else z) for z in (["id", "t"], SLOPES)
    )
    data = data.assign(treated=data.x > 0)
    fit = pf.did2s(data, "y", f"~ 0 | {first}", f"~ {second}", "treated", "id", "w")
    return Spelling(fit, data, set())


def panel_model(data, effects, rng=None, *, kind):
    panel, slopes = _indexed(data), list(rng.permutation(SLOPES) if rng else SLOPES)
    panel = panel.sort_index(level=1) if kind is FirstDifferenceOLS else panel
    constant = ["one"] * (kind is RandomEffects)
    if rng and rng.random() < 0.5:
        formula = "y ~ " + " + ".join(slopes + ["1"] * len(constant))
        model = kind.from_formula(formula, panel, weights=panel.w)
    else:
        exog = panel.assign(one=1.0)[slopes + constant]
        model = kind(panel.y, exog, weights=panel.w)
    return Spelling(model.fit(), panel, {"panel model"})


_LEAST_SQUARES = [
    *(statsmodels_formula, statsmodels_by_hand, iv2sls, absorbing),
    *(pyfixest, panel_ols) * 2,
]
_TIGHT = {"iwls_tol": 1e-13, "fixef_tol": 1e-12}
_poisson, _binomial, _counted = (
    partial(glm, family=sm.families.Poisson),
    partial(glm, family=sm.families.Binomial),
    partial(glm, family=sm.families.Gaussian, weights="freq_weights"),
)
_differences, _random = (
    partial(panel_model, kind=kind) for kind in (FirstDifferenceOLS, RandomEffects)
)
# By family, the spelling that the others must agree with, and those others.
LIBRARIES = {
    "least squares": (plain, _LEAST_SQUARES),
    "options": (plain, _LEAST_SQUARES),
    "instruments": (instrumented, [instrumented, partial(pyfixest, instrumented=True)]),
    "poisson": (_poisson, [_poisson, partial(pyfixest, fit=pf.fepois, **_TIGHT)]),
    "logit": (
        _binomial,
        [_binomial, logit, partial(pyfixest, fit=pf.feglm, family="logit", **_TIGHT)],
    ),
    "did2s": (did2s, [did2s]),
    "differences": (_differences, [_differences]),
    "random effects": (_random, [_random]),
    "frequencies": (
        repeated,
        [repeated, _counted, partial(pyfixest, weights_type="fweights")],
    ),
}


def arrays(spelling):
    """The arguments of ``panel_cov``, for a fit of statsmodels."""
    model, data = spelling.fit.model, spelling.data
    x = pd.DataFrame(model.wexog, data.index, model.exog_names)
    return x, np.asarray(spelling.fit.wresid), data.id, data.t
