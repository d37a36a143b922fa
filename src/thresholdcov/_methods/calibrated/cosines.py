"""The cosine transform of series of one length."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache, partial

import numpy as np
from scipy import fft

from ..._common.numerics import Floats

_SHORT = 100  # periods, up to which a product is quicker than a fast transform


@lru_cache(maxsize=8 * _SHORT)
def _matrix(transform: Callable[..., Floats], length: int, **options: float) -> Floats:
    return transform(np.eye(length), **options)


def applied(
    transform: Callable[..., Floats], series: Floats, **options: float
) -> Floats:
    """A linear transform of the last axis, which for short series is one product."""
    length = series.shape[-1]
    if length > _SHORT:
        return transform(series, **options)
    flat = series.reshape(-1, length) @ _matrix(transform, length, **options)
    return flat.reshape(series.shape)


_dct, _idct = partial(fft.dct, norm="ortho"), partial(fft.idct, norm="ortho")


def to_cosines(series: Floats) -> Floats:
    return applied(_dct, series)


def to_periods(cosines: Floats) -> Floats:
    return applied(_idct, cosines)
