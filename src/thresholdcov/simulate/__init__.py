"""Seeded panels from the designs that the estimators are judged on."""

from __future__ import annotations

import numpy as np
import pandas as pd

from .._common.checks import one_of
from . import _designs

__all__ = ["DESIGNS", "panel"]

#: The names of the designs. The first seven are those of Bai, Choi and Liao.
DESIGNS = tuple(_designs.RECIPES)


def panel(
    design: str,
    n_entities: int = 50,
    n_periods: int = 100,
    *,
    seed: int | list[int] | np.random.Generator | None = None,
    n_regressors: int = 1,
    missing: float = 0.0,
    weights: bool = False,
) -> pd.DataFrame:
    """Draw ``y = entity effect + period effect + x + u``; every slope is 1.

    Parameters
    ----------
    design : str
        One of :data:`DESIGNS`, which sets the processes of ``x`` and ``u``.
    n_entities, n_periods : int
        The size of the panel.
    seed : optional
        Anything that ``numpy.random.default_rng`` takes.
    n_regressors : int
        With more than one, they are named ``x1``, ``x2``, ... Each is an equal mix
        of its own draw of the design's ``x`` and a shared one: correlation 0.5.
    missing : float
        The chance that each row is left out.
    weights : bool
        Add a column ``weight``, standard log-normal across entities.

    Returns
    -------
    DataFrame
        Indexed by entity and period, ready for ``PanelOLS.from_formula``.
    """
    recipe = _designs.RECIPES[one_of("design", design, DESIGNS)]
    if min(n_entities, n_periods) < 2 or n_regressors < 1 or not 0 <= missing < 1:
        raise ValueError(
            "n_entities and n_periods must be at least 2, n_regressors at least 1, "
            "and missing at least 0 and below 1."
        )
    draw = _designs.Draw(np.random.default_rng(seed), n_entities, n_periods)
    columns = _designs.columns(recipe, draw, n_regressors, weights)
    index = pd.MultiIndex.from_product(
        [range(n_entities), range(n_periods)], names=["entity", "period"]
    )
    data = pd.DataFrame({name: c.ravel() for name, c in columns.items()}, index)
    return data[draw.rng.random(len(data)) >= missing] if missing else data
