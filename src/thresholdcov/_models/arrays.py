"""Read a regression from bare arrays, which know nothing of the model."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._common.messages import warn
from .._common.numerics import Floats, power_of_two
from .._panel.agreement import all_equal
from .._panel.regression import LEAST_SQUARES, Constant, Regression, residuals_of
from .._panel.rows import Rows
from .._panel.ties import with_ties
from .dummies import constant_of, with_dummies

_MOST_IMBALANCE = 0.02  # standard errors


def read(
    y: Any,
    x: Any,
    params: Any,
    entity_ids: Any,
    time_ids: Any,
    debiased: bool,
    extra_df: int,
) -> Regression:
    indexes = [
        given.index
        for given in (x, y, entity_ids, time_ids)
        if isinstance(given, pd.Series | pd.DataFrame)
    ]
    if not all_equal(indexes):
        warn(
            "y, x, entity_ids and time_ids have different indexes, and were matched by "
            "position. Select the same rows of each, in one order, or pass arrays.",
            UserWarning,
        )
    columns = getattr(x.to_frame() if isinstance(x, pd.Series) else x, "columns", None)
    y, x, params = _matrix(y, "y"), _matrix(x, "x"), _matrix(params, "params")
    n, k = x.shape
    if y.shape != (n, 1) or params.shape != (k, 1):
        raise ValueError(
            f"The regressors have {n} rows and {k} columns, which needs {n} "
            f"outcomes or residuals and {k} params, not shapes {y.shape} and "
            f"{params.shape}."
        )
    rows = panel_index(entity_ids, time_ids, n)
    names = list(range(k) if columns is None else columns)
    with np.errstate(all="ignore"):  # Sample.build names any infinite values.
        constant = _constant(y, x, params, rows) if n else None
    flat = (
        Rows(np.arange(n), n, indexes[0], sources=tuple(indexes)) if indexes else None
    )
    parts = y, x, params, names, [rows], constant, debiased, extra_df, flat
    return Regression(*parts, kind=LEAST_SQUARES)


def with_params(regression: Regression, params: Any) -> Regression:
    """For a regression whose outcome is its residuals."""
    if params is None:
        return replace(regression, has_params=False)
    names = regression.names
    if isinstance(params, pd.Series) and set(params.index) == set(names):
        params = params.loc[names]
    params = _matrix(params, "params")
    if params.shape != regression.params.shape:
        raise ValueError(
            f"There are {len(names)} regressors but {params.size} params. Give one "
            "for each."
        )
    return replace(regression, y=regression.y + regression.x @ params, params=params)


def with_its_design(
    regression: Regression, whole: Regression | None = None
) -> Regression:
    """With the dummies and ties that it shows. ``whole`` has redundant columns too."""
    found = _with_its_dummies(regression, whole)
    x, root = found.x, found.root
    if root is None and found.constant is not None:
        root = x @ found.constant.loadings
    return with_ties(found, x if root is None else x / root[:, None])


def _with_its_dummies(regression: Regression, whole: Regression | None) -> Regression:
    """Dummies show their weights."""
    x, names = (whole or regression).x, (whole or regression).names
    sparse = x[:, (x == 0).any(axis=0) & (x >= 0).all(axis=0)]
    if sparse.shape[1] < 2 or not np.isfinite(x).all():
        return regression

    def dummies_under(root: Floats) -> int:
        plain = sparse / root[:, None]
        marked = plain >= plain.max(axis=0) * (1 - 1e-12)
        return int((marked | (plain == 0)).all(axis=0).sum())

    # The root of the weights is the constant, or else what the dummies hold in a row.
    sparse = sparse[:, np.argsort(np.count_nonzero(sparse, axis=0), kind="stable")]
    roots = (
        np.ones(len(x)),
        *x.T,
        sparse[np.arange(len(x)), (sparse > 0).argmax(axis=1)],
    )
    root = max((z for z in roots if (z > 0).all()), key=dummies_under)
    plain = x / root[:, None]
    plain = np.where(np.abs(plain - 1) < 1e-12, 1, plain)
    weighted = replace(regression, root=None if root is roots[0] else root)
    found = with_dummies(weighted, plain, names)
    if found.held and found.constant is not None:  # which may have been another column
        kept = plain[:, pd.Index(names).isin(found.names)]
        found = replace(found, constant=constant_of(kept, absorbed=True))
    return found if found.held else regression


def scores_balance(x: Floats, residuals: Floats) -> bool:
    """Whether the scores sum to zero, as closely as a converged fit leaves them."""
    residuals = residuals / power_of_two(residuals)
    scores = x / np.abs(x).max(axis=0).clip(1e-300) * residuals[:, None]
    # A dummy for a single row has no score but its rounding.
    spread = np.linalg.norm(scores, axis=0) + 1e-3 * np.sqrt(np.mean(residuals**2))
    return not (np.abs(scores.sum(axis=0)) > _MOST_IMBALANCE * spread).any()


def _matrix(values: Any, name: str) -> Floats:
    try:
        if isinstance(values, pd.Series | pd.DataFrame):
            values = values.astype(float)
        array = np.asarray(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must hold only numbers: {error}") from error
    if array.ndim > 2:
        raise ValueError(f"{name} must have one or two dimensions, not {array.ndim}.")
    return array if array.ndim == 2 else array.reshape(-1, 1)


def panel_index(entity_ids: Any, time_ids: Any, n: int) -> pd.MultiIndex:
    codes, levels, names = [], [], []
    for what, ids in (("entity", entity_ids), ("period", time_ids)):
        names.append(getattr(ids, "name", None))
        if isinstance(ids, list | tuple):
            ids = pd.Index(ids, tupleize_cols=False)
        elif not isinstance(
            ids, pd.Series | pd.Index | pd.api.extensions.ExtensionArray
        ):
            ids = np.asarray(ids).ravel()
        if len(ids) != n:
            raise ValueError(
                f"There are {n} rows but {len(ids)} {what} labels. Give one a row."
            )
        code, level = _factorize(ids)
        codes.append(code)
        levels.append(level)
    return pd.MultiIndex(levels, codes, names=names, verify_integrity=False)


def _factorize(ids: Any) -> tuple[Any, Any]:
    """Small whole numbers serve as their own codes; labels may go unused."""
    whole = isinstance(ids, np.ndarray) and ids.dtype.kind == "i" and len(ids)
    if whole and ids.min() >= 0 and (largest := int(ids.max())) < len(ids):
        return ids.copy(), np.arange(largest + 1, dtype=ids.dtype)
    return pd.factorize(ids)


def _constant(
    y: Floats, x: Floats, params: Floats, rows: pd.MultiIndex
) -> Constant | None:
    """Find the constant among bare regressors.

    Weights turn it into some column of one sign. Effects absorb it if its scores
    sum to zero in every entity or every period.
    """
    lows, highs = x.min(axis=0), x.max(axis=0)
    # A column that does not vary is tried first.
    for at in np.argsort(lows != highs, kind="stable"):
        column, low, high = x[:, at], lows[at], highs[at]
        loadings = 1.0 * (np.arange(len(lows)) == at)
        if low <= 0 <= high:
            continue
        scores = column * residuals_of(y, x, params)
        scores /= power_of_two(scores)
        sums = (np.bincount(np.maximum(codes, 0), scores) for codes in rows.codes)
        absorbed = any(len(s) > 1 and s @ s < 1e-12 * (scores @ scores) for s in sums)
        if absorbed or high - low <= 1e-12 * abs(high):
            return Constant(loadings, absorbed)
    return None
