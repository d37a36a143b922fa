"""Run each chosen estimator once on a fit, and answer every question from that."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from .._common.messages import Mistake, in_column
from .._engine.blas import single_threaded_blas
from .._front.base import CLASSES
from .._front.entry import build_estimator
from .._inference.combinations import Combinations, stacked
from .._inference.inference import Inference
from .._methods.estimate import Estimate
from .._methods.laws import Law
from .built_in import Outside
from .choices import Catalogue, Choice
from .contrast import Contrast

_SLOW = 30  # seconds
_INSIDE = "It does not estimate the effects inside its clusters."
_NOT_STORED = (
    "The results were stored by an earlier version, without this caution. For today's "
    "numbers in every row, report with_cov(results, CalibratedCov)."
)


@dataclass
class Run:
    """One estimator on one fit. The dicts are by the number of the contrast."""

    choice: Choice
    inference: Inference | None = None
    error: ValueError | None = None  # why it has none
    asked: dict[int, Combinations] = field(default_factory=dict)  # in its own terms
    numbers: dict[int, pd.Series] = field(default_factory=dict)
    laws: dict[int, Law] = field(default_factory=dict)
    refusals: dict[int, str] = field(default_factory=dict)


def run(
    catalogue: Catalogue,
    choices: Sequence[Choice],
    contrasts: Sequence[Contrast] | None = None,
    level: float = 0.95,
    slow: bool = True,
) -> list[Run]:
    """Without ``contrasts``, each estimate holds all the coefficients."""
    runs, shared = [Run(choice) for choice in choices], dict[str, Any]()
    for each in runs:
        try:
            with in_column(each.choice.offer.name):
                common = None if contrasts is None else shared
                each.inference = _inference(catalogue, each.choice, common, slow)
        except Mistake:
            raise
        except ValueError as error:
            each.error = error
    if contrasts:
        with single_threaded_blas():
            _keep_to_stored(runs, np.vstack([z.given.weights for z in contrasts]))
            for each in runs:
                _ask(each, catalogue, contrasts, level)
    return runs


def _inference(
    catalogue: Catalogue, choice: Choice, shared: dict[str, Any] | None, slow: bool
) -> Inference:
    source, method = catalogue.source, choice.method
    if choice.lack:
        raise ValueError(f"It needs {choice.lack}.")
    if isinstance(method, Outside):
        found = method.of(choice, catalogue)
    elif (held := catalogue.held(choice)) and not _sooner(held, choice, shared):
        found = held
    else:
        estimator = build_estimator(CLASSES[method.key], source.fit, {**choice.options})
        checked = estimator._sample, estimator._options
        if not slow and (seconds := method.seconds(*checked)) > _SLOW:
            raise ValueError(
                f"It was left out, since it would take about {seconds / 60:.1f} "
                "minutes. To compute it, pass slow=True."
            )
        light = None if shared is None else method.for_contrasts(*checked, shared)
        found = light or estimator._estimate
    return Inference(found, source.model_dof, method)


def _sooner(held: Estimate, choice: Choice, shared: dict[str, Any] | None) -> bool:
    """Whether to work it out with its other priors. Loaded results never are."""
    return shared is not None and choice.prior is not None and held.reproduced is None


def _keep_to_stored(runs: Sequence[Run], weights: np.ndarray) -> None:
    """Other priors of today's method cannot be set beside an earlier one's."""
    priors = [z for z in runs if z.choice.prior is not None and z.inference]
    stale = [
        z
        for z in priors
        if z.inference and not z.choice.method.reproduces(z.inference.estimate, weights)
    ]
    for each in priors if stale else ():
        if each is not stale[0]:
            each.inference, each.error = None, ValueError(_NOT_STORED)


def _ask(
    each: Run, catalogue: Catalogue, contrasts: Sequence[Contrast], level: float
) -> None:
    if (inference := each.inference) is None:
        each.refusals = dict.fromkeys(range(len(contrasts)), str(each.error))
        return
    shown = inference.estimate.sample.regression.shown[
        catalogue.sample.regression.shown
    ]
    for at, (_, given, _) in enumerate(contrasts):
        if given.weights[:, ~shown].any():
            each.refusals[at] = _INSIDE
        else:
            each.asked[at] = given._replace(weights=given.weights[:, shown])
    # Intervals are asked for together, since a method may have much to prepare.
    single = [at for at in each.asked if not contrasts[at].joint]
    for some in filter(
        None, [single, *([at] for at in each.asked if at not in single)]
    ):
        given = stacked([each.asked[at] for at in some])
        try:
            if contrasts[some[0]].joint:
                test = inference.joint_test(given)
                numbers = {"dof": test.dof, "pvalue": test.tail, "fstat": test.stat}
                each.numbers[some[0]] = pd.Series(numbers)
                continue
            table, law = inference.with_law(given, level)
        except ValueError as error:
            each.refusals |= dict.fromkeys(some, str(error))
            continue
        for place, at in enumerate(some):
            each.numbers[at], each.laws[at] = table.iloc[place], law.only(place)
