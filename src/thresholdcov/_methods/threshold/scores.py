"""Bai, Choi and Liao's estimator, from the scores to the covariance."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property, partial
from typing import Any

import numpy as np

from ..._common.numerics import Bools, Floats, Ints, power_of_two
from ..._engine.workers import Workers
from ..._panel.kernel import Kernel
from ..._panel.sample import Sample
from . import meat, parts
from .binning import thresholded_meats
from .pairs import PairMatrices, ThresholdLinks


class Thresholding:
    """The estimator on one sample. Meats are in a unit that keeps them near 1."""

    def __init__(
        self, sample: Sample, options: Mapping[str, Any], workers: Workers
    ) -> None:
        self._layout = layout = sample.layout
        self._basis, self._workers = sample.basis, workers
        self.correction = sample.regression.nobs / sample.regression.df
        self._contrasts = sample.contrasts
        self._kernel = Kernel(options["weights"], layout.positions)
        self._cross_lags = options["cross_lags"]
        self._soft, k = options["method"] == "soft", sample.basis.n_focus
        residuals, self._counts = sample.regression.residuals, sample.regression.counts
        self._unit = self._meat_unit = power_of_two(residuals)
        scores = sample.scores
        scores /= self._unit
        self._scores = scores = layout.spread(scores)
        self._bandwidth = options["bandwidth"]
        self._rate = meat.rate(self._bandwidth, *scores.shape[1:])
        self._noise = 1e-14 * float(np.vdot(scores[:k], scores[:k]))
        self.tiling = layout.tiling(max(k, 1), scores.shape[2])
        self._sums = self.tiling.sums(scores)
        self._unthresholded = self._all_pairs(scores, *self._sums)
        # Pairs are judged on `_focus`, which is the focus scores times `_units`.
        self._units = None
        if not options["standardize"]:
            unit = power_of_two(self._basis.literal)
            self._units, self._meat_unit = self._basis.literal / unit, self._unit * unit
        self._focus = self._judged(scores)
        flat = scores.reshape(len(scores), -1)
        self._robust = flat @ flat.T
        self.autocorrelation = _autocorrelation(
            scores[:k], self._robust[:k, :k], layout.positions
        )

    def _all_pairs(
        self, own: Floats, left: Floats, right: Floats, periods: slice = slice(None)
    ) -> Floats:
        """The unthresholded meat of the scores ``own``, given the tiling's sums."""
        own, left, right = (z[..., periods] for z in (own, left, right))
        kernel = self._kernel.within(periods)
        if self._cross_lags:
            return kernel.meat(left, right)
        same_period = kernel._replace(weights=np.ones(1))
        own_lags = kernel._replace(weights=np.r_[0, kernel.weights[1:]])
        return same_period.meat(left, right) + own_lags.meat(own)

    @property
    def _is_conley(self) -> bool:
        """Whether even the unthresholded meat can be indefinite."""
        return self._layout.places is not None or not self._cross_lags

    def plain_variances(self) -> tuple[Floats, Floats]:
        """The coefficients' variances if cells, and if entities, were independent."""
        transform = self._contrasts * self._unit
        by_entity = transform @ self._scores.sum(axis=2)
        return (transform @ self._robust * transform).sum(1), (by_entity**2).sum(1)

    def _judged(self, scores: Floats) -> Floats:
        focus = scores[: self._basis.n_focus]
        return focus if self._units is None else np.tensordot(self._units.T, focus, 1)

    @cached_property
    def _pairs(self) -> PairMatrices:
        return PairMatrices.build(self._focus, self._kernel, self._cross_lags)

    @cached_property
    def _fallback(self) -> Floats:
        """The meat that a repair uses, which is never indefinite."""
        if not self._is_conley:
            return self._unthresholded
        if meat.fallback(self._layout, self._bandwidth) in ("robust", "Newey-West"):
            return self._kernel.meat(self._scores)  # each entity with itself
        return self._kernel.meat(self._layout.cluster_sums(self._scores))

    def links(self, threshold: float) -> ThresholdLinks | None:
        if self._keeps_none(threshold):
            return None
        return ThresholdLinks.of(self._pairs, threshold * self._rate)

    def split(self, threshold: float, chosen: Bools) -> Floats:
        """(3, m): the variances from entities, and from pairs of each sign."""
        contrasts = self._contrasts[chosen, : len(self._focus)] * self._unit
        if self._units is not None:
            contrasts = contrasts @ np.linalg.inv(self._units).T
        own = (contrasts @ self._kernel.meat(self._focus) * contrasts).sum(axis=1)
        pairs: Floats = np.zeros((2, len(own)))
        if (links := self.links(threshold)) is not None:
            with self._workers.start(self.tiling) as runner:
                pairs = parts.by_sign(links, contrasts, self._soft, runner)
        return self.correction * np.vstack([own, pairs])

    def share_if_independent(self, threshold: float, sample: Sample) -> float:
        """That of the pairs which distance and clusters allow."""
        if self._keeps_none(threshold):
            return 0.0
        scores = self._judged(parts.independent_scores(sample))
        pairs = PairMatrices.build(scores, self._kernel, self._cross_lags)
        return parts.share_kept(pairs, threshold * self._rate)

    def _keeps_none(self, threshold: float) -> bool:
        # With cross lags no strength exceeds 1, by the Cauchy-Schwarz inequality.
        strongest = 1 if self._cross_lags else np.inf
        no_pairs = len(self._focus) == 0 or self.tiling.n_pairs == 0
        return no_pairs or threshold == np.inf or threshold * self._rate >= strongest

    def meats(self, step: float, count: int = 1) -> Floats:
        """The meats of the focus at ``M = step * (1, ..., count)``."""
        k = len(self._focus)
        only: Floats
        if step == 0 or k == 0:
            only = self._judged(self._judged(self._unthresholded).T)
        elif self._keeps_none(step):
            only = self._kernel.meat(self._focus)
        else:
            with self._workers.start(self.tiling) as runner:
                cutoff = step * self._rate
                return thresholded_meats(self._pairs, cutoff, count, self._soft, runner)
        return np.broadcast_to(only, (count, k, k))

    def cross_validate(self, meats: Floats) -> tuple[int, Floats]:
        """The index of the best meat, and each loss in the data's units if it fits."""
        if len(self._focus) == 0:
            return 0, np.zeros(len(meats))
        left, right = (self._judged(sums) for sums in self._sums)
        counts = np.bincount(self._layout.period, self._counts)
        unthresholded = partial(self._all_pairs, self._focus, left, right)
        best, loss = meat.cross_validate(meats, unthresholded, counts)
        return (
            best,
            loss * self._meat_unit**4 if 1e-60 < self._meat_unit < 1e60 else loss,
        )

    def covariance(self, focus_meat: Floats, repair: bool) -> tuple[Floats, bool]:
        """The covariance from one of :meth:`meats`, and whether that was indefinite."""
        k, block, whole = len(focus_meat), focus_meat, self._unthresholded
        if self._units is not None:
            back = np.linalg.inv(self._units)
            block = back.T @ focus_meat @ back
        repaired, indefinite = meat.repair(block, self._fallback[:k, :k])
        block = repaired if repair else block
        if self._is_conley and k < len(whole):
            # The meat that the controls lean on can be indefinite too.
            repaired, also = meat.repair(whole, self._fallback)
            whole, indefinite = repaired if repair else whole, indefinite or also
        whole = meat.with_controls(block, whole, self._noise)
        transform = self._contrasts * self._unit
        return meat.sandwich(transform, whole, repair or not indefinite), indefinite


def _autocorrelation(scores: Floats, variance: Floats, positions: Ints) -> float:
    """The largest first autocorrelation of any mix of scores, pooled over entities."""
    k, adjacent = len(scores), np.diff(positions) == 1
    if k == 0 or not adjacent.any():
        return 0.0
    flat = scores.reshape(k, -1)
    covariance = flat[:, 1:] @ flat[:, :-1].T
    # That also joined each entity's end to the next one's start, and spanned gaps.
    covariance -= scores[:, 1:, 0] @ scores[:, :-1, -1].T
    gaps = np.flatnonzero(~adjacent)
    covariance -= np.tensordot(
        scores[..., gaps + 1], scores[..., gaps], ([1, 2], [1, 2])
    )
    ratio = np.linalg.pinv(variance, 1e-10, hermitian=True) @ (
        covariance + covariance.T
    )
    largest = np.linalg.eigvals(ratio).real.max() / 2 * len(positions) / adjacent.sum()
    return float(np.clip(largest, 0, 0.99))
