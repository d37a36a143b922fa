"""A model's sets of effects, whether they were absorbed or are dummies."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._common.numerics import Bools, Ints
from .absorbing import net, spanning
from .agreement import nested
from .effects import between, n_effects, n_levels, unspanned
from .sample import Sample

_FITTED = 1e-5  # of what a set of effects would explain by chance
_INSIDE = 1e-7  # of a column's length: what rounding leaves of one that effects span


class Effects(NamedTuple):
    sets: tuple[Ints, ...]  # none of which spans another
    removed: tuple[Ints, ...]  # those that the regressors have lost, and do not hold
    columns: Bools  # the regressors that the sets span: dummies, and the constant
    slopes: int  # how many dimensions the regressors add to the sets
    unnamed: int  # parameters that are neither regressors nor in a set


def model_effects(sample: Sample, clusters: Sequence[Ints] = ()) -> Effects:
    """As the fit states them. Bare arrays may have effects of the ``clusters``."""
    if not sample.regression.stated:
        return _found(sample, clusters)
    if (
        "effects" not in sample.memo
    ):  # With many dummies it is slow, and many steps ask.
        sample.memo["effects"] = _found(sample, ())
    return sample.memo["effects"]


def _found(sample: Sample, clusters: Sequence[Ints]) -> Effects:
    regression = sample.regression
    removed, held, constant = regression.removed, regression.held, regression.constant
    if not regression.stated:
        removed, held = _guessed(sample, clusters)
    sets, k = unspanned((*removed, *held)), len(regression.names)
    columns, slopes = np.zeros(k, bool), k
    if held:
        left = net(sample.regressors.T, sets, regression.root)
        parts = np.linalg.inv(sample.basis.transform)
        lengths = np.linalg.norm(left @ parts, axis=0)
        columns = lengths < _INSIDE * np.linalg.norm(parts, axis=0)
        slopes = spanning(left).shape[1]
    elif sets and constant is not None:
        columns, slopes = constant.column, k - 1
    unnamed = k + regression.extra_df - slopes - bool(sets) - n_effects(sets)
    return Effects(sets, removed, columns, slopes, max(unnamed, 0))


def _guessed(
    sample: Sample, clusters: Sequence[Ints]
) -> tuple[tuple[Ints, ...], tuple[Ints, ...]]:
    """The sets in which the residuals sum to zero: those removed, and those held."""
    regression, layout = sample.regression, sample.layout
    removed, held = regression.removed, regression.held
    root, residuals, q = regression.root, regression.residuals, sample.regressors
    ones = np.ones(len(residuals)) if root is None else root
    constant = round(float(((q @ ones) ** 2).sum() / (ones @ ones)))
    possible = (layout.entity, layout.period, *clusters)
    for codes in sorted(possible, key=n_levels, reverse=True):
        chance = (n_levels(codes) - 1) / len(residuals)
        known = any(nested(finer, codes) for finer in (*removed, *held))
        if not known and between(residuals, codes, root)[0] < _FITTED * chance:
            if between(q, codes, root).sum() > constant + 0.5:
                held += (codes,)
            else:
                removed += (codes,)
    return removed, held


def hides_periods(sample: Sample, effects: Effects) -> bool:
    """Whether bare arrays, which do not show their weights, count period effects."""
    regression, layout = sample.regression, sample.layout
    of_entities = len(layout.entities) - 1 if hides_entities(sample, effects) else 0
    return (
        not regression.stated
        and regression.root is None
        and effects.unnamed - of_entities >= len(layout.periods) - 1
    )


def hides_entities(sample: Sample, effects: Effects) -> bool:
    """Whether bare arrays, which do not show their weights, count entity effects."""
    regression, layout = sample.regression, sample.layout
    return (
        not regression.stated
        and regression.root is None
        and effects.unnamed >= len(layout.entities) - 1 > 0
        and not any(nested(codes, layout.entity) for codes in effects.sets)
    )
