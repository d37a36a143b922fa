"""The thresholded meat at many thresholds, from one pass over the pairs.

Bin ``m`` gets what survives the cutoff ``m / gain`` and not the next.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from ..._common.numerics import Floats, Ints
from ..._engine.tiles import TILE_EDGES
from ..._engine.workers import Runner
from . import backend
from .norms import LARGEST_COMPILED, norm_bins
from .pairs import WEAKEST, PairMatrices

_FEW_BINS = 10_000  # up to which every strength can have a bin of its own
_BY_ENTITY_FROM = 24  # regressors from which scores are summed before they multiply


@dataclass(frozen=True)
class _Binning:
    pairs: PairMatrices
    judged: PairMatrices  # the same norms, from matrices that may be smaller
    gain: float
    top: int
    spread: Floats | None  # sqrt(abs(S_ii)), for soft thresholding
    compiled: bool


def thresholded_meats(
    pairs: PairMatrices, step: float, top: int, soft: bool, runner: Runner
) -> Floats:
    """The (top, k, k) meats at the cutoffs ``step * (1, ..., top)``."""
    k, _, n_periods = pairs.scores.shape
    by_entity = not soft and k > max(n_periods, _BY_ENTITY_FROM)
    binning = _Binning(
        pairs,
        pairs.compressed() if by_entity else pairs.prepared(),
        gain=1 / max(step, WEAKEST),
        top=top,
        spread=np.sqrt(np.abs(pairs.own)) + 1e-100 if soft else None,
        compiled=k <= LARGEST_COMPILED
        and backend.wanted(runner.tiling.n_pairs * k * k),
    )
    sums = np.zeros((1 + soft, k, k, top + 1))
    if by_entity:
        runner = runner.with_tiling(n_periods, n_periods)
        sums = np.zeros((top + 1, k, k)).transpose(1, 2, 0)[None]  # as the parts lie
    for part in runner.map(_by_entity_task if by_entity else _bin_task, binning):
        sums += part
    totals = np.cumsum(sums[..., :0:-1], axis=-1)[..., ::-1]
    half = totals[0] - step * np.arange(1, top + 1) * totals[1] if soft else totals[0]
    half = half.transpose(2, 0, 1)
    own = pairs.scores.reshape(k, -1) @ pairs.smoothed.reshape(k, -1).T
    half = half + own / 2
    return half + half.swapaxes(1, 2)


def _bin_task(binning: _Binning, task: Any, edge: int) -> Floats:
    """By bin, the sums of the elements and of their shrinkage per unit of cutoff."""
    pairs, spread, gain, top = binning.pairs, binning.spread, binning.gain, binning.top
    k, soft = len(pairs.scores), spread is not None
    kernels = backend.kernels(k, soft) if binning.compiled else None
    sums = np.zeros((1 + soft, k, k, top + 1))
    if kernels:  # With no cost of calls to hide, tiles can fit a smaller cache.
        edge = min(edge, max(TILE_EDGES[0], kernels.EDGE // k))
    for tile in task.split(edge):
        if kernels and k == 1 and not soft:
            kernels.add_scalars(sums, pairs.products(tile), tile, pairs.scale, gain)
            continue
        if k == 1 and not soft and gain < _FEW_BINS:
            _add_scalars(
                sums[0, 0, 0], pairs.products(tile)[0, 0], tile, pairs.scale, gain
            )
            continue
        matrices, scale = pairs.tile(tile)
        bins = (kernels.norm_bins if kernels else norm_bins)(matrices, scale, gain, top)
        if spread is None:
            (kernels.add_hard if kernels else _add_hard)(sums, matrices, bins)
        else:
            add_soft = kernels.add_soft if kernels else _add_soft
            add_soft(sums, matrices, bins, tile, spread, gain)
    return sums


def _by_entity_task(binning: _Binning, task: Any, edge: int) -> Floats:
    """The same sums when regressors outnumber periods, without the pair matrices.

    An entity's partners in one bin are added up first, so a pair costs k T, not k k T.
    """
    pairs, k = binning.pairs, len(binning.pairs.scores)
    found = []
    for tile in task.split(edge):
        bins = norm_bins(*binning.judged.tile(tile), binning.gain, binning.top)
        kept = np.flatnonzero(bins)
        found.append((*tile.entities(kept), bins[kept]))
    first, second, bins = (np.concatenate(each) for each in zip(*found, strict=True))
    sums = np.zeros((binning.top + 1, k, k))
    scores, smoothed = pairs.by_entity
    for m in np.unique(bins):
        owners, row = np.unique(first[bins == m], return_inverse=True)
        links = sparse.csr_matrix(
            (np.ones(len(row)), (row, second[bins == m])), (len(owners), len(smoothed))
        )
        partners = (links @ smoothed).reshape(-1, k)
        sums[m] = scores[owners].reshape(-1, k).T @ partners
    return sums.transpose(1, 2, 0)[None]


def _add_scalars(
    sums: Floats, values: Floats, tile: Any, scale: Floats, gain: float
) -> None:
    """One regressor, in few sweeps: the bins above the top are merged afterwards."""
    strength = values * (gain * tile.left(scale[:, None]))
    strength *= tile.right(scale[:, None]).swapaxes(-1, -2)
    tile.drop_repeats(strength)
    bins = np.abs(strength, out=np.empty(strength.shape, np.intp), casting="unsafe")
    found = np.bincount(bins.ravel(), values.ravel(), len(sums))
    sums += found[: len(sums)]
    sums[-1] += found[len(sums) :].sum()


def _add_hard(sums: Floats, matrices: Floats, bins: Ints) -> None:
    # The meat adds each matrix to its transpose, so one triangle can hold both.
    n_bins = sums.shape[-1]
    for a in range(len(matrices)):
        sums[0, a, a] += np.bincount(bins, matrices[a, a], n_bins)
        for b in range(a):
            sums[0, a, b] += np.bincount(bins, matrices[a, b] + matrices[b, a], n_bins)


def _add_soft(
    sums: Floats, matrices: Floats, bins: Ints, tile: Any, spread: Floats, gain: float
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
