"""Write sheets and their notes as LaTeX: a float, or else tables that break."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator, Sequence

from .._common.latex import escaped
from .formats import wrapped, written_rows
from .sheets import LABEL, Sheet, Text

_PAGE = 42  # lines of small type under a caption, in a 12-point article
_LINE = 80  # letters of a note on one of them
_CELL = 16  # letters of a name in a cell, beyond which it is broken


def _marks(text: Text) -> str:
    return rf"\textsuperscript{{{escaped(text.marks)}}}" if text.marks else ""


def _stacked(lines: Sequence[str], marks: str = "", align: str = "") -> str:
    joined = r"\\".join(map(escaped, lines)) + marks
    return rf"\shortstack{align}{{{joined}}}" if len(lines) > 1 else joined


def _label(text: Text) -> str:
    lines = textwrap.wrap(text.words, LABEL + 2)
    return _stacked(lines, _marks(text), "[l]")


def _cell(text: str) -> str:
    if text.startswith(("[", "(")) or " to " in text:  # numbers
        return escaped(text)
    return _stacked(textwrap.wrap(text, _CELL, break_long_words=False))


def _columns(sheet: Sheet) -> str:
    return "{l" + ("c" if sheet.paired else "r") * len(sheet.heads) + "}"


def _head(sheet: Sheet) -> list[str]:
    heads, count = [], len(sheet.heads)
    for head in sheet.heads:  # Our longest word would make many columns too wide.
        words = head.words.replace("CalibratedCov,", "Calibrated,")
        lines = wrapped(Text(words) if count > 4 else head, count)
        heads.append(_stacked(lines, _marks(head)))
    return [r"\toprule", " & ".join(["", *heads]) + r" \\", r"\midrule"]


def _body(sheet: Sheet, breaks: bool) -> Iterator[str]:
    """A page never breaks above a row that has no label of its own."""
    blocks = written_rows(sheet, _cell, _label)
    for at, block in enumerate(blocks):
        if at:
            yield r"\midrule"
        for row, below in zip(block, [*block[1:], None], strict=True):
            held = breaks and below is not None and (not below[0] or row is block[0])
            yield " & ".join(row) + (r" \\*" if held else r" \\")


def _height(sheets: Sequence[Sheet], notes: Sequence[str]) -> int:
    rows = sum(4 + sum(len(block) + 1 for block in z.blocks) for z in sheets)
    return rows + sum(len(note) // _LINE + 1 for note in notes)


def _float(title: str, size: str, sheets: Sequence[Sheet], notes: str) -> Iterator[str]:
    yield from (r"\begin{table}[htbp]", r"\centering", title, r"\medskip", size)
    for sheet in sheets:
        yield r"\begin{tabular}" + _columns(sheet)
        yield from (*_head(sheet), *_body(sheet, False), r"\bottomrule")
        yield "\\end{tabular}\n\n\\medskip"
    if notes:
        yield r"\begin{minipage}{0.95\linewidth}"
        yield from (r"\footnotesize", notes, r"\end{minipage}")
    yield r"\end{table}"


def _long(title: str, size: str, sheets: Sequence[Sheet], notes: str) -> Iterator[str]:
    yield from (r"\begingroup", size, r"\setlength{\LTcapwidth}{\linewidth}")
    for at, sheet in enumerate(sheets):
        yield r"\begin{longtable}" + _columns(sheet)
        if title and not at:
            yield from (title + r" \\", *_head(sheet), r"\endfirsthead")
        yield from (*_head(sheet), r"\endhead", r"\bottomrule", r"\endfoot")
        yield from (*_body(sheet, True), r"\end{longtable}")
        if at or not title:  # Each longtable takes a number.
            yield r"\addtocounter{table}{-1}"
    if notes:
        yield rf"\footnotesize\sloppy\setlength{{\parindent}}{{0pt}}{notes}\par"
    yield r"\endgroup"


def as_latex(
    caption: str, sheets: Sequence[Sheet], notes: Sequence[str], name: str | None
) -> str:
    long = _height(sheets, notes) > _PAGE
    title = rf"\caption{{{escaped(caption)}}}" if caption else ""
    if name and (title or not long):
        title += rf"\label{{{name}}}"
    size = (
        r"\footnotesize\setlength{\tabcolsep}{3pt}" if sheets[0].paired else r"\small"
    )
    text = r"\emph{Notes.} " + "\n\n".join(map(escaped, notes)) if notes else ""
    lines = (_long if long else _float)(title, size, sheets, text)
    return "\n".join(filter(None, lines)) + "\n"
