"""Average the cohorts' effects by event time, by cohort, by period or overall."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from .._common.numerics import Floats, Ints
from . import effects
from .panel import Panel, written
from .weights import Table
from .window import Window


class Method(NamedTuple):
    by: str
    not_yet: bool
    logit: bool
    window: Window


class Estimates(NamedTuple):
    levels: Ints  # of the subgroups
    keys: Floats  # event times, or dates on the clock
    values: Floats
    net: Floats  # the same of the outcome that is net of the controls
    scores: Floats  # (k, N)
    table: Table
    sums: Any  # sparse: the weights, summed by cohort and period
    uncompared: int  # the cohorts' effects that had no one to be compared with
    separated: list[int]  # the cohorts whose logit failed in an estimate that is shown


def _keys(panel: Panel, by: str) -> Floats:
    """(cohorts, T): the estimate to which each effect would belong."""
    dates = np.nan_to_num(panel.cohorts.adopted, posinf=0)[:, None]
    keys = {"event_time": panel.clock - dates, "cohort": dates, "period": panel.clock}
    return np.broadcast_to(keys.get(by, 0.0), (len(dates), len(panel.clock))).round(9)


def estimates(panel: Panel, method: Method, net: Floats) -> Estimates | None:
    """None if no effect has a comparison."""
    keys, every = _keys(panel, method.by), panel.cohorts
    distinct, codes = np.unique(keys, return_inverse=True)
    codes = every.level[:, None] * len(distinct) + codes.reshape(keys.shape)
    used, codes = np.unique(codes, return_inverse=True)
    codes, scores = codes.reshape(keys.shape), np.zeros((len(used), len(panel.cohort)))
    parts, uncompared, separated = [], 0, []
    for cohort in np.flatnonzero(~panel.never).tolist():
        given = effects.sides(panel, cohort, method.not_yet, method.by == "event_time")
        known = effects.has_comparison(given)
        uncompared += int(np.sum(~known))
        if not known.any():
            continue
        given = given.only(known)
        if panel.controls:
            found = effects.adjusted(panel, given, net, method.logit)
        else:
            found = effects.plain(panel, given)
        shown = method.window.holds(keys[cohort, given.periods])
        if (unknown := found.unknown & shown).any():
            raise _unknown(panel, cohort, given.periods[unknown][0])
        if (found.separated & shown).any():
            separated.append(cohort)
        size = _sizes(panel, cohort, given.periods).sum(axis=1) * ~found.unknown
        own = codes[cohort, given.periods]
        _add(scores, own, given.entities, size, found.scores)
        parts.append(_Part.of(given, found, own, size, len(every)))
    if not any(part.size.size for part in parts):
        return None
    return _averaged(
        panel, parts, scores, np.divmod(used, len(distinct)), distinct
    )._replace(uncompared=uncompared, separated=separated)


class _Part(NamedTuple):
    """The effects that count. Each field has a row for each."""

    cohort: Ints
    period: Ints
    estimate: Ints
    size: Floats
    value: Floats
    net: Floats
    slopes: Floats
    factors: Any
    sums: Any

    @classmethod
    def of(
        cls,
        given: effects.Sides,
        found: effects.Effects,
        estimate: Ints,
        size: Floats,
        n_cohorts: int,
    ) -> _Part:
        at = size > 0
        rows, columns = np.nonzero(found.factors[at])
        factors, sums = (
            sparse.coo_array(
                (z[at][rows, columns], (rows, given.cohorts[columns])),
                (at.sum(), n_cohorts),
            )
            for z in (found.factors, found.sums)
        )
        cohort = np.full(len(at), given.cohort)
        dense = cohort, given.periods, estimate, size, found.values, found.net
        return cls._make([*(z[at] for z in (*dense, found.slopes)), factors, sums])


def _sizes(panel: Panel, cohort: int, periods: Ints) -> Floats:
    """What each member adds to its cohort's size in each period's effect."""
    members = panel.cohorts.members(cohort)
    seen = panel.seen[:, members]
    return (seen[periods] & seen[panel.cohorts.base[cohort]]) * panel.first_weights[
        members
    ]


def _add(totals: Floats, rows: Ints, at: Any, factor: Floats, values: Floats) -> None:
    """A cohort's effects go to one estimate, or else each to its own."""
    if rows[0] == rows[-1]:
        totals[rows[0], at] += factor @ values
    else:
        totals[rows[:, None], np.r_[at]] += factor[:, None] * values


def _averaged(
    panel: Panel,
    parts: list[_Part],
    scores: Floats,
    names: tuple[Ints, Ints],
    keys: Floats,
) -> Estimates:
    """``scores`` are the effects' own, summed with their sizes."""
    *dense, factors, sums = zip(*parts, strict=True)
    stacked = (sparse.vstack(z, "csr") for z in (factors, sums))
    every = _Part._make([*map(np.concatenate, dense), *stacked])
    total = np.bincount(every.estimate, every.size, len(scores))
    share = every.size / total[every.estimate]
    values, net = (
        np.bincount(every.estimate, share * z, len(total))
        for z in (every.value, every.net)
    )
    for part in (part for part in parts if part.size.size):
        # The cohorts' shares are estimates too.
        sizes, rows = _sizes(panel, part.cohort[0], part.period), part.estimate
        members = panel.cohorts.members(part.cohort[0])
        _add(scores, rows, members, part.value - values[rows], sizes)
    kept = total > 0
    table = Table(
        estimate=(np.cumsum(kept) - 1)[every.estimate],
        share=share,
        cohort=every.cohort,
        period=every.period,
        base=panel.cohorts.base[every.cohort],
        factors=every.factors,
        slopes=every.slopes,
    )
    return Estimates(
        levels=names[0][kept],
        keys=keys[names[1][kept]],
        values=values[kept].astype(float),
        net=net[kept].astype(float),
        scores=scores[kept] / total[kept, None],
        table=table,
        sums=table.by_cell(every.sums, len(panel.clock)),
        uncompared=0,
        separated=[],
    )


def _unknown(panel: Panel, cohort: int, period: int) -> ValueError:
    return ValueError(
        f"The effect of cohort {panel.name_of(cohort)} in period "
        f"{written(panel.labels)[period]} is unknown, since its comparison cannot show "
        "what its controls predict: a member has a category that no entity there has, "
        "or there are too few of those for the controls. A control held as text counts "
        "as categories. Use fewer or coarser "
        "controls, drop those members, or choose a window without that period."
    )
