"""Read linearmodels' models for flat data: ``OLS``, ``IV2SLS`` and ``AbsorbingLS``."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .._panel.agreement import all_equal
from .._panel.effects import coded, crossed, n_effects
from .._panel.regression import INSTRUMENTED, LEAST_SQUARES, Regression
from .._panel.rows import Rows
from . import flat, unsupported
from .dummies import constant_of
from .library import LINEARMODELS


def read(fit: Any, entity: Any, time: Any) -> Regression:
    model: Any = getattr(fit, "model", None)
    kind = type(model).__name__.lstrip("_")
    if kind == "IVLIML" and model.instruments.shape[1] == 0:
        kind = "OLS"  # as OLS.from_formula makes it
    if kind not in ("OLS", "IV2SLS", "AbsorbingLS"):
        raise unsupported(fit, None if model is None else kind)
    get = partial(LINEARMODELS.private, model)
    instrumented = kind == "IV2SLS" and model.endog.shape[1] > 0
    params, slopes, effects = fit.params, 0, None
    frames, inputs = [model.exog.pandas], [model.dependent, model.exog]
    root, removed = np.sqrt(model.weights.ndarray), []
    if kind != "AbsorbingLS":
        exog = np.hstack([model.exog.ndarray, model.endog.ndarray])
        x, y = exog * root, model.dependent.ndarray * root
        z = np.hstack([model.exog.ndarray, model.instruments.ndarray])
        fitted = flat.projected(x, z * root)
        inputs += [model.endog, model.instruments]
    else:
        exog = model.exog.pandas[params.index].to_numpy(dtype=float)
        x = fitted = model.absorbed_exog.to_numpy()
        y = model.absorbed_dependent.to_numpy()
        absorbed = get("_absorb_inter").cat
        frames.insert(0, absorbed)
        removed = [coded(column) for _, column in absorbed.items()]
        names = list(map(str, absorbed.columns))
        continuous = get("_absorb_inter").cont.shape[1]
        for term in get("_interaction_list"):
            continuous += term.cont.shape[1]
            if term.cat.shape[1] and not term.cont.shape[1]:
                removed.append(crossed(coded(z) for _, z in term.cat.items()))
                names.append("^".join(map(str, term.cat.columns)))
        effects = "+".join(names) or None
        if continuous:
            counted = bool(removed) and constant_of(exog, True) is None
            slopes = int(fit.df_model - len(params) - n_effects(removed) - counted)
    if x.shape[1] != len(params):
        raise LINEARMODELS.unreadable("its arrays do not match its coefficients")
    residuals = y[:, 0] - x @ params.to_numpy()
    LINEARMODELS.require_close("residuals", residuals, fit.wresids)

    about = {"model": kind, "outcome": model.dependent.cols[0], "effects": effects}
    measures = {"r2": fit.rsquared, "adj_r2": fit.rsquared_adj, "rmse": fit.s2**0.5}
    measures["df_model"] = fit.df_model
    return flat.regression(
        LINEARMODELS,
        x=fitted,
        residuals=residuals,
        params=params,
        rows=_rows(model, inputs, frames),
        entity=entity,
        time=time,
        exog=exog,
        root=root,
        absorbed=removed,
        instruments=model.instruments.ndarray if instrumented else None,
        endogenous=model.endog.cols if instrumented else (),
        slopes=slopes,
        rough=not slopes,  # AbsorbingLS stops LSMR at 1e-8.
        kind=INSTRUMENTED if instrumented else LEAST_SQUARES,
        clusters=fit.cov_config.get("clusters"),
        formula=getattr(model, "formula", None),
        about=about | measures,
    )


def _rows(model: Any, inputs: list[Any], frames: list[pd.DataFrame]) -> Rows:
    """``frames`` are the columns that the model holds."""
    dropped = np.asarray(LINEARMODELS.private(model, "_drop_locs"))
    n = np.count_nonzero(~dropped)
    frames = [f.reset_index(drop=True) for f in frames if len(f) == n]
    table = pd.concat([pd.DataFrame(index=range(n)), *frames], axis=1)
    # linearmodels makes up its own labels for an array.
    labelled = [
        data
        for data in inputs
        if isinstance(data.original, pd.Series | pd.DataFrame) and data.shape[1]
    ]
    indexes = [data.pandas.index for data in labelled]
    return Rows(
        kept=np.flatnonzero(~dropped),
        total=len(dropped),
        index=indexes[0] if indexes and all_equal(indexes) else None,
        table=table.loc[:, ~table.columns.duplicated()],
        sources=tuple(data.original.index for data in labelled),
    )
