"""An estimate, with an interval for each estimator."""

from __future__ import annotations

import textwrap
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._common.drawing import axes, axes_grid, text
from .built_in import BUILT_IN, OWN
from .choices import Choice

if TYPE_CHECKING:
    from matplotlib.axes import Axes

USUAL, PUBLISHED, RECOMMENDED = "0.55", "C0", "C1"
_KINDS = {
    USUAL: "Usual",
    PUBLISHED: "Published alternatives",
    RECOMMENDED: "CalibratedCov",
}
_MOST_ABREAST = 4
_TITLE = 26  # letters across a panel


def colour_of(choice: Choice) -> str:
    if choice.offer.recommended:
        return RECOMMENDED
    return USUAL if choice.offer in (*OWN.offers, *BUILT_IN.offers) else PUBLISHED


def forest(
    estimate: float,
    half: pd.Series,
    colours: Sequence[str],
    title: str,
    ax: Axes | None,
    legend: bool = True,
) -> Axes:
    """``half`` are the half-widths, by the estimators' names."""
    ax, rows = axes(ax), np.arange(len(half))
    ax.hlines(rows, estimate - half, estimate + half, colors=colours, linewidth=3)
    ax.scatter(np.where(half.isna(), np.nan, estimate), rows, c=colours, zorder=3)
    if abs(estimate) < 2 * half.max():  # A distant zero would squeeze the intervals.
        ax.axvline(0, color="0.2", linewidth=1)
    for row in rows[half.isna()]:
        place: dict[str, Any] = {"transform": ax.get_yaxis_transform(), "color": "0.4"}
        ax.text(0.5, row, "unavailable", ha="center", va="center", **place)
    ax.set_yticks(rows, list(map(text, half.index)))
    for label, colour in zip(ax.get_yticklabels(), colours, strict=True):
        label.set_fontweight("bold" if colour == RECOMMENDED else "normal")
    ax.set_ylim(len(rows) - 0.5, -0.5)
    ax.set_xlabel(text(title))
    if legend:
        _legend(ax, colours, loc="lower center", bbox_to_anchor=(0.5, 1))
    return ax


def _legend(owner: Any, colours: Sequence[str], **place: Any) -> None:
    from matplotlib.lines import Line2D

    kinds = {colour: kind for colour, kind in _KINDS.items() if colour in colours}
    handles = [Line2D([], [], color=z, lw=3, marker="o", label=kinds[z]) for z in kinds]
    owner.legend(handles=handles, ncols=3, frameon=False, fontsize="small", **place)


def panels(
    tables: Mapping[str, pd.DataFrame], colours: Sequence[str], level: float, ax: Any
) -> Any:
    """One for each of the tables, which have the columns of ``lincom``."""
    count, coverage = len(tables), f"{100 * level:g}% confidence intervals"
    every = [ax] if ax is None or count == 1 else list(np.ravel(ax))
    abreast = -(-count // -(-count // _MOST_ABREAST))
    if ax is None and count > 1:
        every = axes_grid(count, abreast, 0.28 * len(colours) + 1.3)
        _legend(every[0].figure, colours, loc="outside upper center")
        every[0].figure.supxlabel(f"Estimates, with {coverage}", fontsize="medium")
    if len(every) != count:
        raise ValueError(f"This report has {count} results to draw. Give as many axes.")
    for at, (name, table) in enumerate(tables.items()):
        lines = [z for part in name.split(": ", 1) for z in textwrap.wrap(part, _TITLE)]
        name = textwrap.shorten(name, 40, placeholder=" ...")
        half = (table.upper - table.lower) / 2
        estimate = table.estimate.dropna().iloc[0]
        title = f"{name}, with {coverage}" if count == 1 else ""
        legend = at == 0 and (count == 1 or ax is not None)
        every[at] = forest(estimate, half, colours, title, every[at], legend)
        if count > 1:
            every[at].set_title(text("\n".join(lines)), fontsize="small")
            every[at].tick_params(labelleft=ax is not None or at % abreast == 0)
    return every[0] if count == 1 else np.array(every, object)
