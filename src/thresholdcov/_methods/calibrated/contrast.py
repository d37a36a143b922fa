"""The method for one contrast. docs/specification.md numbers the steps."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from ..._common.numerics import EMPTY, TINY, Floats, Ints, effective_count
from . import readings
from .common import common_shock
from .floor import Floor
from .grid import Grid
from .independent import Independent, independent_variance
from .paths import effect_paths, refit
from .posterior import Posterior, log_likelihood, posterior
from .residuals import Residuals
from .taken import taken_by_others

LARGEST = 3  # entities whose shares are reported


class Part(NamedTuple):
    """What one grid adds to a contrast's variance."""

    variance: float
    independent: float
    noise: float  # 1 / degrees of freedom
    spread: float  # the posterior variance of the log design effect
    prior_share: float
    law: float
    changing: float
    parts: Floats  # (N,)
    scores: Floats  # (N,)


class Calibration(NamedTuple):
    """A contrast's variance and degrees of freedom, and how they came about."""

    variance: float
    dof: float
    independent: float  # the variance if entities were independent
    clustered: float  # the variance clustered by entity
    low: float  # the 80% range of the standard error, as a multiple of it
    high: float
    prior_share: float  # of its uncertainty about sharing, which the data leave
    law: float  # how far it was read as a law
    changing: float  # the chance that the effect changes over time
    floored: bool  # whether it was raised to the clustered interval
    entities: float  # the effective number
    largest: Ints  # the entities with most of the variance
    shares: Floats  # and their shares


class _Evidence(NamedTuple):
    """All that a grid says of a contrast before the prior has its say."""

    own: Independent
    posterior: Callable[..., Posterior]  # given the caution
    law: float
    common: tuple[float, float]


def _evidence(shared: Residuals, grid: Grid, weights: Floats) -> _Evidence:
    """The last is kept, since a report asks for one contrast at several cautions."""
    if (last := grid.last) is not None and np.array_equal(last[0], weights):
        return last[1]
    influence = own_influence = weights @ grid.q
    if grid.q_own is not grid.q:
        own_influence = weights @ grid.q_own
    paths = effect_paths(grid, own_influence)
    residuals = refit(grid, paths)
    taken = taken_by_others(grid, weights, own_influence, shared.effects)
    own = independent_variance(
        grid, influence, residuals, taken, 1 + paths.applies.sum()
    )
    sums, clusters = readings.read_sums(grid, paths, taken, own), shared.clusters
    fit, law = log_likelihood(sums, paths), paths.law
    del paths
    given = partial(
        posterior,
        own,
        sums,
        fit,
        likeness=readings.read_likeness(grid, residuals, own, sums),
        periods=readings.read_periods(grid, influence, residuals),
        clusters=None if clusters is None else readings.read_clusters(own, clusters),
    )
    found = _Evidence(own, given, law, common_shock(grid, weights, own_influence))
    grid.last = weights, found
    return found


def _part(shared: Residuals, grid: Grid, weights: Floats, caution: float) -> Part:
    if grid.energy <= EMPTY * shared.energy:  # Only independent rows are left to go by.
        parts = (
            grid.lives.by_entity((weights @ grid.q) ** 2) * shared.mean_square + TINY
        )
        return Part(parts.sum(), parts.sum(), 1, 0, 1, 0, 0, parts, 0 * parts)
    own, given, law, (common, common_noise) = _evidence(shared, grid, weights)
    found = given(caution=caution)
    # The logarithm of a chi-square over its dof has about the variance 2/dof + 2/dof².
    noise = 1 / own.dof + (np.sqrt(1 + 2 * found.variance) - 1) / 2
    variance = own.variance * np.exp(found.mean) + common
    rest = 1 - common / variance
    return Part(
        variance=variance,
        independent=own.variance,
        noise=rest**2 * noise + (1 - rest) ** 2 * common_noise,
        spread=rest**2 * found.variance + (1 - rest) ** 2 * 2 * common_noise,
        prior_share=rest * min(found.variance / found.prior_variance, 1),
        law=law,
        changing=found.changing,
        parts=own.parts,
        scores=own.scores,
    )


def _joined(first: Part, second: Part) -> Part:
    """The two grids of a panel with several rows in a cell."""
    lengths = np.linalg.norm(first.scores) * np.linalg.norm(second.scores)
    correlation = max(first.scores @ second.scores / (lengths + TINY), 0)
    share = first.variance / (first.variance + second.variance)
    fields: Iterable[tuple[Any, Any]] = zip(first, second, strict=True)
    mean = Part._make(share * a + (1 - share) * b for a, b in fields)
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
        independent=found.independent * units,
        clustered=shared.floor.by_entity(scores) * units,
        low=max(1 / reach, np.sqrt(found.independent / variance)),
        high=reach,
        prior_share=found.prior_share,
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
        floored=bool(least > variance),
    )
