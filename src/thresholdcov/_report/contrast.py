"""What a report is asked about: coefficients, combinations, functions and tests."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._common.checks import is_number
from .._common.messages import listing, unknown
from .._inference import combinations, delta
from .._inference.combinations import Combinations
from .._panel.sample import Sample

_SPELT_OUT = 3  # terms, beyond which a combination is described and not written out


class Question(NamedTuple):
    heading: str | None  # as the user named it
    asked: Any
    joint: bool = False

    @property
    def by_position(self) -> bool:
        """Whether it holds weights that name no coefficient."""
        if isinstance(self.asked, pd.DataFrame | pd.Series):
            return isinstance(self.asked.axes[-1], pd.RangeIndex)
        parts = self.asked if isinstance(self.asked, list | tuple) else [self.asked]
        bare = isinstance(self.asked, list) and all(map(is_number, parts))
        return bare or any(
            isinstance(z, np.ndarray | list) and np.asarray(z).dtype.kind in "iufb"
            for z in parts
        )


class Contrast(NamedTuple):
    """A question, put to one fit."""

    name: str
    given: Combinations
    joint: bool

    def estimate(self, sample: Sample) -> float:
        params = sample.regression.coefficients.to_numpy()
        return float((self.given.weights @ params - self.given.values)[0])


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


def put(
    question: Question, sample: Sample, others: Sequence[Hashable] = ()
) -> Contrast:
    """``Mistake`` if it names a coefficient that the fit lacks.

    ``others`` are the names in other fits, which text may mean too.
    """
    asked, names = question.asked, sample.names
    named = isinstance(asked, Hashable) and (asked in names or asked in others)
    parts = asked if isinstance(asked, list | tuple) else [asked]
    if not (named or question.joint) and len(parts) > 1 and _are_among(parts, others):
        return put(_whichever(question, names), sample, others)
    selected = isinstance(asked, pd.DataFrame) and asked.columns.isin(others).any()
    if named or selected or all(isinstance(part, str) for part in parts):
        every = [*dict.fromkeys([*names, *others])]
        given = _own(
            combinations.read({asked: 1} if named else asked, every), every, names
        )
    elif question.joint:
        given = combinations.hypothesis(asked, None, None, names)
    elif callable(asked):
        given = delta.linearised(asked, sample)
    else:
        given = combinations.read(asked, names)
    if question.joint:
        return Contrast(str(question.heading), given, True)
    if len(given.weights) != 1 or not given.weights.any():
        raise ValueError(
            "Each coefficient must be one name or one combination, with some weight, "
            f"but one has {len(given.weights)} rows. For several, use coefficients=; "
            "for the mean of a selection, pass its .mean()."
        )
    written = named or isinstance(asked, str) or callable(asked)
    name = str(given.labels[0]) if written else _described(given, names)
    return Contrast(question.heading or (str(asked) if named else name), given, False)


def _are_among(parts: Sequence[Any], names: Sequence[Hashable]) -> bool:
    return all(isinstance(part, str) and part in names for part in parts)


def _whichever(question: Question, names: list[Hashable]) -> Question:
    """The one of several names that this fit has."""
    if len(had := [name for name in question.asked if name in names]) > 1:
        raise ValueError(
            f"One fit has {listing(had)}, so they cannot share a row. To show each of "
            "them, give the list as coefficients=."
        )
    heading = question.heading or " or ".join(question.asked)
    return Question(heading, (had or question.asked)[0])


def _own(
    given: Combinations, every: list[Hashable], names: list[Hashable]
) -> Combinations:
    """From weights on ``every`` name, of which the fit's own come first."""
    for name, weights in zip(every, given.weights.T, strict=True):
        if name not in names and weights.any():
            raise unknown("coefficient", name, names)
    return given._replace(weights=given.weights[:, : len(names)])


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
