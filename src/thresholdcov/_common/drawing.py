"""What the plots share."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def axes(ax: Axes | None, size: tuple[float, float] = (7, 4.2)) -> Axes:
    if ax is not None:
        return ax
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError(
            "Plots need matplotlib. Install it, or thresholdcov's extra 'plot'."
        ) from error
    return pyplot.subplots(figsize=size, layout="constrained")[1]


def text(label: object) -> str:
    return str(label).replace("$", r"\$")  # or matplotlib reads it as mathematics
