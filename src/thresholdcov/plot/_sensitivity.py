"""How CalibratedCov's interval depends on its prior."""

from __future__ import annotations

import textwrap
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._common.checks import check_level
from .._common.drawing import axes, text
from .._common.messages import StoredWarning, warn
from .._methods import METHODS
from .._report.cells import Cells
from .._report.contrast import Question, put
from .._report.forest import RECOMMENDED, USUAL
from .._report.report import default_questions
from .._report.rows import Catalogue
from .._report.source import Source

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CAUTIONS = 2 ** np.linspace(-2, 2, 17)


def sensitivity(
    results: Any,
    coefficient: Any = None,
    *,
    level: float = 0.95,
    ax: Axes | None = None,
    **options: Any,
) -> Axes:
    """``CalibratedCov``'s interval as ``caution`` goes from 1/4 to 4.

    Dashed lines show the interval clustered by entity. ``results``, ``coefficient``
    and ``options`` are as for :func:`thresholdcov.report`.
    """
    check_level(level)
    source = Source.read(results, options, "sensitivity")
    catalogue = Catalogue(replace(source, own=None), by_row=True)  # Nothing is stored.
    question = (
        default_questions(catalogue)[0]
        if coefficient is None
        else Question(None, coefficient)
    )
    contrast = put(question, catalogue.sample)
    own = source.own if source.own_column == "calibrated" else None
    if own and not METHODS[own.method].reproduces(own, contrast.given.weights):
        warn(
            "These results were stored by an earlier method. The plot shows today's, "
            "whose interval at their caution is not the stored one.",
            StoredWarning,
        )
    clustered, row = catalogue.for_report(["cluster_entity", "calibrated"])
    rows = [replace(row, options={**row.options, "caution": z}) for z in _CAUTIONS]
    (cells,) = Cells(catalogue, [*rows, clustered], [contrast], level).by_contrast
    for cell in cells:
        if cell.numbers is None:
            raise ValueError(cell.note)
    table = pd.DataFrame([cell.numbers for cell in cells])
    ours, usual = table.iloc[:-1], table.iloc[-1]
    ax = axes(ax)
    ax.plot(_CAUTIONS, ours[["lower", "upper"]].to_numpy(), color=RECOMMENDED)
    ax.fill_between(
        _CAUTIONS,
        ours.lower,
        ours.upper,
        color=RECOMMENDED,
        alpha=0.2,
        label="CalibratedCov",
    )
    ends = _CAUTIONS[0], _CAUTIONS[-1]
    bounds = [usual.lower, usual.upper]
    ax.hlines(bounds, *ends, colors=USUAL, linestyles="--", label="Clustered by entity")
    ax.hlines(
        usual.estimate, *ends, colors=RECOMMENDED, linestyles=":", label="Estimate"
    )
    if abs(usual.estimate) < (ours.upper - ours.lower).max():
        ax.axhline(0, color="0.2", linewidth=1)
    ax.set_xscale("log")
    ax.set_xticks(_CAUTIONS[::4], ["1/4", "1/2", "1\n(default)", "2", "4"])
    ax.minorticks_off()
    ax.set_xlim(*ends)
    ax.set_xlabel("Caution: the prior odds of slow shared shocks, over the default")
    name = textwrap.shorten(contrast.name, 40, placeholder=" ...")
    ax.set_ylabel(f"{text(name)}, with {100 * level:g}% interval")
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, frameon=False)
    return ax
