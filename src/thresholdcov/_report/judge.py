"""Judge what each estimator gave: whether to show it, and why not to rely on it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from .._methods import from_cov, thin
from .._methods.offers import Assumes, Doubt, Sharing
from .built_in import OWN
from .choices import Catalogue, Choice
from .contrast import Contrast
from .runner import Run, run

_FEW = 4  # effective entities; docs/evidence.md has clustering's size with up to three
_SERIAL = Doubt("it ignores serial correlation", "Ignores serial correlation.")
_CARRIED = Doubt(
    "very few entities carry the estimate",
    "Needs many clusters; very few entities carry the estimate.",
)
_SHARED = Doubt(
    "the residuals show that entities share shocks",
    "Assumes independent entities; the residuals show that they share shocks.",
)
_COLLAPSED = (
    "It has collapsed toward zero, since the design forces the scores to cancel."
)
_NEGATIVE = "Its variance is negative, or cannot be computed."
_STORED = "From the stored covariance of an earlier version of thresholdcov."
_APART = Assumes.OWN_SHOCKS | Assumes.MANY_ENTITIES


@dataclass
class Cell:
    choice: Choice
    numbers: pd.Series | None = None
    note: str = ""  # why it has no numbers, or what was done to them
    doubts: list[Doubt] = field(default_factory=list)
    settings: dict[str, str] = field(default_factory=dict)
    on_prior: bool = False  # whether its width rests mostly on a prior
    repeats: bool = False  # whether it is the fit's own, and another cell equals it


def judged(
    catalogue: Catalogue,
    choices: Sequence[Choice],
    contrasts: Sequence[Contrast],
    level: float,
    slow: bool = True,
) -> list[list[Cell]]:
    """A cell for each choice, for each of the contrasts."""
    doubted = any(choice.offer.assumes & _APART for choice in choices)
    every = [*choices, catalogue.judge()] if doubted else choices
    runs, found = run(catalogue, every, contrasts, level, slow), []
    firsts = np.array([contrast.given.weights[0] for contrast in contrasts])
    for at, robust in enumerate(np.diag(from_cov.robust(catalogue.sample, firsts))):
        sharing = list(_sharing(runs[-1], at)) if doubted else []
        cells = [_cell(each, at, robust, sharing) for each in runs[: len(choices)]]
        for own in (cell for cell in cells if cell.choice.method is OWN):
            own.repeats = any(_equal(own, z) for z in cells if z is not own)
        found.append(cells)
    return found


def _equal(first: Cell, second: Cell) -> bool:
    if first.numbers is None or second.numbers is None:
        return False
    ours, theirs = (z.numbers.drop("dof") for z in (first, second))  # type: ignore[union-attr]
    return bool(np.allclose(ours, theirs, 1e-5, 1e-12))


def _sharing(each: Run, at: int) -> Iterator[Sharing]:
    """For each row of the contrast."""
    if each.inference is not None and at in each.asked:
        method, found = each.choice.method, each.inference.estimate
        yield from filter(
            None, (method.sharing(found, z) for z in each.asked[at].weights)
        )


def _cell(each: Run, at: int, robust: float, sharing: list[Sharing]) -> Cell:
    choice, numbers = each.choice, each.numbers.get(at)
    if numbers is None or each.inference is None:
        reason = each.refusals[at].rstrip(".")
        return Cell(choice, note=f"{reason[0].upper()}{reason[1:]}.")
    method, found, weights = (
        choice.method,
        each.inference.estimate,
        each.asked[at].weights,
    )
    single = "std_error" in numbers
    if single and not numbers.std_error**2 >= from_cov.VANISHED * robust:
        if np.isnan(numbers.std_error):
            return Cell(choice, note=_NEGATIVE)
        if method.instead:  # It can fail.
            return Cell(choice, note=_COLLAPSED)
    if any(method.collapsed(found, row[None]) for row in weights):
        return Cell(choice, note=_COLLAPSED)
    notes = [method.on_repair(found, weights, single)]
    if not method.reproduces(found, weights):
        notes.append(_STORED)
    assumes, doubts = choice.offer.assumes, list(map(Doubt, method.doubts(found)))
    few = any(z.entities < _FEW for z in sharing)
    if (few and Assumes.MANY_ENTITIES in assumes) or (
        method.instead and thin.rests_on_few(found.sample, weights, not single).any()
    ):
        doubts.append(_CARRIED)
    if Assumes.OWN_SHOCKS in assumes and any(z.shown for z in sharing) and not few:
        doubts.append(_SHARED)
    if Assumes.NO_MEMORY in assumes and not found.sample.layout.one_period:
        doubts.append(_SERIAL)
    settings = _of_clusters(method.clusters(found))
    settings |= method.settings(found, each.laws.get(at))
    if (step := choice.options.get("time_step")) is not None:
        settings["time step"] = str(step)
    on_prior = single and any(z.on_prior for z in _sharing(each, at))
    return Cell(choice, numbers, " ".join(notes).strip(), doubts, settings, on_prior)


def _of_clusters(dimensions: Sequence[tuple[object, int]]) -> dict[str, str]:
    if not dimensions:
        return {}
    names, sizes = zip(*dimensions, strict=True)
    by = "" if None in names else f" by {' and '.join(map(str, names))}"
    return {f"clusters{by}": " and ".join(f"{size:,}" for size in sizes)}
