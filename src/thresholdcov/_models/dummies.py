"""Say which sets of effects a fit holds as dummies.

A set counts only if the model does span it, so a name that misleads can do no harm.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from .._common.numerics import Floats, Ints
from .._panel.absorbing import net
from .._panel.agreement import nested
from .._panel.effects import coded, crossed, n_levels, unspanned
from .._panel.regression import Constant, Regression
from .terms import levels_of

_COLUMN = re.compile(r"(?:C\(\s*)?([^,()]*)")
_EVENT_TIME = re.compile(r"(?<![^\W_])-\d")
_LEFT_OVER = 1e-5  # of a vector's length, which iterative demeaning stays far below
_REFERENCE = 2  # times the largest level: more rows than that are no omitted level


def constant_of(exog: Floats, absorbed: bool) -> Constant | None:
    """The constant of unweighted regressors: one column, or a full set of dummies."""
    if not exog.size:
        return None
    flat = (exog == exog[0]).all(axis=0) & (exog[0] != 0)
    if flat.any():
        return Constant(np.eye(len(flat))[np.argmax(flat)], absorbed)
    length = np.linalg.norm(exog, axis=0).clip(1e-300)
    loadings = (
        np.linalg.lstsq(exog / length, np.ones(len(exog)), rcond=None)[0] / length
    )
    return Constant(loadings, absorbed) if np.allclose(exog @ loadings, 1) else None


def with_dummies(
    regression: Regression,
    plain: Floats,
    names: Sequence[Hashable],
    formula: str | None = None,
) -> Regression:
    """``plain`` are the fit's columns, unweighted and not demeaned as far as known."""
    k, removed = len(regression.names), regression.removed
    panel = [
        codes
        for codes in map(np.asarray, regression.stages[-1].codes)
        # Too few columns cannot hold them, unless coarser effects help.
        if codes.min(initial=0) >= 0
        and n_levels(codes) / 2
        <= k + sum(n_levels(each) for each in removed if nested(codes, each))
    ]
    terms, others = _terms(regression, plain, levels_of(names, formula))
    held = _spanned(regression, [*panel, *terms])
    by_hand = _by_hand(plain, names, others, (*removed, *held))
    guessed = _spanned(regression, by_hand)
    named = [
        names[at]
        for at in others
        if any(nested(z, plain[:, at]) for z in guessed) and np.ptp(plain[:, at])
    ]
    return replace(regression, held=unspanned(held + guessed), by_hand=tuple(named))


def _terms(
    regression: Regression, plain: Floats, levels: list[dict[str, str]]
) -> tuple[list[Ints], list[int]]:
    """The levels of each categorical term, and the columns that are in no term."""
    terms: dict[frozenset[str], list[int]] = defaultdict(list)
    for at, factors in enumerate(levels):
        terms[frozenset(factors)].append(at)
    others = terms.pop(frozenset(), [])
    codes: dict[str, Ints] = {}
    for term in sorted(terms, key=len):  # A factor's first term tells all its levels.
        for factor in term - codes.keys():
            name = _COLUMN.findall(factor)[0].strip()
            labels = regression.columns.own(name)
            if labels is None:
                own = coded(np.array([levels[at][factor] for at in terms[term]]))
                labels = plain[:, terms[term]] @ (1.0 + own)
                if len(term) > 1 and regression.removed:
                    labels = _filled(labels, regression)
            codes[factor] = coded(labels)
    entity = np.asarray(regression.stages[-1].codes[0])
    recur = n_levels(entity) < len(entity)
    timed = {  # A code such as -9 for an entity's unknown industry is no event time.
        factor
        for each in levels
        for factor, level in each.items()
        if _EVENT_TIME.match(level)
    } - {factor for factor in codes if recur and nested(entity, codes[factor])}
    # Event times, and factors of two levels, are what a study estimates.
    return [
        crossed([codes[factor] for factor in term])
        for term in terms
        if max(n_levels(codes[factor]) for factor in term) > 2 and not term & timed
    ], others


def _filled(labels: Floats, regression: Regression) -> Floats:
    """Where a factor's own dummies were absorbed, the panel knows its other rows."""
    # A single level is nested in anything, so it is looked for in the effects alone.
    panel = regression.stages[-1].codes if len(np.unique(labels)) > 2 else ()
    for codes in map(coded, 2 * (*regression.removed, *panel)):
        if nested(codes[labels != 0], labels[labels != 0]):
            known = np.bincount(codes, labels != 0).clip(1)
            filled = (np.bincount(codes, labels) / known)[codes]
            labels = filled if np.ptp(filled) else labels
    return labels


def _by_hand(
    plain: Floats, names: Sequence[Hashable], columns: list[int], known: Sequence[Ints]
) -> list[Ints]:
    """Dummies whose names begin alike, which exclude each other and lack one level."""
    marks = {}
    for at in columns:
        marked = plain[plain[:, at] != 0, at]
        if 0 < len(marked) < len(plain) and (marked == marked[0]).all():
            marks[at] = 1 * (plain[:, at] != 0)
    for codes in known:  # whose own dummies are accounted for
        own = [at for at, mark in marks.items() if nested(codes, mark)]
        for at in own if len(own) >= n_levels(codes) - 1 else ():
            del marks[at]
    pools: dict[str, list[int]] = defaultdict(list)
    for at in marks:
        pools[re.split(r"[\W\d_]", str(names[at]))[0]].append(at)
    return [
        codes
        for pool in pools.values()
        if len(pool) > 1 and not any(_EVENT_TIME.search(str(names[at])) for at in pool)
        for codes in _exclusive(plain[:, pool] != 0)
    ]


def _exclusive(dummies: np.ndarray) -> Iterator[Ints]:
    marks = sparse.csc_matrix(dummies, dtype=np.int64)
    apart = (marks.T @ marks).toarray() == 0
    left = list(np.argsort(-apart.sum(axis=1), kind="stable"))
    while left:
        members: list[int] = []
        for at in left:
            if apart[at, members].all():
                members.append(at)
        left = [at for at in left if at not in set(members)]
        codes = marks[:, members] @ np.arange(1, len(members) + 1)
        omitted, *sizes = np.bincount(codes)
        if n_levels(codes) > 2 and omitted <= _REFERENCE * max(sizes):
            yield coded(codes)


def _spanned(regression: Regression, sets: list[Ints]) -> list[Ints]:
    """Those that the regressors complete, as an arbitrary value by level shows."""
    x, removed, root = regression.x, regression.removed, regression.root
    sets = [
        codes
        for codes in sets
        if 1 < n_levels(codes) < len(x) and not any(nested(z, codes) for z in removed)
    ]
    if not sets or not x.size or not np.isfinite(x).all():
        return []
    values = np.random.default_rng(0).standard_normal(len(x))
    trials: Floats = np.column_stack([values[coded(codes)] for codes in sets])
    trials = net(trials if root is None else trials * root[:, None], removed, root)
    q = np.linalg.qr(x)[0]
    left, whole = (
        np.linalg.norm(z, axis=0) for z in (trials - q @ (q.T @ trials), trials)
    )
    return [
        codes
        for codes, a, b in zip(sets, left, whole, strict=True)
        if a < _LEFT_OVER * b
    ]
