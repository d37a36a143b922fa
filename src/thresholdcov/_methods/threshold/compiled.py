"""numba twins of the loops in ``norms`` and ``binning``. Importing this needs numba."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numba
import numpy as np

from ..._common.numerics import Floats, Ints
from ..._engine.tiles import Tile
from .norms import MARGIN, MOST_SQUARINGS, TINY

_LANES = 64  # pairs worked on at once, for the compiler to vectorise across
EDGE = 576  # of a tile, times k


def _compile(function: Callable[..., None]) -> Callable[..., None]:
    options: dict[str, Any] = {
        "nogil": True,
        "error_model": "numpy",
        "fastmath": {"contract", "reassoc", "nsz", "nnan", "ninf"},
    }
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # no folder to cache in
        return numba.njit(**options)(function)


def ready(k: int, soft: bool) -> bool:
    """Compile or load what a pass needs, so that any failure comes now."""
    if numba.config.DISABLE_JIT:
        return False
    tile, sums = Tile(0, 0, 2, 2), np.zeros((2, k, k, 2))
    matrices = np.ones((k, k, 4))
    if k == 1 and not soft:
        add_scalars(sums, matrices.reshape(1, 1, 1, 2, 2), tile, np.ones(2), 1.0)
        return True
    bins = norm_bins(matrices, np.full(4, 0.5 / k), 1.0, 1)
    if soft:
        add_soft(sums, matrices, bins, tile, np.ones((k, k, 2)), 1.0)
    else:
        add_hard(sums, matrices, bins)
    return True


def add_scalars(
    sums: Floats, products: Floats, tile: Any, scale: Floats, gain: float
) -> None:
    """Bin and add the pairs of one regressor in a single sweep."""
    values = products[0, 0]
    tile.drop_repeats(values)
    left, right = (side(scale[:, None])[..., 0] for side in (tile.left, tile.right))
    _add_scalars(sums[0, 0, 0], values, left * gain, np.ascontiguousarray(right))


@_compile
def _add_scalars(sums: Floats, values: Floats, left: Floats, right: Floats) -> None:
    top, width = len(sums) - 1, values.shape[2]
    index = np.empty(width, np.uint32)
    # Four copies, so that neighbours in one bin do not wait on each other.
    copies = np.zeros(4 * len(sums))
    for batch in range(len(values)):
        scales = right[batch]
        for i in range(values.shape[1]):
            row, factor = values[batch, i], left[batch, i]
            for j in range(width):
                strength = min(abs(row[j]) * scales[j] * factor, top)
                index[j] = 4 * np.int32(strength) + (j & 3)
            for j in range(width):
                copies[index[j]] += row[j]
    for at in range(len(copies)):
        sums[at // 4] += copies[at]


def norm_bins(matrices: Floats, scale: Floats, gain: float, top: int) -> Ints:
    k, bins = len(matrices), np.empty(len(scale), np.intp)
    if k == 1:
        _scalar_bins(matrices[0, 0], scale, gain, top, bins)
        return bins
    # A short round for all, so that easy pairs do not wait on the hard ones.
    first, order = 1 if k == 2 else 2 if k <= 9 else 3, (0,) * k
    _bound_bins(matrices, scale, bins[:0], gain, top, first, first, order, bins)
    todo, most = np.flatnonzero(bins < 0), MOST_SQUARINGS + 1
    if len(todo):
        _bound_bins(matrices, scale, todo, gain, top, first + 1, most, order, bins)
    _exact_bins(matrices, scale, todo, gain, top, bins)
    return bins


@_compile
def _scalar_bins(
    values: Floats, scale: Floats, gain: float, top: int, bins: Ints
) -> None:
    for p in range(len(bins)):
        bins[p] = int(min(abs(values[p]) * scale[p] * gain, top))


@_compile
def _exact_bins(
    matrices: Floats, scale: Floats, todo: Ints, gain: float, top: int, bins: Ints
) -> None:
    k = len(matrices)
    gram = np.empty((k, k))
    for pair in todo:
        if bins[pair] < 0:
            for b in range(k):
                for c in range(k):
                    total = 0.0
                    for a in range(k):
                        total += matrices[a, b, pair] * matrices[a, c, pair]
                    gram[b, c] = total * scale[pair] ** 2
            bins[pair] = int(min(np.sqrt(np.linalg.eigvalsh(gram)[-1]) * gain, top))


@_compile
def _bound_bins(
    matrices: Floats,
    scale: Floats,
    todo: Ints,
    gain: float,
    top: int,
    least_squarings: int,
    most_squarings: int,
    order: tuple[int, ...],
    bins: Ints,
) -> None:
    """Fill ``bins`` at ``todo``, or else all, with -1 where they stay unsettled."""
    k = len(order)  # A tuple's length is known when compiling, so loops unroll.
    single = np.float32
    half, one, zero, share = single(0.5), single(1), single(0), single(1 / k)
    less, more = single(1 - MARGIN), single(1 + MARGIN)
    power = np.zeros((k, k, _LANES), single)
    gram = np.zeros((k, k, _LANES), single)
    size, trace = np.zeros(_LANES, single), np.zeros(_LANES, single)
    inverse, q = np.zeros(_LANES, single), np.zeros(_LANES, single)
    low, high = np.zeros(_LANES, single), np.zeros(_LANES, single)
    total = len(todo) or len(scale)
    for start in range(0, total, _LANES):
        count = min(_LANES, total - start)
        scales, pairs = scale[start : start + count], todo[start : start + count]
        for a in range(k):
            for b in range(k):
                if len(todo):
                    source = matrices[a, b]
                    for p in range(count):
                        at = np.uintp(pairs[p])
                        power[a, b, p] = source[at] * scale[at]
                else:
                    source = matrices[a, b, start : start + count]
                    for p in range(count):
                        power[a, b, p] = source[p] * scales[p]
        size[:] = gain
        for roots in range(1, most_squarings + 2):
            trace[:] = TINY
            for b in range(k):
                for c in range(b + 1):
                    for p in range(_LANES):
                        value = zero
                        for a in range(k):
                            value += power[a, b, p] * power[a, c, p]
                        gram[b, c, p] = value
                for p in range(_LANES):
                    trace[p] += gram[b, b, p]
            for p in range(_LANES):
                inverse[p] = one / trace[p]
                q[p] = zero
            for b in range(k):
                for c in range(k):
                    row, col = max(b, c), min(b, c)
                    for p in range(_LANES):
                        value = gram[row, col, p] * inverse[p]
                        power[b, c, p] = value
                        q[p] += value * value
            for _ in range(roots):
                for p in range(_LANES):
                    trace[p] = np.sqrt(trace[p])
            for p in range(_LANES):
                size[p] *= trace[p]
            if roots <= least_squarings:
                continue
            for p in range(_LANES):
                least, most = q[p] * less, q[p] * more
                excess = max(least + least - one, zero)
                low[p] = min(least, half) + half * np.sqrt(excess)
                high[p] = share + np.sqrt((one - share) * max(most - share, zero))
            for _ in range(roots):
                for p in range(_LANES):
                    low[p] = np.sqrt(low[p])
                    high[p] = np.sqrt(high[p])
            unsettled = 0
            for p in range(count):
                low[p] = np.floor(min(size[p] * low[p] * less, single(top)))
                high[p] = np.floor(min(size[p] * high[p] * more, single(top)))
                unsettled += low[p] != high[p]
            if unsettled <= 1:
                break
        for p in range(count):
            pair = pairs[p] if len(todo) else start + p
            bins[pair] = int(low[p]) if low[p] == high[p] else -1


@_compile
def add_hard(sums: Floats, matrices: Floats, bins: Ints) -> None:
    for a in range(len(matrices)):
        for b in range(a + 1):
            total, upper, lower = sums[0, a, b], matrices[a, b], matrices[b, a]
            weight = 0.5 if a == b else 1.0
            for p in range(len(bins)):
                total[np.uintp(bins[p])] += weight * (upper[p] + lower[p])


def add_soft(
    sums: Floats, matrices: Floats, bins: Ints, tile: Any, spread: Floats, gain: float
) -> None:
    rows, cols = (side(spread[..., None])[..., 0] for side in (tile.left, tile.right))
    _add_soft(sums, matrices, bins, rows.copy(), cols.copy(), gain)


@_compile
def _add_soft(
    sums: Floats, matrices: Floats, bins: Ints, rows: Floats, cols: Floats, gain: float
) -> None:
    batch, height, width = rows.shape[2], rows.shape[3], cols.shape[3]
    shrinkage = np.empty(width)
    index = np.empty(width, np.uint32)
    ceilings = bins.astype(np.float64)
    for a in range(len(matrices)):
        for b in range(len(matrices)):
            kept, shrunk = sums[0, a, b], sums[1, a, b]
            for i in range(batch * height):
                elements = matrices[a, b, i * width : (i + 1) * width]
                ceiling = ceilings[i * width : (i + 1) * width]
                left = rows[a, b, i // height, i % height]
                right = cols[a, b, i // height]
                for j in range(width):
                    shrinkage[j] = np.copysign(left * right[j], elements[j])
                    survives = gain * elements[j] / shrinkage[j]
                    index[j] = np.int32(min(survives, ceiling[j]))
                for j in range(width):
                    kept[index[j]] += elements[j]
                    shrunk[index[j]] += shrinkage[j]
