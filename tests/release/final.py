"""Varied fits on which CalibratedCov's numbers are pinned. final.json holds them."""

import json
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from linearmodels import IV2SLS, FirstDifferenceOLS, PanelOLS

from thresholdcov import with_cov

from ..panels import MODELS, make_panel

NUMBERS = Path(__file__).with_name("final.json")
PANEL = {"entity": "firm", "time": "year"}


def data_of(n=24, t=12, **options):
    data = make_panel(n, t, 3, **options)
    firm, year = data.index.codes
    start = np.array([3, 6, 99])[firm // 3 % 3]
    return data.assign(
        law=1.0 * (year >= start),
        lone=1.0 * ((firm == 0) & (year >= t // 2)),
        rel=np.where(start < 99, (year - start).clip(-3, 3), -1),
        count=np.floor(np.exp(data.y / 8)),
        high=1 * (data.y > data.y.median()),
    )


def panel(name, data=None, weighted=False, **options):
    data = data_of() if data is None else data
    model = MODELS[name](data, weights=data.w if weighted else None)
    return model.fit(cov_type="calibrated", **options)


def two_way(terms):
    formula = f"y ~ {terms} + EntityEffects + TimeEffects"
    return PanelOLS.from_formula(formula, data_of()).fit(cov_type="calibrated")


def two_waves():
    data = data_of(60, 2)
    model = FirstDifferenceOLS.from_formula("y ~ x0 + x1", data)
    return model.fit(cov_type="calibrated", clusters=data.index.codes[0] // 4)


def iv():
    fit = IV2SLS.from_formula("y ~ 1 + x0 + [x1 ~ x2]", data_of()).fit()
    return with_cov(fit, "calibrated")


def by_pyfixest(function, *arguments, rows=1, **options):
    import pyfixest

    data = pd.concat([data_of(seed=seed).reset_index() for seed in range(rows)])
    data = data.reset_index(drop=True)
    if function == "did2s":
        fit = pyfixest.did2s(data, *arguments)
    else:
        fit = getattr(pyfixest, function)(*arguments, data, **options)
    return with_cov(fit, "calibrated", **PANEL)


def by_statsmodels(function, formula):
    import statsmodels.formula.api as smf

    model = getattr(smf, function)(formula, data_of().reset_index())
    fit = model.fit() if function == "ols" else model.fit(disp=0)
    return with_cov(fit, "calibrated", **PANEL)


FITS = {
    "two-way": lambda: panel("two-way"),
    "entity effects": lambda: panel("entity"),
    "period effects": lambda: panel("time"),
    "other effects": lambda: panel("other"),
    "pooled": lambda: panel("pooled"),
    "differences": lambda: panel("differences"),
    "weights and holes": lambda: panel("two-way", data_of(missing=0.2), True),
    "clusters": lambda: panel("two-way", clusters=data_of().group),
    "a gap": lambda: panel("two-way", data_of().drop([4, 5], level=1), time_step=1),
    "small": lambda: panel("two-way", data_of(6, 4)),
    "long": lambda: panel("two-way", data_of(9, 150)),
    "wide": lambda: panel("two-way", data_of(600, 5)),
    "two waves": two_waves,
    "a staggered law": lambda: two_way("law + x0"),
    "one treated": lambda: two_way("lone"),
    "iv": iv,
    "pyfixest event study": lambda: by_pyfixest(
        "feols", "y ~ i(rel, ref=-1) | firm + year"
    ),
    "pyfixest several rows": lambda: by_pyfixest(
        "feols", "y ~ law + x0 | firm + year", rows=3
    ),
    "pyfixest poisson": lambda: by_pyfixest("fepois", "count ~ x0 + x1 | firm + year"),
    "pyfixest did2s": lambda: by_pyfixest(
        "did2s", "y", "~ 0 | firm + year", "~ law", "law", "firm"
    ),
    "statsmodels logit": lambda: by_statsmodels("logit", "high ~ x0 + law"),
    "statsmodels quadratic trends": lambda: by_statsmodels(
        "ols", "y ~ x0 + x1 + C(firm) + C(year) + C(firm):(year + I(year**2))"
    ),
}


def numbers(name):
    """Of up to six slopes, of their sum, and of their joint test."""
    results = FITS[name]()
    slopes = [n for n in results.params.index if not n.startswith("C(")]
    chosen = results.select().loc[[n for n in slopes if n != "Intercept"][:6]]
    total, joint = results.lincom(chosen.sum()).iloc[0], results.wald_test(chosen)
    return {
        "std_errors": results.std_errors[chosen.index].tolist(),
        "dof": results.dof[chosen.index].tolist(),
        "sum": [total.std_error, total.dof],
        "joint": [joint.stat, joint.df_denom],
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    lines = (f' "{name}": {json.dumps(numbers(name))}' for name in FITS)
    print("{", ",\n".join(lines), "}", sep="\n")
