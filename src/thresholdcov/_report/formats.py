"""Write sheets and their notes as plain text, Markdown or HTML."""

from __future__ import annotations

import html
import re
import textwrap
from collections.abc import Callable, Sequence

from tabulate import SEPARATING_LINE, tabulate

from .._common import latex
from .sheets import Sheet, Text

_HEAD = 10  # letters on one line of a column's head
_RULED = "border-collapse: collapse; border-block: 2px solid; margin-bottom: 1em"


def _markdown(text: str) -> str:
    escaped = html.escape(latex.one_line(text), quote=False)
    escaped = re.sub(r"([\\`*_\[\]|$~])", r"\\\1", escaped.strip())
    return re.sub(r"^(?=[#+-])|^(\d+)(?=[.)](\s|$))", r"\1\\", escaped)  # not a list


def _cell(text: str) -> str:
    """Ours hold numbers in brackets, which need no escape; a design's hold names."""
    return _markdown(text) if re.search(r"[^\W\dF]", text) else text


def _html(text: str) -> str:
    return html.escape(latex.one_line(text))


def written_rows(
    sheet: Sheet, escape: Callable[[str], str], label: Callable[[Text], str]
) -> list[list[list[str]]]:
    return [
        [[label(name), *map(escape, cells)] for name, cells in block]
        for block in sheet.blocks
    ]


def wrapped(head: Text, count: int) -> list[str]:
    """The lines of a head. Only many columns need it broken."""
    words = latex.one_line(head.words)
    return textwrap.wrap(
        words, _HEAD if count > 4 else 3 * _HEAD // 2, break_long_words=False
    ) or [""]


def _tabulated(rows: Sequence[object], heads: list[str], form: str) -> str:
    align = ["left", *len(heads) * ["right"]]
    return tabulate(rows, ["", *heads], form, disable_numparse=True, colalign=align)


def as_text(caption: str, sheets: Sequence[Sheet], notes: Sequence[str]) -> str:
    def filled(text: str) -> str:
        return textwrap.fill(text, 80, break_on_hyphens=False)

    tables = []
    for sheet in sheets:
        first, *blocks = written_rows(
            sheet, str, lambda name: latex.one_line(name.words)
        )
        rows = [*first, *(row for block in blocks for row in (SEPARATING_LINE, *block))]
        heads = ["\n".join(wrapped(head, len(sheet.heads))) for head in sheet.heads]
        tables.append(_tabulated(rows, heads, "simple"))
    return "\n\n".join([filled(caption), *tables, *map(filled, notes)])


def as_markdown(caption: str, sheets: Sequence[Sheet], notes: Sequence[str]) -> str:
    def label(text: Text) -> str:
        return f"{_markdown(text.words)} {text.marks}".rstrip()

    tables = (
        _tabulated(
            [row for block in written_rows(sheet, _cell, label) for row in block],
            list(map(label, sheet.heads)),
            "pipe",
        )
        for sheet in sheets
    )
    title = [f"**{_markdown(caption)}**"] if caption else []
    return "\n\n".join([*title, *tables, *map(_markdown, notes)]) + "\n"


def as_html(
    caption: str, sheets: Sequence[Sheet], notes: Sequence[str], name: str | None
) -> str:
    def label(text: Text) -> str:
        return _html(text.words) + (text.marks and f"<sup>{text.marks}</sup>")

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
    if caption:
        lines.append(f"<p><strong>{_html(caption)}</strong></p>")
    for sheet in sheets:
        lines += [f'<table style="{_RULED}">']
        lines += ["<thead>", line("th", ["", *map(label, sheet.heads)]), "</thead>"]
        for block in written_rows(sheet, _html, label):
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
