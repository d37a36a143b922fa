"""Wrap the panel models' ``fit``, which has no hook for a new estimator."""

from __future__ import annotations

import functools
import inspect
import operator
import pydoc
from collections.abc import Callable
from typing import Any

from linearmodels.panel import model as models

# Called as hook(stock_fit, model, keywords), in place of ``fit``.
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
            fit = model.fit
            if not hasattr(fit, "_thresholdcov_hook"):
                model.fit = _Fit(fit, [hook], model)
            else:  # by an earlier import of this package
                fit._thresholdcov_hook[:] = [hook]


class _Call:
    """Unpickles as the result of a call."""

    def __init__(self, function: Callable[..., Any], *args: Any) -> None:
        self._reduced = function, args

    def __reduce__(self) -> Any:
        return self._reduced


class _Fit:
    """A method that is still wrapped when it arrives in another process.

    A plain one would be unpickled there before anything had imported this package.
    """

    def __init__(self, stock: Callable[..., Any], hook: list[Hook], owner: Any) -> None:
        functools.update_wrapper(self, stock)
        self._stock, self._thresholdcov_hook, self._owner = stock, hook, owner
        self._bound = not isinstance(owner, type)
        if self._bound:
            self.__self__, self.__func__ = owner, stock

    def __get__(self, model: Any, owner: type | None = None) -> _Fit:
        if model is None or self._bound:
            return self
        return _Fit(self._stock, self._thresholdcov_hook, model)

    @property
    def __signature__(self) -> inspect.Signature:
        bound = functools.partial(self._stock, self._owner)
        return inspect.signature(bound if self._bound else self._stock)

    def __call__(self, *args: Any, **keywords: Any) -> Any:
        args = (self._owner, *args) if self._bound else args
        if len(args) != 1:
            return self._stock(*args, **keywords)
        return self._thresholdcov_hook[0](self._stock, args[0], keywords)

    def __eq__(self, other: object) -> bool:
        same = isinstance(other, _Fit) and other._stock is self._stock
        return same and other._owner is self._owner  # type: ignore[attr-defined]

    def __hash__(self) -> int:
        return hash((self._stock, id(self._owner)))

    def __reduce__(self) -> Any:
        # pydoc.locate imports the package if it is installed, and is content if not.
        steps = _Call(pydoc.locate, "thresholdcov"), _Call(getattr, self._owner, "fit")
        return operator.getitem, (steps, 1)
