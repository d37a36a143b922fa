"""A report, and its forms for a terminal, a notebook and a paper."""

from __future__ import annotations

import html
import re
import textwrap
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from tabulate import tabulate

from .._common.latex import escaped as _latex
from .._common.storage import Stored
from .forest import forest

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DIGITS = 3  # that the smallest usual standard error shows


def _markdown(text: str) -> str:
    return re.sub(r"([\\`*_\[\]|$~])", r"\\\1", html.escape(text, quote=False))


@dataclass(frozen=True, repr=False, eq=False)
class Report(Stored, kind="report"):
    """What :func:`thresholdcov.report` returns. Print it, or show it in a notebook.

    Attributes
    ----------
    table : DataFrame
        A row for each estimator, with the columns of ``lincom``. A row that does not
        apply is NaN.
    verdict : list of str
        Whether the result depends on the estimator or the prior, and which rows not to
        rely on.
    notes : dict
        By row, why it is empty or how it was repaired.
    """

    coefficient: str
    level: float
    table: pd.DataFrame
    verdict: list[str]
    notes: dict[str, str]
    _panel: str
    _colours: list[str]
    _entries: list[str]

    def _number(self, value: float) -> str:
        size = self.table.std_error.median()
        places = _DIGITS - 1 - int(np.floor(np.log10(size))) if size > 0 else _DIGITS
        return f"{value:.{max(places, 0)}f}" if -6 < places < 8 else f"{value:.3e}"

    @property
    def _title(self) -> str:
        name = textwrap.shorten(self.coefficient, 120, placeholder=" ...")
        estimate = self._number(self.table.estimate.dropna().iloc[0])
        return f"Standard errors for {name}, whose estimate is {estimate}"

    def _tabulated(self, form: str, escape: Callable[[str], str] = str) -> str:
        heads = ["", "Std. error", "Dof", "p-value", f"{100 * self.level:g}% interval"]
        rows = []
        for label, row in self.table.iterrows():
            cells = ["n/a", "", "", ""]
            if not np.isnan(row.std_error):
                cells = [
                    self._number(row.std_error),
                    f"{row.dof:.1f}" if row.dof < 100 else f"{row.dof:.0f}",
                    "<0.001" if row.pvalue < 0.001 else f"{row.pvalue:.3f}",
                    f"{self._number(row.lower)} to {self._number(row.upper)}",
                ]
            rows.append([escape(cell) for cell in (str(label), *cells)])
        return tabulate(
            rows,
            list(map(escape, heads)),
            form,
            disable_numparse=True,
            colalign=["left", *4 * ["right"]],
        )

    @property
    def _paragraphs(self) -> list[str]:
        alike: dict[str, list[str]] = defaultdict(list)
        for label, note in self.notes.items():
            alike[note].append(label)
        notes = [f"{'; '.join(labels)}: {note}" for note, labels in alike.items()]
        return [" ".join(self.verdict), *notes, self._panel]

    def __repr__(self) -> str:
        title, *notes = (
            textwrap.fill(z, 80, break_on_hyphens=False)
            for z in (self._title, *self._paragraphs)
        )
        return "\n\n".join([title, self._tabulated("simple"), *notes])

    def to_markdown(self) -> str:
        """The table and its notes as Markdown."""
        parts = f"**{_markdown(self._title)}**", self._tabulated("pipe", _markdown)
        return "\n\n".join([*parts, *map(_markdown, self._paragraphs)]) + "\n"

    def to_html(self) -> str:
        """The table and its notes as a fragment of HTML."""
        title = f"<p><strong>{html.escape(self._title)}</strong></p>"
        table = self._tabulated("unsafehtml", html.escape).replace(
            "text-align: right;", "text-align: right; padding-left: 1.5em;"
        )
        notes = "".join(f"<p>{html.escape(each)}</p>\n" for each in self._paragraphs)
        # The classes keep MathJax away from names with dollar signs.
        start = '<div class="tex2jax_ignore mathjax_ignore" style="max-width: 45em">'
        return f"{start}\n{title}\n{table}\n{notes}</div>\n"

    _repr_html_ = to_html

    def to_latex(self) -> str:
        """A ``table`` environment with notes. It needs the package booktabs."""
        rules = iter([r"\toprule", r"\midrule", r"\bottomrule"])
        table = re.sub(
            r"\\hline", lambda _: next(rules), self._tabulated("latex_raw", _latex)
        )
        notes = "\n\n".join(map(_latex, self._paragraphs))
        return (
            f"\\begin{{table}}[htbp]\n\\centering\n\\caption{{{_latex(self._title)}}}\n"
            f"\\medskip\n\\small\n{table}\n\n\\medskip\n"
            f"\\begin{{minipage}}{{0.9\\linewidth}}\n\\footnotesize\n"
            f"\\emph{{Notes.}} {notes}\n\\end{{minipage}}\n\\end{{table}}\n"
        )

    def plot(self, ax: Axes | None = None) -> Axes:
        """A forest plot of the intervals. It needs matplotlib."""
        table, name = (
            self.table,
            textwrap.shorten(self.coefficient, 40, placeholder=" ..."),
        )
        title = f"{name}, with {100 * self.level:g}% confidence intervals"
        half = (table.upper - table.lower) / 2
        return forest(table.estimate.dropna().iloc[0], half, self._colours, title, ax)

    def bibtex(self) -> str:
        """The references of the rows that have numbers."""
        return "\n\n".join(self._entries) + "\n"
