"""Plots of what the estimators found. They need the extra ``plot`` (matplotlib).

Each function draws on ``ax``, or on a new figure, and returns the axes.
"""

from __future__ import annotations

from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import stats

from ._common.messages import unknown
from ._front.compare import comparison
from ._report.diagnostics import Diagnostics

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["cross_validation", "intervals", "pairs", "std_errors"]

_MOST_LINES = 10
_MOST_LABELS = 60
_MOST_PIXELS = 200


def _axes(ax: Axes | None, size: tuple[float, float] = (7, 4.2)) -> Axes:
    if ax is not None:
        return ax
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError(
            "Plots need matplotlib. Install it, or thresholdcov's extra 'plot'."
        ) from error
    return pyplot.subplots(figsize=size, layout="constrained")[1]


def _text(label: object) -> str:
    return str(label).replace("$", r"\$")  # or matplotlib reads it as mathematics


def _found(results: Any, needs_path: bool = False) -> Any:
    found = results if isinstance(results, Diagnostics) else Diagnostics(results)
    if needs_path and found.threshold is None:
        raise ValueError(
            "CalibratedCov has no threshold M to plot against. Pass "
            "with_cov(results, 'threshold') instead."
        )
    return found


def std_errors(
    results: Any, coefficient: Hashable | None = None, *, ax: Axes | None = None
) -> Axes:
    """Standard errors against M, from Driscoll-Kraay to entity-only.

    ``results`` are ``ThresholdCov`` results or their diagnostics. Without a
    ``coefficient``, the first ten of the focus are drawn, each relative to its
    Driscoll-Kraay value if there are several.
    """
    found = _found(results, needs_path=True)
    path = found.std_error_path
    if coefficient is None:
        focus = found._estimate.sample.focus
        path = path.loc[:, focus | ~focus.any()].iloc[:, :_MOST_LINES]
    elif coefficient in path:
        path = path[[coefficient]]
    else:
        raise unknown("coefficient", coefficient, path.columns)
    ax = _axes(ax)
    if path.shape[1] > 1:
        path = path / path.iloc[0]
        ax.set_ylabel("Standard error / Driscoll-Kraay's")
    else:
        ax.set_ylabel(f"Standard error of {_text(path.columns[0])}")
    end = 1.15  # where M = inf is drawn
    for name, errors in path.items():
        (line,) = ax.plot(errors.iloc[:-1], label=_text(name))
        ax.plot(
            [0.99, end],
            errors.iloc[-2:],
            ":",
            marker="o",
            markevery=[1],
            color=line.get_color(),
        )
    ticks = [0.2, 0.4, 0.6, 0.8]
    ax.set_xticks(
        [0, *ticks, end], ["0\nDriscoll-Kraay", *map(str, ticks), "∞\nentity only"]
    )
    _mark_threshold(ax, found.threshold, end)
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize="small")
    return ax


def _mark_threshold(ax: Axes, threshold: float, end: float) -> None:
    label = f"M = {threshold:g}"
    ax.axvline(
        min(threshold, end), color="0.2", linestyle="--", linewidth=1, label=label
    )
    ax.set_xlabel("Threshold M")


def cross_validation(results: Any, *, ax: Axes | None = None) -> Axes:
    """The cross-validation loss against M, for ``ThresholdCov`` results."""
    found = _found(results, needs_path=True)
    ax = _axes(ax)
    curve = found.cv_curve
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
    ax = _axes(ax, (8, 7))
    shown = ax.imshow(
        np.ma.masked_equal(image, 0),
        cmap="viridis_r",
        vmin=0,
        vmax=image.max() or 1,
        extent=(-0.5, n - 0.5, n - 0.5, -0.5),
        interpolation="nearest",
    )
    ax.figure.colorbar(shown, ax=ax, shrink=0.7, label="Strength (blank: dropped)")
    at = np.linspace(0, n - 1, n if n <= _MOST_LABELS else 15).round().astype(int)
    labels = [_text(entity) for entity in entities[at]]
    size = 6 if len(at) > 25 else 8
    ax.set_xticks(at, labels, rotation=90, fontsize=size)
    ax.set_yticks(at, labels, fontsize=size)
    groups = found.clusters().nunique()
    ax.set_title(
        f"{100 * found.share_kept:.3g}% of pairs kept; connected groups: {groups:,}"
    )
    return ax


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
    if not 0 < level < 1:
        raise ValueError(
            f"level must lie between 0 and 1, such as 0.95, not {level!r}."
        )
    params, errors, dof = comparison(model_or_results, options)
    if coefficient is None:
        exog = getattr(model_or_results, "model", model_or_results).exog.dataframe
        coefficient = (exog.max() > exog.min()).idxmax()
    elif coefficient not in params:
        raise unknown("coefficient", coefficient, params.index)
    estimate = params.loc[coefficient]
    half = errors.loc[coefficient] * stats.t.ppf((1 + level) / 2, dof.loc[coefficient])
    ax = _axes(ax)
    rows = np.arange(len(half))
    colours = [
        "C0" if name in ("hard", "soft", "calibrated") else "0.55"
        for name in half.index
    ]
    ax.hlines(rows, estimate - half, estimate + half, colors=colours, linewidth=3)
    ax.scatter(np.full(len(rows), estimate), rows, c=colours, zorder=3)
    if abs(estimate) < 2 * half.max():  # A distant zero would squeeze the intervals.
        ax.axvline(0, color="0.2", linewidth=1)
    ax.set_yticks(rows, half.index)
    ax.set_ylim(len(rows) - 0.5, -0.5)
    ax.set_xlabel(f"{_text(coefficient)}, with {100 * level:g}% confidence intervals")
    return ax
