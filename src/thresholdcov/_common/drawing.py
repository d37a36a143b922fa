"""What the plots share."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _figure(size: tuple[float, float]) -> Any:
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError(
            "Plots need matplotlib. Install it, or thresholdcov's extra 'plot'."
        ) from error
    return pyplot.figure(figsize=size, layout="constrained")


def axes(ax: Axes | None, size: tuple[float, float] = (7, 4.2)) -> Axes:
    return _figure(size).subplots() if ax is None else ax


def axes_grid(count: int, abreast: int, height: float) -> list[Axes]:
    """Those of a new figure, in rows that are this many inches high."""
    rows = -(-count // abreast)
    figure = _figure((2.5 + 2.2 * abreast, rows * height))
    return [figure.add_subplot(rows, abreast, at + 1) for at in range(count)]


def text(label: object) -> str:
    return str(label).replace("$", r"\$")  # or matplotlib reads it as mathematics
