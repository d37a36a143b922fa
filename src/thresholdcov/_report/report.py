"""``report``: results under every estimator, as a table for a paper."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import compress
from typing import Any

import pandas as pd

from .._common.checks import check_level, flag, one_of
from .._common.messages import (
    CollapseWarning,
    FewWarning,
    Mistake,
    RepairWarning,
    StoredWarning,
    muted,
)
from .._models import linearmodels_panel
from . import notes, verdict
from .built_in import OWN
from .choices import CONVENTIONS, Catalogue, chosen
from .contrast import Contrast, Question, put, questions
from .document import Report
from .forest import colour_of
from .judge import Cell, judged
from .sheets import Result
from .source import Source, is_model, knows_its_panel

_OWN = (
    "level",
    "slow",
    "coefficients",
    "tests",
    "rows",
    "convention",
    "intervals",
    "layout",
)
_COLUMNS = ["estimate", "std_error", "dof", "tstat", "pvalue", "lower", "upper"]
_IN_NOTES = CollapseWarning, FewWarning, RepairWarning, StoredWarning
_MOST_ACROSS = 6  # coefficients of one fit, beyond which they run down the page


def report(
    fit: Any,
    coefficient: Any = None,
    *,
    level: float = 0.95,
    slow: bool = False,
    coefficients: Any = None,
    tests: Mapping[str, Any] | None = None,
    rows: Sequence[str] | None = None,
    convention: str = "fixest",
    intervals: bool = False,
    layout: str | None = None,
    **options: Any,
) -> Report:
    """Results under every estimator, with a plain verdict: a table for a paper.

    Parameters
    ----------
    fit : panel model, any fit that :func:`with_cov` takes, or a list or dict of those
        A model is fitted once. Our own results keep the options that they were given.
        A dict's keys are the headings, which for a list are (1), (2) and so on.
    coefficient : name, or anything that ``lincom`` or ``nlcom`` takes, optional
        One coefficient or one combination. By default, the first fit's first slope,
        or its instrumented regressor.
    level : float
        The intervals' coverage.
    slow : bool
        Also compute rows that would take more than about half a minute.
    coefficients : list, dict or the result of ``select``, optional
        Several of them; a dict's keys are their headings. One that a fit lacks is left
        blank there. A list of names in place of one, as in ``{"Law": ["post",
        "overall"]}``, shows whichever of them each fit has.
    tests : dict, optional
        From a heading to anything that ``wald_test`` takes. These show F and p. That
        of a pyfixest fit's own covariance has the degrees of freedom of its t tests.
    rows : list of str, optional
        The estimators to show, in order, by their names in :func:`compare`. By default
        they include the fit's own covariance.
    convention : {"fixest", "linearmodels"}
        Whose small-sample factor and degrees of freedom the clustered rows have. The
        first is also that of Stata's ``reghdfe`` and of ``MultiwayCov``.
    intervals : bool
        With several results, print each standard error's interval, not its p-value.
    layout : {"across", "down"}, optional
        Whether several results are columns or rows. By default they are columns,
        unless one fit has more than six.
    **options
        As for :func:`compare`, such as ``entity``, ``time``, ``clusters``, or
        ``coordinates`` and ``radius``. They apply to every fit.

    Returns
    -------
    Report
        Print it, or call ``to_latex()``, ``to_markdown()``, ``to_html()``, ``plot()``
        or ``bibtex()``.
    """
    check_level(level)
    slow, intervals = flag("slow", slow), flag("intervals", intervals)
    convention = one_of("convention", convention, CONVENTIONS)
    layout = layout if layout is None else one_of("layout", layout, ("across", "down"))
    asked = questions(coefficient, coefficients, tests)
    wanted = None if rows is None else chosen("row", rows)
    catalogues = dict(_catalogues(_by_heading(fit), options))
    asked = asked or default_questions(next(iter(catalogues.values())))
    contrasts = _put_to_each(asked, catalogues)
    names = [
        next(z.name for z in each if z)
        for each in zip(*contrasts.values(), strict=True)
    ]

    results, cells, estimates = [], {}, {}
    for heading, catalogue in catalogues.items():
        shown = catalogue.for_report(wanted, convention)
        had = [each for each in contrasts[heading] if each]
        with muted(*_IN_NOTES):
            found = iter(judged(catalogue, shown, had, level, slow) if had else ())
        for name, question, contrast in zip(
            names, asked, contrasts[heading], strict=True
        ):
            parts = compress([heading, name], [len(catalogues) > 1, len(asked) > 1])
            result = Result(
                ": ".join(parts) or name,
                heading,
                name,
                question.joint,
                catalogue.source.fit.regression.nobs,
                question.heading is not None,
            )
            if result.heading in cells:
                raise ValueError(
                    f"Two results are both called {result.heading!r}. Give each its "
                    "own heading, in a dict."
                )
            results.append(result)
            cells[result.heading] = next(found) if contrast else []
            if contrast and not contrast.joint:
                estimates[result.heading] = contrast.estimate(catalogue.sample)
    if wanted is None and all(
        z.repeats for some in cells.values() for z in some if z.choice.method is OWN
    ):
        cells = {h: [z for z in some if not z.repeats] for h, some in cells.items()}
    down = (
        len(catalogues) == 1 and len(asked) > _MOST_ACROSS
        if layout is None
        else layout == "down"
    )
    document = _document(results, cells, catalogues, level, intervals, down)
    return replace(document, _estimates=estimates)


def default_questions(catalogue: Catalogue) -> list[Question]:
    """The first slope, or that of each subgroup."""
    focus, regression = catalogue.source.kept.get("focus"), catalogue.sample.regression
    if focus or not regression.subgroups:
        return [Question(None, focus[0] if focus else regression.first_slope)]
    levels = pd.Series(regression.subgroups)[catalogue.sample.names]
    return [Question(None, name) for name in levels.drop_duplicates().index]


def _headed(fits: Mapping[Any, Any]) -> dict[str, Any]:
    if len(found := {str(key): fit for key, fit in fits.items()}) < len(fits):
        raise ValueError("Two fits have the same heading. Give each its own.")
    return found


def _by_heading(fit: Any) -> dict[str, Any]:
    if isinstance(fit, list | tuple):
        fit = {f"({at})": each for at, each in enumerate(fit, 1)}
    fits = _headed(fit) if isinstance(fit, Mapping) else {"": fit}
    if not fits:
        raise ValueError("There is no fit to report on. Give at least one.")
    return fits


def _catalogues(
    fits: dict[str, Any], options: dict[str, Any]
) -> Iterator[tuple[str, Catalogue]]:
    """In a mix of libraries, each fit gets the options that its kind can have."""
    for_models = {
        z
        for fit in fits.values()
        if is_model(fit)
        for z in linearmodels_panel.fit_keywords(fit)
    }
    flat = not all(map(knows_its_panel, fits.values()))
    sources = {}
    for heading, fit in fits.items():
        others = set() if is_model(fit) else for_models
        others = (
            others | {"entity", "time"} if flat and knows_its_panel(fit) else others
        )
        own = {name: value for name, value in options.items() if name not in others}
        sources[heading] = Source.read(fit, own, "report", *_OWN)
    for heading, source in sources.items():
        yield heading, Catalogue(source.with_columns_of(sources.values()))


def _put_to_each(
    asked: list[Question], catalogues: dict[str, Catalogue]
) -> dict[str, list[Contrast | None]]:
    """None where a fit lacks a coefficient. It is a mistake if all do."""
    found: dict[str, list[Contrast | None]] = {heading: [] for heading in catalogues}
    names = [name for each in catalogues.values() for name in each.sample.names]
    alike = len({tuple(each.sample.names) for each in catalogues.values()}) == 1
    for question in asked:
        if not alike and question.by_position:
            raise ValueError(
                "The fits have different coefficients, or another order, so weights "
                "cannot go by position. Name them, in a formula or a dict."
            )
        lacking = []
        for heading, catalogue in catalogues.items():
            try:
                found[heading].append(put(question, catalogue.sample, names))
            except Mistake as error:
                lacking.append(error)
                found[heading].append(None)
        if len(lacking) == len(catalogues):
            raise lacking[0]
    return found


def _labels(cells: Mapping[str, Sequence[Cell]]) -> dict[str, Cell]:
    """Every row that any result has, each after the one that it follows there."""
    order: list[Cell] = []
    for some in cells.values():
        at = 0
        for cell in some:
            known = [each.choice.label for each in order]
            if cell.choice.label in known:
                at = known.index(cell.choice.label)
            else:
                order.insert(at, cell)
            at += 1
    return {cell.choice.label: cell for cell in order}


def _document(
    results: list[Result],
    cells: dict[str, list[Cell]],
    catalogues: dict[str, Catalogue],
    level: float,
    intervals: bool,
    down: bool,
) -> Report:
    labels, single = _labels(cells), len(results) == 1 and not results[0].joint
    every = {(h, cell.choice.label): cell for h, some in cells.items() for cell in some}
    index = pd.MultiIndex.from_product(
        [[*cells], [*labels]], names=["heading", "estimator"]
    )
    numbers = {
        key: cell.numbers for key, cell in every.items() if cell.numbers is not None
    }
    lines = [dict(numbers.get(key, {})) for key in index]
    table = pd.DataFrame(lines, index, [*_COLUMNS, "fstat"], dtype=float)
    fstats = table.pop("fstat").dropna()
    cited = dict.fromkeys(z for key in numbers for z in every[key].choice.references)
    filled = {heading: some for heading, some in cells.items() if some}
    marks, doubts = notes.marked(filled)
    by_fit = {
        fit: [cell for z in results if z.fit == fit for cell in cells[z.heading]]
        for fit in catalogues
    }
    samples = {heading: each.sample for heading, each in catalogues.items()}
    as_rows = len(samples) > 1 and not down
    papers = [z for s in samples.values() for z in s.regression.about.get("papers", ())]
    return Report(
        coefficient=verdict.joined(dict.fromkeys(each.name for each in results)),
        level=level,
        table=table.droplevel(0) if single else table,
        verdict=verdict.sentences(cells, level),
        notes={key[1] if single else key: z.note for key, z in every.items() if z.note},
        _panel=notes.on_data(samples, not as_rows, down),
        _colours=[colour_of(cell.choice) for cell in labels.values()],
        _entries=[*dict.fromkeys(papers), *(each.bibtex() for each in cited)],
        _results=[] if single else [tuple(each) for each in results],
        _settings=notes.on_convention(filled) + notes.on_settings(by_fit),
        _marks=marks,
        _doubts=doubts + notes.on_assumptions(filled),
        _intervals=intervals,
        _down=down,
        fstats=fstats if len(fstats) else None,
        _designs=notes.designs(samples) if as_rows else None,
    )
