"""What a reader of the paper's estimator should know, in plain words."""

from __future__ import annotations

from typing import Any

import numpy as np

_SHORT_PANEL = 50  # periods
_LEAST_CAPTURED = 0.8  # of the long-run variance; a 5% test then rejects 8%


def name(chosen: dict[str, Any]) -> str:
    return f"Threshold ({chosen['method']}, M={chosen['threshold']:g})"


def on_psd(chosen: dict[str, Any]) -> list[str]:
    if not chosen["indefinite"]:
        return []
    start = f"At M={chosen['threshold']:g} the meat was not positive semi-definite"
    if chosen["psd"] == "repair":
        return [
            f"{start} and was repaired: each negative direction has its "
            "Driscoll-Kraay variance. A lower M or method='soft' may avoid this."
        ]
    return [f"{start}, so some variances are negative (psd='ignore')."]


def on_trust(chosen: dict[str, Any], n_periods: int, rho: float) -> list[str]:
    """``rho`` is the scores' first autocorrelation."""
    reasons, weights = [], chosen["weights"]
    if n_periods < _SHORT_PANEL:
        reasons.append(f"the panel is too short (T={n_periods}, under {_SHORT_PANEL})")
    # The share of an AR(1)'s long-run variance that the kernel captures.
    kernel_sum = 2 * weights @ rho ** np.arange(len(weights)) - 1
    if kernel_sum * (1 - rho) / (1 + rho) < _LEAST_CAPTURED:
        reasons.append(
            f"the scores are too persistent (autocorrelation {rho:.2f}) for a "
            f"bandwidth of {chosen['bandwidth']:g}"
        )
    if not reasons:
        return []
    return [
        "ThresholdCov is likely to reject too often here: "
        f"{' and '.join(reasons)}. Use CalibratedCov for tests and intervals."
    ]
