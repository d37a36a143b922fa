"""What a report is asked about: coefficients, combinations, functions and tests."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._common.messages import listing
from .._inference import combinations, delta
from .._inference.combinations import Combinations
from .._panel.sample import Sample

_SPELT_OUT = 3  # terms, beyond which a combination is described and not written out


class Question(NamedTuple):
    heading: str | None  # as the user named it
    asked: Any
    joint: bool = False


class Contrast(NamedTuple):
    """A question, put to one fit."""

    name: str
    given: Combinations
    joint: bool


def questions(coefficient: Any, coefficients: Any, tests: Any) -> list[Question]:
    """Empty if nothing was named."""
    if coefficient is not None and coefficients is not None:
        raise ValueError("Give coefficient or coefficients=, not both.")
    if tests is not None and not isinstance(tests, Mapping):
        raise ValueError(
            "tests must be a dict from heading to hypothesis, as in "
            "tests={'Leads': results.select(until=-1)}."
        )
    found = [] if coefficient is None else [Question(None, coefficient)]
    if coefficients is not None:
        found = list(_several(coefficients))
        if not found:
            raise ValueError("coefficients is empty. Name one, or leave it out.")
    return found + [Question(str(k), v, True) for k, v in (tests or {}).items()]


def _several(given: Any) -> Iterator[Question]:
    if isinstance(given, pd.DataFrame):  # from select
        given = dict(given.iterrows())
    if isinstance(given, Mapping):
        return (Question(str(heading), asked) for heading, asked in given.items())
    several = isinstance(given, Sequence | pd.Index | np.ndarray) and not isinstance(
        given, str
    )
    return (Question(None, asked) for asked in (given if several else [given]))


def put(question: Question, sample: Sample) -> Contrast:
    """``Mistake`` if it names a coefficient that the fit lacks."""
    asked, names = _without_zeros(question.asked), sample.names
    if question.joint:
        # As for wald_test, a dict gives each formula its value.
        restriction, formula = (
            (None, asked) if isinstance(asked, Mapping) else (asked, None)
        )
        given = combinations.hypothesis(restriction, None, formula, names)
        return Contrast(str(question.heading), given, True)
    named = isinstance(asked, Hashable) and asked in names
    if callable(asked):
        given = delta.linearised(asked, sample)
    else:
        given = combinations.read({asked: 1} if named else asked, names)
    if len(given.weights) != 1 or not given.weights.any():
        raise ValueError(
            "Each coefficient must be one name or one combination, with some weight, "
            f"but one has {len(given.weights)} rows. For several, use coefficients=; "
            "for the mean of a selection, pass its .mean()."
        )
    written = named or isinstance(asked, str) or callable(asked)
    name = str(given.labels[0]) if written else _described(given, names)
    return Contrast(question.heading or (str(asked) if named else name), given, False)


def _without_zeros(asked: Any) -> Any:
    """A selection from one fit lists coefficients that another may lack."""
    if isinstance(asked, pd.Series) and not isinstance(asked.index, pd.RangeIndex):
        return asked[asked != 0]
    if isinstance(asked, pd.DataFrame) and not isinstance(asked.columns, pd.RangeIndex):
        table = asked.loc[:, (asked != 0).any()]
        return [row.to_dict() for _, row in table.iterrows()]
    return asked


def _described(given: Combinations, names: Sequence[Hashable]) -> str:
    (at,) = np.nonzero(given.weights[0])
    weights, terms = given.weights[0, at], [names[each] for each in at.tolist()]
    if len(at) == 1 and weights[0] == 1:
        return str(terms[0])
    span = f"{listing(terms[:-1], 8)} and {terms[-1]}"
    if len(at) > 2 and np.ptp(at) == len(at) - 1:
        span = f"{terms[0]} to {terms[-1]}"
    if len(at) > 1 and np.isclose(weights.sum(), 1) and (weights > 0).all():
        mean = "Mean" if np.allclose(weights, weights[0]) else "Weighted mean"
        return f"{mean} of {span}"
    if len(at) > _SPELT_OUT:
        return f"{'Sum' if (weights == 1).all() else 'Weighted sum'} of {span}"
    return combinations.spelt_out(weights, terms)
