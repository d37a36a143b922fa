"""The notes under a table, written for the paper's reader."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence

from .._common.messages import stated
from .._methods.offers import Assumes
from .._panel.regression import LEAST_SQUARES
from .._panel.sample import Sample
from .judge import Cell
from .verdict import ASSUMPTION, joined

Results = Mapping[str, Sequence[Cell]]  # by heading

_MARKS = "†‡§¶"
_PRIOR = (
    "The data can hardly show whether entities share shocks, so the width rests mostly "
    "on the prior."
)
_UNSAID = dict.fromkeys(["Compared with", "Controls", "Weights"], "none")
_CONVENTIONS = {
    "fixest": "Clustered errors follow fixest and Stata's reghdfe: with G clusters in "
    "the smaller dimension, Student's t has G - 1 degrees of freedom, and effects that "
    "are nested in the clusters are not counted.",
    "linearmodels": "Clustered errors follow linearmodels' PanelOLS: they have the "
    "residual degrees of freedom, and no factor for the number of clusters.",
}


def on_convention(results: Results) -> list[str]:
    cells = (cell for cells in results.values() for cell in cells)
    used = {cell.choice.convention for cell in cells if cell.numbers is not None}
    return [text for convention, text in _CONVENTIONS.items() if convention in used]


def on_assumptions(results: Results) -> list[str]:
    offers = (cell.choice.offer for cells in results.values() for cell in cells)
    return [ASSUMPTION] if any(Assumes.CLUSTERS in z.assumes for z in offers) else []


def _reasons(cell: Cell) -> list[str]:
    if cell.numbers is None:  # What follows a refusal's first sentence is advice.
        return [re.split(r"(?<=\.) (?=[A-Z])", cell.note)[0]]
    more = cell.note, _PRIOR if cell.on_prior else ""
    return [*(doubt.note for doubt in cell.doubts), *filter(None, more)]


def marked(results: Results) -> tuple[dict[str, str], list[str]]:
    """Each doubtful row's marks, by its label, and what each mark stands for."""
    headings: dict[tuple[str, str], list[str]] = defaultdict(list)
    for heading, cells in results.items():
        for cell in cells:
            for reason in _reasons(cell):
                headings[cell.choice.label, reason].append(heading)
    notes: list[str] = []
    marks: dict[str, list[str]] = defaultdict(list)
    for (label, reason), some in headings.items():
        note = reason if len(some) == len(results) else f"For {joined(some)}: {reason}"
        if note not in notes:
            notes.append(note)
        marks[label].append(_mark(notes.index(note)))
    explained = [f"{_mark(at)} {note}" for at, note in enumerate(notes)]
    return {label: ",".join(some) for label, some in marks.items()}, explained


def _mark(at: int) -> str:
    return _MARKS[at % len(_MARKS)] * (at // len(_MARKS) + 1)


def on_settings(by_fit: Mapping[str, Sequence[Cell]]) -> list[str]:
    """One paragraph, with what is needed to redo each row."""
    values: dict[str, dict[str, dict[str, list[str]]]] = {}  # by row, setting and fit
    having: dict[str, dict[str, None]] = defaultdict(dict)  # each row's fits, in order
    for fit, cells in by_fit.items():
        for cell in (cell for cell in cells if cell.numbers is not None):
            label = (
                cell.choice.label
                if cell.choice.prior is None
                else cell.choice.method.label
            )
            having[label][fit] = None
            for name, value in cell.settings.items():
                setting = values.setdefault(label, {}).setdefault(name, {})
                setting.setdefault(fit, []).append(value)
    parts = [
        f"{_whose(label, fits, by_fit)}: {'; '.join(_stated(values[label], fits))}."
        for label, fits in having.items()
        if label in values
    ]
    return [" ".join(parts)] if parts else []


def _whose(label: str, some: Collection[str], fits: Collection[str]) -> str:
    return label if len(some) == len(fits) else f"{label}, for {joined(some)}"


def _stated(
    values: Mapping[str, Mapping[str, Sequence[str]]], fits: Collection[str]
) -> Iterator[str]:
    for name, by_fit in values.items():
        texts = {
            fit: some[0] if len(set(some)) == 1 else f"{joined(some)} in turn"
            for fit, some in by_fit.items()
        }
        counted = name.startswith("clusters") and len(set(texts.values())) == 1
        text, comma = _by_value(texts), "," if " by " in name else ""
        text = f"{text} {name}" if counted else f"{name}{comma} {text}"
        only_some = len(texts) < len(fits) and len(set(texts.values())) == 1
        yield f"{text} for {joined(texts)}" if only_some else text


def _by_value(by_heading: Mapping[str, str]) -> str:
    """The one value, or each with the results that have it."""
    headings: dict[str, list[str]] = defaultdict(list)
    for heading, value in by_heading.items():
        headings[value].append(heading)
    if len(headings) == 1:
        return next(iter(headings))
    return ", ".join(f"{value} for {joined(some)}" for value, some in headings.items())


def on_data(samples: Mapping[str, Sample], designs_too: bool, counts: bool) -> str:
    """What each fit is made of. What fits share is said once."""
    parts: dict[str, dict[str, str]] = defaultdict(dict)  # by topic and fit
    outcomes = {z.regression.about.get("outcome") for z in samples.values()} - {None}
    for fit, sample in samples.items():
        regression, about = sample.regression, sample.regression.about
        design, cohorts = about.get("design", {}), about.get("cohorts")
        facts = sample.roles(own_too=True) | (design if designs_too else {})
        if counts:
            facts["Observations"] = f"{regression.nobs:,}"
        if len(outcomes) > 1 and "outcome" in about:
            facts["Outcome"] = str(about["outcome"])
        for what, value in facts.items():
            parts[what][fit] = stated({what: value})
        for note in (*regression.notes, *about.get("credits", ())):
            if note != stated(design):
                parts["cohorts" if note == cohorts else note][fit] = note
    if len(set(parts["cohorts"].values())) > 1:  # Each fit's summary has its own.
        del parts["cohorts"]
    texts: dict[tuple[str, ...], list[str]] = {tuple(samples): []}  # by their fits
    for by_fit in parts.values():
        for text in dict.fromkeys(by_fit.values()):
            fits = tuple(fit for fit, own in by_fit.items() if own == text)
            texts.setdefault(fits, []).append(text)
    return " ".join(
        " ".join(some if len(fits) == len(samples) else [f"For {joined(fits)}:", *some])
        for fits, some in texts.items()
    ).strip()


def designs(samples: Mapping[str, Sample]) -> dict[str, dict[str, str]]:
    """The choices that were made in ``staggered``, by choice and by fit."""
    found: dict[str, dict[str, str]] = {}
    for fit, sample in samples.items():
        design = sample.regression.about.get("design")
        for what, value in ({**_UNSAID, **design} if design else {}).items():
            found.setdefault(what, {})[fit] = value
    for fit, sample in samples.items():
        plain = sample.regression.kind == LEAST_SQUARES  # Others weight rows anyway.
        if "Weights" in found and plain and sample.regression.root is not None:
            found["Weights"].setdefault(fit, "yes")
    return found
