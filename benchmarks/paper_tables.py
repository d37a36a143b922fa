"""Tables 1-5 of Bai, Choi and Liao, beside the printed rejection rates.

    python -m benchmarks.paper_tables

As in the paper: normal critical values, and no degrees-of-freedom correction.
Writes every cell to ``benchmarks/results/paper_tables.csv``.
"""

import argparse

import numpy as np
import pandas as pd
from linearmodels.panel.covariance import ClusteredCovariance, HeteroskedasticCovariance

from thresholdcov import ThresholdCov, simulate
from thresholdcov._methods.threshold.scores import Thresholding

from .common import PUBLISHED, opening, replicate, save, show
from .fits import two_way
from .size import generator

BANDWIDTHS = (3, 7, 11)
PAPER_REPS = 1000


def tstats(design: str, n: int, t: int, rep: int) -> np.ndarray:
    """Their sizes: a row per bandwidth, in the tables' column order."""
    fit = two_way(
        simulate.panel(design, n, t, seed=generator("paper", design, n, t, rep))
    )
    rivals = [
        ClusteredCovariance(*fit, clusters=fit.entity).cov,
        ClusteredCovariance(*fit, clusters=fit.period).cov,
        HeteroskedasticCovariance(*fit).cov,
    ]
    variances = []
    for bandwidth in BANDWIDTHS:
        # One pass over the pairs gives M = 0.05, ..., 0.25, where six fits would do.
        front = ThresholdCov(*fit, bandwidth=bandwidth, n_jobs=1)
        problem = Thresholding(front._sample, front._options, front._workers)
        meats = [*problem.meats(0.05, 5)[1:], *problem.meats(np.inf), *problem.meats(0)]
        variances.append(
            [problem.covariance(m, repair=True)[0] for m in meats] + rivals
        )
    return abs(fit.params.item() - 1) / np.sqrt(np.array(variances)[..., 0, 0])


def main(reps: int) -> None:
    keys = ["design", "N", "T", "L"]
    paper = pd.read_csv(PUBLISHED / "paper_rejection_rates.csv").set_index(keys)
    cells = list(paper.index.droplevel("L").unique())
    found = replicate(tstats, cells, reps)
    rates = np.concatenate([(draws > 1.959964).mean(axis=0) for draws in found])
    index = pd.MultiIndex.from_tuples(
        [(*c, L) for c in cells for L in BANDWIDTHS], names=keys
    )
    ours = pd.DataFrame(rates, index, paper.columns)
    table = pd.DataFrame({"paper": paper.stack(), "ours": ours.stack()})
    table = table.rename_axis([*keys, "estimator"]).reset_index()
    table["opening"] = np.ravel([opening(draws) for draws in found])
    variance = (
        table.paper * (1 - table.paper) / PAPER_REPS
        + table.ours * (1 - table.ours) / reps
    )
    table["z"] = (table.ours - table.paper) / np.sqrt(variance)
    save("paper_tables", table)

    table["cell"] = [
        f"{r.ours:.3f} / {r.paper:.3f} ({r.z:+.1f})" for r in table.itertuples()
    ]
    wide = table.pivot(index=keys, columns="estimator", values="cell")
    wide = wide.loc[paper.index, paper.columns].reset_index()
    show("Ours / the paper's (difference in Monte Carlo standard errors)", wide)
    table["within"] = table.z.abs() <= 2
    by_design = table.groupby("design", sort=False).agg(
        within_two=("within", "mean"), mean_z=("z", "mean")
    )
    show("By design", by_design.reset_index())
    outside = (
        table[~table.within].groupby(keys[:3], sort=False).z.agg(["size", "min", "max"])
    )
    show("Cells beyond two, by set of draws", outside.reset_index(), 1)
    print(f"\n{table.within.mean():.1%} of {len(table)} cells lie within two.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--reps", type=int, default=2000)
    main(parser.parse_args().reps)
