"""Write the estimates as a regression, with notes on how they were made."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._common.messages import listing
from .._common.numerics import Bools, Floats
from .._panel.absorbing import spanning
from .._panel.effects import n_effects
from .._panel.regression import Regression
from .estimates import Estimates
from .panel import Panel
from .residuals import outcome_and_paths

_SPANNED = 1e-9  # of a path's square: what rounding leaves of one that is in the model
_MOST_COHORTS = 40  # that a summary lists


def regression(
    panel: Panel,
    found: Estimates,
    names: list[Any],
    shown: Bools,
    outcome: Any,
    notes: list[str],
) -> Regression:
    """The estimates that are not ``shown`` stay in the model, and so move no interval.

    So do the effect's paths, because an estimator must know what they take from the
    residuals. With few cohorts that is much of the shocks that those share.
    """
    (period, entity), k = panel.cells, len(names)
    root = np.sqrt(panel.first_weights)[entity]
    cells = period * len(panel.onset) + entity
    grids = outcome_and_paths(panel)
    columns = grids.reshape(len(grids), -1).take(cells, axis=1)
    level = panel.y.sum(axis=0) / panel.seen.sum(axis=0)  # which would cost digits
    y = (panel.y - level).take(cells)
    if panel.weights is not None:
        columns, y = columns * root, y * root
    x, gram = _regressors(panel, found, root, len(columns) - 1)
    params, length = gram @ (x[:k] @ y), np.linalg.norm(columns[1:], axis=1)
    columns -= columns @ x[:k].T @ gram @ x[:k]
    paths = columns[1:] / length.clip(1e-300)[:, None]
    paths = spanning(paths.T, _SPANNED).T @ paths
    x = x[: k + len(paths)]
    x[k:] = paths
    y = columns[0] - paths @ columns[0] @ paths + params @ x[:k]
    is_path = np.arange(len(x)) >= k
    stages = [panel.index]
    if len(y) < len(panel.index):
        stages.append(panel.index[panel.rows.kept])
    removed = entity, period
    return Regression(
        y=y[:, None],
        x=x.T,
        params=np.pad(params, (0, len(paths)))[:, None],
        names=[*names, *(f"path {at + 1}" for at in range(len(paths)))],
        stages=stages,
        constant=None,
        debiased=True,
        extra_df=n_effects(removed) + 1,
        rows=panel.rows,
        about={
            "model": "Callaway and Sant'Anna",
            "outcome": outcome,
            "effects": "+".join(map(str, filter(None, panel.index.names))) or None,
        },
        removed=removed,
        stated=True,
        root=None if panel.weights is None else root,
        effects=is_path,
        hidden=~np.pad(shown, (0, len(paths))),
        notes=(_on_cohorts(panel), *notes, *_on_left_out(panel, found)),
        kind="an average of differences in differences",
    )


def _regressors(
    panel: Panel, found: Estimates, root: Floats, spare: int
) -> tuple[Floats, Floats]:
    """The (k + spare, n) rows of a (a'a)^-1, whose influence is a; and a'a."""
    (period, entity), k = panel.cells, len(found.keys)
    totals = np.bincount(found.kind, panel.first_weights)
    flat = (found.weights / totals).reshape(k, -1)
    gram = flat @ found.weights.reshape(k, -1).T
    x, cells = (
        np.empty((k + spare, len(root))),
        period * len(totals) + found.kind[entity],
    )
    np.linalg.solve(gram, flat).take(cells, axis=1, out=x[:k], mode="clip")
    if panel.weights is not None:
        x[:k] *= root
    return x, gram


def _on_cohorts(panel: Panel) -> str:
    dates, sizes = np.unique(panel.adopted[~panel.never], return_counts=True)
    cohorts = (f"{panel.cohorts[z]} ({n:,})" for z, n in zip(dates, sizes, strict=True))
    note = (
        f"Cohorts and their sizes: {listing(cohorts, _MOST_COHORTS)}. Never treated: "
        f"{panel.never.sum():,}."
    )
    if panel.moved:
        note += f" Dates of adoption that were moved to a period: {panel.moved:,}."
    return note


def _on_left_out(panel: Panel, found: Estimates) -> list[str]:
    parts, treated = [*panel.left_out], np.flatnonzero(~panel.never)
    if count := np.count_nonzero(~panel.seen[panel.onset[treated] - 1, treated]):
        parts.append(f"{count:,} of the treated, with a hole in their base period")
    if found.uncompared:
        parts.append(
            f"{found.uncompared:,} of the cohorts' effects, in periods that have no "
            "entity to compare with"
        )
    return [f"Left out: {'; '.join(parts)}."] * bool(parts)
