"""CalibratedCov's standard error for the constant of a model without effects.

python -m benchmarks.intercept [--draws 500]
"""

import argparse

import numpy as np
from scipy import special

from .common import opening, run_cells, save, show
from .judge import Judge, least_squares, summarise

# The shape of the shocks that the errors share.
SHARED = {"none": None, "by entity": (50, 1), "by period": (1, 30)}


def cell(name, count):
    normal, judge = np.random.default_rng(0).standard_normal, Judge(())
    draws, ones = [], np.ones((50, 30))
    for _ in range(count):
        y = normal(ones.shape) + (normal(SHARED[name]) if SHARED[name] else 0)
        fit = least_squares(np.array([ones, normal(ones.shape)]), y, ones > 0)
        draws.append(judge(fit, np.eye(2)[0]))
    error, std_error, dof, _ = np.array(draws)[:, 0].T
    interval = std_error * special.stdtrit(dof, 0.975) / 1.96
    found = summarise(draws, ())[["size", "power"]]
    truth = np.sqrt(np.mean(error**2))
    medians = np.median([std_error / truth, interval / truth, dof], axis=1)
    found[["std_error", "interval", "dof"]] = medians
    return found.assign(opening=opening(std_error))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=500)
    cells = [(name,) for name in SHARED]
    table = run_cells(cell, cells, ["shocks"], parser.parse_args().draws)
    save("intercept", table)
    show("Medians, over what they should be", table)
