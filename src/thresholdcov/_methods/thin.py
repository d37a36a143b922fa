"""Estimates of staggered adoption that rest on too few treated entities to cluster."""

from __future__ import annotations

from itertools import compress

import numpy as np

from .._common.messages import listing
from .._common.numerics import Bools, Floats
from .._panel.regression import Regression

FEW = 10  # effective entities, below which a clustered 5% test rejects 8% or more


def _thin(regression: Regression) -> Bools:
    """For each reported coefficient."""
    if regression.averages is None:
        return np.zeros(regression.shown.sum(), bool)
    return regression.averages.treated[regression.shown].round(6) < FEW


def rests_on_few(regression: Regression, weights: Floats, joint: bool) -> Bools:
    """The thin coefficients in a joint test, or in a row that they mostly make up."""
    thin, size = _thin(regression), np.abs(weights)
    rows = joint | (2 * size @ thin >= size.sum(axis=1))
    return thin & size[rows].any(axis=0)


def note(regression: Regression, chosen: Bools | None = None) -> list[str]:
    thin = _thin(regression) if chosen is None else chosen
    if not thin.any():
        return []
    names = listing(compress(regression.coefficients.index, thin))
    return [
        f"Fewer than {FEW} treated entities carry {names}. This estimator cannot see "
        f"their noise, so its tests reject too often. Use {_window(regression)}"
        "CalibratedCov."
    ]


def _window(regression: Regression) -> str:
    """The widest around adoption that has no such coefficient."""
    if regression.event_times is None or regression.averages is None:
        return ""
    times = np.array(list(regression.event_times.times.values()))
    thin = times[regression.averages.treated.round(6) < FEW]
    first, last = (
        thin[thin < 0].max(initial=-np.inf),
        thin[thin >= 0].min(initial=np.inf),
    )
    inside = times[(first < times) & (times < last)]
    return f"window=({inside.min():g}, {inside.max():g}), or " if inside.size else ""
