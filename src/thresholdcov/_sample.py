"""A regression as the estimators see it: checked arrays, labels and a layout."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ._clusters import cluster_codes
from ._core import Bools, Floats
from ._core.basis import Basis, Constant, orthonormal_basis
from ._layout import Layout
from ._messages import unknown


class Context(NamedTuple):
    """What a model knows about its regression, and bare arrays do not."""

    names: list[Hashable]
    stages: list[pd.MultiIndex]  # the rows as given, ..., the rows in the regression
    constant: Constant | None


@dataclass(frozen=True)
class Sample:
    y: Floats
    x: Floats
    params: Floats
    names: list[Hashable]
    layout: Layout
    basis: Basis
    focus: Bools  # without a constant that effects absorb
    absorbed: Bools  # that constant

    @property
    def residuals(self) -> Floats:
        return self.y[:, 0] - np.dot(self.x, self.params[:, 0])

    @property
    def regressors(self) -> Floats:
        """The (k, n) orthonormal regressors."""
        return np.dot(self.basis.transform.T, self.x.T)

    @classmethod
    def build(
        cls,
        y: Any,
        x: Any,
        params: Any,
        entity_ids: Any,
        time_ids: Any,
        context: Context | None,
        *,
        clusters: Any,
        focus: Any,
        time_step: Any,
    ) -> Sample:
        columns = (
            x.to_frame().columns
            if isinstance(x, pd.Series)
            else getattr(x, "columns", None)
        )
        y, x, params = _matrix(y, "y"), _matrix(x, "x"), _matrix(params, "params")
        n, k = x.shape
        if k == 0 or n == 0:
            raise ValueError(
                "The model has no regressors or no rows, so there is no covariance to "
                "estimate. Add a regressor or a constant."
            )
        if y.shape != (n, 1) or params.shape != (k, 1):
            raise ValueError(
                f"The regressors have {n} rows and {k} columns, which needs {n} "
                f"outcomes or residuals and {k} params, not shapes {y.shape} and "
                f"{params.shape}."
            )
        stages = context.stages if context else [_index(entity_ids, time_ids, n)]
        names = (
            context.names if context else list(range(k) if columns is None else columns)
        )
        layout = Layout.build(stages[-1], k, time_step)
        check_finite(x, "The regressors", layout)
        check_finite(y, "The outcomes or residuals", layout)
        if not np.isfinite(params).all():
            raise ValueError("params has NaN or infinite values. Check the fit.")
        if clusters is not None:
            layout = layout.grouped(cluster_codes(clusters, layout, stages))

        constant = context.constant if context else _constant(x, y - x @ params, layout)
        chosen = _focus(focus, names)
        absorbed = np.zeros(k, bool)
        if constant and constant.absorbed and np.count_nonzero(constant.loadings) == 1:
            absorbed = constant.loadings != 0
        basis = orthonormal_basis(x, chosen, constant)
        return cls(y, x, params, names, layout, basis, chosen & ~absorbed, absorbed)


def check_finite(values: Floats, what: str, layout: Layout) -> None:
    if not np.isfinite(values).all():
        rows = np.flatnonzero(~np.isfinite(values).all(axis=1))
        raise ValueError(
            f"{what} have infinite or NaN values at {layout.name_rows(rows)}. "
            "Drop those rows or correct them."
        )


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


def _index(entity_ids: Any, time_ids: Any, n: int) -> pd.MultiIndex:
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
        code, level = pd.factorize(ids)
        codes.append(code)
        levels.append(level)
    return pd.MultiIndex(levels, codes, names=names, verify_integrity=False)


def _constant(x: Floats, residuals: Floats, layout: Layout) -> Constant | None:
    """Find the constant among bare regressors.

    Weights turn it into some column of one sign. Effects absorb it if its scores
    sum to zero in every entity or every period.
    """
    for column, loadings in zip(x.T, np.eye(x.shape[1]), strict=True):
        low, high = column.min(), column.max()
        if low <= 0 <= high:
            continue
        scores = column * residuals[:, 0]
        sums = (np.bincount(group, scores) for group in (layout.entity, layout.period))
        absorbed = any(len(s) > 1 and s @ s < 1e-12 * (scores @ scores) for s in sums)
        if absorbed or high - low <= 1e-12 * abs(high):
            return Constant(loadings, absorbed)
    return None


def _focus(focus: Any, names: list[Hashable]) -> Bools:
    if focus is None:
        return np.ones(len(names), bool)
    several = isinstance(focus, Iterable) and not isinstance(focus, str)
    chosen = np.zeros(len(names), bool)
    for name in focus if several else [focus]:
        if isinstance(name, bool | np.bool_) or name not in names:
            raise unknown("focus regressor", name, names)
        chosen[names.index(name)] = True
    if not chosen.any():
        raise ValueError(
            "focus is empty. Name a regressor, or leave focus out to use all."
        )
    return chosen
