"""A regression made ready for a method: checked, on a grid, and with its focus."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np

from .._common.messages import listing, unknown
from .._common.numerics import Bools, Floats, Ints
from .._common.storage import Stored
from .basis import Basis, Collinear, basis_of_averages, orthonormal_basis
from .clusters import ByRow, by_entity, by_row, counts
from .coordinates import read as read_coordinates
from .distance import points_within
from .forms import as_names
from .identification import identify
from .layout import MOST_CELLS, Layout
from .regression import Regression


@dataclass(frozen=True)
class Sample(Stored, kind="sample"):
    """A regression, and what the user knows about its panel."""

    regression: Regression
    layout: Layout
    basis: Basis
    # Like an estimate, these two cover only the coefficients that are reported.
    focus: Bools  # without a constant that effects absorb
    absorbed: Bools  # that constant
    told: dict[str, Any]  # the options of ``build``, in a form that can be given again
    dimensions: ByRow | None = None  # the clusters, for a method that takes them by row
    forgotten: tuple[str, ...] = ()  # options that shaped it, and are not in ``told``

    @cached_property
    def memo(self) -> dict[str, Any]:
        """What has been worked out from it, which is not stored."""
        return {}

    def __reduce_ex__(self, protocol: Any) -> Any:
        restore, arguments, fields = super().__reduce_ex__(protocol)
        return restore, arguments, {k: v for k, v in fields.items() if k != "memo"}

    @property
    def names(self) -> list[Hashable]:
        """Those of the coefficients that are reported."""
        return list(compress(self.regression.names, self.regression.shown))

    @property
    def of_interest(self) -> Bools:
        """The focus, or every coefficient if that has none."""
        return self.focus | ~self.focus.any()

    @property
    def slopes_in_focus(self) -> Bools:
        """The focus without the constant, or every coefficient if that leaves none."""
        constant, chosen = self.regression.constant, self.focus
        if constant is not None:
            chosen = chosen & ~constant.column[self.regression.shown]
        return chosen | ~chosen.any()

    @property
    def contrasts(self) -> Floats:
        """Each of those coefficients as a combination of the orthonormal regressors."""
        return self.basis.transform[self.regression.shown]

    @property
    def regressors(self) -> Floats:
        """The (k, n) orthonormal regressors."""
        if self.regression.averages is not None:
            return self._of_averages(None)
        return np.dot(self.basis.transform.T, self.regression.x.T)

    @property
    def scores(self) -> Floats:
        """The (k, n) scores of the orthonormal regressors."""
        if self.regression.averages is not None:
            return self._of_averages(self.regression.residuals)
        scores, shift = self.regressors, self.regression.score_shift
        scores *= self.regression.residuals
        return scores if shift is None else scores + (shift @ self.basis.transform).T

    def _of_averages(self, residuals: Floats | None) -> Floats:
        averages, used = (
            self.regression.averages,
            np.count_nonzero(self.basis.transform, 1) > 0,
        )
        assert averages is not None
        if (count := used.sum() * len(self.regression.y)) > MOST_CELLS:
            raise ValueError(
                f"This estimator needs {count:,} scores at once, one for each row and "
                "estimate, also outside the window. Use CalibratedCov or MultiwayCov, "
                "by='overall', or longer periods."
            )
        back = np.linalg.pinv(self.basis.transform[used])
        return back @ averages.whole(used, residuals)

    def clustered(self, clusterings: Iterable[Ints]) -> Iterator[Floats]:
        """The reported coefficients' covariance under each, with no factor."""
        regression, averages = self.regression, self.regression.averages
        if averages is not None:
            given = regression.shown, regression.residuals, self.layout.entity
            yield from (averages.clustered(*given, codes) for codes in clusterings)
            return
        scores = self.contrasts @ self.scores
        for codes in clusterings:
            sums = np.array([np.bincount(codes, row) for row in scores])
            yield sums @ sums.T

    @classmethod
    def build(
        cls,
        regression: Regression,
        layout: Layout | None = None,
        *,
        clusters: Any = None,
        row_clusters: Any = None,
        several_dimensions: bool = True,
        hidden_too: bool = False,
        focus: Any = None,
        time_step: Any = None,
        coordinates: Any = None,
        radius: Any = None,
        distance_kernel: Any = "uniform",
    ) -> Sample:
        """``layout`` is that of the regression's rows, if it is already built.

        Averages that are not reported join the basis only if ``hidden_too``.
        """
        x, stages, constant = regression.x, regression.stages, regression.constant
        n, k = len(x), len(regression.names)
        if k == 0 or n == 0:
            raise ValueError(
                "The model has no regressors or no rows, so there is no covariance to "
                "estimate. Add a regressor or a constant."
            )
        layout = layout or Layout.build(stages[-1])
        if time_step is not None:
            layout = layout.in_steps(time_step)
        check_finite(x, "The regressors", layout)
        check_finite(regression.y, "The outcomes or residuals", layout)
        if not np.isfinite(regression.params).all():
            raise ValueError("params has NaN or infinite values. Check the fit.")
        if coordinates is not None:
            coordinates = read_coordinates(coordinates, layout, regression)
        near = points_within(layout, coordinates, radius, distance_kernel)
        codes: Ints = np.zeros(len(layout.entities), np.intp)
        if clusters is not None:
            clusters = by_entity(clusters, layout, regression)
            codes = clusters.values.to_numpy()
        if near is not None:
            layout = layout.placed(near, codes)
        elif clusters is not None:
            layout = layout.grouped(codes)
        dimensions = None
        if row_clusters is not None:
            dimensions = by_row(row_clusters, layout, regression, several_dimensions)
            clusters = dimensions.simplest(layout)

        chosen, shown = _focus(focus, regression), regression.shown
        effects = regression.effects
        if focus is None and effects is not None and not effects.all():
            chosen = ~effects
        absorbed = np.zeros(k, bool)
        if constant and constant.absorbed:
            absorbed = constant.column
        basis = _basis(regression, chosen, shown | hidden_too)
        if regression.df <= 0:
            raise ValueError(
                f"{n} rows leave no degrees of freedom after {k} regressors and "
                f"{regression.extra_df} effects. Use fewer of either."
            )
        told = {
            "clusters": clusters,
            "focus": None if focus is None else [*compress(regression.names, chosen)],
            "time_step": time_step,
            "coordinates": coordinates,
            "radius": radius,
            "distance_kernel": None if radius is None else distance_kernel,
        }
        told = {name: value for name, value in told.items() if value is not None}
        in_focus = (chosen & ~absorbed)[shown]
        return cls(
            regression, layout, basis, in_focus, absorbed[shown], told, dimensions
        )

    @property
    def panel(self) -> list[tuple[Hashable, int]]:
        """The name and the number of the entities, and of the periods."""
        return [(z.name, len(z)) for z in (self.layout.entities, self.layout.periods)]

    @property
    def own_clusters(self) -> list[tuple[Hashable, int]]:
        """The same for those of the fit's own covariance."""
        whole = [(z.name, z.nunique()) for z in self.regression.own_clusters]
        return [*whole, *self.regression.own_splitting]

    def roles(self, own_too: bool = False) -> dict[str, str]:
        """What served as entity, as time and as clusters."""
        layout, implied = self.layout, self.regression.implied
        entity, time = self.regression.stages[-1].names
        parts = {
            "Entity": _counted(entity, len(layout.entities)),
            "Time": _counted(time, len(layout.periods)),
            "Clusters": "none given",
        }
        if "entity" in implied:
            parts["Entity"] = "each row"
        if "time" in implied:
            parts["Time"] = "one period"
        if "clusters" in self.told:
            given = counts(self.told["clusters"])
            parts["Clusters"] = ", ".join(_counted(*each) for each in given)
        elif own_too and self.own_clusters:
            own = ", ".join(_counted(*each) for each in self.own_clusters)
            parts["Clusters"] = f"{own}, in the fit's own covariance"
        if by_hand := self.regression.by_hand:
            parts["Dummies taken for effects, by their names"] = listing(by_hand)
        return parts


