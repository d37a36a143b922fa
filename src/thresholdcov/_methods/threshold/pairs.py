"""The pair matrices, one tile at a time, and the pairs that a threshold keeps."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._common.numerics import Bools, Floats, Ints, reciprocal_size
from ..._engine.tiles import Tile
from ..._panel.kernel import Kernel
from .norms import norm_bins, spectral_norms

# A pair weaker than this is zero up to rounding, as when one entity ends before
# the other begins.
WEAKEST = 1e-12


@dataclass(frozen=True)
class PairMatrices:
    """``S_ij = scores[:, i] @ partners[:, j].T``, made one tile at a time.

    A pair's strength is ``norm(S_ij) * scale[i] * scale[j]``, from 0 to 1. Without
    ``cross_lags`` it can exceed 1, as only the entities' own matrices have lags.
    """

    scores: Floats  # (k, N, T)
    smoothed: Floats
    kernel: Kernel
    cross_lags: bool

    @classmethod
    def build(cls, scores: Floats, kernel: Kernel, cross_lags: bool) -> PairMatrices:
        return cls(scores, kernel.smooth(scores), kernel, cross_lags)

    @property
    def partners(self) -> Floats:
        return self.smoothed if self.cross_lags else self.scores

    @cached_property
    def own(self) -> Floats:
        """The (k, k, N) matrices ``S_ii``."""
        own = self.scores.transpose(1, 0, 2) @ self.smoothed.transpose(1, 2, 0)
        return np.ascontiguousarray((own + own.swapaxes(1, 2)).transpose(1, 2, 0) / 2)

    @cached_property
    def scale(self) -> Floats:
        own = self.own.transpose(2, 0, 1)
        values = own[:, 0] if own.shape[1] == 1 else np.linalg.eigvalsh(own)
        return reciprocal_size(np.sqrt(np.abs(values).max(axis=1)))

    def compressed(self) -> PairMatrices:
        """Matrices with the same norms, no larger than T by T, and with their scale."""
        found, (k, _, n_periods) = self, self.scores.shape
        if k > n_periods:  # An entity's scores are Q R, and Q changes no norm.
            roots = np.linalg.qr(self.scores.transpose(1, 0, 2), mode="r")
            scores = np.transpose(roots, (1, 0, 2)).copy()
            found = self.build(scores, self.kernel, self.cross_lags)
        return found.prepared()

    def prepared(self) -> PairMatrices:
        """Itself, with the scale worked out here and not by every worker."""
        _ = self.scale
        return self

    @cached_property
    def by_entity(self) -> tuple[Floats, Floats]:
        """The scores and their partners, with a row of T k for each entity."""
        n = self.scores.shape[1]
        scores, partners = (z.transpose(1, 2, 0) for z in (self.scores, self.partners))
        return scores.reshape(n, -1), partners.reshape(n, -1)

    def products(self, tile: Tile) -> Floats:
        """The (k, k, batch, height, width) matrices."""
        right = tile.right(self.partners).swapaxes(-1, -2)
        if len(self.scores) > 3:  # BLAS reads a copy faster, and each is used k times.
            right = np.ascontiguousarray(right)
        return tile.left(self.scores)[:, None] @ right

    def tile(self, tile: Tile) -> tuple[Floats, Floats]:
        """The (k, k, P) matrices and their scales, which are zero for a repeat."""
        k, scale = len(self.scores), tile.outer(self.scale)
        tile.drop_repeats(scale)
        return self.products(tile).reshape(k, k, -1), scale.ravel()

    def some_of(self, tile: Tile, flat: Ints) -> tuple[Floats, Floats]:
        """The same for the pairs at these flat positions alone."""
        k = len(self.scores)
        matrices = self.products(tile).reshape(k, k, -1).take(flat, axis=2)
        return matrices, tile.outer(self.scale).take(flat)


class ThresholdLinks(NamedTuple):
    """The pairs whose strength is above ``cutoff``."""

    pairs: PairMatrices
    judged: PairMatrices  # the same norms, from matrices that may be smaller
    cutoff: float

    @classmethod
    def of(cls, pairs: PairMatrices, cutoff: float) -> ThresholdLinks:
        return cls(pairs, pairs.compressed(), cutoff)

    def kept(self, tile: Tile) -> Bools:
        return _above(*self.judged.tile(tile), self.cutoff)

    def strengths(self, tile: Tile, least: float) -> tuple[Ints, Floats]:
        """Each has the sign of its matrix's trace."""
        matrices, scale = self.judged.tile(tile)
        flat = np.flatnonzero(_above(matrices, scale, max(self.cutoff, least)))
        right = tile.right(self.pairs.partners).swapaxes(-1, -2)
        trace = (tile.left(self.pairs.scores) @ right).sum(axis=0).take(flat)
        return flat, np.copysign(
            spectral_norms(matrices[:, :, flat]) * scale[flat], trace
        )


def _above(matrices: Floats, scale: Floats, cutoff: float) -> Bools:
    return norm_bins(matrices, scale, 1 / max(cutoff, WEAKEST), 1) > 0
