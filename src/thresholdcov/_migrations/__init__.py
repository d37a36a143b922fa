"""All that the package knows of its earlier pickles.

Each row of ``TABLE`` turns the fields of one format into those of the next, by kind.
No step computes a standard error: stored numbers are only moved and renamed. A step
may meet fields that are newer than its row, and must leave those as they are.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import compress

import numpy as np
import pandas as pd
from linearmodels.panel.covariance import KERNEL_LOOKUP
from scipy import stats

from .._common import storage
from .._common.storage import Fields
from .._panel.clock import Clock
from .._panel.forms import ByEntity
from .._panel.regression import NO_FACTOR
from . import format1_fields, format1_names

_NEW_OPTIONS: dict[str, Fields] = {
    "threshold": {"cross_lags": True},
    "calibrated": {"caution": 1.0},
}
_LEFT_OUT = "Not reported, since they are effects that leave with their cluster: "


def _adding(**new: object) -> Callable[[Fields], Fields]:
    return lambda fields: new | fields


def _unknown(fields: Fields, *names: str) -> Fields:
    """A calibrated estimate gets NaN for the parts that it never held."""
    if fields["method"] != "calibrated":
        return fields
    missing = dict.fromkeys(names, np.full(len(fields["cov"]), np.nan))
    return fields | {"chosen": missing | fields["chosen"]}


def _estimate_of_2(fields: Fields) -> Fields:
    """It held a count of readings in place of a range."""
    chosen = dict(fields["chosen"])
    if (count := chosen.pop("readings", None)) is not None:
        count = np.where(count < 1, np.nan, count)
        for name, level in (("low", 0.9), ("high", 0.1)):
            chosen[name] = np.sqrt(count / stats.chi2.ppf(level, count))
    if fields["method"] == "calibrated":  # Format 1 named no dominant entities.
        nobody = np.empty((len(fields["cov"]), 0), int)
        chosen = {"largest": nobody, "shares": nobody} | chosen
    parts = "independent", "entities", "low", "high", "prior_share", "law", "changing"
    return _unknown(fields | {"chosen": chosen}, *parts, "floored")


def _sample_of_3(fields: Fields) -> Fields:
    """It kept no options. The layout shows the clusters, but not all the others."""
    if fields.get("told") is not None:
        return fields
    layout, told = fields["layout"], dict[str, object]()
    if (codes := layout.cluster_codes) is not None:
        told["clusters"] = ByEntity(pd.Series(codes, layout.entities))
    used = {"time_step": layout.stepped, "coordinates": layout.places is not None}
    if fields["focus"].any() and not (fields["focus"] | fields["absorbed"]).all():
        told["focus"] = [*compress(fields["regression"].names, fields["focus"])]
    return fields | {"told": told, "forgotten": tuple(z for z in used if used[z])}


def _estimate_of_3(fields: Fields) -> Fields:
    """It kept what was chosen, and not what was asked for."""
    if fields.get("options") is not None:
        return fields
    options = dict(_NEW_OPTIONS.get(fields["method"], {}))
    chosen = options | fields["chosen"]
    if fields["method"] == "threshold":
        names = "method", "threshold", "bandwidth", "standardize", "psd"
        options |= {name: chosen[name] for name in names}
        options["kernel"] = _kernel(chosen["weights"], chosen["bandwidth"])
        if chosen["cross_validated"]:
            options["threshold"] = "cv"
        chosen.setdefault("doubts", [])
    return fields | {"chosen": chosen, "options": options}


def _kernel(weights: np.ndarray, bandwidth: float) -> str:
    def distance(name: str) -> float:
        own = KERNEL_LOOKUP[name](bandwidth, len(weights))
        return float(np.abs(own[1:2].sum() - weights[1:2].sum()))

    return min(("bartlett", "parzen", "qs"), key=distance)


def _estimator_of_3(method: str, fields: Fields) -> Fields:
    options = _NEW_OPTIONS[method] | (fields["_options"] or {})
    return fields | {"_options": options, "_given": fields.get("_given") or {}}


def _estimate_of_4(fields: Fields) -> Fields:
    if fields["method"] == "calibrated":
        fields = fields | {"chosen": {"blocks": None} | fields["chosen"]}
    return _unknown(fields, "clustered")


def _results_of_4(fields: Fields) -> Fields:
    """They held the fit only as the estimator left it."""
    read = fields.get("_read") or fields["_found"].sample.regression
    if len(read.notes) == 1 and read.notes[0].startswith(_LEFT_OUT):
        read = replace(read, hidden=None, notes=())
    return fields | {"_read": read}


def _report_of_4(fields: Fields) -> Fields:
    """It had one result and no marks, so the reader's notes are the author's."""
    if "_marks" in fields:
        return fields
    notes = [f"{label}: {note}" for label, note in fields["notes"].items()]
    doubts = [" ".join(fields["verdict"]), *notes]
    new = {"_results": (), "_settings": (), "_marks": {}, "_doubts": doubts}
    return fields | new | {"_intervals": False, "_down": False}


def _estimate_of_5(fields: Fields) -> Fields:
    return {name: value for name, value in fields.items() if name != "version"}


def _layout_of_5(fields: Fields) -> Fields:
    """It kept only its reading of the periods, which stands for their labels too."""
    fields, periods = dict(fields), fields["periods"]
    return {"clock": Clock(periods, periods, fields.pop("disorder", None))} | fields


def _regression_of_5(fields: Fields) -> Fields:
    """Only did2s had shifted scores, which stood for three other facts."""
    if fields.get("score_shift") is None:
        return fields
    return {"factor": NO_FACTOR, "one_equation": True, "as_written": True} | fields


TABLE: dict[int, dict[str, Callable[[Fields], Fields]]] = {
    1: {key: partial(format1_fields.estimator, key) for key in _NEW_OPTIONS},
    2: {"estimate": _estimate_of_2},
    3: {
        "regression": _adding(kind="a fit stored before 0.4"),
        "sample": _sample_of_3,
        "estimate": _estimate_of_3,
        **{key: partial(_estimator_of_3, key) for key in _NEW_OPTIONS},
    },
    4: {"estimate": _estimate_of_4, "results": _results_of_4, "report": _report_of_4},
    5: {
        "estimate": _estimate_of_5,
        "layout": _layout_of_5,
        "regression": _regression_of_5,
    },
}


def install() -> None:
    storage.MIGRATIONS.update(TABLE)
    format1_names.install()
