"""Plots of what the diagnostics hold."""

from __future__ import annotations

import textwrap
from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

import numpy as np

from .._common.drawing import axes, text
from .._common.messages import unknown
from .._inference.diagnostics import Diagnostics
from .._methods.findings import Factors

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_LINES = 10
_MOST_LABELS = 60
_MOST_PIXELS = 200


def _found(results: Any) -> Any:
    return results if isinstance(results, Diagnostics) else Diagnostics(results)


def std_errors(
    results: Any, coefficient: Hashable | None = None, *, ax: Axes | None = None
) -> Axes:
    """What the standard errors depend on, for results or their diagnostics.

    Under ``CalibratedCov``, the factor by which shared shocks multiply each. Under
    ``ThresholdCov``, their path against M, each relative to its value at M = 0
    if there are several. Under the others, each over the robust standard error.
    Stretches of M at which the estimate was repaired are shaded.
    Without a ``coefficient``, the first ten of the focus.
    """
    found = _found(results)
    if (path := found.std_error_path) is None:
        return _factors(found._findings.factors(), coefficient, ax)
    if coefficient is None:
        path = path.loc[:, found._estimate.sample.of_interest].iloc[:, :_MOST_LINES]
    elif coefficient in path:
        path = path[[coefficient]]
    else:
        raise unknown("coefficient", coefficient, path.columns)
    ax = axes(ax)
    if path.shape[1] > 1:
        path = path / path.iloc[0]
        ax.set_ylabel("Standard error / that at M = 0")
    else:
        ax.set_ylabel(f"Standard error of {text(path.columns[0])}")
    end = 1.15  # where M = inf is drawn
    for name, errors in path.items():
        (line,) = ax.plot(errors.iloc[:-1], label=text(name))
        ax.plot(
            [0.99, end],
            errors.iloc[-2:],
            ":",
            marker="o",
            markevery=[1],
            color=line.get_color(),
        )
    at_zero, ticks = found._path.at_zero, [0.2, 0.4, 0.6, 0.8]
    ax.set_xticks(
        [0, *ticks, end], [f"0\n{at_zero}", *map(str, ticks), "∞\nentity only"]
    )
    if (repaired := found._path.repaired[:-1]).any():
        edges = np.repeat(path.index[:-1], 2) + np.tile([-0.005, 0.005], len(repaired))
        shade: dict[str, Any] = {"color": "0.9", "label": "Repaired", "zorder": 0}
        shade |= {"where": repaired.repeat(2), "transform": ax.get_xaxis_transform()}
        ax.fill_between(edges, 0, 1, **shade)
    _mark_threshold(ax, found.threshold, end)
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize="small")
    return ax


def _factors(factors: Factors, coefficient: Hashable | None, ax: Axes | None) -> Axes:
    table = factors.table
    if coefficient is not None and coefficient not in table.index:
        raise unknown("coefficient", coefficient, table.index)
    table = table.head(_MOST_LINES) if coefficient is None else table.loc[[coefficient]]
    ax, rows = axes(ax, (7, 1.6 + 0.4 * len(table))), np.arange(len(table))
    ax.axvline(1, color="0.2", linewidth=1)
    labels = [text(name) for name in table.index]
    if "factor_low" in table:
        ax.hlines(rows, table.factor_low, table.factor_high, color="C0")
        for at in np.flatnonzero(table.factor_low.isna()):
            labels[at] += " (range unknown)"
    ax.scatter(table.factor, rows, color="C0", zorder=3)
    ax.set_yticks(rows, labels)
    ax.set_ylim(len(rows) - 0.5, -0.5)
    ax.set_xlim(left=0)
    ax.set_xlabel(f"Standard error / {factors.base}")
    ax.set_title(factors.title)
    return ax


def _mark_threshold(ax: Axes, threshold: float, end: float) -> None:
    label = f"M = {threshold:g}"
    ax.axvline(
        min(threshold, end), color="0.2", linestyle="--", linewidth=1, label=label
    )
    ax.set_xlabel("Threshold M")


def cross_validation(results: Any, *, ax: Axes | None = None) -> Axes:
    """The cross-validation loss against M, for ``ThresholdCov`` results."""
    found = _found(results)
    if found.cv_curve is None:
        raise ValueError(
            f"{found._method.label} has no threshold M, so nothing is cross-validated. "
            "plot.std_errors shows what its standard errors are made of; for this "
            "plot, pass with_cov(results, 'threshold')."
        )
    if found._layout.one_period:
        raise ValueError("These data have one period, so nothing is cross-validated.")
    ax, curve = axes(ax), found.cv_curve
    ax.plot(curve / curve.min() if curve.min() > 0 else curve)
    ax.set_ylabel("Cross-validation loss / its minimum")
    _mark_threshold(ax, found.threshold, 1)
    ax.legend(frameon=False)
    return ax


def pairs(results: Any, *, ax: Axes | None = None) -> Axes:
    """A heat map of the kept pairs, with the entities ordered by connected group.

    Beyond 200 entities, a pixel shows the strongest of the pairs that it covers.
    """
    found = _found(results)
    image, entities = found._heat_map(_MOST_PIXELS)
    n = len(entities)
    ax = axes(ax, (8, 7))
    shown = ax.imshow(
        np.ma.masked_equal(image, 0),
        cmap="viridis_r",
        vmin=0,
        vmax=image.max() or 1,
        extent=(-0.5, n - 0.5, n - 0.5, -0.5),
        interpolation="nearest",
    )
    if image.any():
        ax.figure.colorbar(shown, ax=ax, shrink=0.7, label=found._findings.strength)
    else:
        reason = textwrap.fill(found._findings.no_pairs, 45)
        ax.text(0.5, 0.5, reason, transform=ax.transAxes, ha="center", va="center")
    at = np.linspace(0, n - 1, n if n <= _MOST_LABELS else 15).round().astype(int)
    labels = [text(entity) for entity in entities[at]]
    size = 6 if len(at) > 25 else 8
    ax.set_xticks(at, labels, rotation=90, fontsize=size)
    ax.set_yticks(at, labels, fontsize=size)
    ax.set_title(found._findings.title(found._linked))
    return ax
