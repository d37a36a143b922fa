"""Plots of coefficients with their intervals."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._common.checks import check_level, flag, one_of
from .._common.drawing import axes, text
from .._common.messages import listing, unknown
from .._inference.event_times import Family, families
from .._inference.selection import matching
from .._models.own_covariance import own_covariance
from .._panel.forms import as_names
from .._report.choices import names as offered
from .._report.choices import words
from .._report.compare import comparison
from .._report.forest import colour_of, forest
from . import _event_axis

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def intervals(
    model_or_results: Any,
    coefficient: Hashable | None = None,
    *,
    level: float = 0.95,
    ax: Axes | None = None,
    **options: Any,
) -> Axes:
    """One coefficient's confidence interval under each estimator of ``compare``.

    By default it is the first coefficient but the constant. ``options`` are those
    of ``compare``.
    """
    check_level(level)
    found = comparison(model_or_results, options)
    params, regression = found.params, found.regression
    if coefficient is None:
        coefficient = regression.first_slope
    elif coefficient not in params:
        raise unknown("coefficient", coefficient, params.index)
    half = found.half_widths(level).loc[coefficient]
    colours = list(map(colour_of, found.choices))
    title = f"{coefficient}, with {100 * level:g}% confidence intervals"
    return forest(params.loc[coefficient], half.rename(words), colours, title, ax)


def coefficients(
    results: Any,
    names: Iterable[Hashable] | str | None = None,
    *,
    rival: Any = None,
    labels: Iterable[object] | None = None,
    level: float = 0.95,
    band: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """Chosen coefficients with their intervals, as for an event study.

    ``names`` is a list, a pattern or the result of ``results.select``; by default the
    event dummies, or else all but the constant. Names that hold event times are drawn
    in their order, unless some are bins, with the start of treatment and with the
    reference at zero, if all fits have the same one. ``rival`` is any fit that
    ``with_cov`` takes, drawn with its own intervals, or the name of a column of
    ``compare``. ``labels`` replace the ticks: one for each coefficient in the order
    given, or one for each time. ``band`` draws, behind the intervals, wider ones that
    cover all the drawn coefficients at once. ``results`` may be a dict of fits, whose
    keys label them: the first sets the axis and has the band, and the others are
    matched to it by name, or else by event time.
    """
    check_level(level)
    fits = dict(results) if isinstance(results, Mapping) else {None: results}
    (heading, results), *others = list(fits.items()) or [(None, None)]
    if not hasattr(results, "_estimate"):
        raise TypeError("Expected results with one of our covariances.")
    band = flag("band", band)
    axis = _axis(results, names, None if labels is None else list(labels))
    chosen, places = list(axis.places), pd.Series(axis.places)
    drawn = _series(results, chosen, level)
    wide = None
    if band:
        wide = results._inference.band(results.params.index.isin(chosen), level)
    own, groups = len(drawn), drawn.copy()
    if heading is not None:
        drawn = [
            (str(heading) if own == 1 else f"{name}: {heading}", *rest)
            for name, *rest in groups
        ]
    beside = [
        (str(name), *_rival(results, fit, chosen, level)[1:], f"C{own + at + 1}")
        for at, (name, fit) in enumerate(others)
    ]
    if rival is not None:
        beside.append((*_rival(results, rival, chosen, level), "0.55"))
    for label, *rest in beside:
        drawn += [
            (label if own == 1 else f"{name}: {label}", some, *rest)
            for name, some, *_ in groups
        ]
    ax = axes(ax)
    ax.axhline(0, color="0.2", linewidth=1)
    apart = min(0.24, 0.72 / len(drawn)) * axis.step
    if not places.duplicated().any():
        apart = apart / own if beside else 0
    for at, (label, some, params, bounds, colour) in enumerate(drawn):
        x = places.loc[some] + apart * (at - (len(drawn) - 1) / 2)
        if wide is not None and at < own:
            low, high = wide.loc[some].to_numpy().T
            name = "" if at else "Simultaneous band"
            name += f" of {text(heading)}" if name and others else ""
            ax.vlines(x, low, high, colour, label=name, alpha=0.3, lw=7)
        low, high = bounds.loc[some].to_numpy().T
        ax.vlines(x, low, high, color=colour, linewidth=2, label=text(label))
        ax.scatter(x, params.loc[some], color=colour, s=16, zorder=3)
    fitted = [
        z for z in (*dict(others).values(), rival) if not isinstance(z, str | None)
    ]
    studies = [z for fit in (results, *fitted) for z in _studies(fit)]
    references = {z.reference for z in studies} - {None}
    estimated = {time for z in studies for time in z.times.values()}
    alike = not fitted or (len(references) < 2 and references.isdisjoint(estimated))
    if axis.reference is not None and alike:
        ax.scatter(
            axis.reference,
            0,
            s=24,
            c="white",
            edgecolors="0.2",
            zorder=3,
            label="Reference",
        )
    if axis.start is not None:
        ax.axvline(axis.start, color="0.2", ls="--", lw=1, label="Treatment starts")
    ticks = [text(tick) for tick in axis.ticks.values()]
    crowded = sum(len(tick) + 1 for tick in ticks) > 70
    ax.set_xticks(list(axis.ticks), ticks, rotation=90 * crowded)
    if axis.title:
        ax.set_xlabel(axis.title)
    ax.set_ylabel(f"Estimate, with {100 * level:g}% confidence interval")
    ax.legend(
        loc="lower center",
        bbox_to_anchor=(0.5, 1),
        ncols=3 if band and rival is not None else 4,
        frameon=False,
        fontsize="small",
    )
    return ax


def _series(
    results: Any, chosen: list[Hashable], level: float
) -> list[tuple[Any, ...]]:
    """One for each subgroup: its label, names, estimates, bounds and colour."""
    levels = results._estimate.sample.regression.subgroups or {}
    names: dict[str, list[Hashable]] = {}
    for name in chosen:
        names.setdefault(levels.get(name, results._inference.method.label), []).append(
            name
        )
    numbers = results.params, results.conf_int(level)
    return [(*each, *numbers, f"C{at + 1}") for at, each in enumerate(names.items())]


def _axis(results: Any, names: Any, labels: list[Any] | None) -> _event_axis.Axis:
    regression, chosen = results._estimate.sample.regression, _chosen(results, names)
    every = [
        family._replace(base=regression.about.get("bases", {}).get(family.stem))
        for family in families(list(results.params.index), regression.event_times)
    ]
    if names is None and (labels is None or len(labels) != len(chosen)):
        chosen = _event_axis.event_dummies(every, chosen)
    if labels is not None and len(labels) == len(chosen):
        return _event_axis.in_order(chosen, labels)
    axis = _event_axis.by_time(every, chosen)
    if labels is None:
        return axis.thinned() if axis else _event_axis.in_order(chosen)
    if axis is None or len(labels) != len(axis.ticks):
        raise ValueError(f"Give one label for each of the {len(chosen)} coefficients.")
    return axis._replace(ticks=dict(zip(axis.ticks, labels, strict=True)))


def _chosen(results: Any, names: Any) -> list[Hashable]:
    every, sample = results.params.index, results._estimate.sample
    if names is None:
        constant, shown = sample.regression.constant, sample.focus
        if constant is not None:
            shown = shown & (constant.loadings != 1)[sample.regression.shown]
        return list(every[shown] if shown.any() else every)
    if isinstance(names, str | re.Pattern):
        names = matching(names, list(every), sample.regression.subgroups) or [names]
    if isinstance(names, pd.DataFrame) and not (
        names.isin([0, 1]).all(axis=None) and (names.sum(axis=1) == 1).all()
    ):
        raise ValueError(
            "The plot draws coefficients, and this table holds combinations. To draw "
            "those, use report(results, coefficients=table).plot()."
        )
    chosen = list(as_names(names, list(every)))
    for name in chosen or [None]:
        if name not in every:
            raise unknown("coefficient", name, every)
    return chosen


def _rival(
    results: Any, rival: Any, chosen: list[Hashable], level: float
) -> tuple[str, pd.Series, pd.DataFrame]:
    if isinstance(rival, str):
        rival = one_of("rival", rival, offered())
        found = comparison(results, {"columns": [rival]})
        params, half = found.params, found.half_widths(level)[rival]
        return words(rival), params, pd.concat([params - half, params + half], axis=1)
    try:
        label, table = own_covariance(rival, level)[:2]
    except (TypeError, AttributeError):
        raise ValueError(
            "rival must be a fit that with_cov takes, or the name of a column of "
            f"compare, such as 'cluster_entity'; not {type(rival).__name__}."
        ) from None
    if not set(chosen) <= set(table.index):
        table = table.rename(_by_event_time(results, rival))
    if lacking := [name for name in chosen if name not in table.index]:
        raise ValueError(
            f"rival must have these coefficients, but lacks {listing(lacking)}. Fit it "
            "with the same names, or choose others with names=."
        )
    if not np.allclose(table.estimate[chosen], results.params[chosen], 1e-4):
        label = f"The other fit ({label})"
    return label, table.estimate, table[["lower", "upper"]]


def _studies(fit: Any) -> list[Family]:
    """Its sets of event dummies."""
    if hasattr(fit, "_estimate"):
        names, stated = fit.params.index, fit._estimate.sample.regression.event_times
    else:
        names, stated = own_covariance(fit).table.index, None
    return [family for family in families(list(names), stated) if family.relative]


def _by_event_time(results: Any, other: Any) -> dict[Any, Any]:
    """From the other fit's names to ours, if each has one event study."""
    studies = [[family.times for family in _studies(z)] for z in (results, other)]
    if any(len(z) != 1 or len({*z[0].values()}) < len(z[0]) for z in studies):
        return {}
    ours = {time: name for name, time in studies[0][0].items()}
    return {name: ours[t] for name, t in studies[1][0].items() if t in ours}
