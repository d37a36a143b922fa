"""Andrews's (1991) plug-in number of lags, as Chen's command xtregtfb applies it."""

from __future__ import annotations

import numpy as np

from ..._common.numerics import Floats, power_of_two
from ..._panel.sample import Sample

_BARTLETT = 1.8171  # Andrews's 1.1447 times the cube root of 4
_FEWEST_PAIRS = 3  # of neighbouring periods; a line fits fewer exactly
_CANCELLED = 1e-5  # of the scores' length: period sums that are the fit's rounding


def default_lags(sample: Sample, scores: Floats) -> int:
    """``scores`` are the sample's."""
    layout = sample.layout
    adjacent = np.flatnonzero(np.diff(layout.positions) == 1)
    if len(adjacent) < _FEWEST_PAIRS:
        return 0
    rhos = []
    for row in _of_slopes(sample, scores):
        row = row / power_of_two(row)
        sums = np.bincount(layout.period, row)
        earlier = sums[adjacent] - sums[adjacent].mean()
        if np.linalg.norm(earlier) > _CANCELLED * np.linalg.norm(row):
            rhos.append(earlier @ sums[adjacent + 1] / (earlier @ earlier))
    if not rhos:
        return 0
    rho = np.array(rhos)
    weight = 1 / ((1 - rho) ** 4 + 1e-100)
    ratio = rho**2 @ weight / ((1 - rho**2) ** 2 @ weight + 1e-100)
    return int(min(_BARTLETT * (ratio * layout.span) ** (1 / 3), layout.span - 1))


def _of_slopes(sample: Sample, scores: Floats) -> Floats:
    """The scores of the regressors in the focus, but for a constant beside others."""
    basis, constant = sample.basis, sample.regression.constant
    columns = basis.literal / np.linalg.norm(basis.literal, axis=0)
    if constant is not None and not constant.absorbed and basis.n_focus > 1:
        ones = np.linalg.solve(basis.transform, constant.loadings)
        along = np.abs(ones[: basis.n_focus] @ columns) / np.linalg.norm(ones)
        columns = columns[:, along < 1 - 1e-12]
    return columns.T @ scores[: basis.n_focus]
