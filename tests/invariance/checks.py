"""Check one model under every method, through every way in."""

import warnings
from collections import Counter
from typing import NamedTuple

import numpy as np
import pandas as pd

from thresholdcov import panel_cov, with_cov
from thresholdcov._inference.inference import Unsupported
from thresholdcov._methods import METHODS

from . import spellings
from .models import FAMILIES, SLOPES, draw

SPELLINGS = 4  # of each model
TOLERANCE = 1e-5  # The libraries' own iterations stop near 1e-6.
SKIPPED = "refused or misfitted by the library"
REFUSED = {"jackknife": ("instruments", "poisson", "logit", "did2s", "random effects")}


class Exempt(NamedTuple):
    methods: tuple[str, ...]
    what: str
    why: str


# docs/inputs.md shows this table. The models that are drawn meet those that are used
# below, and avoid the others.
EXCEPTIONS = {
    "focus": Exempt(
        ("threshold", "twoway"),
        "Dummies, unless `focus=` leaves them out. Those of entities and periods are "
        "left out by default in `with_cov`, if nothing is absorbed.",
        "They choose the threshold and the bandwidth from all the regressors in the "
        "focus.",
    ),
    "counts": Exempt(
        ("threshold", "twoway"),
        "Whether the library drops singletons, which are rows that have an effect all "
        "to themselves.",
        "Their formulas count the rows, entities and periods that the fit has.",
    ),
    "overlap": Exempt(
        ("threshold",),
        "Whether overlapping effects are absorbed, such as those of entities and of "
        "states by periods.",
        "Its factor n / (n - df) counts every absorbed level, as linearmodels does, "
        "but no redundant dummy.",
    ),
    "unnamed": Exempt(
        ("multiway", "jackknife", "calibrated"),
        "Effects that a fit cannot name: event times, factors of two levels, dummies "
        "made by hand that lack several levels, and trends by entity.",
        "They count as regressors.",
    ),
    "constant": Exempt(
        ("twoway",),
        "In a model without effects, a shift in a regressor or weights in bare arrays, "
        "unless `focus=` leaves the constant out.",
        "The published rule for the bandwidth takes the regressors as they are.",
    ),
    "least norm": Exempt(
        ("jackknife",),
        "The units of several slopes that only one cluster tells apart.",
        "Hansen's rule takes the solution of least norm.",
    ),
    "own clusters": Exempt(
        ("calibrated",),
        "The clusters of the fit's own covariance.",
        "[They tell it something](#a-fits-own-clusters) of the data.",
    ),
    "ties": Exempt(
        ("calibrated",),
        "Without entity effects, whether a regressor that groups of entities share is "
        "a column of the fit.",
        "Only its own values show those groups.",
    ),
    "bare weights": Exempt(
        ("calibrated",),
        "In a model without effects, weights in bare arrays.",
        "A shock to all entities is then in proportion to weights that it cannot see.",
    ),
    "bare constant": Exempt(
        ("multiway",),
        "Likewise, but only the correlations, after a repair.",
        "A weighted constant passes for a slope.",
    ),
    "unlinked": Exempt(
        ("calibrated",),
        "In a stack without period effects, whether the fit holds a column that names "
        "the equations.",
        "Nothing else says to which equation the never treated belong.",
    ),
}


def exempt(key, method):
    return method in EXCEPTIONS[key].methods


def options_of(method, model, spelling, way):
    data, traits = spelling.data, spelling.traits
    options = dict(model.options.get(method, {}))
    names = options.pop("clusters", [model.clusters] if model.clusters else [])
    if clusters := [data[name] for name in names]:
        options["clusters"] = clusters if len(clusters) > 1 else clusters[0]
    if "radius" in options:
        options["coordinates"] = data[["lat", "lon"]]
    if "time_step" in options:
        options["time_step"] = data.attrs.get("time_step", 1)
    unseen = "other dummies" in traits or ("dummies" in traits and way != "with_cov")
    if unseen and exempt("focus", method):
        options["focus"] = SLOPES
    if not model.effects and exempt("constant", method):
        options["focus"] = SLOPES
    return options


class Answer(NamedTuple):
    """What a way in does not give is NaN."""

    estimates: np.ndarray  # of the slopes
    errors: np.ndarray
    correlation: float
    dof: float  # x's
    pvalue: float = np.nan  # x's
    joint: float = np.nan  # the p-value of both slopes, or -1 if it is unavailable
    band: float = np.nan  # half its width for x
    df_resid: float | None = None

    def comparable(self, right, unit):
        """Free of units. Degrees of freedom can be infinite, and so are inverted."""
        size = right.errors * unit
        return {
            "estimate": self.estimates[0] / size[0],
            "error": self.errors[0] / size[0],
            "other error": self.errors[1] / size[1],
            "correlation": self.correlation,
            "1 / dof": 1 / self.dof,
            "pvalue": self.pvalue,
            "joint": self.joint,
            "band": self.band / size[0],
        }


def _from_cov(params, cov, dof):
    cov = cov.loc[SLOPES, SLOPES].to_numpy()
    errors = np.sqrt(np.diag(cov))
    return Answer(params[SLOPES].to_numpy(), errors, cov[0, 1] / errors.prod(), dof)


