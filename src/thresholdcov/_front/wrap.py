"""Wrap the panel models' ``fit``, which has no hook for a new estimator."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

from linearmodels.panel import model as models

# Called as hook(stock_fit, model, keywords); None leaves the call to linearmodels.
Hook = Callable[[Callable[..., Any], Any, dict[str, Any]], Any]

_MODELS = (
    "PanelOLS",
    "PooledOLS",
    "FirstDifferenceOLS",
    "RandomEffects",
    "BetweenOLS",
    "FamaMacBeth",
)


def install(hook: Hook) -> None:
    """Offer every panel model's ``fit`` calls to ``hook``, wrapping each only once."""
    for name in _MODELS:
        model = getattr(models, name, None)
        if model is not None:
            if not hasattr(model.fit, "_thresholdcov_hook"):
                model.fit = _wrap(model.fit)
            model.fit._thresholdcov_hook[:] = [hook]


def _wrap(stock_fit: Callable[..., Any]) -> Callable[..., Any]:
    hook: list[Hook] = []  # a cell that a reload refills

    @functools.wraps(stock_fit)
    def fit(self: Any, *args: Any, **keywords: Any) -> Any:
        results = None if args else hook[0](stock_fit, self, keywords)
        return stock_fit(self, *args, **keywords) if results is None else results

    fit._thresholdcov_hook = hook  # type: ignore[attr-defined]
    return fit
