"""The small-sample factor that reghdfe, fixest and pyfixest give clustered errors.

It is ``G / (G - 1) * (n - 1) / (n - K)``, for G clusters and n observations. K counts
the coefficients and the effects, but not the effects that are nested in the clusters.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._common.numerics import Bools, Ints
from .agreement import nested
from .effects import n_effects, n_levels, unspanned
from .model_effects import Effects, hides_entities
from .regression import AS_FIXEST, FOR_CLUSTERS, NO_FACTOR, Regression
from .sample import Sample

_WEIGHTLESS = 1e-9  # of the mean weight


class Correction(NamedTuple):
    factor: float  # of the variance
    dof: int  # of Student's t


def correction(
    sample: Sample, effects: Effects, dimensions: Sequence[Ints]
) -> Correction:
    """For clusters in one dimension or several. The one with the fewest gives G."""
    regression, sets = sample.regression, effects.sets
    others = effects.slopes + bool(sets) + effects.unnamed
    if hides_entities(sample, effects):
        sets += (sample.layout.entity,)
        others -= n_effects(sets[-1:])
    counted = counted_rows(regression, sets)
    n = regression.observations[counted].sum()
    dimensions = [clusters[counted] for clusters in dimensions]
    costly = (
        codes
        for codes in unspanned(each[counted] for each in sets)
        if not any(nested(codes, clusters) for clusters in dimensions)
    )
    k = max(others, 1) + n_effects(costly)
    g = max(min(map(n_levels, dimensions)), 2)
    factors = {
        AS_FIXEST: g / (g - 1) * max(n - 1, 1) / max(n - k, 1),
        FOR_CLUSTERS: g / (g - 1),
        NO_FACTOR: 1,
    }
    return Correction(factors[regression.factor], g - 1)


def counted_rows(regression: Regression, sets: Sequence[Ints]) -> Bools | slice:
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
