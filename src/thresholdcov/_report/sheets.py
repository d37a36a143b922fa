"""Lay a report's numbers out as rows of text, whatever the format."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

_DIGITS = 3  # that the usual standard error shows
_MOST_COLUMNS = 6  # that fit across a page
_MOST_INTERVALS = 4
_PAGE = 84  # letters of small type across an article
LABEL = 26  # of them in a row's label, beyond which LaTeX breaks it


class Result(NamedTuple):
    heading: str  # in the report's table
    fit: str
    name: str  # of the coefficient or the test
    joint: bool
    nobs: int
    renamed: bool = False  # by the user


class Text(NamedTuple):
    """A label, and the marks that refer to notes."""

    words: str
    marks: str = ""


class Sheet(NamedTuple):
    heads: list[Text]
    blocks: list[list[tuple[Text, list[str]]]]  # of labelled rows, with rules between
    paired: bool = True  # whether a standard error has a second line under it


def pvalue(value: float) -> str:
    return "<0.001" if value < 0.001 else f"{value:.3f}"


@dataclass(frozen=True)
class Numbers:
    """One result's rows of the table, as text with the same decimals."""

    table: pd.DataFrame
    digits: int | None

    def __call__(self, value: float) -> str:
        if self.digits is not None:
            return f"{value:.{self.digits}f}"
        errors = self.table.std_error.dropna()
        size = errors.median() if len(errors) else 0
        places = _DIGITS - 1 - int(np.floor(np.log10(size))) if size > 0 else _DIGITS
        return f"{value:.{max(places, 0)}f}" if -6 < places < 8 else f"{value:.3e}"

    @property
    def estimate(self) -> str:
        known = self.table.estimate.dropna()
        return self(known.iloc[0]) if len(known) else ""

    def pair(self, label: str, intervals: bool, absent: str) -> tuple[str, str]:
        """The standard error, and what stands under it."""
        row = self.table.loc[label]
        if np.isnan(row.pvalue) and np.isnan(row.std_error):
            return absent, ""
        if np.isnan(row.std_error):
            stat = f"F={row.fstat:,.2f}" if "fstat" in row else ""
            return stat, f"[{pvalue(row.pvalue)}]"
        under = (
            f"{self(row.lower)}, {self(row.upper)}" if intervals else pvalue(row.pvalue)
        )
        return f"({self(row.std_error)})", f"[{under}]"


def single(
    table: pd.DataFrame, level: float, digits: int | None, marks: Mapping[str, str]
) -> Sheet:
    number, rows = Numbers(table, digits), []
    for label, row in table.iterrows():
        cells = ["n/a", "", "", ""]
        if not np.isnan(row.std_error):
            cells = [
                number(row.std_error),
                f"{row.dof:.1f}" if row.dof < 100 else f"{row.dof:.0f}",
                pvalue(row.pvalue),
                f"{number(row.lower)} to {number(row.upper)}",
            ]
        rows.append((Text(str(label), marks.get(label, "")), cells))
    heads = "Std. error", "Dof", "p-value", f"{100 * level:g}% interval"
    return Sheet(list(map(Text, heads)), [rows], paired=False)


class Several:
    """``refused`` are the (heading, label) of cells that say why they are empty."""

    def __init__(
        self,
        table: pd.DataFrame,
        results: Sequence[Result],
        refused: Sequence[object],
        digits: int | None,
        marks: Mapping[str, str],
        intervals: bool,
    ) -> None:
        self._results = results
        numbers = {z.heading: Numbers(table.xs(z.heading), digits) for z in results}
        labels = table.index.unique("estimator")
        self._labels = [Text(label, marks.get(label, "")) for label in labels]
        self._estimates = {heading: each.estimate for heading, each in numbers.items()}
        self._pairs = {
            (heading, label): each.pair(
                label, intervals, "n/a" if (heading, label) in refused else ""
            )
            for heading, each in numbers.items()
            for label in labels
        }
        self._most = _MOST_INTERVALS if intervals else _MOST_COLUMNS

    def _pieces(self, count: int, beside: int, words: int) -> list[slice]:
        """Even runs of columns that fit a page, ``beside`` so many letters of labels.

        ``words`` is the length of the longest in the heads.
        """
        width = max(words, *(len(z) for pair in self._pairs.values() for z in pair))
        most = max(min(self._most, (_PAGE - beside) // (width + 1)), 1)
        size = -(-count // -(-count // most))
        return [slice(start, start + size) for start in range(0, count, size)]

    def across(self, designs: Mapping[str, Mapping[str, str]]) -> Iterator[Sheet]:
        """A column for each result; or for each fit, with a block for each question."""
        fits = list(dict.fromkeys(each.fit for each in self._results))
        names = list(dict.fromkeys(each.name for each in self._results))
        blocks = {"Estimate": list(self._results)}
        heads = fits if len(fits) > 1 else names
        if len(fits) > 1 and (len(names) > 1 or self._results[0].renamed):
            blocks = {n: [z for z in self._results if z.name == n] for n in names}
        words = max(len(word) for head in heads for word in head.split() or [""])
        for piece in self._pieces(len(heads), LABEL, words):
            parts = [self._block(title, some[piece]) for title, some in blocks.items()]
            counts = [f"{z.nobs:,}" for z in next(iter(blocks.values()))[piece]]
            facts = [
                (Text(what), [by_fit.get(fit, "") for fit in fits[piece]])
                for what, by_fit in designs.items()
            ]
            parts.append([*facts, (Text("Observations"), counts)])
            yield Sheet(list(map(Text, heads[piece])), parts)

    def _block(
        self, title: str, results: Sequence[Result]
    ) -> list[tuple[Text, list[str]]]:
        estimates = [self._estimates[each.heading] for each in results]
        rows = (
            [(Text(title), estimates)] if any(estimates) or title != "Estimate" else []
        )
        for label in self._labels:
            rows += _lines(
                label, [self._pairs[z.heading, label.words] for z in results]
            )
        return rows

    def down(self) -> Iterator[Sheet]:
        """A row for each result, and a column for each estimator."""
        beside = min(max(len(each.heading) for each in self._results), LABEL)
        beside += max(map(len, [*self._estimates.values(), "Estimate"])) + 1
        for piece in self._pieces(len(self._labels), beside, len("Calibrated,")):
            labels, rows = self._labels[piece], []
            for result in self._results:
                pairs = [self._pairs[result.heading, label.words] for label in labels]
                estimate = self._estimates[result.heading]
                rows += _lines(Text(result.heading), [(estimate, ""), *pairs])
            yield Sheet([Text("Estimate"), *labels], [rows])


def _lines(
    label: Text, pairs: Sequence[tuple[str, str]]
) -> list[tuple[Text, list[str]]]:
    """Two rows, or one if the other would be empty."""
    rows = [list(line) for line in zip(*pairs, strict=True)]
    first, *second = [row for row in rows if any(row)] or rows[:1]
    return [(label, first), *((Text(""), row) for row in second)]
