"""How an interval depends on a setting that the data cannot settle."""

from __future__ import annotations

import textwrap
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._common.checks import check_level
from .._common.drawing import axes, text
from .._common.messages import RepairWarning, StoredWarning, muted, warn
from .._methods import METHODS
from .._report.choices import Catalogue
from .._report.contrast import Question, put
from .._report.forest import PUBLISHED, RECOMMENDED, USUAL
from .._report.report import default_questions
from .._report.runner import run
from .._report.source import Source

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CAUTIONS = 2 ** np.linspace(-2, 2, 17)
_MOST_BANDWIDTHS = 16


def sensitivity(
    results: Any,
    coefficient: Any = None,
    *,
    level: float = 0.95,
    ax: Axes | None = None,
    **options: Any,
) -> Axes:
    """``CalibratedCov``'s interval as ``caution`` goes from 1/4 to 4.

    For results of ``ThresholdCov`` it is their own interval against the bandwidth,
    unless you pass ``caution=1``. Dashed lines show the interval clustered by entity.
    ``results``, ``coefficient`` and ``options`` are as for :func:`thresholdcov.report`.
    """
    check_level(level)
    source = Source.read(results, options, "sensitivity")
    own, catalogue = source.own, Catalogue(source)
    asked = Question(None, coefficient)
    contrast = put(
        default_questions(catalogue)[0] if coefficient is None else asked,
        catalogue.sample,
    )
    by_lags = own is not None and own.method == "threshold" and "caution" not in options
    if own and not METHODS[own.method].reproduces(own, contrast.given.weights):
        warn(
            "These results were stored by an earlier method. The plot shows today's, "
            "whose interval at their settings is not the stored one.",
            StoredWarning,
        )
    offer = source.own_name if by_lags else "calibrated"
    clustered, choice = catalogue.for_report(["cluster_entity", offer])
    setting, values = ("caution", _CAUTIONS)
    if by_lags:
        every = np.geomspace(1, catalogue.sample.layout.span, _MOST_BANDWIDTHS)
        setting, values = "bandwidth", np.unique(every.round()) - 1
    choices = [
        replace(choice, options={**choice.options, setting: z}, main=False, prior=None)
        for z in values.tolist()
    ]
    with muted(RepairWarning):
        runs = run(catalogue, [*choices, clustered], [contrast], level)
    if refusals := [reason for each in runs for reason in each.refusals.values()]:
        raise ValueError(refusals[0])
    table = pd.DataFrame([each.numbers[0] for each in runs])
    ours, usual, ax = table.iloc[:-1], table.iloc[-1], axes(ax)
    colour, ends = PUBLISHED if by_lags else RECOMMENDED, (values[0], values[-1])
    label = choice.offer.words if by_lags else choice.method.label
    ax.plot(values, ours[["lower", "upper"]].to_numpy(), color=colour)
    ax.fill_between(
        values, ours.lower, ours.upper, color=colour, alpha=0.2, label=label
    )
    bounds = [usual.lower, usual.upper]
    ax.hlines(bounds, *ends, colors=USUAL, linestyles="--", label="Clustered by entity")
    ax.hlines(usual.estimate, *ends, colors=colour, linestyles=":", label="Estimate")
    if abs(usual.estimate) < (ours.upper - ours.lower).max():
        ax.axhline(0, color="0.2", linewidth=1)
    if by_lags:
        ax.set_xlabel("Bandwidth: the number of lags")
    else:
        ax.set_xscale("log")
        ax.set_xticks(_CAUTIONS[::4], ["1/4", "1/2", "1\n(default)", "2", "4"])
        ax.minorticks_off()
        ax.set_xlabel("Caution: the prior odds of slow shared shocks, over the default")
    ax.set_xlim(*ends)
    name = textwrap.shorten(contrast.name, 40, placeholder=" ...")
    ax.set_ylabel(f"{text(name)}, with {100 * level:g}% interval")
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, frameon=False)
    return ax
