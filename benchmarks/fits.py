"""Two-way fixed-effects fits for simulations.

``PanelOLS.fit`` spends most of its time on statistics that a simulation does not
read. This makes the same arguments for a covariance estimator, and no more.
"""

import math
import warnings
from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from linearmodels.panel.covariance import (
    ClusteredCovariance,
    DriscollKraay,
    HeteroskedasticCovariance,
)
from scipy import fft

from thresholdcov import CalibratedCov, ThresholdCov


class Fit(NamedTuple):
    y: np.ndarray
    x: np.ndarray
    params: np.ndarray
    entity: np.ndarray
    period: np.ndarray


def two_way(data: pd.DataFrame) -> Fit:
    """Regress ``y`` on the columns named ``x...``, with any ``weight``."""
    entity, period = (pd.factorize(c, sort=True)[0] for c in data.index.codes)
    values = data[["y", *(c for c in data if c.startswith("x"))]].to_numpy().T
    weight = np.zeros((entity.max() + 1, period.max() + 1))
    weight[entity, period] = data.get("weight", 1.0)
    grid = np.zeros((len(values), *weight.shape))
    grid[:, entity, period] = values
    share = weight / weight.sum(axis=1, keepdims=True)
    grid -= (share * grid).sum(axis=2, keepdims=True)
    # Adding a constant to this singular system pins down the level of the effects.
    normal = np.diag(weight.sum(axis=0)) - share.T @ weight + weight.mean()
    grid -= np.linalg.solve(normal, (weight * grid).sum(axis=1).T).T[:, None]
    grid -= (share * grid).sum(axis=2, keepdims=True)
    rows = (grid * np.sqrt(weight))[:, entity, period].T
    y, x = rows[:, :1], rows[:, 1:]
    return Fit(
        y, x, np.linalg.solve(x.T @ x, x.T @ y), entity[:, None], period[:, None]
    )


def cosine_driscoll_kraay(fit: Fit) -> tuple[np.ndarray, int]:
    """Driscoll-Kraay on the lowest ``0.4 T^(2/3)`` cosines, and that number."""
    scores = fit.x * (fit.y - fit.x @ fit.params)
    totals = np.array([np.bincount(fit.period[:, 0], column) for column in scores.T])
    n_periods = totals.shape[1]
    count = math.ceil(0.4 * n_periods ** (2 / 3))
    waves = np.linalg.solve(
        fit.x.T @ fit.x, fft.dct(totals, norm="ortho")[:, 1 : count + 1]
    )
    return n_periods * waves @ waves.T / count, count


ESTIMATORS = (
    "robust",
    "entity",
    "time",
    "two-way",
    "kernel",
    "cosine DK",
    "hard",
    "soft",
    "calibrated",
)


def covariances(
    fit: Fit, names: Sequence[str] = ESTIMATORS, n_effects: int | None = None
) -> list[tuple[np.ndarray, Any]]:
    """Each estimator's covariance and degrees of freedom, under ``fit``'s defaults."""
    if n_effects is None:  # both sets of effects
        n_effects = int(fit.entity.max() + fit.period.max() + 1)
    recipes: dict[str, tuple[type, dict]] = {
        "robust": (HeteroskedasticCovariance, {}),
        "entity": (ClusteredCovariance, {"clusters": fit.entity}),
        "time": (ClusteredCovariance, {"clusters": fit.period}),
        "kernel": (DriscollKraay, {}),
        "hard": (ThresholdCov, {"n_jobs": 1}),
        "soft": (ThresholdCov, {"n_jobs": 1, "method": "soft"}),
        "calibrated": (CalibratedCov, {"n_jobs": 1}),
    }

    @cache
    def one(name: str) -> tuple[np.ndarray, Any]:
        if name == "cosine DK":
            return cosine_driscoll_kraay(fit)
        df_resid = len(fit.y) - n_effects - len(fit.params)
        if name == "two-way":  # linearmodels' own sum, without its loop over the rows
            return one("entity")[0] + one("time")[0] - one("robust")[0], df_resid
        cov_class, options = recipes[name]
        estimator = cov_class(*fit, debiased=True, extra_df=n_effects, **options)
        return estimator.cov, getattr(estimator, "dof", df_resid)

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        return [one(name) for name in names]
