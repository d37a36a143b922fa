"""Finish removing the effects, where a library's iterations stopped early.

pyfixest stops when a step is small in the data's own units, which for tiny ones is at
once. It also keeps a large regressor that the effects span, as the noise that is left.
"""

from __future__ import annotations

from dataclasses import replace
from itertools import compress

import numpy as np

from .._common.messages import listing, warn
from .._common.numerics import Floats, power_of_two
from .._panel.absorbing import net
from .._panel.effects import between
from .._panel.regression import INSTRUMENTED, LEAST_SQUARES, Regression

_UNFINISHED = 1e-12  # the share between effects that can move a sixth digit
_STALE = 1e-7  # the same in a nonlinear model, whose weights lag a step behind
_MATERIAL = 1e-4  # of a column's square, from which effects move an estimate
_RESIDUE = 0.01  # the share from which a column may be nothing but their residue
_ROUNDING = 1e-12  # of a regressor's length before the effects were removed
_UNMOVED = 1e-6  # standard errors, below which the fit's own coefficients are kept
_NOTICED = 1e-3  # and from which the change is noted


def finished(regression: Regression, plain: Floats, rough: bool) -> Regression:
    """``plain`` are the unweighted regressors with their effects, as far as known.

    A ``rough`` solver can leave more than any one set of effects shows.
    """
    x, sets, root = regression.x, regression.removed, regression.root
    if not sets or not np.isfinite(regression.y).all():
        return regression
    ones, residuals = np.ones(len(x)) if root is None else root, regression.residuals
    means: Floats | float = 0.0
    if regression.constant is not None:  # linearmodels adds them back.
        means = np.outer(ones, ones @ x / (ones @ ones))
    rows = np.vstack([(x - means).T, residuals / power_of_two(residuals)])
    share = np.max([between(rows, codes, root) for codes in sets], axis=0)
    if regression.constant is not None:
        share[:-1] *= ~regression.constant.column
    linear = regression.kind in (LEAST_SQUARES, INSTRUMENTED)
    raw, length = (np.linalg.norm(z, axis=0) for z in (plain * ones[:, None], x))
    noise = length < _ROUNDING * raw
    done = share.max() < (_UNFINISHED if linear else _STALE)
    if done and not noise.any() and not (rough and len(sets) > 1):
        return regression
    exact = net(np.column_stack([x, residuals]), sets, root)
    x, residuals = exact[:, :-1] + means, exact[:, -1]
    left = np.linalg.norm(x, axis=0)
    noise |= left < _ROUNDING * raw
    unknown = np.isclose(raw, length, atol=0) & (regression.constant is None)
    # Of such a column, what is left may be a regressor or only rounding.
    unsure = unknown & (share[:-1] > _RESIDUE)
    if regression.kind != LEAST_SQUARES:  # Their first stage or weights would change.
        unsure = left**2 < (1 - _MATERIAL) * length**2
    if (unsure := unsure & ~noise).any():
        raise ValueError(
            "The fit has not finished removing the effects from "
            f"{listing(compress(regression.names, unsure))}, so its estimates are "
            "wrong. That happens when a variable is very small. Rescale the variables, "
            "or fit again with a smaller tolerance (pyfixest's is fixef_tol)."
        )
    if not linear and not noise.any():
        return regression
    return _refitted(regression, x, residuals, noise)


def _refitted(
    regression: Regression, x: Floats, residuals: Floats, noise: np.ndarray
) -> Regression:
    """With zeros for the columns of noise, on which the other coefficients leant."""
    params, notes = regression.params[:, 0] * ~noise, regression.notes
    residuals, x = residuals + x[:, noise] @ regression.params[noise, 0], x * ~noise
    length = np.linalg.norm(x, axis=0).clip(1e-300)
    step = np.linalg.lstsq(x / length, residuals, rcond=None)[0] / length * ~noise
    residuals = residuals - x @ step
    distance, unit = np.linalg.norm(x @ step), residuals.std()
    moved = distance > _UNMOVED * unit
    if distance > _NOTICED * unit and not noise.any():
        notes += (
            "The fit had not finished removing the effects, as happens when a "
            "variable is very small. That was finished, so the coefficients here "
            "differ from the fit's. Rescale the variables for the two to agree.",
        )
        warn(notes[-1], UserWarning)
    params = (params + step * (moved or noise.any()))[:, None]
    y = x @ params + residuals[:, None]
    return replace(regression, y=y, x=x, params=params, notes=notes)
