"""What a reader of the paper's estimator should know, in plain words."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..._common.checks import is_number
from ..._common.messages import listing
from ..._common.numerics import Floats
from ..._panel.sample import Sample
from ..estimate import Estimate
from ..method import too_short
from . import meat

_UNMOVED = 0.001  # a relative change too small to show in three digits
SHORT_PANEL = 50  # periods
_LEAST_CAPTURED = 0.8  # of the long-run variance; a 5% test then rejects 8%
_ONE_PERIOD = (
    "On one period every pair has the strength 1, so a threshold cannot tell them "
    "apart. Conley's standard error has threshold=0."
)


def name(chosen: dict[str, Any]) -> str:
    return f"Threshold ({chosen['method']}, M={chosen['threshold']:g})"


def settings(found: Estimate) -> dict[str, str]:
    chosen, told, given = found.chosen, found.sample.told, found.options
    how = "cross-validated M" if chosen["cross_validated"] else "M"
    shown = (
        {how: f"{chosen['threshold']:g}"} if 0 < chosen["threshold"] < np.inf else {}
    )
    if "radius" in told:
        number, planar = is_number(told["radius"]), "x" in told["coordinates"]
        shown["radius"] = (
            f"{told['radius']:g}{'' if planar else ' km'}" if number else told["radius"]
        )
        shown["weights by distance"] = told["distance_kernel"]
    if not found.sample.layout.one_period:
        lags = chosen["bandwidth"]
        shown["bandwidth"] = f"{lags:g}" if lags < np.inf else "every lag"
        shown["kernel"] = str(given.get("kernel") or "bartlett").title()
    usual = {"standardize": True, "psd": "repair", "cross_lags": True}
    shown |= {k: str(chosen[k]) for k, v in usual.items() if chosen[k] != v}
    if "focus" in told and chosen["threshold"]:
        shown["focus"] = listing(told["focus"], 3)
    return shown


def on_psd(chosen: dict[str, Any], sample: Sample) -> list[str]:
    if not chosen["indefinite"]:
        return []
    start = f"At M={chosen['threshold']:g} the meat was not positive semi-definite"
    if chosen["psd"] != "repair":
        return [f"{start}, so some variances are negative (psd='ignore')."]
    layout = sample.layout
    fallback = meat.fallback(layout, chosen["bandwidth"])
    remedy = "A lower M or method='soft' may avoid this."
    if chosen["threshold"] == 0:
        untapered = layout.places is not None and layout.places.taper is None
        remedy = "distance_kernel='bartlett' may avoid this." if untapered else ""
    note = f"{start} and was repaired: each negative direction has its {fallback}"
    return [f"{note} variance. {remedy}".strip()]


def on_moves(sample: Sample, before: Floats, after: Floats) -> str:
    """What a repair did to the focus, given the variances before and after it."""
    moves = []
    for at in np.flatnonzero(sample.focus):
        name, new = sample.names[at], np.sqrt(after[at])
        if before[at] <= 0:
            moves.append(f"{name} from a negative variance to {new:.3g}")
            continue
        old = np.sqrt(before[at])
        if abs(change := new / old - 1) >= _UNMOVED:
            moves.append(f"{name} from {old:.3g} to {new:.3g} ({change:+.1%})")
    if not moves:
        text = f"It moved no standard error in the focus by {_UNMOVED:.1%} or more."
    else:
        text = f"It moved these standard errors in the focus: {'; '.join(moves)}."
    if sample.focus.sum() > 1:
        text += (
            " A repair spreads across the focus, so name only the coefficients of "
            "interest in focus=."
        )
    return text


def doubts(chosen: dict[str, Any], n_periods: int, rho: float) -> list[str]:
    """``rho`` is the scores' first autocorrelation."""
    if n_periods == 1:
        return []
    reasons, weights = [], chosen["weights"]
    if n_periods < SHORT_PANEL:
        reasons.append(str(too_short(n_periods, SHORT_PANEL)))  # plain, to be pickled
    # The share of an AR(1)'s long-run variance that the kernel captures.
    kernel_sum = 2 * weights @ rho ** np.arange(len(weights)) - 1
    if kernel_sum * (1 - rho) / (1 + rho) < _LEAST_CAPTURED:
        reasons.append(
            f"the scores are too persistent (autocorrelation {rho:.2f}) for a "
            f"bandwidth of {chosen['bandwidth']:g}"
        )
    return reasons


def on_trust(chosen: dict[str, Any], n_periods: int, rho: float) -> list[str]:
    if n_periods == 1:
        return [_ONE_PERIOD] if 0 < chosen["threshold"] < np.inf else []
    if not (reasons := doubts(chosen, n_periods, rho)):
        return []
    return [
        "ThresholdCov is likely to reject too often here: "
        f"{' and '.join(reasons)}. Use CalibratedCov for tests and intervals."
    ]
