"""How a direct reading of a variance is weighed against the model's."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from ..._common.numerics import Floats


class Reading(NamedTuple):
    variance: float
    noise: float  # 1 / degrees of freedom


def noise_of(spread: float) -> float:
    """The logarithm of a chi-square has a variance of about 2/dof + 2/dof²."""
    return float(np.sqrt(1 + 2 * spread) - 1) / 2


def matched(variances: Floats, chances: Floats, dof: float) -> Reading:
    """The t distribution that has the 95% point of this mixture of t distributions."""
    sizes, point = np.sqrt(variances), special.stdtrit(dof, 0.975)

    def tail(log_point: float) -> float:
        return float(chances @ special.stdtr(dof, -np.exp(log_point) / sizes)) - 0.025

    ends = np.log([sizes.min() * point / 2, sizes.max() * point * 2])
    reach = np.exp(optimize.brentq(tail, *ends, xtol=1e-10))
    point = max(point, reach / np.exp(chances @ np.log(sizes)))
    dof = max(special.stdtridf(0.975, point), 1)
    return Reading((reach / special.stdtrit(dof, 0.975)) ** 2, 1 / dof)


def mixed(first: Reading, second: Reading, chance: float) -> Reading:
    """``chance`` is that of the second. Where they disagree, that adds noise."""
    gap = np.log(second.variance / first.variance)
    noise = (1 - chance) * first.noise + chance * second.noise
    noise += noise_of(chance * (1 - chance) * gap**2)
    return Reading(first.variance * np.exp(chance * gap), noise)


def agreement(model: Reading, seen: Reading) -> float:
    """The likelihood of the model's variance over that of the one seen."""
    ratio = seen.variance / model.variance
    return float(np.exp((1 + np.log(ratio) - ratio) / 2 / seen.noise))


def added(parts: Sequence[Reading]) -> Reading:
    """Satterthwaite's rule."""
    variance, noise = np.transpose(parts)
    return Reading(variance.sum(), (variance / variance.sum()) ** 2 @ noise)
