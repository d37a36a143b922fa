"""Check one model under every method, through every way in."""

import warnings
from collections import Counter
from typing import NamedTuple

import numpy as np
import pandas as pd

from thresholdcov import panel_cov, with_cov
from thresholdcov._methods import METHODS

from . import spellings
from .models import SLOPES, draw

SPELLINGS = 4  # of each model
TOLERANCE = 1e-5  # The libraries' own iterations stop near 1e-6.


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
    unseen = "other dummies" in traits or ("dummies" in traits and way != "with_cov")
    if unseen and exempt("focus", method):
        options["focus"] = SLOPES
    if not model.effects and exempt("constant", method):
        options["focus"] = SLOPES
    return options


def answer(method, model, spelling, way, other=None):
    """x's estimate, standard error, degrees of freedom and p-value; and df_resid."""
    fit, data = spelling.fit, spelling.data
    options = options_of(method, model, spelling, way)
    panel = {"entity": data.id, "time": data.t}
    if "panel model" in spelling.traits or way == "unnamed":
        panel = {}
    if way == "panel_cov":
        options |= {"params": fit.params, "debiased": True}
        cov = panel_cov(*spellings.arrays(spelling), method, **options)
        dof = cov.attrs.get("dof", {}).get("x", np.nan)
        return np.array([fit.params["x"], cov["x"]["x"] ** 0.5, dof, np.nan]), None
    if way == "fit":
        found = fit.model.fit(cov_type=method, **options)
    elif way == "again":
        first = with_cov(fit, other, **panel, **options_of(other, model, spelling, way))
        found = with_cov(first, method, **options)
    else:
        found = with_cov(fit, method, **panel, **options)
    numbers = found.params, found.std_errors, found.dof, found.pvalues
    return np.array([each["x"] for each in numbers]), found.df_resid


def ways_in(method, spelling, library):
    ways = ["with_cov", "again"]
    if "panel model" in spelling.traits:
        return [*ways, "fit"]
    ways += ["unnamed"] * bool(METHODS[method].by_row)
    return ways + ["panel_cov"] * library.__name__.startswith("statsmodels")


def overlap(model):
    """Whether the effects have fewer dimensions than their levels count."""
    sets = [model.data.groupby(list(each)).ngroup() for each in model.effects]
    dummies = np.column_stack([np.ones(len(model.data)), *map(pd.get_dummies, sets)])
    return np.linalg.matrix_rank(1.0 * dummies) < dummies.shape[1] - len(sets)


def check(seed):
    """The disagreements, each as text, and counts of what was and was not compared."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        model, rng = draw(seed), np.random.default_rng([seed, 1])
        plain = spellings.plain(model.data, model.effects)
        right = {key: answer(key, model, plain, "with_cov") for key in METHODS}
        faults, counts = [], Counter()
        for tried in range(1, 4 * SPELLINGS):  # One that is skipped does not count.
            faults += _check_spelling(model, right, rng, counts)
            if tried - counts["refused or misfitted by the library"] == SPELLINGS:
                break
    return [
        f"seed {seed}, {model.effects}, {sorted(model.features)}: {z}" for z in faults
    ], counts


def _check_spelling(model, right, rng, counts):
    library = spellings.LIBRARIES[rng.integers(len(spellings.LIBRARIES))]
    data, unit, traits = spellings.restated(model.data, rng)
    if not (
        spelling := _as_the_library_fits_it(library, data, model, right, unit, rng)
    ):
        counts["refused or misfitted by the library"] += 1
        return
    for method in METHODS:
        if "singletons dropped" in spelling.traits and exempt("counts", method):
            continue
        way = str(rng.choice(ways_in(method, spelling, library)))
        hidden = "weights" in model.features and not model.effects
        if way == "panel_cov" and hidden and exempt("bare weights", method):
            way = "with_cov"
        where = (
            f"{method}, {library.__name__}, {way}, {sorted(traits | spelling.traits)}"
        )
        expected, df = right[method]
        try:
            found, own_df = answer(
                method, model, spelling, way, rng.choice(list(METHODS))
            )
        except (ValueError, KeyError, RuntimeError) as error:
            yield f"{where}: {error!r}"
            continue
        found[:2] /= unit
        if exempt("overlap", method) and own_df not in (None, df) and overlap(model):
            found = np.array(
                [found[0], found[1] * np.sqrt(own_df / df), np.nan, np.nan]
            )
        if max(found[1], expected[1]) < TOLERANCE * right["calibrated"][0][1]:
            counts["collapsed to zero either way"] += 1
            continue
        counts[way] += 1
        compared = ~np.isnan(found) | (np.arange(4) < 2)
        # Degrees of freedom matter by their reciprocal, and can be infinite.
        a, b = (
            np.array([z[0] / expected[1], z[1] / expected[1], 1 / z[2], z[3]])
            for z in (found, expected)
        )
        if not np.allclose(a[compared], b[compared], TOLERANCE, TOLERANCE):
            yield f"{where}: {found} for {expected}"


def scores_balance(x, residuals):
    size = np.linalg.norm(x, axis=0) * np.linalg.norm(residuals)
    return (np.abs(residuals @ x) <= TOLERANCE / 10 * size).all()


def _as_the_library_fits_it(library, data, model, right, unit, rng):
    """None if it refuses, or its own estimate or residuals are not the model's."""
    try:
        spelling = library(data, model.effects, rng)
    except Exception:  # Each has its own kinds.
        return None
    fit, (estimate, error, *_) = spelling.fit, right["calibrated"][0]
    params = fit.coef() if library is spellings.pyfixest else fit.params
    if not set(SLOPES) <= set(params.index):
        return None
    # What pyfixest leaves of the effects it absorbs is ours to finish.
    finished = library is spellings.pyfixest and "absorbed" in spelling.traits
    same = abs(params["x"] / unit - estimate) < TOLERANCE / 100 * error
    if library.__name__.startswith("statsmodels"):  # Its pinv can drop a direction.
        same &= scores_balance(fit.model.wexog, np.asarray(fit.wresid))
    return spelling if same or finished else None