def _counted(name: Hashable, count: int) -> str:
    return f"{'unnamed' if name is None else name} ({count:,})"


def check_finite(values: Floats, what: str, layout: Layout) -> None:
    if not np.isfinite(values).all():
        rows = np.flatnonzero(~np.isfinite(values).all(axis=1))
        raise ValueError(
            f"{what} have infinite or NaN values at {layout.name_rows(rows)}. "
            "Drop those rows or correct them."
        )


def _basis(regression: Regression, focus: Bools, used: Bools) -> Basis:
    if regression.averages is not None:
        return basis_of_averages(regression.averages.gram(used), used, focus)
    try:
        return orthonormal_basis(regression.x, focus, regression.constant)
    except Collinear:
        raise ValueError(
            "The regressors are collinear, so their covariance does not exist. "
            f"Drop {_redundant(regression)}, which the other terms or the effects "
            "already span."
        ) from None


def _redundant(regression: Regression) -> str:
    found = identify(regression.x, regression.constant, regression.effects)
    return listing(compress(regression.names, ~found.kept), 10) or "the redundant ones"


def _focus(focus: Any, regression: Regression) -> Bools:
    names = regression.names
    if focus is None:
        return np.ones(len(names), bool)
    focus = as_names(focus, list(regression.coefficients.index))
    several = isinstance(focus, Iterable) and not isinstance(focus, str)
    chosen = np.zeros(len(names), bool)
    for name in focus if several else [focus]:
        if isinstance(name, bool | np.bool_) or name not in names:
            raise unknown("focus regressor", name, names)
        chosen[names.index(name)] = True
    if not chosen.any():
        raise ValueError(
            "focus is empty. Name a regressor, or leave focus out to use all."
        )
    return chosen
