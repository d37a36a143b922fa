"""``python -m thresholdcov``: why the choice of standard error matters."""

from __future__ import annotations

import argparse
import warnings
from collections.abc import Sequence

import numpy as np
import pandas as pd
from linearmodels import PanelOLS
from linearmodels.datasets import munnell
from linearmodels.panel import covariance as stock
from scipy import stats

from . import CalibratedCov, ThresholdCov, __version__, report
from ._report.choices import words

_SHOWN = ("robust", "cluster_entity", "cluster_both", "kernel", "hard", "calibrated")
_FORMULA = "log(GSP) ~ log(P_CAP) + log(PC) + log(EMP) + EntityEffects + TimeEffects"
_DRAWS = 200
_DIVISIONS = (  # the US Census Bureau's
    "CT MA ME NH RI VT",
    "NJ NY PA",
    "IL IN MI OH WI",
    "IA KS MN MO ND NE SD",
    "DE FL GA MD NC SC VA WV",
    "AL KY MS TN",
    "AR LA OK TX",
    "AZ CO ID MT NM NV UT WY",
    "CA OR WA",
)


def _within(grid: np.ndarray) -> np.ndarray:
    centred = grid - grid.mean(axis=0)
    return (centred - centred.mean(axis=1, keepdims=True)).reshape(-1, 1)


def _placebo_rates(data: pd.DataFrame) -> pd.Series:
    """How often each 5% test finds that a made-up regional law moved unemployment."""
    outcome = data.UNEMP.unstack()
    region = np.array([[s in d for d in _DIVISIONS].index(True) for s in outcome.index])
    (n, t), y = outcome.shape, _within(outcome.to_numpy())
    entity, period = np.divmod(np.arange(n * t)[:, None], t)
    counts = {"debiased": True, "extra_df": n + t - 1}
    rng = np.random.default_rng(0)
    rejections: list[np.ndarray] = []
    while len(rejections) < _DRAWS:
        start = rng.integers(t // 4, int(1.3 * t) + 1, region.max() + 1)
        x = _within(1.0 * (np.arange(t) >= start[region, None]))
        if np.vdot(x, x) < 1e-8:
            continue
        fit = y, x, x.T @ y / np.vdot(x, x), entity, period
        robust = stock.HeteroskedasticCovariance(*fit, **counts).cov
        by_entity, by_period = (
            stock.ClusteredCovariance(*fit, clusters=ids, **counts).cov
            for ids in (entity, period)
        )
        kernel = stock.DriscollKraay(*fit, **counts).cov
        paper, ours = ThresholdCov(*fit, **counts), CalibratedCov(*fit)
        both = by_entity + by_period - robust
        variances = np.ravel([robust, by_entity, both, kernel, paper.cov, ours.cov])
        critical = stats.t.ppf(0.975, [(n - 1) * (t - 1) - 1] * 5 + [ours.dof[0]])
        rejections.append(fit[2].item() ** 2 > critical**2 * variances)
    return pd.Series(np.mean(rejections, axis=0), _SHOWN)


def _main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        "python -m thresholdcov",
        description="Show, on a real panel, how often each standard error finds an "
        "effect that is not there. In your own code, use "
        "PanelOLS(...).fit(cov_type=CalibratedCov).",
    )
    parser.add_argument(
        "--version", action="version", version=f"thresholdcov {__version__}"
    )
    parser.parse_args(arguments)
    data = munnell.load().set_index(["ST_ABB", "YR"])
    print("48 US states, 1970-1986 (Munnell, 1990), with state and year effects.\n")
    print(f"1. We make up {_DRAWS} regional laws that do nothing. How often does a 5%")
    print("   test find that one changed unemployment? It should be 5% of the time.")
    print("   No estimator is told the regions.\n")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # ThresholdCov's repairs
        rates = _placebo_rates(data)
    for name, rate in rates.items():
        print(f"   {words(name):34}{rate:4.0%}  {'#' * round(50 * rate)}".rstrip())
    print(
        "\n2. A real coefficient: output's elasticity to private capital. This is what"
    )
    print("   thresholdcov.report(model, 'log(PC)') prints.\n")
    print(report(PanelOLS.from_formula(_FORMULA, data), "log(PC)"))
    print("\nIn your own work, use: model.fit(cov_type=CalibratedCov)")


if __name__ == "__main__":
    _main()
