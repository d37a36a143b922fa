"""The method for one contrast. docs/method.md numbers the steps."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._common.numerics import Floats, Ints, effective_count
from .independent import Independent, independent_variance
from .likeness import read_likeness
from .residuals import Residuals
from .slopes import Periods, allow_for_slopes, mix
from .smooth import excess, ramp
from .sums import read_sums

_LARGEST = 3  # entities whose shares are reported


class Calibration(NamedTuple):
    """A contrast's variance and degrees of freedom, and how they came about."""

    variance: float
    dof: float
    independent: float  # the variance if entities were independent
    readings: float  # independent squares behind the design effect
    entities: float  # the effective number
    largest: Ints  # the entities with most of the variance
    shares: Floats  # and their shares


def calibrate(shared: Residuals, weights: Floats, least: float = 0.0) -> Calibration:
    """``weights`` combine the orthonormal regressors into the contrast's influence.

    ``least`` is a floor for the design effect.
    """
    unit = float(np.linalg.norm(weights))
    contrast = shared.contrast(weights / unit)
    own, periods = independent_variance(contrast, shared), Periods.of(contrast)

    sums, direct = read_sums(contrast, own, shared, periods.effect)
    reading = sums
    if direct < 1:
        reading = mix(read_likeness(contrast, own, shared), sums, direct)
    reading = allow_for_slopes(reading._replace(squares=sums.squares), periods)

    # The fit can absorb a shared shock from the scores, but not from the model.
    model, effect = own.parts.sum(), max(reading.effect, least)
    variance = own.variance * min(effect, 1)
    variance += max(effect - 1, 0) * max(own.variance, model)
    noise, count = own.noise + reading.noise, reading.squares
    if shared.clusters is not None:
        variance, noise, groups = _use_clusters(
            variance, noise, sums.squares, own, shared.clusters
        )
        count += groups

    units = (unit * shared.unit) ** 2 * bool(shared.u.any())
    largest = np.argpartition(-own.parts, range(min(_LARGEST, len(own.parts))))
    largest = largest[:_LARGEST]
    return Calibration(
        *(variance * units, max(1 / noise, 1), own.variance * units, count),
        *(effective_count(own.parts), largest, own.parts[largest] / model),
    )


def _use_clusters(
    variance: float, noise: float, count: float, own: Independent, clusters: Ints
) -> tuple[float, float, float]:
    """Step 5: move toward the clustered variance, up readily and down slowly."""
    scores, leverage, parts = (
        np.bincount(clusters, z) for z in (own.scores, own.leverage, own.parts)
    )
    clustered = (scores**2 / (1 - leverage).clip(0.02)).sum()
    groups = max(effective_count(parts.astype(float)) - 1, 0)
    share = groups / (groups + 5 + 30 * ramp(count / 2))
    if clustered > variance:
        variance += (clustered - variance) * groups / (groups + 4)
    else:  # Shocks that plainly cross the clusters are still allowed for.
        blend = variance + share * (clustered - variance)
        share *= 1 - ramp(excess(variance / blend, count) / 6)
        variance += share * (clustered - variance)
    return variance, (1 - share) ** 2 * noise + share**2 / (groups + 1e-9), groups
