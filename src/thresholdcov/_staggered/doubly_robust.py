"""Sant'Anna and Zhao's comparison of a cohort: its weights, and its scores."""

from __future__ import annotations

import numpy as np
from scipy import special

from .._common.numerics import Bools, Floats
from .controls import COLLINEAR, SAME

_UNSEEN = 1e-13  # of a combination's square, among the comparison: only rounding
_SETTLED = 1e-11  # the last change in any propensity
_MOST_STEPS = 100
_CERTAIN = 1e-6  # A propensity this near to 1 has no one to be compared with.


class Unspanned(ValueError):
    """No regression among the comparison can predict some of the treated."""


class Comparison:
    """``treated`` and ``compared`` are the weights of the two sides, by entity.

    Without a ``logit``, or if that is ``separated``, the regression alone adjusts.
    """

    def __init__(
        self, treated: Floats, compared: Floats, controls: Floats, logit: bool
    ) -> None:
        x, back = _orthonormal(controls)
        if np.linalg.eigvalsh(x[compared > 0].T @ x[compared > 0])[0] < _UNSEEN:
            raise Unspanned
        w, members = treated + compared, treated > 0
        index = _logit(x, members, w / w.mean()) if logit else 0 * w
        self.separated = bool(special.expit(-index[members].max()) < _CERTAIN)
        self._through_logit = np.zeros(x.T.shape)  # each entity's pull on its slopes
        if self.separated:
            index = 0 * w
        elif logit:
            p = special.expit(index)
            inverse = np.linalg.pinv((x.T * (w * p * (1 - p))) @ x, 1e-14, True)
            self._through_logit = inverse @ x.T * (w * (members - p))
        shift = special.logsumexp(index[~members], b=compared[~members])
        self._odds = compared * np.exp(np.where(members, 0, index - shift))
        self._treated, self._x = treated / treated.sum(), x
        # The regression among the comparison takes out what imbalance the odds leave.
        self._fit = np.linalg.solve((x.T * compared) @ x, x.T).T
        tilt = x.T @ (self._fit @ ((self._treated - self._odds) @ x))
        self._fit *= compared[:, None]
        self.weights = self._treated - self._odds - compared * (x @ tilt)
        # The comparison weighs exp(first @ z) + second @ z, for z = (1, controls).
        self.slopes = np.array([index @ x, tilt]) @ back.T
        self.slopes[0, 0] -= shift

    def scores(self, changes: Floats) -> Floats:
        """For (periods, entities) changes, with the parts of the logit and the fit."""
        left = changes - changes @ self._fit @ self._x.T
        own, others = (left @ z[:, None] for z in (self._treated, self._odds))
        pull = ((left - others) * self._odds) @ self._x @ self._through_logit
        return self.weights * left - own * self._treated + others * self._odds - pull


def _orthonormal(controls: Floats) -> tuple[Floats, Floats]:
    """Without what is redundant here; and the map to it from (1, controls)."""
    varying, mean = np.ptp(controls, axis=0) > SAME, controls.mean(axis=0)
    back = np.eye(1 + len(mean))
    back[0, 1:] = -mean
    back = back[:, np.r_[True, varying]] / np.r_[1, controls.std(axis=0)[varying]]
    left, size, right = np.linalg.svd(back[0] + controls @ back[1:], False)
    real = size > COLLINEAR * size[0]
    return left[:, real], back @ right[real].T / size[real]


def _logit(x: Floats, treated: Bools, w: Floats) -> Floats:
    """The fitted log odds, by Newton's method with halving. They may run off."""

    def misfit(index: Floats) -> float:
        return float(w @ np.logaddexp(0, np.where(treated, -index, index)))

    index = np.full(len(x), special.logit(w @ treated / w.sum()))
    for _ in range(_MOST_STEPS):
        p = special.expit(index)
        information = (x.T * (w * p * (1 - p))) @ x
        step = x @ np.linalg.lstsq(information, (w * (treated - p)) @ x, 1e-14)[0]
        before = misfit(index)
        while misfit(index + step) > before * (1 + 1e-12):
            step /= 2
        index += step
        if np.abs(special.expit(index) - p).max() < _SETTLED:
            break
    return index
