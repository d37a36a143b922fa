"""Bai, Choi and Liao's estimator, from the scores to the covariance."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ..._common.numerics import Floats, Ints
from ..._engine.tiles import Clusters, Tiling, cluster_sums
from ..._engine.workers import Workers
from ..._panel.basis import Basis
from . import meat
from .kernel import Kernel
from .pairs import PairMatrices, ThresholdLinks, thresholded_meats


class Thresholding:
    """The estimator on one panel's (k, N, T) scores, given in ``basis``."""

    def __init__(
        self,
        scores: Floats,
        basis: Basis,
        clusters: Clusters,
        kernel: Kernel,
        *,
        bandwidth: float,
        soft: bool,
        standardize: bool,
        workers: Workers,
    ) -> None:
        self._basis, self._kernel = basis, kernel
        self._soft, self._workers = soft, workers
        k = basis.n_focus
        self._rate = meat.rate(bandwidth, *scores.shape[1:])
        self._noise = 1e-14 * float(np.vdot(scores[:k], scores[:k]))
        self.unthresholded = kernel.meat(cluster_sums(scores, clusters))
        # Pairs are judged on `_focus`, which is the focus scores times `_units`.
        self._units = np.eye(k) if standardize else basis.literal
        self._focus = scores[:k]
        if not standardize:
            self._focus = np.tensordot(self._units.T, self._focus, axes=1)
        self.autocorrelation = _autocorrelation(scores[:k], kernel.positions)
        self.tiling = Tiling.plan(clusters, max(k, 1), scores.shape[2])

    @cached_property
    def _pairs(self) -> PairMatrices:
        return PairMatrices.build(self._focus, self._kernel)

    def links(self, threshold: float) -> ThresholdLinks | None:
        if self._keeps_none(threshold):
            return None
        return ThresholdLinks(self._pairs, threshold * self._rate)

    def _keeps_none(self, threshold: float) -> bool:
        # No strength exceeds 1, by the Cauchy-Schwarz inequality.
        no_pairs = len(self._focus) == 0 or self.tiling.n_pairs == 0
        return no_pairs or threshold * self._rate >= 1

    def meats(self, step: float, count: int = 1) -> Floats:
        """The meats of the focus at ``M = step * (1, ..., count)``."""
        k = len(self._focus)
        only: Floats
        if step == 0 or k == 0:
            only = self._units.T @ self.unthresholded[:k, :k] @ self._units
        elif self._keeps_none(step):
            only = self._kernel.meat(self._focus)
        else:
            with self._workers.start(self.tiling) as runner:
                cutoff = step * self._rate
                return thresholded_meats(self._pairs, cutoff, count, self._soft, runner)
        return np.broadcast_to(only, (count, k, k))

    def cross_validate(self, meats: Floats, counts: Ints) -> tuple[int, Floats]:
        if len(self._focus) == 0:
            return 0, np.zeros(len(meats))
        totals = cluster_sums(self._focus, self.tiling.clusters)
        return meat.cross_validate(meats, totals, counts, self._kernel)

    def covariance(self, focus_meat: Floats, repair: bool) -> tuple[Floats, bool]:
        """The covariance from one of :meth:`meats`, and whether that was indefinite."""
        k = len(focus_meat)
        back = np.linalg.inv(self._units)
        block = back.T @ focus_meat @ back
        repaired, indefinite = meat.repair(block, self.unthresholded[:k, :k])
        block = repaired if repair else block
        whole = meat.with_controls(block, self.unthresholded, self._noise)
        cov = meat.sandwich(self._basis.transform, whole, repair or not indefinite)
        return cov, indefinite


def _autocorrelation(scores: Floats, positions: Ints) -> float:
    """The largest first autocorrelation of any mix of scores, pooled over entities."""
    k, adjacent = len(scores), np.diff(positions) == 1
    if k == 0 or not adjacent.any():
        return 0.0
    lagged = np.zeros_like(scores)
    np.multiply(scores[..., :-1], adjacent, out=lagged[..., 1:])
    now, before = scores.reshape(k, -1), lagged.reshape(k, -1)
    variance, covariance = now @ now.T, now @ before.T
    ratio = np.linalg.pinv(variance, 1e-10, hermitian=True) @ (
        covariance + covariance.T
    )
    largest = np.linalg.eigvals(ratio).real.max() / 2 * len(positions) / adjacent.sum()
    return float(np.clip(largest, 0, 0.99))
