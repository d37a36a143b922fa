"""Find a statsmodels fit's rows. It keeps the user's own frame, which may change."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from importlib import import_module
from typing import Any

import numpy as np
import pandas as pd

from .._common.messages import warn
from .._common.numerics import Floats, Ints
from .._panel.forms import as_pandas
from .._panel.rows import Rows


def rows_of(model: Any) -> Rows:
    data = model.data
    index, given = data.row_labels, getattr(data, "frame", None)
    dropped = getattr(data, "missing_row_idx", None) or []
    total = len(model.exog) + len(dropped)
    kept = np.delete(np.arange(total), dropped)
    frame = _as_frame(given)
    if frame is None:
        table = pd.DataFrame(model.exog, columns=model.exog_names)
        table = table.loc[:, ~table.columns.duplicated()]
        labelled = _labelled(data)
        index = index if labelled and _labels_hold(*labelled[0]) else None
        sources = () if dropped else tuple(given.index for given, _ in labelled)
        return Rows(kept, total, index, table, sources=sources)
    if index is not None and frame.index.is_unique and index.isin(frame.index).all():
        kept, total = frame.index.get_indexer(index), len(frame)
    if len(frame) != total or not _in_place(data, frame, kept):
        raise RuntimeError(
            "statsmodels keeps your data frame, and it no longer matches the fit: it "
            "has been sorted or changed in place since. Fit the model again."
        )
    if not isinstance(given, pd.DataFrame):  # statsmodels made the labels up.
        return Rows(kept, total, index=None, table=frame.iloc[kept])
    return Rows(
        kept, total, index, frame.iloc[kept], subset=True, sources=(frame.index,)
    )


def _labels_hold(given: Any, fitted: Floats) -> bool:
    """Without a formula, the labels are read late from the user's own objects."""
    return np.array_equal(np.squeeze(np.asarray(given)), np.squeeze(fitted))


def _labelled(data: Any) -> list[tuple[Any, Floats]]:
    """The inputs that have row labels, each with the array that was fitted."""
    pairs = (data.orig_exog, data.exog), (data.orig_endog, data.endog)
    return [pair for pair in pairs if isinstance(pair[0], pd.Series | pd.DataFrame)]


def _as_frame(given: Any) -> pd.DataFrame | None:
    frame = as_pandas(given)
    if isinstance(frame, dict):
        with suppress(ValueError):  # Not all its values need be columns.
            frame = pd.DataFrame(frame)
    return frame if isinstance(frame, pd.DataFrame) else None


def _in_place(data: Any, frame: pd.DataFrame, kept: Ints) -> bool:
    """Whether these rows of the frame still give the fit's outcome and regressors.

    Some columns may have changed, if the others tell all the rows apart.
    """
    fitted = dict(zip(data.xnames, np.transpose(data.exog), strict=True))
    outcomes = np.reshape(data.endog, (len(kept), -1)).T
    fitted |= dict(zip(np.ravel(data.ynames), outcomes, strict=False))
    same: dict[str, bool] = {}
    for now in _evaluated(data, frame):
        for name, column in now.items():
            if name in fitted and pd.api.types.is_numeric_dtype(column):
                same[name] = _same(column.iloc[kept], fitted[name])
        agreeing = pd.DataFrame({name: fitted[name] for name in same if same[name]})
        if agreeing.size and not agreeing.duplicated().any():
            return True
    if all(same.values()) and len(same) < len(fitted):
        warn(
            "statsmodels keeps your data frame, and its rows cannot be checked against "
            "the fit. If it has been sorted in place since, fit the model again.",
            UserWarning,
        )
    return all(same.values())


def _same(column: pd.Series, fitted: Floats) -> bool:
    values = column.to_numpy(dtype=float, na_value=np.nan)
    return bool(np.allclose(values, fitted, rtol=1e-9, atol=0))


def _evaluated(data: Any, frame: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """The frame, then each side of the formula on it: the cheapest evidence first."""
    yield frame
    frame = frame.reset_index(drop=True)
    terms = getattr(data, "model_spec", None) or data.design_info
    engine = import_module(type(terms).__module__.partition(".")[0])
    for side in ("0 + " + str(data.formula).partition("~")[0], terms):
        try:
            with np.errstate(all="ignore"):
                if engine.__name__ == "patsy":
                    scope = engine.EvalEnvironment([{"np": np}, vars(np)])
                    found = engine.dmatrix(side, frame, scope, return_type="dataframe")
                else:
                    found = engine.model_matrix(side, frame, context={})
        except Exception:  # A formula runs the user's own code.
            continue
        yield found.reindex(frame.index)
