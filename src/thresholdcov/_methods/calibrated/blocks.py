"""Find the separate equations of a stacked model.

Two rows are linked if the fit of one depends on the outcome of the other. That does not
depend on how the model is written. A *block* is a set of rows with no link outside it.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from ..._common.numerics import EMPTY, Bools, Floats, Ints
from ..._panel.absorbing import net, spanning
from ..._panel.agreement import nested
from ..._panel.effects import coded, crossed, n_levels
from ..._panel.model_effects import model_effects
from ..._panel.sample import Sample

_LINK = 1e-4  # of the strongest; iterative demeaning leaves less between blocks
_EXACT = 1e-20  # of the mean square: rounding, and no outcome in a small unit


def find_blocks(sample: Sample) -> Ints | None:
    """Each row's block, or -1 if it is in none that has a coefficient.

    None if the model is one equation, or if its blocks share no entity.
    """
    regression, layout = sample.regression, sample.layout
    if regression.one_equation:
        return None
    parts = _linked(sample)
    inside, count = parts >= 0, parts.max() + 1
    has_effects = bool(regression.removed or regression.held)
    if count == 0 or (count == 1 and not (layout.repeats and has_effects)):
        return None
    cells = crossed([layout.entity, layout.period])
    if count == 1:  # Other equations may have effects and no coefficient.
        squares = regression.residuals**2
        others = ~inside & (squares > EMPTY * squares[inside].mean())
        return parts if np.isin(cells[others], cells[inside]).any() else None
    if count == len(regression.names) and regression.constant and not has_effects:
        # A table of means, as in y ~ treated * post, is one equation or a few.
        blocks = _by_equation(sample, parts, cells)
        several = blocks is not None and 0 < blocks.max() < count // 2
        return blocks if several else None
    if nested(layout.entity[inside], parts[inside]):
        return None
    blocks = _by_equation(sample, parts, layout.entity)
    blocks = parts if blocks is None else blocks
    return None if _only_shifts(sample, blocks, cells) else blocks


def _only_shifts(sample: Sample, blocks: Ints, cells: Ints) -> bool:
    """Whether the slopes only set the blocks' effects apart, and leave no equation.

    A law in one of two groups does that for the periods before it and after it.
    """
    effects = model_effects(sample)
    sets = effects.sets if nested(cells, blocks) else effects.removed
    if not (sets and effects.slopes):
        return False
    own = [crossed([codes, blocks + 1]) for codes in sets]
    return not spanning(net(sample.regressors.T, own, sample.regression.root)).size


def _linked(sample: Sample) -> Ints:
    """The sets of linked rows in which the slopes have any weight."""
    regression, effects = sample.regression, model_effects(sample)
    slopes, sets = ~effects.columns, effects.sets
    if not slopes.any():
        slopes, sets = ~slopes, effects.removed
    if not regression.stated:  # Each equation's own effects would pass for shared ones.
        sets = regression.held
    contrasts = sample.basis.transform[slopes]
    span = np.linalg.qr((contrasts / np.abs(contrasts).max(axis=1, keepdims=True)).T)[0]
    q, rng = regression.x @ (sample.basis.transform @ span), np.random.default_rng(0)
    # Regressors can undo a set's links only if they are about as many as its levels.
    firm = [codes for codes in sets if n_levels(codes) > slopes.sum() + 2]

    def neighbours(rows: Bools) -> Bools:
        trial: Floats = (rng.standard_normal(len(rows)) * rows)[:, None]
        fitted = q @ (q.T @ trial)
        least = _LINK * np.abs(fitted).max()
        if len(firm) < len(sets):
            fitted += trial - net(trial, sets, regression.root)
        rows = rows | (np.abs(fitted[:, 0]) > least)
        for codes in firm:
            rows |= np.bincount(codes, rows)[codes] > 0
        return rows

    leverage, parts = np.einsum("nk,nk->n", q, q), np.full(len(q), -1)
    while (left := leverage * (parts < 0)).max() > _LINK**2 * leverage.max():
        rows, before = np.arange(len(q)) == left.argmax(), 0
        while before < (before := rows.sum()) < len(rows):
            rows = neighbours(rows)
        parts[rows | np.isin(parts, parts[rows & (parts >= 0)])] = parts.max() + 1
    # Rows that are fitted exactly are no equation, and have no residual to go by.
    sizes, squares = np.bincount(parts + 1), regression.residuals**2
    own, usual = np.bincount(parts + 1, squares), sizes * squares.mean()
    exact = own <= _EXACT * usual
    if (doubtful := (~exact & (own < _LINK**2 * usual))[1:]).any():
        # Iterative demeaning leaves that much. An exact fit takes any outcome whole.
        trial = rng.standard_normal((len(q), 1))
        rest = (net(trial, sets, regression.root) - q @ (q.T @ trial))[:, 0]
        exact[1:] |= doubtful & (np.bincount(parts + 1, rest**2) < _LINK**2 * sizes)[1:]
    parts[((sizes == 1) | exact)[parts + 1]] = -1
    parts[parts >= 0] = coded(parts[parts >= 0])
    return parts


def _by_equation(sample: Sample, parts: Ints, own: Ints) -> Ints | None:
    """Join the parts of one equation, which a label shows and their links do not.

    Without period effects, for example, nothing links the never treated to the others.
    Within an equation, each level of ``own`` must lie in one part.
    """
    inside = parts >= 0
    cells = crossed([sample.layout.entity, sample.layout.period])
    labels = [
        label
        for label in (0 * cells, *_labels(sample, parts))
        if nested(parts[inside], label[inside])
        and nested(crossed([own[inside], label[inside]]), parts[inside])
    ]
    if not labels:
        return None
    best = min(
        labels, key=lambda z: (n_levels(z[inside]), -n_levels(crossed([cells, z])))
    )
    used = np.isin(best, best[inside])
    blocks = np.full(len(parts), -1)
    blocks[used] = coded(best[used])
    return blocks


def _labels(sample: Sample, parts: Ints) -> Iterator[Ints]:
    """Eras, and then the columns of the user's table."""
    period, inside = sample.layout.period, parts >= 0
    eras = np.arange(len(sample.layout.periods))
    for part in range(parts.max() + 1):
        own = eras[period[parts == part]]
        eras[np.isin(eras, own)] = own.min()
    yield eras[period]
    table = sample.regression.columns.table
    for _, column in () if table is None else table.items():
        with suppress(TypeError):  # lists and the like
            if column[inside].nunique() <= parts.max() + 1:
                yield coded(column)
