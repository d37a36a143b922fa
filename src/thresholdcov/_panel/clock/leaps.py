"""Tell when numbers may be dates in digits, whose order in time is not their own.

No list of spellings is complete. But digits that hold a year and a part of it leap
where either turns, and these are the ways in which that can put them out of order.
"""

from __future__ import annotations

import numpy as np

from ..._common.numerics import Floats, Ints

_LEAP = 3  # times the smallest distance: more than a weekend among days
_CUTS = 10**2, 10**4, 10**6  # that split off a year, or a month and a year
_YEARS = 1000, 2999


def doubtful(numbers: Floats) -> bool:
    """``numbers`` are sorted."""
    gaps = np.diff(numbers)
    if len(gaps) > 1 and _year_last(numbers):
        return True
    if len(gaps) < 2 or gaps.max() <= _LEAP * gaps.min() or numbers[0] < 0:
        return False
    if numbers[0] >= _YEARS[0] and numbers[-1] < _YEARS[1] + 1 and (numbers % 1).any():
        return _unpadded(numbers)
    for places in range(5):  # A point may part the fields.
        scaled = numbers * 10**places
        if np.allclose(scaled, scaled.round(), 2e-7, 0) and scaled[-1] < 10**9:
            codes = scaled.round().astype(np.int64)
            return not _year_first(codes) and (
                _pasted(codes) or _wraps(codes) or _part_first(codes)
            )
    return False


def restarts(codes: Floats) -> bool:
    """Whether whole numbers in order leap just where a part of a year starts again."""
    gaps = np.diff(codes)
    if codes[0] < 100 or (codes[0] >= 1500 and codes[-1] < 2200):  # counts, or years
        return False
    for cut in 10 ** np.arange(1, 5):
        turns, tails = np.diff(codes // cut) > 0, codes % cut
        if turns.any() and not turns.all():
            anew = tails[1:][turns].min() <= tails[: turns.argmax() + 1].min()
            if anew and gaps[turns].min() > _LEAP * gaps[~turns].max():
                return True
    return False


def _year_first(codes: Ints) -> bool:
    """Whether all have one width, and begin with a year and not with a day or month."""
    digits = len(str(codes[-1]))
    years = codes // 10 ** max(digits - 4, 0)
    return bool(years[0] >= 1500 and years[-1] < 2200) and not (
        digits > 5 and _part_first(codes, (10**4,), least=1900)
    )


def _year_last(codes: Floats) -> bool:
    """As in 62001 before 72000."""
    years = codes % 10**4
    dated = 10**4 < codes[0] < 10**8 and years.min() >= 1900 and years.max() < 2100
    return bool(dated and (np.diff(years) < 0).any())


def _unpadded(numbers: Floats) -> bool:
    """2019.11 comes before 2019.2, but may be November."""
    parts = np.unique(np.round(numbers % 1 * 100, 1))
    short = parts % 10 == 0
    whole = not (parts % 1).any() and parts[0] >= 10 and (parts % 25).any()
    return bool(whole and short.any() and (~short).any() and parts[~short].max() <= 53)


def _pasted(codes: Ints) -> bool:
    """A part without its leading zero puts 201510 after 20199."""
    return bool(codes[0] >= 100 and (codes[1:] > 4 * codes[:-1]).any())


def _wraps(codes: Ints) -> bool:
    """Years of two digits start again at 00."""
    century = 10 ** len(str(codes[-1]))
    late = codes[-1] >= max(0.8 * century, 80)
    return bool(late and 2 * (codes[0] + century - codes[-1]) < np.diff(codes).max())


def _part_first(codes: Ints, cuts: tuple[int, ...] = _CUTS, least: int = 13) -> bool:
    """Whether they fill a table of parts by years, as 3.99 and 522019 do.

    A part of a year starts near 1, or else the years start at ``least`` or later.
    """
    for cut in cuts:
        heads, tails = map(np.unique, np.divmod(codes, cut))
        filled = len(codes) / len(heads) / len(tails)
        if heads[0] == 0 or min(len(heads), len(tails)) < 2 or filled <= 0.5:
            continue
        gaps = np.diff(tails, prepend=tails[-1] - cut)  # 00 follows 99.
        run = gaps.max() > 2 * np.sort(gaps)[len(gaps) // 2 - 1]
        if run and (heads[0] <= 12 or tails[gaps.argmax()] >= least):
            return True
    return False
