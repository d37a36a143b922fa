"""One equation, whose slopes get the same answer however its effects are written."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from ..._common.numerics import EMPTY, Bools, Floats, Ints
from ..._panel.absorbing import net, spanning
from ..._panel.effects import coded, n_effects, unspanned
from ..._panel.layout import Layout
from ..._panel.model_effects import model_effects
from ..._panel.regression import Constant, Regression
from ..._panel.sample import Sample
from ..._panel.small_sample import counted_rows
from .contrast import LARGEST, Calibration, calibrate
from .correlation import pilot_covariance, spliced
from .residuals import Residuals


def rewritten(
    sample: Sample,
    at: Bools,
    q: Floats,
    u: Floats,
    removed: Iterable[Ints],
    held: Iterable[Ints] = (),
    unnamed: int = 0,
) -> Sample:
    """The sample that some rows make, with orthonormal regressors of their own.

    ``q``, ``u`` and the sets of effects are given for those rows alone.
    """
    regression, told = sample.regression, sample.told
    removed = unspanned(map(coded, removed))
    held = tuple(codes for codes in unspanned(map(coded, held)) if codes.any())
    root, counts, kept, tied = (
        None if z is None else z[at]
        for z in (regression.root, regression.counts, regression.kept, regression.tied)
    )
    ones = np.ones(len(q)) if root is None else root
    loadings, constant = ones @ q, None
    if loadings @ loadings > (1 - EMPTY) * (ones @ ones):
        constant = Constant(loadings, absorbed=bool(removed or held))
    part = Regression(
        y=u[:, None],
        x=q,
        params=np.zeros((q.shape[1], 1)),
        names=[*range(q.shape[1])],
        stages=[regression.stages[-1][at]],
        constant=constant,
        debiased=regression.debiased,
        extra_df=n_effects(removed) + (bool(removed) and not constant) + unnamed,
        counts=counts,
        removed=removed,
        held=held,
        stated=regression.stated,
        root=root,
        own_clusters=regression.own_clusters,
        tied=tied,
        kept=kept,
        kind=regression.kind,
    )
    return Sample.build(
        part, clusters=told.get("clusters"), time_step=told.get("time_step")
    )


def relabelled(found: Calibration, part: Layout, whole: Layout) -> Calibration:
    """With the entities of a part numbered as those of the whole are."""
    largest = whole.entities.get_indexer(part.entities[found.largest])
    padding = 0, min(LARGEST, len(whole.entities)) - len(largest)
    return found._replace(
        largest=np.pad(largest, padding), shares=np.pad(found.shares, padding)
    )


class Equation:
    """A *direction* combines the sample's orthonormal regressors into an influence."""

    def __init__(self, sample: Sample) -> None:
        self.sample = sample

    @cached_property
    def _whole(self) -> Residuals:
        return Residuals(self.sample)

    @cached_property
    def _absorbed(self) -> tuple[Residuals, Floats] | None:
        """The model with its dummies absorbed, and the map to its directions."""
        sample, regression = self.sample, self.sample.regression
        if regression.as_written:
            return None
        effects, u = model_effects(sample), regression.residuals
        at, dummies = np.zeros(len(u), bool), len(regression.names) - effects.slopes
        at[counted_rows(regression, effects.sets)] = True  # Singletons tell nothing.
        # A constant matters only in cells that the effects fit exactly.
        plain = not (regression.held or sample.layout.repeats)
        harmless = not dummies or (plain and (u**2 > EMPTY * np.mean(u**2)).all())
        if not effects.slopes or (harmless and at.all()):
            return None
        q, sets = sample.regressors.T[at], [codes[at] for codes in effects.sets]
        root = None if regression.root is None else regression.root[at]
        slopes = net(q, sets, root) if dummies else q
        slopes = slopes @ spanning(slopes)
        try:
            part = rewritten(sample, at, slopes, u[at], sets, (), effects.unnamed)
        except ValueError:  # too few rows are left
            return None
        if part.layout.one_period:
            return None
        return Residuals(part), part.regressors @ q

    def _narrowed(self, directions: Floats) -> tuple[Residuals, Floats]:
        if self._absorbed is not None:
            shared, to_slopes = self._absorbed
            slopes = directions @ to_slopes.T
            if np.vdot(slopes, slopes) > (1 - EMPTY) * np.vdot(directions, directions):
                return shared, slopes
        return self._whole, directions

    def directions(self, weights: Floats) -> Floats:
        """Those of combinations of the reported coefficients."""
        return weights @ self.sample.contrasts

    def calibrate(self, weights: Floats, caution: float) -> Calibration:
        shared, direction = self._narrowed(self.directions(weights))
        found, layout = calibrate(shared, direction, caution), self.sample.layout
        return (
            found
            if shared.layout is layout
            else relabelled(found, shared.layout, layout)
        )

    @cached_property
    def pilot(self) -> Floats:
        """That of the orthonormal regressors, in the residuals' own unit."""
        whole = pilot_covariance(self._whole)
        if self._absorbed is None:
            return whole
        shared, to_slopes = self._absorbed
        if not np.allclose(to_slopes @ to_slopes.T, np.eye(len(to_slopes))):
            return whole  # A probit's influence is not orthogonal to its effects.
        own = pilot_covariance(shared) * (shared.unit / self._whole.unit) ** 2
        return spliced(whole, [(to_slopes, own)])

    def evidence(self, directions: Floats) -> float:
        """The more of the entities and the periods that these can draw on."""
        cells = self._narrowed(directions)[0].cells
        return max(round(cells.count), cells.lives.n_periods)

    @property
    def pilot_of_coefficients(self) -> Floats:
        contrasts = self.sample.contrasts * self._whole.unit
        return contrasts @ self.pilot @ contrasts.T
