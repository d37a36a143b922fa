"""The method for one contrast. docs/specification.md numbers the steps."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from ..._common.numerics import EMPTY, TINY, Floats, Ints, effective_count
from .common import with_pieces
from .evidence import Evidence, evidence
from .floor import Floor
from .grid import Grid
from .residuals import Residuals
from .weighing import Reading, agreement, mixed, noise_of

LARGEST = 3  # entities whose shares are reported


class Part(NamedTuple):
    """What one grid adds to a contrast's variance."""

    variance: float
    independent: float
    noise: float  # 1 / degrees of freedom
    spread: float  # the posterior variance of the log design effect
    prior_share: float
    lasting: float
    law: float
    changing: float
    parts: Floats  # (N,)
    scores: Floats  # (N,)

    @property
    def reading(self) -> Reading:
        return Reading(self.variance, self.noise)


class Calibration(NamedTuple):
    """A contrast's variance and degrees of freedom, and how they came about."""

    variance: float
    dof: float
    independent: float  # the variance if entities were independent
    clustered: float  # the variance clustered by entity
    low: float  # the 80% range of the standard error, as a multiple of it
    high: float
    prior_share: float  # of its uncertainty about sharing, which the data leave
    lasting: float  # the same for the entities' lasting levels alone
    law: float  # how far it was read as a law
    changing: float  # the chance that the effect changes over time
    floored: bool  # whether it was raised to the clustered interval
    entities: float  # the effective number
    largest: Ints  # the entities with most of the variance
    shares: Floats  # and their shares


def _part(shared: Residuals, grid: Grid, weights: Floats, caution: float) -> Part:
    if grid.energy <= EMPTY * shared.energy:  # Only independent rows are left to go by.
        parts = (
            grid.lives.by_entity((weights @ grid.q) ** 2) * shared.mean_square + TINY
        )
        return Part(parts.sum(), parts.sum(), 1, 0, 1, 0, 0, 0, parts, 0 * parts)
    smooth, free, chance = evidence(shared, grid, weights)
    found = _judged(grid, smooth, caution)
    if free is None:
        return found
    other = _judged(grid, free, caution)._replace(changing=1)
    both = mixed(found.reading, other.reading, chance)
    return _mean(other, found, chance)._replace(
        variance=both.variance, noise=both.noise
    )


def _judged(grid: Grid, seen: Evidence, caution: float) -> Part:
    """Steps 6 to 8."""
    own, found = seen.own, seen.posterior(caution=caution)
    noise = 1 / own.dof + noise_of(found.variance)
    whole = Reading(own.variance * np.exp(found.mean), noise)
    whole, rest = with_pieces(grid, own, whole, seen.pieces)
    spread = rest**2 * found.variance + 2 * max(whole.noise - rest**2 * noise, 0)
    raised = [whole]
    for reading, worth in seen.clustered:
        if reading.variance > whole.variance:
            raised.append(mixed(whole, reading, 1 - agreement(whole, reading) ** worth))
    variance, noise = max(raised)
    lasting = seen.lasting / (1 + found.prior_variance * seen.groups / 2)
    return Part(
        variance=variance,
        independent=own.variance,
        noise=noise,
        spread=spread,
        prior_share=max(rest * min(found.variance / found.prior_variance, 1), lasting),
        lasting=lasting,
        law=seen.law,
        changing=found.changing,
        parts=own.parts,
        scores=own.scores,
    )


def _mean(first: Part, second: Part, share: float) -> Part:
    """``share`` is that of the first."""
    fields: Iterable[tuple[Any, Any]] = zip(first, second, strict=True)
    return Part._make(share * a + (1 - share) * b for a, b in fields)


def _joined(first: Part, second: Part) -> Part:
    """The two grids of a panel with several rows in a cell."""
    lengths = np.linalg.norm(first.scores) * np.linalg.norm(second.scores)
    correlation = max(first.scores @ second.scores / (lengths + TINY), 0)
    mean = _mean(first, second, first.variance / (first.variance + second.variance))
    variance, independent = (
        a + b + 2 * correlation * np.sqrt(a * b)
        for a, b in zip(first[:2], second[:2], strict=True)
    )
    parts = first.parts + second.parts
    return mean._replace(variance=variance, independent=independent, parts=parts)


def calibrate(shared: Residuals, weights: Floats, caution: float = 1.0) -> Calibration:
    """``weights`` combine the orthonormal regressors into the contrast's influence."""
    unit = float(np.linalg.norm(weights))
    weights = weights / unit
    grids = shared.grids(weights)
    found, *inside = (_part(shared, grid, weights, caution) for grid in grids)
    found = _joined(found, *inside) if inside else found
    dof = 1 / min(found.noise + 1e-9, 1)

    scores = weights @ shared.scores
    least = shared.floor.variance(scores, dof)
    variance = max(found.variance, least)

    units = (unit * shared.unit) ** 2 * bool(shared.energy)
    reach = np.exp(special.ndtri(0.9) * np.sqrt(found.spread) / 2)
    largest = np.argpartition(-found.parts, range(min(LARGEST, len(scores))))
    return Calibration(
        variance=variance * units,
        dof=dof,
        independent=min(found.independent, variance) * units,
        clustered=shared.floor.by_entity(scores) * units,
        low=max(1 / reach, np.sqrt(min(found.independent / variance, 1))),
        high=reach,
        prior_share=found.prior_share,
        lasting=found.lasting,
        law=found.law,
        changing=found.changing,
        floored=bool(least > found.variance),
        entities=effective_count(found.parts),
        largest=largest[:LARGEST],
        shares=found.parts[largest[:LARGEST]] / (found.parts.sum() + TINY),
    )


def combined(
    parts: list[Calibration], pilot: Floats, floor: Floor, scores: Floats
) -> Calibration:
    """The sum of contrasts from separate equations, with the pilot's correlations.

    ``scores`` are the sum's, by entity.
    """
    columns: Any = Calibration._make(map(np.array, zip(*parts, strict=True)))
    size = np.sqrt(np.diag(pilot))
    variance, independent = (
        float(root @ pilot @ root)
        for root in (np.sqrt(z) / size for z in (columns.variance, columns.independent))
    )
    share = columns.variance / (np.sum(columns.variance) or 1)
    leading = parts[int(np.argmax(share))]
    dof = 1 / (share @ (1 / columns.dof) or 1)
    least = floor.variance(scores, dof)
    return leading._replace(
        variance=max(variance, least),
        dof=dof,
        independent=min(independent, max(variance, least)),
        clustered=floor.by_entity(scores),
        prior_share=share @ columns.prior_share,
        lasting=share @ columns.lasting,
        floored=bool(least > variance),
    )
