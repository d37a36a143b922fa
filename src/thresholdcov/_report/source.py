"""A fit that several estimators are to be run on, read once with its options."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from types import MappingProxyType
from typing import Any

import numpy as np
import pandas as pd
from linearmodels.panel.results import PanelResults

from .._common.checks import check_names
from .._common.messages import warn
from .._front.base import CLASSES
from .._front.fits import Fit, read, with_known_groups
from .._methods import METHODS
from .._methods.estimate import Estimate
from .._models import demeaning, linearmodels_panel
from .._panel.agreement import nested
from .._panel.clusters import by_row
from .._panel.forms import ByEntity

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
    fitted_here: bool  # whether it was given as a model, and so has no covariance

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
        for method in METHODS.values():
            method.check_values(only(options, shared))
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
        else:
            given = with_known_groups(fit, given)
        return cls(
            results,
            fit,
            own,
            MappingProxyType(given),
            MappingProxyType(kept),
            layout is not None,
        )

    def with_columns_of(self, others: Iterable[Source]) -> Source:
        """A panel model keeps no columns, so a fit on its data may lend clusters."""
        name, entities = self.given.get("clusters"), self.fit.layout.entities
        if (
            not isinstance(name, str)
            or self.fit.regression.columns.own(name) is not None
        ):
            return self
        lent = [
            groups.values.reindex(entities)
            for other in others
            if (groups := other._groups(name)) is not None
            if entities.isin(groups.values.index).all() and self._agrees(other)
        ]
        if not lent or not all(nested(a, b) for a in lent for b in lent):
            return self
        given = {**self.given, "clusters": ByEntity(lent[0])}
        return replace(self, given=MappingProxyType(given))

    def _groups(self, name: str) -> ByEntity | None:
        """Those of entities, if the fit has such a column."""
        regression, layout = self.fit[:2]
        if regression.columns.own(name) is None:
            return None
        found = by_row(name, layout, regression, several=False).simplest(layout)
        return found if isinstance(found, ByEntity) else None

    def _variables(self) -> pd.DataFrame:
        """The fit's numeric columns, as means by entity and period."""
        if isinstance(self.results, PanelResults):
            model = self.results.model
            table = pd.concat([model.dependent.dataframe, model.exog.dataframe], axis=1)
        else:
            regression = self.fit.regression
            if (table := regression.columns.table) is None:
                return pd.DataFrame(index=regression.stages[-1].unique())
            table = table.set_axis(regression.stages[-1])
        table = table.loc[:, ~table.columns.duplicated()].select_dtypes("number")
        return table.astype(float).groupby(level=[0, 1], observed=True).mean()

    def _agrees(self, other: Source) -> bool:
        """Whether the variables that both fits have are equal in the cells of both."""
        own, theirs = self._variables(), other._variables()
        cells = own.index.intersection(theirs.index)
        names = own.columns.intersection(theirs.columns)
        a, b = (table.loc[cells, names].to_numpy() for table in (own, theirs))
        return bool(np.allclose(a, b, 1e-6, 0, equal_nan=True))

    @property
    def own_name(self) -> str:
        """That of the offer which our results are."""
        return METHODS[self.own.method].names_of(self.own)[0] if self.own else ""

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
