"""What ``report`` returns."""

from __future__ import annotations

import re
import textwrap
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from .._common.checks import is_integer
from .._common.storage import Stored
from . import forest, formats, sheets
from .latex_table import as_latex
from .sheets import Result, Sheet

Notes = bool | str | Sequence[str]


@dataclass(frozen=True, repr=False, eq=False)
class Report(Stored, kind="report"):
    """What :func:`thresholdcov.report` returns. Print it, or show it in a notebook.

    Both of those give the author's view, with the verdict. The three ``to_`` methods
    give the reader's, in which each doubtful row has a mark and a note.

    Attributes
    ----------
    table : DataFrame
        A row for each estimator, with the columns of ``lincom``. With several results
        it is indexed by (heading, estimator). A row that does not apply is NaN, and a
        joint test has only ``dof`` and ``pvalue``.
    fstats : Series or None
        The F statistics of any joint tests, indexed as the table is.
    verdict : list of str
        Whether each result depends on the estimator or the prior, and which rows not to
        rely on.
    notes : dict
        By row of the table, why it is empty or how it was repaired.
    """

    coefficient: str
    level: float
    table: pd.DataFrame
    verdict: list[str]
    notes: dict[Any, str]
    _panel: str
    _colours: list[str]
    _entries: list[str]
    _results: Sequence[tuple[Any, ...]]  # the fields of each Result, if several
    _settings: Sequence[str]
    _marks: dict[str, str]  # by label
    _doubts: Sequence[str]  # what the marks stand for
    _intervals: bool
    _down: bool
    fstats: pd.Series | None = None
    _designs: dict[str, dict[str, str]] | None = None  # by row and by fit
    _estimates: dict[str, float] | None = None  # also where no row has numbers

    @property
    def _shown(self) -> pd.DataFrame:
        """The table, with each result's estimate in all its rows."""
        table, known = self.table, self._estimates
        if self.fstats is not None:
            table = table.assign(fstat=self.fstats)
        if not known:
            return table
        if not self._results:
            return table.assign(estimate=next(iter(known.values())))
        headings = table.index.get_level_values(0)
        return table.assign(estimate=[known.get(z, float("nan")) for z in headings])

    def _caption(self, digits: int | None = None) -> str:
        names = {Result(*each).name for each in self._results}
        name = textwrap.shorten(self.coefficient, 120, placeholder=" ...")
        name = re.sub(r"^(Mean|Sum|Weighted) ", lambda m: f"the {m[0].lower()}", name)
        if not self._results:
            estimate = sheets.Numbers(self._shown, digits).estimate or "unknown"
            return f"Standard errors for {name}, whose estimate is {estimate}"
        if all(Result(*each).joint for each in self._results):
            return "Joint tests under several estimators of the covariance"
        subject = f" of {name}" if len(names) == 1 else ""
        return f"Estimates{subject} under several standard errors"

    def _sheets(self, digits: int | None = None, marked: bool = False) -> list[Sheet]:
        marks = self._marks if marked else {}
        if not self._results:
            return [sheets.single(self.table, self.level, digits, marks)]
        results = [Result(*each) for each in self._results]
        several = sheets.Several(
            self._shown, results, [*self.notes], digits, marks, self._intervals
        )
        return list(
            several.down() if self._down else several.across(self._designs or {})
        )

    @property
    def _key(self) -> list[str]:
        """What the parentheses and the brackets hold."""
        joint = {Result(*each).joint for each in self._results}
        under = (
            f"{100 * self.level:g}% confidence intervals"
            if self._intervals
            else "p-values"
        )
        parts = {
            False: f"Standard errors are in parentheses, and {under} in brackets.",
            True: "A joint test shows its F statistic, and its p-value in brackets.",
        }
        return [" ".join(parts[each] for each in sorted(joint))] if joint else []

    @property
    def _for_author(self) -> list[str]:
        alike: dict[str, list[Any]] = defaultdict(list)
        for key, note in self.notes.items():
            alike[note].append(key if isinstance(key, str) else key[1])
        notes = [f"{'; '.join(dict.fromkeys(z))}: {note}" for note, z in alike.items()]
        verdict = self.verdict if len(self._results) > 1 else [" ".join(self.verdict)]
        return [*self._key, *verdict, *notes, *self._settings, self._panel]

    def _for_reader(
        self, caption: str | None, digits: int | None, notes: Notes
    ) -> tuple[str, list[Sheet], list[str]]:
        if digits is not None and not (is_integer(digits) and digits >= 0):
            raise ValueError(
                f"digits must be a number of decimals, such as 3, not {digits!r}."
            )
        notes = [notes] if isinstance(notes, str) else notes
        own = [] if isinstance(notes, bool) else notes
        ours = [" ".join([*self._key, self._panel]), *self._settings, *self._doubts]
        tables = self._sheets(digits, marked=notes is not False)
        if caption is not None and not self._results:  # Ours would give the estimate.
            value = sheets.Numbers(self._shown, digits).estimate or "unknown"
            name = textwrap.shorten(self.coefficient, 30, placeholder=" ...")
            line = sheets.Text(f"Estimate of {name}: {value}"), [""] * 4
            tables[0].blocks.insert(0, [line])
        caption = self._caption(digits) if caption is None else caption
        shown = [] if notes is False else [z for z in (*own, *ours) if z.strip()]
        return caption, tables, shown

    def __repr__(self) -> str:
        return formats.as_text(self._caption(), self._sheets(), self._for_author)

    def _repr_html_(self) -> str:
        return formats.as_html(self._caption(), self._sheets(), self._for_author, None)

    def to_latex(
        self,
        *,
        caption: str | None = None,
        label: str | None = None,
        digits: int | None = None,
        notes: Notes = True,
    ) -> str:
        """A table with notes. It needs the packages booktabs and longtable.

        One that would not fit on a page breaks across pages, and repeats its head.

        Parameters
        ----------
        caption : str, optional
            In place of ours. Like every name it is text, and is escaped.
        label : str, optional
            The table's name for cross-references.
        digits : int, optional
            The decimals of estimates, standard errors and intervals. By default the
            usual standard error shows three digits.
        notes : bool, str or list of str
            Your own notes, which come before ours. False leaves out every note.
        """
        return as_latex(*self._for_reader(caption, digits, notes), label)

    def to_html(
        self,
        *,
        caption: str | None = None,
        label: str | None = None,
        digits: int | None = None,
        notes: Notes = True,
    ) -> str:
        """A fragment of HTML, with the options of :meth:`to_latex`."""
        return formats.as_html(*self._for_reader(caption, digits, notes), label)

    def to_markdown(
        self,
        *,
        caption: str | None = None,
        digits: int | None = None,
        notes: Notes = True,
    ) -> str:
        """Markdown, with the options of :meth:`to_latex` but for ``label``."""
        return formats.as_markdown(*self._for_reader(caption, digits, notes))

    def plot(self, ax: Any = None) -> Any:
        """A forest plot of the intervals. It needs matplotlib.

        With several results it has a panel for each, and ``ax`` and what is returned
        are that many axes. Joint tests are not drawn.
        """
        tables = {self.coefficient: self.table}
        if self._results:
            tables = {z[0]: self.table.xs(z[0]) for z in self._results}
        tables = {name: z for name, z in tables.items() if z.estimate.notna().any()}
        if not tables:
            raise ValueError("This report has no interval to draw. Give a coefficient.")
        return forest.panels(tables, self._colours, self.level, ax)

    def bibtex(self) -> str:
        """The references of the rows that have numbers."""
        return "\n\n".join(self._entries) + "\n"
