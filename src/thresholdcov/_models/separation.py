"""Drop the rows of a nonlinear model that some coefficients fit by going to infinity.

An entity with its own dummy and an outcome that is always zero is the usual case. Such
rows say nothing of the other coefficients, and pyfixest and Stata drop them too.
"""

from __future__ import annotations

import numpy as np
import pandas as pd

from .._common.messages import listing, warn
from .._common.numerics import Bools, Floats, redundant_columns

# Of the outcome's scale. A fit that has converged comes far closer, and a row that is
# merely well predicted stays, unless a coefficient rests on such rows alone.
_CERTAIN = 1e-4


def certain(outcome: Floats, mean: Floats, binary: bool) -> Bools:
    """The rows whose outcome is at an end of its range, where the fit has put it."""
    at_end = (outcome == 0) | (binary & (outcome == 1))
    scale = 1 if binary else np.abs(outcome).mean()
    return at_end & (np.abs(outcome - mean) < _CERTAIN * scale)


def identified(
    exog: Floats, params: pd.Series, used: Bools, certain: Bools
) -> tuple[Bools, Bools, pd.Series]:
    """The rows and columns that remain of the ``used`` rows, and their coefficients."""
    columns, others = np.ones(len(params), bool), used & ~certain
    if others.all():
        return used, columns, params
    if not others.any():
        raise ValueError(
            "The model predicts every outcome perfectly, so its coefficients are "
            "infinite. Drop the regressors that separate the outcomes."
        )
    lost = redundant_columns(exog[others])
    if lost.sum() == redundant_columns(exog).sum():
        return used, columns, params
    # In the other rows, the lost columns are these combinations of the rest.
    length = np.linalg.norm(exog[:, ~lost], axis=0)
    rest = exog[:, ~lost] / length
    mix = np.linalg.lstsq(rest[others], exog[others][:, lost], rcond=None)[0]
    own = np.abs(exog[:, lost] - rest @ mix)
    separated = used & (own > 1e-6 * np.abs(exog[:, lost]).max(axis=0)).any(axis=1)
    mix[np.abs(mix) < 1e-9 * np.linalg.norm(exog[:, lost], axis=0)] = 0
    shift = mix @ params[lost].to_numpy() / length
    moved = params.index[~lost][shift != 0]
    warn(
        f"{(separated | ~used).sum()} rows were left out: they have no weight or are "
        "predicted perfectly, as when an entity's outcome never varies. Without them "
        f"{listing(params.index[lost])} cannot be estimated, and the results omit them."
        + (f" The values of {listing(moved)} allow for that." if len(moved) else ""),
        UserWarning,
    )
    return used & ~separated, ~lost, params[~lost] + shift
