"""One cohort's effect in each period, with Callaway and Sant'Anna's scores."""

from __future__ import annotations

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from .._common.numerics import Bools, Floats, Ints
from .doubly_robust import Comparison, Unspanned
from .panel import Panel


class Sides(NamedTuple):
    """Who takes part in a cohort's effects. Each array has a row for each period."""

    cohort: int
    periods: Ints
    cohorts: Ints  # this one and all that it is ever compared with
    entities: Ints  # theirs, in that order
    counts: Ints  # of each cohort's entities
    compared: Bools  # by cohort
    weights: Floats  # by entity, and zero if it lacks either period

    def sums(self, values: Floats) -> Floats:
        """By cohort."""
        return np.add.reduceat(values, np.cumsum(self.counts) - self.counts, axis=1)

    def spread(self, values: np.ndarray) -> np.ndarray:
        """From cohorts to their entities."""
        return values.repeat(self.counts, axis=-1)

    @property
    def own(self) -> Bools:
        return self.cohorts == self.cohort

    def only(self, rows: Bools) -> Sides:
        weights = self.weights if rows.all() else self.weights[rows]
        return self._replace(
            periods=self.periods[rows], compared=self.compared[rows], weights=weights
        )


class Effects(NamedTuple):
    """Each array has a row for each of the periods of ``Sides``."""

    values: Floats
    net: Floats  # the same of the outcome that is net of the controls
    scores: Floats  # by entity
    factors: Floats  # by cohort: what an entity's own weight is multiplied by
    sums: Floats  # by cohort, of the resulting weights
    slopes: Floats  # Comparison.slopes, by which controls change those factors
    separated: Bools
    unknown: Bools  # if so, the other fields are zero


def sides(panel: Panel, cohort: int, not_yet: bool, leads: bool) -> Sides:
    """For the periods in which any of the cohort has a change since its base."""
    every, periods = panel.cohorts, np.arange(len(panel.clock))
    base, adopted = every.base[cohort], every.adopted[cohort]
    periods = periods[periods != base if leads else panel.clock >= adopted]
    until = np.maximum(periods, base) if not_yet else 0 * periods + len(panel.clock) - 1
    compared = (every.onset > until[:, None]) & (every.level == every.level[cohort])
    compared[:, cohort] = False
    cohorts = np.flatnonzero(compared.any(axis=0) | (np.arange(len(every)) == cohort))
    entities = np.flatnonzero(np.isin(np.arange(len(every)), cohorts)[panel.cohort])
    if panel.steady:
        weights = panel.first_weights[entities]
        weights = np.broadcast_to(weights, (len(periods), len(entities)))
    else:
        weights = panel.weights_of(periods, np.array([base]), entities)
    counts = every.count[cohorts]
    found = Sides(
        cohort, periods, cohorts, entities, counts, compared[:, cohorts], weights
    )
    return found.only(weights @ found.spread(found.own) > 0)


def has_comparison(given: Sides) -> Bools:
    return (given.sums(given.weights) * given.compared).sum(axis=1) > 0


def _changes(panel: Panel, grid: Floats, given: Sides) -> Floats:
    columns = grid.take(given.entities, axis=1)
    return columns[given.periods] - columns[panel.cohorts.base[given.cohort]]


def plain(panel: Panel, given: Sides) -> Effects:
    """Differences of means."""
    changes, totals = _changes(panel, panel.y, given), given.sums(given.weights)
    own, compared = (
        side / (totals * side).sum(axis=1, keepdims=True)
        for side in (given.own, given.compared)
    )
    sums = given.sums(changes * given.weights)
    first, second = ((sums * z).sum(axis=1, keepdims=True) for z in (own, compared))
    changes -= given.spread(np.where(given.own, first, second))
    changes *= given.weights
    changes *= given.spread(factors := own - compared)
    values, none = (first - second)[:, 0], np.zeros(len(first), bool)
    slopes = np.empty((len(first), 2, 0))
    return Effects(
        values, values, changes, factors, factors * totals, slopes, none, none
    )


def adjusted(panel: Panel, given: Sides, net: Floats, logit: bool) -> Effects:
    """With controls. Neighbouring periods often share their logit."""
    changes, of_net = (_changes(panel, grid, given) for grid in (panel.y, net))
    treated = given.weights * given.spread(given.own)
    compared = given.weights * given.spread(given.compared)
    earlier = np.minimum(given.periods, panel.cohorts.base[given.cohort])
    new = np.diff(treated + compared, axis=0).any(axis=1)
    new |= (np.diff(earlier) != 0) & panel.controls.moving.any()
    weights, scores = np.zeros((2, *changes.shape))
    slopes = np.zeros((len(changes), 2, 1 + sum(panel.controls.widths)))
    separated, unknown = np.zeros(len(changes), bool), np.ones(len(changes), bool)
    for run in np.split(np.arange(len(changes)), np.flatnonzero(new) + 1):
        at = np.flatnonzero(treated[run[0]] + compared[run[0]])
        controls = panel.controls.at(earlier[run[0]], given.entities[at])
        with suppress(Unspanned):
            found = Comparison(
                treated[run[0], at], compared[run[0], at], controls, logit
            )
            cells = np.ix_(run, at)
            weights[cells], scores[cells] = found.weights, found.scores(changes[cells])
            slopes[run], separated[run] = found.slopes, found.separated
            unknown[run] = False
    factors = given.own / treated.sum(axis=1, keepdims=True) - given.compared
    values, net = (np.einsum("pi,pi->p", weights, z) for z in (changes, of_net))
    return Effects(
        values, net, scores, factors, given.sums(weights), slopes, separated, unknown
    )
