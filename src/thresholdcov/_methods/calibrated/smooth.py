"""Stand-ins for tests and cutoffs, so that the answer never jumps with the data."""

from __future__ import annotations

import math

import numpy as np

from ..._common.numerics import Floats

TINY = 1e-100  # added to denominators, whose data are of order 1


def ramp(z: float) -> float:
    """0 up to z = 0 and 1 from z = 1, without a corner."""
    z = min(max(z, 0.0), 1.0)
    return z * z * (3 - 2 * z)


def ramps(z: Floats) -> Floats:
    z = z.clip(0, 1)
    return z * z * (3 - 2 * z)


def above(values: Floats, level: float) -> Floats:
    """Near 1 for values well above ``level``, and near 0 well below it."""
    squares = values**2
    return squares / (squares + (level**2 + TINY))


def excess(ratio: float, dof: float) -> float:
    """By how many standard errors a chi-square over its ``dof`` exceeds 1."""
    return math.sqrt(dof * max(ratio - 1 - math.log(ratio), 0)) if ratio > 1 else 0.0


def neighbours(spectrum: Floats) -> Floats:
    """The mean of each cosine's two neighbours."""
    padded = np.concatenate([spectrum[1:2], spectrum, spectrum[-2:-1]])
    return (padded[2:] + padded[:-2]) / 2


def padded(spectrum: Floats, count: float) -> Floats:
    """A spectrum from ``count`` entities, made safe to divide by."""
    return spectrum + (0.02 + 2 / count) * neighbours(spectrum) + 1e-14 * spectrum.max()
