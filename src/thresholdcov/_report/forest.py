"""One estimate, with an interval for each estimator."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from .._common.drawing import axes, text

if TYPE_CHECKING:
    from matplotlib.axes import Axes

USUAL, PUBLISHED, RECOMMENDED = "0.55", "C0", "C1"


def forest(
    estimate: float,
    half: pd.Series,
    colours: Sequence[str],
    title: str,
    ax: Axes | None,
) -> Axes:
    """``half`` are the half-widths, by the estimators' names."""
    ax, rows = axes(ax), np.arange(len(half))
    ax.hlines(rows, estimate - half, estimate + half, colors=colours, linewidth=3)
    ax.scatter(np.full(len(rows), estimate), rows, c=colours, zorder=3)
    if abs(estimate) < 2 * half.max():  # A distant zero would squeeze the intervals.
        ax.axvline(0, color="0.2", linewidth=1)
    missing = {True: " (unavailable)", False: ""}
    ax.set_yticks(rows, [text(name) + missing[np.isnan(h)] for name, h in half.items()])
    for label, colour in zip(ax.get_yticklabels(), colours, strict=True):
        label.set_fontweight("bold" if colour == RECOMMENDED else "normal")
    ax.set_ylim(len(rows) - 0.5, -0.5)
    ax.set_xlabel(text(title))
    return ax
