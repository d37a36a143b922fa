"""Ways to write a model that leave its slopes what they are."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyfixest as pf
import statsmodels.api as sm
import statsmodels.formula.api as smf
from linearmodels import IV2SLS, PanelOLS
from linearmodels.iv.absorbing import AbsorbingLS, Interaction

from .models import SLOPES


class Spelling(NamedTuple):
    fit: Any
    data: pd.DataFrame
    traits: set[str]  # what an exception may rest on


def restated(data, rng):
    """The data in another order, labels and units; and the unit of x's coefficient."""
    data, unit, traits = data.copy(), 1.0, set()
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
    if rng.random() < 0.3:
        data[rng.choice(SLOPES)] += 2005
        traits.add("shifted")
    if rng.random() < 0.5:
        name, factor = rng.choice([*SLOPES, "y", "w"]), 10.0 ** rng.integers(-9, 10)
        data[name] *= factor
        unit = {"x": 1 / factor, "y": factor}.get(name, 1)
        traits.add(f"{name} in units of {factor:g}")
    return data, unit, traits


def _codes(data, columns):
    return data.groupby(list(columns)).ngroup()


def _term(data, columns, rng):
    """A set of effects in a formula, with any reference level."""
    factors = [f"C({name})" for name in columns]
    if len(columns) == 1 and rng.random() < 0.5:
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


def plain(data, effects, rng=None):
    """The spelling that the others must agree with."""
    terms = [":".join(f"C({name})" for name in each) for each in effects]
    fit = smf.wls("y ~ " + " + ".join(SLOPES + terms), data, weights=data.w).fit()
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


def pyfixest(data, effects, rng):
    absorbed, dummies = _split(effects, rng)
    terms = [":".join(f"C({name})" for name in each) for each in dummies]
    terms = [
        z.replace("C(", "i(") if ":" not in z and rng.random() < 0.3 else z
        for z in terms
    ]
    formula = "y ~ " + " + ".join([*rng.permutation(SLOPES), *terms])
    formula += " | " * bool(absorbed) + " + ".join(map("^".join, absorbed))
    drop = rng.choice(["none", "singleton"])
    fit = pf.feols(formula, data, weights="w", fixef_rm=drop)
    dropped = {"singletons dropped"} if len(fit.resid()) < len(data) else set()
    return Spelling(fit, data, _traits(absorbed, dummies) | dropped)


def panel_ols(data, effects, rng):
    panel = data.set_index(["id", "t"], drop=False).rename_axis(["entity", "time"])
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


LIBRARIES = [
    *(statsmodels_formula, statsmodels_by_hand, iv2sls, absorbing),
    *(pyfixest, panel_ols) * 2,
]


def arrays(spelling):
    """The arguments of ``panel_cov``, for a fit of statsmodels."""
    model, data = spelling.fit.model, spelling.data
    x = pd.DataFrame(model.wexog, data.index, model.exog_names)
    return x, np.asarray(spelling.fit.wresid), data.id, data.t
