"""What a result's cells add up to, in plain sentences that favour none of them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence

from .judge import Cell

ASSUMPTION = (
    "Clustering and the jackknife assume that different clusters share no shocks."
)


def sentences(results: Mapping[str, Sequence[Cell]], level: float) -> list[str]:
    """For the author. With several results, each verdict begins with its heading."""
    found = []
    for heading, cells in results.items():
        shown = [cell for cell in cells if cell.numbers is not None]
        own = [*_on_estimators(shown, level), *_on_prior(shown, level)]
        if len(results) > 1:
            own = [f"{heading}: {' '.join(own)}"] if own else []
        found += own
    return [*found, *_on_trust(results), ASSUMPTION]


def joined(parts: Iterable[str]) -> str:
    *first, last = parts
    return f"{', '.join(first)} and {last}" if first else last


def _named(labels: Iterable[str]) -> str:
    return joined(f'"{label}"' for label in labels)


def _split(cells: Mapping[str, Cell], level: float) -> tuple[list[str], list[str]]:
    """The names of those that reject, and of those that do not."""
    pvalues = {n: c.numbers.pvalue for n, c in cells.items() if c.numbers is not None}
    reject = [name for name, pvalue in pvalues.items() if pvalue < 1 - level]
    return reject, [name for name in pvalues if name not in reject]


def _null(cells: Sequence[Cell]) -> str:
    numbers = cells[0].numbers
    return "zero" if numbers is not None and "estimate" in numbers else "the hypothesis"


def _on_estimators(cells: Sequence[Cell], level: float) -> Iterator[str]:
    # A method counts once, at its default prior if that is shown.
    priors = [cell.choice.prior for cell in cells if cell.choice.prior is not None]
    counted = None, 1 if 1 in priors else next(iter(priors), None)
    voters = (z for z in cells if z.choice.prior in counted and not z.repeats)
    reject, accept = _split({cell.choice.label: cell for cell in voters}, level)
    if not cells:
        return
    test, null = f"the {100 * (1 - level):.3g}% level", _null(cells)
    count, start = len(reject) + len(accept), "The verdict depends on the estimator."
    if count == 1:
        verdict = "rejects" if reject else "does not reject"
        yield f"{_named(reject + accept)} {verdict} {null} at {test}."
    elif not (reject and accept):
        verdict = f"all {count} reject" if reject else f"none of the {count} rejects"
        start = "The verdict does not depend on the estimator"
        yield f"{start}: {verdict} {null} at {test}."
    elif len(accept) <= len(reject):
        yield f"{start} At {test}, all reject {null} except {_named(accept)}."
    else:
        yield f"{start} At {test}, {null} is rejected only by {_named(reject)}."


def _on_prior(cells: Sequence[Cell], level: float) -> Iterator[str]:
    ours = {f"{z.choice.prior:g}": z for z in cells if z.choice.prior is not None}
    if not ours:
        return
    usual = ours.get("1", next(iter(ours.values())))
    (reject, accept), name = _split(ours, level), usual.choice.method.label
    if reject and accept:
        yield (
            f"It depends on the prior: {name} rejects {_null(cells)} at caution "
            f"{joined(reject)}, but not at {joined(accept)}. The default is 1."
        )
    elif len(ours) > 1:
        yield (
            f"It does not depend on the prior, over the range shown: {name} "
            f"{'always' if reject else 'never'} rejects {_null(cells)}."
        )
    if usual.on_prior:
        yield (
            "These data can hardly show whether entities share shocks, so the width of "
            f"{name}'s interval rests mostly on its prior."
        )


def _on_trust(results: Mapping[str, Sequence[Cell]]) -> Iterator[str]:
    headings: dict[tuple[str, str], list[str]] = defaultdict(list)
    for heading, cells in results.items():
        for cell in cells:
            for doubt in cell.doubts if cell.numbers is not None else ():
                headings[doubt, cell.choice.label].append(heading)
    labels: dict[tuple[str, str], list[str]] = defaultdict(list)
    for (reason, label), some in headings.items():
        where = "here" if len(some) == len(results) else f"for {joined(some)}"
        labels[reason, where].append(label)
    for (reason, where), some in labels.items():
        yield f"Do not rely on {_named(some)} {where}, because {reason}."
