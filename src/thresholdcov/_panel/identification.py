"""Which columns of a model are redundant, and which coefficients that leaves unknown.

If ``a + b = c``, dropping ``c`` changes no fitted value, but ``a`` and ``b`` then take
over its coefficient. They stay in the model, and are not reported.
"""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import replace
from itertools import compress
from typing import NamedTuple

import numpy as np

from .._common.messages import listing
from .._common.numerics import Bools, Floats, Ints, redundant_columns
from .regression import Constant, Regression

_CLEARLY = 1e-9  # an eigenvalue of the columns' correlations that rounding cannot give
_INVOLVED = 1e-10  # of a redundant column's length, which only this other one explains


class Identified(NamedTuple):
    kept: Bools  # columns that span them all
    shown: Bools  # those of them whose coefficients do not depend on that choice

    def note(self, names: Sequence[Hashable]) -> str:
        dropped = listing(compress(names, ~self.kept))
        note = f"Left out, since other terms or the effects span them: {dropped}."
        if (self.kept != self.shown).any():
            hidden = listing(compress(names, self.kept & ~self.shown))
            note += f" Not reported, since they cannot be told from those: {hidden}."
        return note


def identify(
    x: Floats, constant: Constant | None = None, effects: Bools | None = None
) -> Identified:
    """The constant and the dummies for ``effects`` are the last columns to go."""
    every = np.ones(x.shape[1], bool)
    with np.errstate(all="ignore"):
        gram = x.T @ x
        length = np.sqrt(np.diag(gram))
        gram /= np.outer(length, length)
    if np.isfinite(gram).all() and (np.linalg.eigvalsh(gram) > _CLEARLY).all():
        return Identified(every, every)
    if not np.isfinite(x).all():  # Sample.build names those rows.
        return Identified(every, every)
    order = _by_importance(x, constant, effects)
    root = np.asarray(np.linalg.qr(x / np.abs(x).max(axis=0).clip(1e-300), mode="r"))
    root /= np.linalg.norm(root, axis=0).clip(1e-300)
    kept = ~redundant_columns(root[:, order])[np.argsort(order)]
    inverse, shown = np.linalg.pinv(root[:, kept], 0), kept.copy()
    shares = np.abs(inverse @ root[:, ~kept]).max(axis=1, initial=0)
    shown[kept] = shares < _INVOLVED * np.linalg.norm(inverse, axis=1)
    return Identified(kept, shown)


def _by_importance(x: Floats, constant: Constant | None, effects: Bools | None) -> Ints:
    """Later columns go first, but of dummies the earliest, as a reference does."""
    rank, place = np.zeros(x.shape[1]), np.arange(x.shape[1])
    if effects is not None:
        rank -= effects
    if constant is not None:
        rank -= 2 * constant.column
    dummy = (x == 0).any(axis=0) & (x >= 0).all(axis=0)
    return np.lexsort((np.where(dummy, -place, place), ~dummy, rank))


def reduced(regression: Regression) -> Regression:
    """Without redundant columns, and with a note if there were any."""
    x, constant, effects = regression.x, regression.constant, regression.effects
    kept, shown = found = identify(x, constant, effects)
    if kept.all() or not len(x):
        return regression
    if not shown.any():
        raise ValueError(
            f"No coefficient is identified. {found.note(regression.names)} Drop one "
            "term from each set of collinear ones, and fit again."
        )
    if constant is not None:
        loadings = constant.loadings[kept]
        if constant.loadings[~kept].any():
            whole = x @ constant.loadings
            loadings = np.linalg.lstsq(x[:, kept], whole, rcond=None)[0]
        constant = replace(constant, loadings=loadings)
    params = regression.params[kept] * shown[kept, None]
    return replace(
        regression,
        y=x[:, kept] @ params + regression.residuals[:, None],
        x=x[:, kept],
        params=params,
        names=list(compress(regression.names, kept)),
        constant=constant,
        effects=None if effects is None else effects[kept],
        hidden=None if shown[kept].all() else ~shown[kept],
        notes=(*regression.notes, found.note(regression.names)),
    )
