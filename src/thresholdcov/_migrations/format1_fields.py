"""Turn the fields of an estimator stored by release 0.1 into those of format 2."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from .._common.messages import listing
from .._common.storage import Fields, restore
from .._methods.threshold import notes as threshold_notes
from .._panel.sample import Sample


def _opened(kind: str, **fields: object) -> Any:
    """Today's object, from the fields that it would have had in format 2."""
    found = restore(2, kind)
    found.__setstate__(fields)
    return found


def _sample(old: Any, debiased: bool, extra_df: int) -> Sample:
    layout = old.layout
    rows = pd.MultiIndex(
        [layout.entities, layout.periods],
        [layout.entity, layout.period],
        verify_integrity=False,
    )
    # The constant has done its work, which is in the basis.
    regression = _opened(
        "regression",
        **{name: getattr(old, name) for name in ("y", "x", "params", "names")},
        stages=[rows],
        constant=None,
        debiased=debiased,
        extra_df=extra_df,
        about={},
    )
    same = {
        name: getattr(old, name) for name in ("layout", "basis", "focus", "absorbed")
    }
    return _opened("sample", regression=regression, **same)


def _calibrated_notes(sample: Sample, dof: Any) -> list[str]:
    notes, n_periods = [], len(sample.layout.periods)
    if n_periods < 20:
        notes.append(
            f"With T={n_periods}, links between entities are hard to see, and "
            "CalibratedCov can reject too often if shocks are shared."
        )
    few = [sample.regression.names[a] for a in np.flatnonzero(sample.focus & (dof < 5))]
    if few:
        notes.append(
            f"Fewer than 5 degrees of freedom for {listing(few)}: a few entities or "
            "common shocks drive the estimate, so the size of its test is less certain."
        )
    return notes


def estimator(method: str, state: Fields) -> Fields:
    if "_covariance" not in state:
        return state
    state = dict(state)
    sample = _sample(state["_sample"], state["_debiased"], state["_extra_df"])
    cov, collapse = state.pop("_covariance"), state.pop("_collapse_note")
    notes, dof = [collapse] if collapse else [], state.pop("_dof", None)
    del state["_correction"]
    options: dict[str, Any] = {}
    chosen: dict[str, Any] = {}
    name = "Calibrated"
    if method == "threshold":
        fields = ("method", "threshold", "weights", "standardize", "psd")
        options = {field: state.pop(f"_{field}") for field in fields}
        options["bandwidth"] = state.pop("_lags")
        fields_found = ("cross_validated", "indefinite")
        chosen = options | {field: state.pop(f"_{field}") for field in fields_found}
        rho = state.pop("_autocorrelation")
        if cov is not None:
            name = threshold_notes.name(chosen, sample)
            notes += threshold_notes.on_psd(chosen, sample)
            doubts = threshold_notes.doubts(
                chosen | {"cross_lags": True}, sample, rho, 0
            )
            notes += threshold_notes.on_trust(chosen | {"doubts": doubts}, sample)
    elif cov is not None:
        notes += _calibrated_notes(sample, dof)
    state.update(_sample=sample, _options=options, _found=None)
    if cov is not None:
        state["_found"] = _opened(
            "estimate",
            method=method,
            name=name,
            cov=cov,
            dof=dof,
            chosen=chosen,
            notes=notes,
            sample=sample,
            workers=state["_workers"],
        )
    return state
