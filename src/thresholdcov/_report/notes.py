"""The notes under a table, written for the paper's reader."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from .cells import Cell
from .verdict import ASSUMPTION, joined

Results = Mapping[str, Sequence[Cell]]  # by heading

_MARKS = "†‡§¶"
_PRIOR = (
    "The data can hardly show whether entities share shocks, so the width rests mostly "
    "on the prior."
)
_CONVENTIONS = {
    "fixest": "Clustered errors follow fixest and Stata's reghdfe: with G clusters in "
    "the smaller dimension, Student's t has G - 1 degrees of freedom, and effects that "
    "are nested in the clusters are not counted.",
    "linearmodels": "Clustered errors follow linearmodels' PanelOLS: they have the "
    "residual degrees of freedom, and no factor for the number of clusters.",
}


def on_convention(results: Results, convention: str) -> list[str]:
    cells = [cell for cells in results.values() for cell in cells]
    names = {cell.row.name for cell in cells if cell.numbers is not None}
    clustered = any(name.startswith(("cluster", "multiway")) for name in names)
    return [_CONVENTIONS[convention]] * clustered


def on_assumptions(results: Results) -> list[str]:
    names = {cell.row.name for cells in results.values() for cell in cells}
    return [ASSUMPTION] * any(z.startswith(("cluster", "multi", "jack")) for z in names)


def _reasons(cell: Cell) -> list[str]:
    if cell.numbers is None:  # What follows a refusal's first sentence is advice.
        reason = re.split(r"(?<=\.) (?=[A-Z])", cell.note)[0]
        return [reason]
    return (
        [d.note for d in cell.doubts]
        + [cell.note] * bool(cell.note)
        + [_PRIOR] * cell.on_prior
    )


def marked(results: Results) -> tuple[dict[str, str], list[str]]:
    """Each doubtful row's marks, by its label, and what each mark stands for."""
    headings: dict[tuple[str, str], list[str]] = defaultdict(list)
    for heading, cells in results.items():
        for cell in cells:
            for reason in _reasons(cell):
                headings[cell.row.label, reason].append(heading)
    notes: list[str] = []
    marks: dict[str, list[str]] = defaultdict(list)
    for (label, reason), some in headings.items():
        note = reason if len(some) == len(results) else f"For {joined(some)}: {reason}"
        notes += [note] * (note not in notes)
        marks[label].append(_mark(notes.index(note)))
    explained = [f"{_mark(at)} {note}" for at, note in enumerate(notes)]
    return {label: ",".join(some) for label, some in marks.items()}, explained


def _mark(at: int) -> str:
    return _MARKS[at % len(_MARKS)] * (at // len(_MARKS) + 1)


def on_settings(by_fit: Mapping[str, Sequence[Cell]]) -> list[str]:
    """One paragraph, with what is needed to redo each row."""
    values: dict[str, dict[str, dict[str, list[str]]]] = {}  # by row, setting and fit
    for fit, cells in by_fit.items():
        for cell in (cell for cell in cells if cell.numbers is not None):
            label = cell.row.label.partition(", caution")[0]
            for name, value in cell.settings.items():
                setting = values.setdefault(label, {}).setdefault(name, {})
                setting.setdefault(fit, []).append(value)
    parts = [f"{label}: {'; '.join(_stated(z))}." for label, z in values.items()]
    return [" ".join(parts)] * bool(parts)


def _stated(values: Mapping[str, Mapping[str, Sequence[str]]]) -> Iterator[str]:
    for name, by_fit in values.items():
        texts = {
            fit: some[0] if len(set(some)) == 1 else f"{joined(some)} in turn"
            for fit, some in by_fit.items()
        }
        counted = name.startswith("clusters") and len(set(texts.values())) == 1
        text = _by_value(texts)
        yield f"{text} {name}" if counted else f"{name}{',' * (' by ' in name)} {text}"


def _by_value(by_heading: Mapping[str, str]) -> str:
    """The one value, or each with the results that have it."""
    headings: dict[str, list[str]] = defaultdict(list)
    for heading, value in by_heading.items():
        headings[value].append(heading)
    if len(headings) == 1:
        return next(iter(headings))
    return ", ".join(f"{value} for {joined(some)}" for value, some in headings.items())


def by_fit(texts: Mapping[str, str]) -> list[str]:
    """The sentences that all fits share, or else each with its fits."""
    headings: dict[str, list[str]] = defaultdict(list)
    for heading, text in texts.items():
        headings[text].append(heading)
    return [
        text if len(headings) == 1 else f"For {joined(some)}: {text}"
        for text, some in headings.items()
        if text
    ]
