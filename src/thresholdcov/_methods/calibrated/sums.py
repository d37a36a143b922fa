"""Step 2: read the design effect from sums of the residuals across entities."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._common.numerics import Floats, effective_count
from .independent import Independent
from .residuals import Contrast, Residuals
from .smooth import TINY, excess, neighbours, ramp

_LEAST = 0.1  # design effect
_LEADING = 4  # patterns on which the other regressors' take is measured
_ALIKE = 32  # cosines compared to see how many patterns carry the shocks


class Reading(NamedTuple):
    """A design effect: the variance over what independent entities would give."""

    effect: float
    squares: float  # how many independent ones are behind it
    noise: float  # what it adds to 1 / degrees of freedom


def patterns(contrast: Contrast, own: Independent, shared: Residuals) -> Floats:
    """The influence's (N, bands) patterns across entities, each at its importance."""
    bands = shared.bands
    return bands.of(contrast.cosines * np.sqrt(own.spectrum)) * np.sqrt(bands.sizes)


def read_sums(
    contrast: Contrast, own: Independent, shared: Residuals, same_period: float
) -> tuple[Reading, float]:
    """The reading, and how far it can stand alone, from 0 to 1.

    ``same_period`` is near zero if the fit absorbs the contrast's own periods.
    """
    bands, weights = shared.bands, patterns(contrast, own, shared)
    scaled = weights * own.scale[:, None]
    gram = weights.T @ scaled
    total = np.trace(gram) + TINY
    sums = weights.T @ bands.of(own.residuals)
    seen = (sums**2).sum(axis=0)

    # What independent entities would give, before and after the refit.
    before = total * bands.total(own.spectrum) / bands.sizes
    taken = weights.T @ bands.of(contrast.cosines)
    coloured = own.refit * own.spectrum
    refit_variance = np.einsum("if,if->i", own.refit, coloured) @ own.scale
    after = before - 2 * (taken * (scaled.T @ bands.of(coloured))).sum(axis=0)
    after = np.maximum(after + (taken**2).sum(axis=0) * refit_variance, 1e-12 * before)
    worth = bands.total(shared.live) / bands.sizes
    worth *= np.minimum(after / before, before / after)

    # A cosine counts by the influence's power there, and by its variance.
    power = shared.scale @ contrast.cosines**2 * own.spectrum
    power = power + 0.1 * neighbours(power) + 1e-9 * power.sum() + TINY
    matters = bands.total(power**0.85 / own.spectrum**0.25)
    if len(shared.q) > 1:
        left = _left_by_others(contrast, own, shared, weights, gram, matters * worth)
        after, worth = after * left, worth * np.minimum(left, 1 / left) ** 2
    weight = matters * worth + TINY
    weight /= weight.sum()
    effect = float(weight @ (seen / after))

    rank = 1 / ((gram / total) ** 2).sum().clip(1e-9)
    count = min(rank, _rank(sums, worth)) / (weight**2 / (worth + TINY)).sum()
    # Sums that are absorbed where the contrast lives, and small elsewhere, are mute.
    count *= 1 - 0.09 / (0.09 + same_period**2) / (1 + effect**4)
    count *= (1 - contrast.inside.sum() / own.parts.sum()) ** 2
    # The more precise the refit, the more of the error itself the residuals show.
    squared_length = np.vdot(contrast.cosines, contrast.cosines)
    unseen = min(refit_variance * squared_length**2 / own.parts.sum(), 1)
    effect = max(effect, _LEAST)
    noise = unseen**2 * max(1 - 1 / (3 * effect), 0) / (count + 0.5)
    # A longer panel has step 3 to lean on, and a short one only more caution.
    backed = ramp((shared.length * np.sqrt(rank) - 6.5) / 8)
    reading = Reading(effect, count, noise * (0.55 - 0.25 * backed))
    # It stands alone if it rests on enough squares, or is far too large for chance.
    doubt = 1 - ramp(count / (1.7 + 1.5 * backed))
    return reading, 1 - doubt * (1 - ramp((excess(effect, count) - 1) / 2))


def _rank(sums: Floats, worth: Floats) -> float:
    """The number of patterns that carry the sums, from how alike cosines are."""
    sums, worth = sums[:, :_ALIKE], worth[:_ALIKE]
    unit = sums * np.sqrt(worth / ((sums**2).sum(axis=0) + TINY))
    overlap = max(((unit.T @ unit) ** 2).sum() - worth @ worth, 0)
    return max((worth.sum() ** 2 - worth @ worth + 1e-6) / (overlap + 1e-6), 1)


def _left_by_others(
    contrast: Contrast,
    own: Independent,
    shared: Residuals,
    weights: Floats,
    gram: Floats,
    importance: Floats,
) -> Floats:
    """The share of each sum's variance that the other regressors leave.

    Ordinary controls and effects take little. That is ignored, so that it makes no
    difference whether they are regressors or were partialled out before.
    """
    bands, k = shared.bands, len(shared.q)
    values, vectors = np.linalg.eigh(gram)
    rest = values[-_LEADING - 1] if len(values) > _LEADING else 0.0
    values, vectors = values[-_LEADING:].clip(TINY), vectors[:, -_LEADING:]
    leading = (weights @ vectors * np.sqrt((1 - rest / values).clip(0, 1))).T

    # A sum is b'u, for a wave b along one pattern, less its part in the refit.
    scaled, spectrum = leading * shared.scale, shared.spectrum
    by_band = bands.total(spectrum) / bands.sizes
    coloured = own.refit * np.outer(shared.scale, spectrum)
    taken = leading @ bands.of(contrast.cosines)
    alone = (leading * scaled).sum() * by_band
    alone -= 2 * (taken * (leading @ bands.of(coloured))).sum(axis=0)
    alone += (taken**2).sum(axis=0) * np.vdot(own.refit, coloured)
    flat = shared.q_cosines.reshape(k, -1)
    fitted, coloured_fit = (
        (rows @ shared.q_bands * factor).reshape(k, -1)
        - np.outer(flat @ series.ravel(), taken)
        for rows, factor, series in (
            (leading, 1, own.refit),
            (scaled, by_band, coloured),
        )
    )
    change = fitted * (shared.q_covariance @ fitted - 2 * coloured_fit)
    change = change.reshape(-1, len(alone)).sum(axis=0)
    left = (1 + change / np.maximum(alone, TINY)).clip(1e-6, 1e6)
    lost = 1 - importance @ np.minimum(left, 1) / (importance.sum() + TINY)
    return 1 + ramp((lost - 0.15) / 0.15) * (left - 1)


def pattern_count(weights: Floats) -> float:
    """The effective rank of (N, bands) patterns."""
    return effective_count(np.linalg.eigvalsh(weights.T @ weights))
