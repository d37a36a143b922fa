"""How often 5% tests reject a true null, how long intervals are, and their power.

    python -m benchmarks.size main variants extremes held_out pooled

Each study writes its cells to ``benchmarks/results/size_STUDY.csv``.
"""

import argparse
import zlib
from itertools import product

import numpy as np
import pandas as pd
from scipy import signal, special

from thresholdcov import simulate

from . import held_out
from .common import opening, replicate, save, show
from .fits import ESTIMATORS, Fit, covariances, two_way

SEED = 20_261_220  # CalibratedCov was tuned on other seeds.
SIZES = [(50, 30), (50, 100), (200, 100)]
REPRESENTATIVE = [
    "neighbour_serial",
    "persistent_clusters",
    "common_factor",
    "staggered_policy",
    "heavy_tails",
]
VARIANTS = {
    "plain": {},
    "three regressors": {"n_regressors": 3},
    "20% missing": {"missing": 0.2},
    "entity weights": {"weights": True},
    "row weights": {},
}


def outcome(
    fit: Fit, truth: float, names: tuple[str, ...], n_effects: int | None = None
) -> list:
    """By estimator: the first slope's error, its half-width, the joint p-value."""
    errors, rows = fit.params[:, 0] - truth, []
    for cov, dof in covariances(fit, names, n_effects):
        dof, k = np.broadcast_to(dof, errors.shape), len(errors)
        # A negative two-way variance counts as zero, and so as a rejection.
        half = np.sqrt(max(cov[0, 0], 0)) * special.stdtrit(dof[0], 0.975)
        joint = np.nan
        if k > 1:
            joint = special.fdtrc(
                k, dof.min(), errors @ np.linalg.solve(cov, errors) / k
            )
        rows.append((errors[0], half, joint))
    return rows


def generator(*key: object) -> np.random.Generator:
    return np.random.default_rng(
        [SEED, *(zlib.crc32(str(part).encode()) for part in key)]
    )


def simulated(
    design: str, n: int, t: int, variant: str, names: tuple, rep: int
) -> list:
    rng = generator(design, n, t, variant, rep)
    if design in held_out.DESIGNS:
        data = held_out.panel(design, n, t, rng)
    else:
        data = simulate.panel(design, n, t, seed=rng, **VARIANTS[variant])
    if variant == "row weights":
        data["weight"] = rng.lognormal(size=len(data))
    return outcome(two_way(data), 1.0, names)


def pooled(design: str, n: int, t: int, names: tuple, rep: int) -> list:
    """Least squares with a constant and no effects, so that shared shocks remain."""
    normal = generator(design, n, t, rep).standard_normal
    if design == "macro_regressor":  # AR(0.9), and a weak AR(0.3) shock, shared by all
        x = np.tile(signal.lfilter([1], [1, -0.9], normal(t)), (n, 1))
        u = 0.2 * signal.lfilter([1], [1, -0.3], normal(t)) + normal((n, t))
    else:
        shape = (2, n, 1) if design == "entity_shocks" else (2, 1, t)
        x, u = normal(shape) + normal((2, n, t))
    exog, y = np.column_stack([x.ravel(), np.ones(n * t)]), u.reshape(-1, 1)
    ids = np.divmod(np.arange(n * t)[:, None], t)
    fit = Fit(y, exog, np.linalg.lstsq(exog, y, rcond=None)[0], *ids)
    return outcome(fit, 0.0, names, n_effects=0)


def summarise(draws: np.ndarray, names: tuple[str, ...]) -> pd.DataFrame:
    error, half, joint = draws.transpose(2, 0, 1)
    ideal = np.quantile(np.abs(error[:, 0]), 0.95)
    # An effect that the ideal test finds about 80% of the time, of either sign.
    effect = ideal * 2.80 / 1.96 * (-1) ** np.arange(len(error))[:, None]
    return pd.DataFrame(
        {
            "estimator": names,
            "rejects": (np.abs(error) > half).mean(axis=0),
            "length": half.mean(axis=0) / ideal,
            "power": (np.abs(error + effect) > half).mean(axis=0),
            "joint": np.where(np.isnan(joint), np.nan, joint < 0.05).mean(axis=0),
            "opening": opening(half),
        }
    )


def study(name: str, reps: int) -> pd.DataFrame:
    few = ("calibrated",)
    if name == "pooled":
        names, one, columns = (
            ("two-way", "kernel", "calibrated"),
            pooled,
            ["design", "N", "T"],
        )
        designs = ["entity_shocks", "period_shocks", "macro_regressor"]
        cells = [(d, *size, names) for d, size in product(designs, SIZES)]
    else:
        designs, sizes, variants, names = {
            "main": (simulate.DESIGNS, SIZES, ["plain"], ESTIMATORS),
            "variants": (REPRESENTATIVE, SIZES[:2], list(VARIANTS)[1:], few),
            "extremes": (simulate.DESIGNS, [(500, 10), (10, 200)], ["plain"], few),
            "held_out": (held_out.DESIGNS, SIZES, ["plain"], few),
        }[name]
        one, columns = simulated, ["design", "N", "T", "variant"]
        cells = [
            (d, *size, v, names) for v, size, d in product(variants, sizes, designs)
        ]
    tables = {
        cell[: len(columns)]: summarise(draws, names)
        for cell, draws in zip(cells, replicate(one, cells, reps), strict=True)
    }
    table = pd.concat(tables, names=[*columns, None]).reset_index(columns)
    return table.dropna(axis=1, how="all")


def report(name: str, table: pd.DataFrame) -> None:
    by = {"variants": ["variant", "T"], "extremes": ["N", "estimator"]}.get(
        name, ["estimator"]
    )
    overview = table.groupby(by, sort=False).agg(
        least=("rejects", "min"),
        median=("rejects", "median"),
        most=("rejects", "max"),
        over_8=("rejects", lambda rates: int((rates > 0.08).sum())),
        median_length=("length", "median"),
        longest=("length", "max"),
        median_power=("power", "median"),
    )
    show(f"{name}: rejections of a true null", overview.reset_index())
    ours = table[table.estimator == "calibrated"].drop(columns="estimator")
    show(f"{name}: CalibratedCov, cell by cell", ours)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    studies = ["main", "variants", "extremes", "held_out", "pooled"]
    parser.add_argument("studies", nargs="+", choices=studies)
    parser.add_argument("--reps", type=int, default=1000)
    args = parser.parse_args()
    for chosen in args.studies:
        cells = study(chosen, args.reps)
        save(f"size_{chosen}", cells)
        report(chosen, cells)
