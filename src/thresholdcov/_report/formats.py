"""Write grids and their notes as plain text, Markdown, HTML or LaTeX."""

from __future__ import annotations

import html
import re
import textwrap
from collections.abc import Callable, Sequence

from tabulate import SEPARATING_LINE, tabulate

from .._common import latex
from .grids import Grid, Text

_HEAD = 10  # letters on one line of a column's head
_RULED = "border-collapse: collapse; border-block: 2px solid; margin-bottom: 1em"


def _markdown(text: str) -> str:
    escaped = html.escape(latex.one_line(text), quote=False)
    return re.sub(r"([\\`*_\[\]|$~])", r"\\\1", escaped)


def _html(text: str) -> str:
    return html.escape(latex.one_line(text))


def _rows(
    grid: Grid, escape: Callable[[str], str], label: Callable[[Text], str]
) -> list[list[list[str]]]:
    return [
        [[label(name), *map(escape, cells)] for name, cells in block]
        for block in grid.blocks
    ]


def _wrapped(head: Text, count: int) -> list[str]:
    """The lines of a head. Only many columns need it broken."""
    words = latex.one_line(head.words)
    return textwrap.wrap(
        words, _HEAD if count > 4 else 3 * _HEAD // 2, break_long_words=False
    ) or [""]


def _tabulated(rows: Sequence[object], heads: list[str], form: str) -> str:
    align = ["left", *len(heads) * ["right"]]
    return tabulate(rows, ["", *heads], form, disable_numparse=True, colalign=align)


def as_text(caption: str, grids: Sequence[Grid], notes: Sequence[str]) -> str:
    def filled(text: str) -> str:
        return textwrap.fill(text, 80, break_on_hyphens=False)

    tables = []
    for grid in grids:
        first, *blocks = _rows(grid, str, lambda name: latex.one_line(name.words))
        rows = [*first, *(row for block in blocks for row in (SEPARATING_LINE, *block))]
        heads = ["\n".join(_wrapped(head, len(grid.heads))) for head in grid.heads]
        tables.append(_tabulated(rows, heads, "simple"))
    return "\n\n".join([filled(caption), *tables, *map(filled, notes)])


def as_markdown(caption: str, grids: Sequence[Grid], notes: Sequence[str]) -> str:
    def label(text: Text) -> str:
        return _markdown(text.words) + f" {text.marks}" * bool(text.marks)

    tables = (
        _tabulated(
            [row for block in _rows(grid, str, label) for row in block],
            list(map(label, grid.heads)),
            "pipe",
        )
        for grid in grids
    )
    title = [f"**{_markdown(caption)}**"] * bool(caption)
    return "\n\n".join([*title, *tables, *map(_markdown, notes)]) + "\n"


def as_html(
    caption: str, grids: Sequence[Grid], notes: Sequence[str], name: str | None
) -> str:
    def label(text: Text) -> str:
        return _html(text.words) + f"<sup>{text.marks}</sup>" * bool(text.marks)

    def line(tag: str, cells: Sequence[str]) -> str:
        styles = ["left", *(len(cells) - 1) * ["right; padding-left: 1.5em"]]
        parts = (
            f'<{tag} style="text-align: {s}">{c}</{tag}>'
            for s, c in zip(styles, cells, strict=True)
        )
        return f"<tr>{''.join(parts)}</tr>"

    anchor = f' id="{_html(name)}"' if name else ""
    # The classes keep MathJax away from names with dollar signs.
    lines = [
        f'<div{anchor} class="tex2jax_ignore mathjax_ignore" style="max-width: 50em">'
    ]
    lines += [f"<p><strong>{_html(caption)}</strong></p>"] * bool(caption)
    for grid in grids:
        lines += [f'<table style="{_RULED}">']
        lines += ["<thead>", line("th", ["", *map(label, grid.heads)]), "</thead>"]
        for block in _rows(grid, _html, label):
            lines += [
                '<tbody style="border-top: 1px solid">',
                *(line("td", row) for row in block),
                "</tbody>",
            ]
        lines += ["</table>"]
    lines += (
        f'<p style="font-size: smaller; margin: 0.3em 0">{_html(note)}</p>'
        for note in notes
    )
    return "\n".join([*lines, "</div>\n"])


def _tabular(grid: Grid) -> list[str]:
    def marks(text: Text) -> str:
        return rf"\textsuperscript{{{latex.escaped(text.marks)}}}" * bool(text.marks)

    def head(text: Text) -> str:
        lines = list(map(latex.escaped, _wrapped(text, len(grid.heads))))
        stacked = r"\\".join(lines) + marks(text)
        return rf"\shortstack{{{stacked}}}" if len(lines) > 1 else stacked

    def line(cells: Sequence[str]) -> str:
        return " & ".join(cells) + r" \\"

    align = "c" if grid.paired else "r"
    lines = [rf"\begin{{tabular}}{{l{align * len(grid.heads)}}}", r"\toprule"]
    lines.append(line(["", *map(head, grid.heads)]))
    for block in _rows(
        grid, latex.escaped, lambda z: latex.escaped(z.words) + marks(z)
    ):
        lines += [r"\midrule", *map(line, block)]
    return [*lines, r"\bottomrule", r"\end{tabular}", "", r"\medskip"]


def as_latex(
    caption: str, grids: Sequence[Grid], notes: Sequence[str], name: str | None
) -> str:
    lines = [r"\begin{table}[htbp]", r"\centering"]
    lines += [rf"\caption{{{latex.escaped(caption)}}}"] * bool(caption)
    lines += [rf"\label{{{name}}}"] * bool(name)
    lines += [
        r"\medskip",
        r"\footnotesize\setlength{\tabcolsep}{3pt}" if grids[0].paired else r"\small",
    ]
    for grid in grids:
        lines += _tabular(grid)
    if notes:
        text = "\n\n".join(map(latex.escaped, notes))
        lines += [
            r"\begin{minipage}{0.95\linewidth}",
            r"\footnotesize",
            rf"\emph{{Notes.}} {text}",
            r"\end{minipage}",
        ]
    return "\n".join([*lines, "\\end{table}\n"])
