"""A fit that several estimators are to be run on."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from linearmodels.panel.results import PanelResults

from .._common.checks import check_names
from .._common.messages import in_column
from .._front.base import CLASSES, Estimator
from .._front.entry import build_estimator
from .._front.fits import Fit, read
from .._inference.inference import Inference
from .._methods import METHODS
from .._methods.estimate import Estimate
from .._methods.method import Method
from .._models import demeaning, linearmodels_panel
from .._panel.clusters import ByRow, dimensions
from . import columns
from .columns import only


class Source:
    """A model or a fit, read once, and the options that its estimators share."""

    def __init__(
        self, source: Any, options: dict[str, Any], caller: str, *more: str
    ) -> None:
        """``more`` are the caller's own options, so that a misspelling gets a hint."""
        valid = [*columns.shared_options(), "entity", "time", *more]
        results, layout = source, None
        if hasattr(source, "not_null"):
            layout = linearmodels_panel.checked_layout(source)
            for_fit = linearmodels_panel.fit_keywords(source)
            check_names(options, caller, valid + for_fit)
            results = demeaning.fit(type(source).fit, source, only(options, for_fit))
        else:
            check_names(options, caller, valid)
        try:
            self.fit: Fit = read(
                results, layout=layout, **only(options, ("entity", "time"))
            )
        except TypeError as error:
            raise TypeError(f"Pass a panel model or its results. {error}") from None
        self.results, self.options = results, only(options, columns.shared_options())
        self.most_dimensions: float = 1  # of clusters, that any wanted column takes
        self._unchanged = not self.options
        self.own: Estimate | None = getattr(results, "_estimate", None)
        self.own_column = self.own and METHODS[self.own.method].column_of(self.own)
        if self.own:
            debiased = self.own.sample.regression.debiased  # which with_cov can set
            self.fit = self.fit._replace(
                regression=replace(self.fit.regression, debiased=debiased)
            )
            self.options = columns.with_those_of(self.own, self.options)

    @property
    def model_dof(self) -> float:
        regression, results = self.fit.regression, self.results
        if not regression.debiased:
            return np.inf
        if isinstance(results, PanelResults):
            return results.df_resid + len(results.params) - len(regression.names)
        return regression.df

    def suits(self, name: str) -> bool:
        """Whether the data and the options have what one of our columns needs."""
        (method, column), fit = columns.our_columns()[name], self.fit
        if column.needs:
            return any(self.options.get(option) is not None for option in column.needs)
        several_periods = not fit.layout.one_period or fit.in_levels is not None
        return several_periods or not method.needs_periods(column.options)

    def _too_many_dimensions(self, method: Method, clusters: Any) -> bool:
        """Whether these clusters can only have been meant for another column."""
        if isinstance(clusters, ByRow):
            return len(clusters.codes) > method.by_row
        count = len(dimensions(clusters, self.fit.layout, self.fit.regression))
        return count > max(method.by_row, 1) and count <= self.most_dimensions

    def estimator(self, name: str, **changes: Any) -> Estimator:
        """That of one of our columns, checked but not yet run."""
        method = columns.our_columns()[name][0]
        options = columns.options_of(name, self.options, self.own) | changes
        if "clusters" in options and self._too_many_dimensions(
            method, options["clusters"]
        ):
            del options["clusters"]
        with in_column(name):
            return build_estimator(CLASSES[method.key], self.fit, options)

    def inference(self, name: str) -> Inference:
        """Under one of our columns."""
        if self.own and name == self.own_column and self._unchanged:
            return Inference(self.own, self.model_dof)
        estimator = self.estimator(name)
        with in_column(name):
            return Inference(estimator._estimate, self.model_dof)
