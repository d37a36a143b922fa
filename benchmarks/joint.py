"""The size of the joint tests of TwoWayCov and JackknifeCov, which are our own.

    python -m benchmarks.joint [--draws 1000]

Three true slopes are tested at once, beside the t test of the first.
"""

import argparse

import numpy as np
import pandas as pd

from thresholdcov import JackknifeCov, TwoWayCov, simulate
from thresholdcov._front.flat_results import Results

from .common import opening, run_cells, save, show
from .fits import two_way
from .size import generator

# Each estimator, on designs that meet its assumptions. Clusters have 10 entities.
CELLS = [
    *(
        ("twoway", d, 50, t)
        for d in ("serial", "common_factor", "factor")
        for t in (30, 100)
    ),
    *(("jackknife", "serial", n, 30) for n in (10, 50)),
    *(("jackknife", "clusters", n, 30) for n in (100, 300)),
]


def cell(name, design, n, t, count):
    pvalues = []
    for rep in range(count):
        seed = generator("joint", design, n, t, rep)
        fit = two_way(simulate.panel(design, n, t, seed=seed, n_regressors=3))
        known = {"clusters": np.arange(n) // 10} if design == "clusters" else {}
        cov_class = TwoWayCov if name == "twoway" else JackknifeCov
        found = cov_class(*fit, **known)._estimate
        results = Results(found, found.sample.regression)
        tests = (results.wald_test(np.eye(3)[:q], np.ones(q)) for q in (1, 3))
        pvalues.append([test.pval for test in tests])
    single, joint = np.mean(np.array(pvalues) < 0.05, axis=0)
    return pd.DataFrame(
        [{"single": single, "joint": joint, "opening": opening(pvalues)[1]}]
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=1000)
    names = ["estimator", "design", "N", "T"]
    table = run_cells(cell, CELLS, names, parser.parse_args().draws)
    save("joint", table)
    show("Rejections of a true null", table)
