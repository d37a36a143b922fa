"""What a reader of the paper's estimator should know, in plain words."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..._common.checks import is_number
from ..._common.messages import listing
from ..._common.numerics import Floats
from ..._panel.model_effects import model_effects
from ..._panel.sample import Sample
from ..estimate import Estimate
from ..offers import too_short
from . import meat

_UNMOVED = 0.001  # a relative change too small to show in three digits
SHORT_PANEL = 50  # periods
_LEAST_CAPTURED = 0.8  # of the long-run variance; a 5% test then rejects 8%
_NEIGHBOURHOODS = 20  # As with clusters, fewer make a test reject too often.
_LASTING = 0.3  # an autocorrelation that the default bandwidth hardly captures
_ONE_PERIOD = (
    "On one period every pair has the strength 1, so a threshold cannot tell them "
    "apart. Conley's standard error has threshold=0."
)


def is_conley(chosen: dict[str, Any], sample: Sample) -> bool:
    return "radius" in sample.told and chosen["threshold"] == 0


def _radius(told: dict[str, Any]) -> str:
    if not is_number(told["radius"]):
        return told["radius"]
    return f"{told['radius']:g}{'' if 'x' in told['coordinates'] else ' km'}"


def name(chosen: dict[str, Any], sample: Sample) -> str:
    if not is_conley(chosen, sample):
        return f"Threshold ({chosen['method']}, M={chosen['threshold']:g})"
    every = chosen["bandwidth"] == np.inf or sample.layout.one_period
    lags = "" if every else f", L={chosen['bandwidth']:g}"
    return f"Conley (radius {_radius(sample.told)}{lags})"


def settings(found: Estimate) -> dict[str, str]:
    chosen, told, given = found.chosen, found.sample.told, found.options
    how = "cross-validated M" if chosen["cross_validated"] else "M"
    shown = (
        {how: f"{chosen['threshold']:g}"} if 0 < chosen["threshold"] < np.inf else {}
    )
    if "radius" in told:
        shown["radius"] = _radius(told)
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
        return [
            f"{start}, so some coefficient or combination has a negative variance "
            " (psd='ignore')."
        ]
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
    moves, effects = [], model_effects(sample).columns[sample.regression.shown]
    for at in sorted(
        np.flatnonzero(sample.focus), key=effects.__getitem__
    ):  # slopes first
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
        text = f"It moved these standard errors in the focus: {listing(moves)}."
    if sample.focus.sum() > 1:
        text += (
            " A repair spreads across the focus, so name only the coefficients of "
            "interest in focus=."
        )
    return text


def on_grid(chosen: dict[str, Any]) -> list[str]:
    if not chosen["cross_validated"] or chosen["threshold"] not in meat.GRID[[0, -1]]:
        return []
    end = "smallest" if chosen["threshold"] == meat.GRID[0] else "largest"
    return [
        f"Cross-validation chose M={chosen['threshold']:g}, the {end} value that it "
        "tries, so it has found no threshold that sets linked entities apart."
    ]


def doubts(chosen: dict[str, Any], sample: Sample, rho: float, pairs: int) -> list[str]:
    """``rho`` is the scores' first autocorrelation, and ``pairs`` those allowed."""
    layout, reasons = sample.layout, []
    n, n_periods, lags = len(layout.entities), len(layout.periods), chosen["bandwidth"]
    if (
        is_conley(chosen, sample)
        and (count := n**2 / (n + 2 * pairs)) < _NEIGHBOURHOODS
    ):
        reasons.append(
            f"the radius leaves only about {count:.0f} independent neighbourhoods"
        )
    if n_periods == 1 or lags == np.inf:
        return reasons
    if n_periods < SHORT_PANEL:
        reasons.append(str(too_short(n_periods, SHORT_PANEL)))  # plain, to be pickled
    # The share of an AR(1)'s long-run variance that the kernel captures.
    weights = chosen["weights"]
    captured = (
        (2 * weights @ rho ** np.arange(len(weights)) - 1) * (1 - rho) / (1 + rho)
    )
    # A sum over all pairs loses to the fit, and to its own noise, as the lags grow.
    more = max(lags - meat.default_bandwidth(n_periods), 0) / layout.span
    pooled = chosen["threshold"] < np.inf and chosen["cross_lags"]
    left = (1 - more + more**2 / 3) * (1 - 4 * more / 3)
    left = left if pooled and not layout.limits_pairs else 1
    if captured < _LEAST_CAPTURED or (
        captured * left < _LEAST_CAPTURED and rho > _LASTING
    ):
        reasons.append(
            f"the scores are too persistent (autocorrelation {rho:.2f}) for a "
            f"bandwidth of {lags:g}{f' on {n_periods} periods' if left < 1 else ''}"
        )
    elif captured * left < _LEAST_CAPTURED:
        reasons.append(f"a bandwidth of {lags:g} is long for {n_periods} periods")
    return reasons


def on_trust(chosen: dict[str, Any], sample: Sample) -> list[str]:
    one_period = sample.layout.one_period
    if one_period and 0 < chosen["threshold"] < np.inf:
        return [_ONE_PERIOD]
    if not chosen["doubts"]:
        return []
    subject = "Conley's test" if is_conley(chosen, sample) else "ThresholdCov"
    remedy = "Use CalibratedCov for tests and intervals."
    remedy = "Use a smaller radius if you can." if one_period else remedy
    reasons = " and ".join(chosen["doubts"])
    return [f"{subject} is likely to reject too often here: {reasons}. {remedy}"]
