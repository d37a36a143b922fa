"""Bin many small matrices by their largest singular value, without computing it.

Let ``p`` be the eigenvalues of a power of ``S'S``, scaled to sum to one, and let
``q = sum(p**2)``, which is its squared Frobenius norm. The largest ``p`` is at least
``min(q, 1/2) + sqrt(max(2q - 1, 0)) / 2`` and at most
``1/k + sqrt((1 - 1/k) (q - 1/k))``. Each squaring tightens these bounds, and a
matrix is finished when both fall in one bin. Single precision is enough, with a
margin; the few matrices inside the margin get an exact SVD.
"""

from __future__ import annotations

import numpy as np

from ..._common.numerics import Floats, Ints

MARGIN = 2e-5  # some hundreds of single-precision roundings
MOST_SQUARINGS = 6
TINY = 1e-30
# Up to this k, arithmetic across the pairs beats one BLAS call for each pair.
LARGEST_ACROSS_PAIRS = 10
LARGEST_COMPILED = 16  # beyond this k, BLAS squares the matrices faster than numba
_FEW = 16  # matrices for which an SVD is cheaper than another round


def spectral_norms(matrices: Floats) -> Floats:
    """The largest singular values of (k, k, P) matrices."""
    if len(matrices) == 1:
        return np.abs(matrices[0, 0])
    return np.linalg.svd(matrices.transpose(2, 0, 1), compute_uv=False)[:, 0]


def exact_bins(matrices: Floats, scale: Floats, gain: float, top: int) -> Ints:
    """``min(floor(norm * scale * gain), top)`` for (k, k, P) matrices."""
    values = spectral_norms(matrices)
    values *= scale
    values *= gain
    bins = values.astype(np.intp)
    if bins.max(initial=0) > top:
        bins.clip(0, top, out=bins)
    return bins


def first_check(k: int) -> int:
    """The number of squarings after which the bounds settle most matrices."""
    return 0 if k == 2 else 1 if k <= 5 else 2


def norm_bins(matrices: Floats, scale: Floats, gain: float, top: int) -> Ints:
    """:func:`exact_bins`, faster, where ``norm * scale`` is of order 1 or less."""
    k, _, n_pairs = matrices.shape
    if k == 1:
        return exact_bins(matrices, scale, gain, top)
    power = _single_precision(matrices, scale)
    bins = np.empty(n_pairs, np.intp)
    todo = np.arange(n_pairs)
    # norm * scale * gain == size * (largest eigenvalue of power) ** (2 ** -roots)
    size = np.full(n_pairs, gain, np.float32)
    for roots in range(1, MOST_SQUARINGS + 2):
        power = _gram(power)
        trace = np.einsum("aap->p", power) + TINY
        power *= 1 / trace
        size *= _root(trace, roots)
        if roots <= first_check(k):
            continue
        q = np.einsum("abp,abp->p", power, power)
        low, high = (
            np.minimum(size * _root(bound, roots) * (1 + slack), top).astype(np.intp)
            for bound, slack in zip(_bounds(q, k), (-MARGIN, MARGIN), strict=True)
        )
        bins[todo] = low
        unsettled = np.flatnonzero(low != high)
        todo, size = todo[unsettled], size[unsettled]
        if len(todo) <= _FEW:
            break
        power = _select(power, unsettled)
    bins[todo] = exact_bins(matrices[:, :, todo], scale[todo], gain, top)
    return bins


def _bounds(q: Floats, k: int) -> tuple[Floats, Floats]:
    least, most = q * (1 - MARGIN), q * (1 + MARGIN)
    lower = np.minimum(least, 0.5) + np.sqrt(np.maximum(2 * least - 1, 0)) / 2
    upper = 1 / k + np.sqrt((1 - 1 / k) * np.maximum(most - 1 / k, 0))
    return lower, upper


def _root(values: Floats, times: int) -> Floats:
    for _ in range(times):
        values = np.sqrt(values)
    return values


# The helpers below all index (k, k, P). For large k, memory runs pair by pair.


def _single_precision(matrices: Floats, scale: Floats) -> Floats:
    out = np.empty(matrices.shape, np.float32)
    np.multiply(matrices, scale, out=out, casting="same_kind")
    if len(out) > LARGEST_ACROSS_PAIRS:
        return np.ascontiguousarray(out.transpose(2, 0, 1)).transpose(1, 2, 0)
    return out


def _gram(matrices: Floats) -> Floats:
    if len(matrices) > LARGEST_ACROSS_PAIRS:
        stack = matrices.transpose(2, 0, 1)
        # The copy keeps NumPy from choosing syrk, which is slow on small matrices.
        return (stack.swapaxes(1, 2) @ stack.copy()).transpose(1, 2, 0)
    gram = np.empty_like(matrices)
    for b in range(len(matrices)):
        np.einsum("ap,acp->cp", matrices[:, b], matrices[:, b:], out=gram[b, b:])
        gram[b + 1 :, b] = gram[b, b + 1 :]
    return gram


def _select(matrices: Floats, pairs: Ints) -> Floats:
    if len(matrices) > LARGEST_ACROSS_PAIRS:
        return matrices.transpose(2, 0, 1)[pairs].transpose(1, 2, 0)
    return matrices.take(pairs, axis=2)
