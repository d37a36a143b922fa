"""The thresholded meat at many thresholds, from one pass over the pairs.

Bin ``m`` gets what survives the cutoff ``m / gain`` and not the next.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from ..._common.numerics import Floats, Ints
from ..._engine.patches import Taper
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
    taper: Taper | None  # A pair is judged by its own strength, and then weighed.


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
        taper=getattr(runner.tiling, "taper", None),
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
    taper = binning.taper
    scalar = k == 1 and not soft and not taper
    kernels = backend.kernels(k, soft) if binning.compiled else None
    sums = np.zeros((1 + soft, k, k, top + 1))
    if kernels:  # With no cost of calls to hide, tiles can fit a smaller cache.
        edge = min(edge, max(TILE_EDGES[0], kernels.EDGE // k))
    for tile in task.split(edge):
        if scalar and kernels:
            kernels.add_scalars(sums, pairs.products(tile), tile, pairs.scale, gain)
            continue
        if scalar and gain < _FEW_BINS:
            _add_scalars(sums[0, 0, 0], pairs, tile, gain)
            continue
        if taper and not soft:
            near, weights = taper.of_near(tile)
            matrices, scale = pairs.some_of(tile, near)
        else:
            matrices, scale = pairs.tile(tile)
        bins = (kernels.norm_bins if kernels else norm_bins)(matrices, scale, gain, top)
        if spread is None:
            add_hard = kernels.add_hard if kernels else _add_hard
            add_hard(sums, matrices * weights if taper else matrices, bins)
        elif kernels and not taper:
            kernels.add_soft(sums, matrices, bins, tile, spread, gain)
        else:
            _add_soft(sums, matrices, bins, tile, spread, gain, taper)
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
        weights: Floats = np.ones(len(kept))
        if binning.taper:
            weights = binning.taper.weights(tile).ravel()[kept]
        found.append((*tile.entities(kept), bins[kept], weights))
    first, second, bins, weights = map(np.concatenate, zip(*found, strict=True))
    sums = np.zeros((binning.top + 1, k, k))
    scores, others = pairs.by_entity
    for m in np.unique(bins):
        owners, row = np.unique(first[bins == m], return_inverse=True)
        links = sparse.csr_matrix(
            (weights[bins == m], (row, second[bins == m])), (len(owners), len(others))
        )
        partners = (links @ others).reshape(-1, k)
        sums[m] = scores[owners].reshape(-1, k).T @ partners
    return sums.transpose(1, 2, 0)[None]


def _add_scalars(sums: Floats, pairs: PairMatrices, tile: Any, gain: float) -> None:
    """One regressor, in few sweeps: the bins above the top are merged afterwards."""
    values, scale = pairs.products(tile)[0, 0], pairs.scale
    strength = values * (gain * tile.left(scale[:, None]))
    strength *= tile.right(scale[:, None]).swapaxes(-1, -2)
    tile.drop_repeats(strength)
    bins = np.abs(strength, out=np.empty(strength.shape, np.intp), casting="unsafe")
    if not pairs.cross_lags:  # Strengths have no bound.
        np.minimum(bins, len(sums), out=bins)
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
    sums: Floats,
    matrices: Floats,
    bins: Ints,
    tile: Any,
    spread: Floats,
    gain: float,
    taper: Taper | None,
) -> None:
    k, n_bins = len(matrices), sums.shape[-1]
    offsets = n_bins * np.arange(k)[:, None]
    ceiling = bins.astype(float)
    weights = taper.weights(tile).ravel() if taper else None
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
        if weights is not None:
            elements, shrinkage = elements * weights, shrinkage * weights
        for total, values in zip(sums[:, a], (elements, shrinkage), strict=True):
            total += np.bincount(index.ravel(), values.ravel(), k * n_bins).reshape(
                k, -1
            )
