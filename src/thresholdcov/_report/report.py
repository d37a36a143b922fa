"""``report``: one result under every estimator, ready for a paper's appendix."""

from __future__ import annotations

from typing import Any

import pandas as pd

from .._common.checks import flag
from .._common.messages import CollapseWarning, RepairWarning, muted
from . import verdict
from .contrast import Contrast
from .formats import Report
from .rows import Rows
from .source import Source


def report(
    fit: Any,
    coefficient: Any = None,
    *,
    level: float = 0.95,
    slow: bool = False,
    **options: Any,
) -> Report:
    """One result under every estimator, with a plain verdict: a robustness appendix.

    Parameters
    ----------
    fit : panel model, or any fit that :func:`with_cov` takes
        A model is fitted once. Our own results keep the options that they were given.
    coefficient : name, or anything that ``lincom`` takes, optional
        One coefficient or one combination. By default, the first slope.
    level : float
        The intervals' coverage.
    slow : bool
        Also compute rows that would take more than about half a minute.
    **options
        As for :func:`compare`, such as ``entity``, ``time``, ``clusters``, or
        ``coordinates`` and ``radius``.

    Returns
    -------
    Report
        Print it, or call ``to_latex()``, ``to_markdown()``, ``to_html()``, ``plot()``
        or ``bibtex()``.
    """
    slow = flag("slow", slow)
    contrast = Contrast(
        Source(fit, options, "report", "level", "slow"), coefficient, level
    )
    with muted(CollapseWarning, RepairWarning):  # It says what concerns this contrast.
        found = Rows(contrast, slow)
    rows = found.all
    shown = [row for row in rows if row.numbers is not None]
    table = pd.DataFrame({row.label: row.numbers for row in shown}).T
    cited = dict.fromkeys(each for row in shown for each in row.references)
    return Report(
        coefficient=contrast.name,
        level=level,
        table=table.reindex(pd.Index([row.label for row in rows], name="estimator")),
        verdict=verdict.sentences(found, level),
        notes={row.label: row.note for row in rows if row.note},
        _panel=found.sample.roles or "",
        _colours=[row.colour for row in rows],
        _entries=[each.bibtex() for each in cited],
    )
