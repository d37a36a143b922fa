"""linearmodels' summary, in which the user's names stay text in every format."""

from __future__ import annotations

import copy
import csv
import html
import io
import re
from collections.abc import Callable

from linearmodels.compat.statsmodels import Summary

from .._common import latex
from .._common.checks import is_number


class OurSummary(Summary):
    def __call__(self) -> OurSummary:
        """So that ``summary()`` works, as in statsmodels and pyfixest."""
        return self

    def _tables(self, change: Callable[[str], str]) -> Summary:
        """Without the notes, and with this change to every cell of text."""
        changed = Summary()
        changed.tables = copy.deepcopy(self.tables)
        for table in changed.tables:
            table.title = table.title and change(table.title)
            for cell in (cell for row in table for cell in row):
                if not is_number(cell.data):
                    cell.data = change(str(cell.data))
        return changed

    def as_csv(self) -> str:
        writer = csv.writer(text := io.StringIO(), lineterminator="\n")
        for table in self.tables:
            writer.writerow([table.title] if table.title else [])
            writer.writerows([str(cell.data).strip() for cell in row] for row in table)
        notes = re.split(r"\n\s*\n", (self.extra_txt or "").strip())
        writer.writerows([latex.one_line(note)] for note in notes if note)
        return text.getvalue()

    def as_html(self) -> str:
        escaped = self._tables(lambda text: html.escape(text, quote=False))
        escaped.extra_txt = self.extra_txt and html.escape(self.extra_txt)
        return escaped.as_html()

    def as_latex(self) -> str:
        texts: list[str] = []

        def stand_in(text: str) -> str:  # statsmodels escapes some letters, not all.
            texts.append(latex.escaped(text))
            return f"@{len(texts) - 1}@".ljust(len(texts[-1]))

        tables = self._tables(stand_in).as_latex()
        tables = re.sub(r"@(\d+)@ *", lambda found: texts[int(found[1])], tables)
        notes = re.split(r"\n\s*\n", (self.extra_txt or "").strip())
        return "\n\n".join([tables, *map(latex.escaped, notes)]) + "\n"
