"""Check the options of the paper's estimator, and fill in their defaults."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, TypedDict

import numpy as np
from linearmodels.iv.covariance import KERNEL_LOOKUP

from ..._common.checks import check_lags, flag, number_below, one_of
from ..._common.messages import NAME_THE_PANEL, Mistake
from ..._common.numerics import Floats
from ..._panel.distance import check_distance_kernel, check_links, check_radius
from ..._panel.sample import Sample
from . import meat


class Options(TypedDict):
    method: str
    threshold: float | None  # None for cross-validation
    bandwidth: float
    weights: Floats  # the kernel's, for lags 0, 1, ...
    standardize: bool
    psd: str
    cross_lags: bool


def _number(threshold: object) -> float | None:
    if isinstance(threshold, str) and threshold.lower() == "cv":
        return None
    if (number := number_below(threshold)) is None:
        raise Mistake(
            f"threshold must be 'cv' or a number from 0 to inf, not {threshold!r}."
        )
    return number


VALUES: dict[str, Callable[[Any], Any]] = {
    "method": partial(one_of, "method", valid=("hard", "soft")),
    "threshold": _number,
    "bandwidth": check_lags,
    "kernel": partial(one_of, "kernel", valid=KERNEL_LOOKUP),
    "standardize": partial(flag, "standardize"),
    "psd": partial(one_of, "psd", valid=("repair", "raise", "ignore")),
    "cross_lags": partial(flag, "cross_lags"),
    "radius": check_radius,
    "distance_kernel": check_distance_kernel,
}


def check(
    sample: Sample,
    *,
    method: Any,
    threshold: Any,
    bandwidth: Any,
    kernel: Any,
    standardize: Any,
    psd: Any,
    cross_lags: Any,
) -> Options:
    n_periods, span = len(sample.layout.periods), sample.layout.span
    kernel, cross_lags = VALUES["kernel"](kernel), VALUES["cross_lags"](cross_lags)
    method, psd = VALUES["method"](method), VALUES["psd"](psd)
    standardize = VALUES["standardize"](standardize)
    # A very long bandwidth is usual in Hsiang's estimator, to cluster by entity.
    unbounded = not cross_lags and KERNEL_LOOKUP[kernel] is KERNEL_LOOKUP["bartlett"]
    fixed = _check_threshold(threshold, sample)
    conley = fixed == 0 and sample.layout.places is not None and n_periods > 1
    bandwidth = np.inf if conley and bandwidth is None else bandwidth
    lags = np.inf  # Every lag has its full weight, as in fixest's Conley errors.
    if not (
        fixed == 0 and sample.layout.limits_pairs and number_below(bandwidth) == lags
    ):
        lags = _check_bandwidth(bandwidth, n_periods, np.inf if unbounded else span)
    return {
        "method": method,
        "threshold": fixed,
        "bandwidth": lags,
        "weights": _weights(kernel, lags, span),
        "standardize": standardize,
        "psd": psd,
        "cross_lags": cross_lags,
    }


def _weights(kernel: str, lags: float, span: int) -> Floats:
    if lags >= span:
        return 1 - np.arange(span) / (lags + 1)
    # linearmodels' quadratic spectral kernel gives lag 0 no weight at bandwidth 0.
    return KERNEL_LOOKUP[kernel](lags, span - 1) if lags else np.ones(1)


def _check_threshold(threshold: object, sample: Sample) -> float | None:
    """A fixed M, or None for cross-validation."""
    layout, implied = sample.layout, sample.regression.implied
    conley = "For Conley's standard error, give threshold=0, coordinates= and radius=."
    conley += f" {NAME_THE_PANEL}" if implied else ""
    if (number := _number(threshold)) is None:
        if layout.one_period:
            raise ValueError(
                "threshold='cv', the default, needs at least 2 periods to "
                f"cross-validate, and these data have 1. {conley}"
            )
        return None
    if number == 0 and "radius" in (told := sample.told):
        tapered = str(told["distance_kernel"]).lower() == "bartlett"
        check_links(told["coordinates"], told["radius"], tapered, layout)
    if implied and number < np.inf and not layout.limits_pairs:
        raise ValueError(
            "One period cannot show which rows are linked, and neither clusters nor a "
            f"radius rules out any pair. {conley}"
        )
    return number


def _check_bandwidth(bandwidth: object, n_periods: int, limit: float) -> float:
    if bandwidth is None:
        return meat.default_bandwidth(n_periods)
    number = number_below(bandwidth, limit)
    if number is None:
        bound = f"below the number of periods, {limit}" if limit < np.inf else "finite"
        raise Mistake(
            f"bandwidth must be at least 0 and {bound}, "
            f"not {bandwidth!r}. Leave it out for the default. Only threshold=0 with a "
            "radius or clusters takes inf."
        )
    return int(number) if number.is_integer() else number
