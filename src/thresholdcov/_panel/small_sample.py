"""The small-sample factor that reghdfe, fixest and pyfixest give clustered errors.

It is ``G / (G - 1) * (n - 1) / (n - K)``, for G clusters and n observations. K counts
the coefficients and the effects, but not the effects that are nested in the clusters.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._common.numerics import Bools, Floats, Ints
from .agreement import nested
from .effects import between, n_effects, n_levels
from .regression import Regression
from .sample import Sample

_WEIGHTLESS = 1e-9  # of the mean weight
_FITTED = 1e-5  # of what a set of effects would explain by chance


class Correction(NamedTuple):
    factor: float  # of the variance
    dof: int  # of Student's t


class Effects(NamedTuple):
    """A model's sets of effects, whether they were removed or are dummies."""

    sets: tuple[Ints, ...]
    others: int  # the number of further parameters
    unnamed: int  # those of them that are neither regressors nor in a known set


def model_effects(sample: Sample, q: Floats, candidates: Sequence[Ints]) -> Effects:
    """Those that the fit names, and the candidates in which the residuals sum to zero.

    ``q`` are the sample's orthonormal regressors.
    """
    regression, layout = sample.regression, sample.layout
    root, n = regression.root, len(regression.x)
    ones = np.ones(n) if root is None else root
    constant = round(float(((q @ ones) ** 2).sum() / (ones @ ones)))
    removed, residuals = list(regression.removed), regression.residuals
    dummies: list[Ints] = []
    panel = [layout.entity, layout.period]
    for codes in sorted([*panel, *candidates], key=n_levels, reverse=True):
        chance = (n_levels(codes) - 1) / n
        if any(nested(known, codes) for known in removed + dummies):
            continue
        if between(residuals, codes, root)[0] < _FITTED * chance:
            held = between(q, codes, root).sum() > constant + 0.5
            (dummies if held else removed).append(codes)
    counted = n_effects(removed) + (1 - constant) * bool(removed)
    unnamed = max(regression.extra_df - counted, 0)
    # Bare arrays do not show their weights, and so may hide the effects of entities.
    entities = len(layout.entities) - 1
    hidden = not any(nested(known, layout.entity) for known in removed + dummies)
    if hidden and root is None and unnamed >= entities > 0:
        removed, counted = [*removed, layout.entity], counted + entities
        unnamed -= entities
    sets = (*removed, *dummies)
    return Effects(sets, len(q) + counted + unnamed - n_effects(sets), unnamed)


def correction(
    regression: Regression, effects: Effects, dimensions: Sequence[Ints]
) -> Correction:
    """For clusters in one dimension or several. The one with the fewest gives G."""
    counted = _counted_rows(regression, effects.sets)
    n = regression.observations[counted].sum()
    costly = (
        codes[counted]
        for codes in effects.sets
        if not any(nested(codes, clusters) for clusters in dimensions)
    )
    k = max(effects.others, 1) + n_effects(costly)
    g = max(min(n_levels(clusters[counted]) for clusters in dimensions), 2)
    if regression.score_shift is not None:  # No package gives two-stage fits a factor.
        return Correction(1, g - 1)
    return Correction(g / (g - 1) * max(n - 1, 1) / max(n - k, 1), g - 1)


def _counted_rows(regression: Regression, sets: Sequence[Ints]) -> Bools | slice:
    """Those that have some weight, and do not have an effect all to themselves."""
    counts, root = regression.observations, regression.root
    rows = np.ones(len(counts), bool)
    if root is not None:
        rows = root**2 > _WEIGHTLESS * np.mean(root**2)
    before = None
    while before != rows.sum():
        before = rows.sum()
        for codes in sets:
            rows &= (np.bincount(codes, counts * rows) > 1)[codes]
    return slice(None) if rows.all() or not rows.any() else rows
