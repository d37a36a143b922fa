"""The pair matrices, and the thresholded meat at many thresholds from one pass."""

from __future__ import annotations

from dataclasses import dataclass
from importlib import import_module
from types import ModuleType
from typing import NamedTuple

import numpy as np

from ..._common.numerics import Bools, Floats, Ints, reciprocal_size
from ..._engine.tiles import TILE_EDGES, Tile
from ..._engine.workers import Runner
from .kernel import Kernel
from .norms import norm_bins, spectral_norms

# A pair weaker than this is zero up to rounding, as when one entity ends before
# the other begins.
WEAKEST = 1e-12
# Elements of pair matrices from which loading numba is repaid.
COMPILE_FROM = 2.5e8


class PairMatrices(NamedTuple):
    """``S_ij = scores[:, i] @ smoothed[:, j].T``, made one tile at a time.

    A pair's strength is ``norm(S_ij) * scale[i] * scale[j]``, between 0 and 1.
    """

    scores: Floats  # (k, N, T)
    smoothed: Floats
    own: Floats  # (k, k, N): each S_ii
    scale: Floats

    @classmethod
    def build(cls, scores: Floats, kernel: Kernel) -> PairMatrices:
        smoothed = kernel.smooth(scores)
        own = scores.transpose(1, 0, 2) @ smoothed.transpose(1, 2, 0)
        own = np.ascontiguousarray((own + own.swapaxes(1, 2)).transpose(1, 2, 0) / 2)
        scale = reciprocal_size(np.sqrt(spectral_norms(own)))
        return cls(scores, smoothed, own, scale)

    def tile(self, tile: Tile) -> tuple[Floats, Floats]:
        """The (k, k, P) matrices and their scales, which are zero for a repeat."""
        k = len(self.scores)
        right = tile.right(self.smoothed).swapaxes(-1, -2)
        if k > 3:  # BLAS reads a copy faster, and each is used k times.
            right = np.ascontiguousarray(right)
        matrices = tile.left(self.scores)[:, None] @ right
        scale = tile.outer(self.scale)
        tile.drop_repeats(scale)
        return matrices.reshape(k, k, -1), scale.ravel()


class ThresholdLinks(NamedTuple):
    """The pairs whose strength is above ``cutoff``."""

    pairs: PairMatrices
    cutoff: float

    def kept(self, tile: Tile) -> Bools:
        return _above(*self.pairs.tile(tile), self.cutoff)

    def strengths(self, tile: Tile, least: float) -> tuple[Ints, Floats]:
        matrices, scale = self.pairs.tile(tile)
        flat = np.flatnonzero(_above(matrices, scale, max(self.cutoff, least)))
        return flat, spectral_norms(matrices[:, :, flat]) * scale[flat]


def _above(matrices: Floats, scale: Floats, cutoff: float) -> Bools:
    return norm_bins(matrices, scale, 1 / max(cutoff, WEAKEST), 1) > 0


def compiled_kernels() -> ModuleType | None:
    """The numba kernels, or None where numba cannot be imported."""
    try:
        return import_module(".compiled", __package__)
    except ImportError:
        return None


@dataclass(frozen=True)
class _Binning:
    """Bin ``m`` gets what survives the cutoff ``m / gain`` and not the next."""

    pairs: PairMatrices
    gain: float
    top: int
    spread: Floats | None  # sqrt(abs(S_ii)), for soft thresholding
    compiled: bool


def thresholded_meats(
    pairs: PairMatrices, step: float, top: int, soft: bool, runner: Runner
) -> Floats:
    """The (top, k, k) meats at the cutoffs ``step * (1, ..., top)``."""
    k = len(pairs.scores)
    binning = _Binning(
        pairs,
        gain=1 / max(step, WEAKEST),
        top=top,
        spread=np.sqrt(np.abs(pairs.own)) + 1e-100 if soft else None,
        compiled=runner.tiling.n_pairs * k * k >= COMPILE_FROM,
    )
    sums = np.zeros((2, k, k, top + 1))
    for part in runner.map(_bin_task, binning):
        sums += part
    kept, shrinkage = np.cumsum(sums[..., :0:-1], axis=-1)[..., ::-1]
    half = (kept - step * np.arange(1, top + 1) * shrinkage).transpose(2, 0, 1)
    return pairs.own.sum(axis=-1) + half + half.swapaxes(1, 2)


def _bin_task(binning: _Binning, task: Tile, edge: int) -> Floats:
    """By bin, the sums of the elements and of their shrinkage per unit of cutoff."""
    k = len(binning.pairs.scores)
    kernels = compiled_kernels() if binning.compiled else None
    find_bins = kernels.norm_bins if kernels else norm_bins
    add_hard = kernels.add_hard if kernels else _add_hard
    add_soft = kernels.add_soft if kernels else _add_soft
    if kernels:  # With no cost of calls to hide, tiles can fit a smaller cache.
        edge = min(edge, max(TILE_EDGES[0], 576 // k))
    sums = np.zeros((2, k, k, binning.top + 1))
    for tile in task.split(edge):
        matrices, scale = binning.pairs.tile(tile)
        bins = find_bins(matrices, scale, binning.gain, binning.top)
        if binning.spread is None:
            add_hard(sums, matrices, bins)
        else:
            add_soft(sums, matrices, bins, tile, binning.spread, binning.gain)
    return sums


def _add_hard(sums: Floats, matrices: Floats, bins: Ints) -> None:
    # The meat adds each matrix to its transpose, so one triangle can hold both.
    n_bins = sums.shape[-1]
    for a in range(len(matrices)):
        sums[0, a, a] += np.bincount(bins, matrices[a, a], n_bins)
        for b in range(a):
            sums[0, a, b] += np.bincount(bins, matrices[a, b] + matrices[b, a], n_bins)


def _add_soft(
    sums: Floats, matrices: Floats, bins: Ints, tile: Tile, spread: Floats, gain: float
) -> None:
    k, n_bins = len(matrices), sums.shape[-1]
    offsets = n_bins * np.arange(k)[:, None]
    ceiling = bins.astype(float)
    for a, elements in enumerate(matrices):
        shrinkage = tile.outer(spread[a]).reshape(k, -1)
        np.copysign(shrinkage, elements, out=shrinkage)
        if k == 1:  # The one element survives exactly as long as its pair.
            index = bins[None]
        else:
            survives = elements / shrinkage
            survives *= gain
            index = np.minimum(survives, ceiling, out=survives).astype(np.intp)
            index += offsets
        for total, values in zip(sums[:, a], (elements, shrinkage), strict=True):
            total += np.bincount(index.ravel(), values.ravel(), k * n_bins).reshape(
                k, -1
            )
