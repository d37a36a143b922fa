"""Read statsmodels' least squares and its models with a linear index."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from .._common.numerics import Floats
from .._panel.regression import Regression
from .._panel.rows import Rows
from . import flat, unsupported
from .library import STATSMODELS

_LINEAR, _INDEX = ("OLS", "WLS"), ("GLM", "Logit", "Probit", "Poisson")


def read(fit: Any, entity: Any, time: Any) -> Regression:
    model: Any = getattr(fit, "model", None)
    kind = type(model).__name__
    if kind not in _LINEAR + _INDEX or not hasattr(fit, "params"):
        raise unsupported(fit, None if model is None else f"statsmodels' {kind}")
    params = pd.Series(np.asarray(fit.params), model.exog_names)
    beta, exog = params.to_numpy(), np.asarray(model.exog, dtype=np.float64)
    about: dict[str, Any] = {
        "model": f"statsmodels {kind}",
        "outcome": str(model.endog_names),
    }
    if kind in _LINEAR:
        x, residuals = model.wexog, model.wendog - model.wexog @ beta
        about |= {"r2": getattr(fit, "rsquared", None)}
        about |= {"adj_r2": getattr(fit, "rsquared_adj", None)}
    else:
        x, residuals = _working(model, exog, beta)
    return flat.regression(
        STATSMODELS,
        x=x,
        residuals=residuals,
        params=params,
        rows=_rows(model),
        entity=entity,
        time=time,
        exog=exog,
        about=about,
    )


def _working(model: Any, exog: Floats, beta: Floats) -> tuple[Floats, Floats]:
    """The least-squares problem that has the model's scores and Hessian."""
    glm = type(model).__name__ == "GLM"
    scale = {"scale": 1.0} if glm else {}
    expected = {"observed": False} if glm else {}
    root = np.sqrt(np.abs(model.hessian_factor(beta, **scale, **expected)))
    factor = model.score_factor(beta, **scale)
    STATSMODELS.require_close(
        "scores", exog * factor[:, None], model.score_obs(beta, **scale)
    )
    x = exog * root[:, None]
    residuals = np.divide(factor, root, out=np.zeros(len(x)), where=root > 0)
    # Its sandwich has the observed Hessian, which differs under a non-canonical link.
    information, hessian = x.T @ x, -model.hessian(beta, **scale)
    size = np.sqrt(np.diag(information))
    if (np.abs(hessian - information) > 1e-9 * np.outer(size, size)).any():
        x = x @ np.linalg.solve(information, hessian)
    return x, residuals


def _rows(model: Any) -> Rows:
    data, n = model.data, len(model.exog)
    index, frame = data.row_labels, getattr(data, "frame", None)
    dropped = getattr(data, "missing_row_idx", None) or []
    total = n + len(dropped)
    kept = np.delete(np.arange(total), dropped)
    if not isinstance(frame, pd.DataFrame):
        table = pd.DataFrame(model.exog, columns=model.exog_names)
        return Rows(kept, total, index, table.loc[:, ~table.columns.duplicated()])
    if index is not None and frame.index.is_unique and index.isin(frame.index).all():
        kept, total = frame.index.get_indexer(index), len(frame)
    # The frame is the user's own, and may have been changed since the fit.
    used = dict(zip(model.exog_names, np.transpose(model.exog), strict=True))
    if np.ndim(model.endog) == 1:
        used[str(model.endog_names)] = model.endog
    table = frame.iloc[kept] if len(frame) == total else None
    if table is None or not all(
        np.array_equal(table[name].to_numpy(dtype=float, na_value=np.nan), values)
        for name, values in used.items()
        if name in table and pd.api.types.is_numeric_dtype(table[name])
    ):
        raise STATSMODELS.unreadable("its data frame no longer matches its arrays")
    return Rows(kept, total, index, table)