def answer(method, model, spelling, way, other=None):
    fit, data = spelling.fit, spelling.data
    options = options_of(method, model, spelling, way)
    panel = {"entity": data.id, "time": data.t}
    if "panel model" in spelling.traits or way == "unnamed":
        panel = {}
    if way == "panel_cov":
        options |= {"params": fit.params, "debiased": True}
        cov = panel_cov(*spellings.arrays(spelling), method, **options)
        return _from_cov(fit.params, cov, cov.attrs.get("dof", {}).get("x", np.nan))
    if way == "fit":
        found = fit.model.fit(cov_type=method, **options)
    elif way == "again":
        first = with_cov(fit, other, **panel, **options_of(other, model, spelling, way))
        found = with_cov(first, method, **options)
    else:
        found = with_cov(fit, method, **panel, **options)
    try:
        joint = found.wald_test(formula="x = 0, z = 0").pval
    except Unsupported:
        joint = -1
    band = found.lincom(SLOPES, simultaneous=True)
    return _from_cov(found.params, found.cov, found.dof["x"])._replace(
        pvalue=found.pvalues["x"],
        joint=joint,
        band=(band.upper - band.estimate).iloc[0],
        df_resid=found.df_resid,
    )


def _of_least_squares(fit):
    """Whether statsmodels made it so."""
    return hasattr(fit, "wresid")


def ways_in(method, spelling):
    ways = ["with_cov", "again"]
    if "panel model" in spelling.traits:
        return [*ways, "fit"]
    ways += ["unnamed"] * bool(METHODS[method].splitting)
    return ways + ["panel_cov"] * _of_least_squares(spelling.fit)


def overlap(model):
    """Whether the effects have fewer dimensions than their levels count."""
    sets = [model.data.groupby(list(each)).ngroup() for each in model.effects]
    dummies = np.column_stack([np.ones(len(model.data)), *map(pd.get_dummies, sets)])
    return np.linalg.matrix_rank(1.0 * dummies) < dummies.shape[1] - len(sets)


def check(seed, family=FAMILIES[0]):
    """The disagreements, each as text, and counts of what was and was not compared."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        model, rng = draw(seed, family), np.random.default_rng([seed, 1])
        plain = spellings.LIBRARIES[family][0](model.data, model.effects)
        methods = [key for key in METHODS if family not in REFUSED.get(key, ())]
        right = {key: answer(key, model, plain, "with_cov") for key in methods}
        faults, counts = [], Counter()
        for tried in range(1, 4 * SPELLINGS):  # One that is skipped does not count.
            faults += _check_spelling(model, right, rng, counts)
            if tried - counts[SKIPPED] == SPELLINGS:
                break
    return [
        f"seed {seed}, {model.effects}, {sorted(model.features)}: {z}" for z in faults
    ], counts


def _check_spelling(model, right, rng, counts):
    libraries = spellings.LIBRARIES[model.family][1]
    library = libraries[rng.integers(len(libraries))]
    data, unit, traits = spellings.restated(model, rng)
    if not (
        spelling := _as_the_library_fits_it(library, data, model, right, unit, rng)
    ):
        counts[SKIPPED] += 1
        return
    for method, expected in right.items():
        if "singletons dropped" in spelling.traits and exempt("counts", method):
            continue
        way = str(rng.choice(ways_in(method, spelling)))
        hidden = "weights" in model.features and not model.effects
        if way == "panel_cov" and hidden and exempt("bare weights", method):
            way = "with_cov"
        kind = type(getattr(spelling.fit, "model", spelling.fit)).__name__
        where = f"{method}, {kind}, {way}, {sorted(traits | spelling.traits)}"
        try:
            found = answer(method, model, spelling, way, rng.choice(list(right)))
        except (ValueError, KeyError, RuntimeError) as error:
            yield f"{where}: {error!r}"
            continue
        df = found.df_resid or expected.df_resid
        if exempt("overlap", method) and df != expected.df_resid and overlap(model):
            errors = found.errors * np.sqrt(df / expected.df_resid)
            found = Answer(found.estimates, errors, found.correlation, np.nan)
        least = TOLERANCE * right["calibrated"].errors
        if (np.maximum(found.errors / unit, expected.errors) < least).any():
            counts["collapsed to zero either way"] += 1
            continue
        if way == "panel_cov" and hidden and exempt("bare constant", method):
            found = found._replace(correlation=np.nan)
        counts[way] += 1
        theirs = expected.comparable(expected, 1)
        # We keep pyfixest's first stage where finishing it would move less than this.
        slack = 1e-3 if model.family == "did2s" else TOLERANCE
        for name, value in found.comparable(expected, unit).items():
            given = not np.isnan(value) or name in ("estimate", "error")
            if given and not np.isclose(value, theirs[name], slack, slack):
                yield f"{where}: {name} is {value} for {theirs[name]}"


def scores_balance(x, residuals):
    size = np.linalg.norm(x, axis=0) * np.linalg.norm(residuals)
    return (np.abs(residuals @ x) <= TOLERANCE / 10 * size).all()


def _as_the_library_fits_it(library, data, model, right, unit, rng):
    """None if it refuses, or its own estimate or residuals are not the model's."""
    try:
        spelling = library(data, model.effects, rng)
    except spellings.REFUSALS:
        return None
    fit, expected = spelling.fit, right["calibrated"]
    params = fit.coef() if hasattr(fit, "coef") else fit.params
    if not set(SLOPES) <= set(params.index):
        return None
    # What pyfixest leaves of the effects it absorbs is ours to finish.
    finished = library is spellings.pyfixest and "absorbed" in spelling.traits
    gap = np.abs(params["x"] / unit[0] - expected.estimates[0])
    same = gap < TOLERANCE / 100 * expected.errors[0]
    if _of_least_squares(fit):  # Its pinv can drop a direction.
        same &= scores_balance(fit.model.wexog, np.asarray(fit.wresid))
    return spelling if same or finished or model.family == "did2s" else None
