"""A fit that several estimators are to be run on, read once with its options."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from types import MappingProxyType
from typing import Any

import numpy as np
from linearmodels.panel.results import PanelResults

from .._common.checks import check_names
from .._common.messages import warn
from .._front.base import CLASSES
from .._front.fits import Fit, read
from .._methods import METHODS
from .._methods.estimate import Estimate
from .._models import demeaning, linearmodels_panel
from .._panel.clusters import ByRow, by_row

_DISTANCE = ("coordinates", "radius", "distance_kernel")
KNOWN = ("clusters", "focus", "time_step", *_DISTANCE)  # about the data, not a method


def only(options: Mapping[str, Any], names: Collection[str]) -> dict[str, Any]:
    return {name: value for name, value in options.items() if name in names}


def shared_options() -> list[str]:
    """Those of any estimator. ``method`` means something else to each."""
    names = (name for key in METHODS for name in CLASSES[key]._option_names())
    return [name for name in dict.fromkeys(names) if name != "method"]


def is_model(source: Any) -> bool:
    return hasattr(source, "not_null")


def knows_its_panel(source: Any) -> bool:
    known = isinstance(source, PanelResults) or hasattr(source, "_estimate")
    return known or is_model(source)


@dataclass(frozen=True)
class Source:
    results: Any
    fit: Fit
    own: Estimate | None  # if the results are ours
    given: Mapping[str, Any]  # the estimators' options in this call
    kept: Mapping[str, Any]  # what our results were told of the data

    @classmethod
    def read(
        cls, source: Any, options: Mapping[str, Any], caller: str, *more: str
    ) -> Source:
        """``more`` are the caller's own options, so that a misspelling gets a hint."""
        results, layout, for_fit = source, None, []
        if is_model(source):
            layout = linearmodels_panel.checked_layout(source)
            for_fit = linearmodels_panel.fit_keywords(source)
        shared = shared_options()
        check_names(options, caller, [*shared, "entity", "time", *more, *for_fit])
        if layout is not None:
            results = demeaning.fit(type(source).fit, source, only(options, for_fit))
        try:
            fit = read(results, layout=layout, **only(options, ("entity", "time")))
        except TypeError as error:
            raise TypeError(f"Pass a panel model or its results. {error}") from None
        own = getattr(results, "_estimate", None)
        given, kept = only(options, shared), {}
        if own is not None:
            debiased = own.sample.regression.debiased  # which with_cov can set
            fit = fit._replace(regression=replace(fit.regression, debiased=debiased))
            kept = _kept(own, given)
        return cls(results, fit, own, MappingProxyType(given), MappingProxyType(kept))

    def with_columns_of(self, others: Iterable[Source]) -> Source:
        """A panel model keeps no columns, so another fit may look its clusters up."""
        name, regression = self.given.get("clusters"), self.fit.regression
        if not isinstance(name, str) or regression.columns.own(name) is not None:
            return self
        for other in (each.fit for each in others):
            if other.regression.columns.own(name) is not None:
                found = by_row(name, other.layout, other.regression, several=False)
                given = {**self.given, "clusters": found.simplest(other.layout)}
                if not isinstance(given["clusters"], ByRow):
                    return replace(self, given=MappingProxyType(given))
        return self

    @property
    def own_column(self) -> str | None:
        own = self.own
        return None if own is None else METHODS[own.method].column_of(own)

    @property
    def model_dof(self) -> float:
        regression, results = self.fit.regression, self.results
        if not regression.debiased:
            return np.inf
        if isinstance(results, PanelResults):
            return results.df_resid + len(results.params) - len(regression.names)
        return regression.df


def _kept(own: Estimate, given: Mapping[str, Any]) -> dict[str, Any]:
    if own.sample.forgotten and not given:
        warn(
            "These results were stored before their options were kept, so only their "
            f"own column has their {' and '.join(own.sample.forgotten)}. Give that "
            "again.",
            UserWarning,
        )
    kept = own.sample.told | vars(own.workers)
    if any(given.get(name, ...) is None for name in _DISTANCE):
        return {name: value for name, value in kept.items() if name not in _DISTANCE}
    return kept
