"""Placebo laws on real outcomes, given a true effect that need not be constant.

    python -m benchmarks.effects [--draws 30]

The truth is what least squares estimates: its weighted average of the effects. That is
set to what an ideal test finds 80% of the time, and to three times as much.
"""

import numpy as np
import pandas as pd
from scipy import special

from .common import real_options, run_cells, save, show
from .judge import Judge, findable, least_squares
from .panels import PANELS, kinds, load, placebos

LAWS = ("own_law", "two_treated", "group_law", "group_one_date", "spreading_law")

# From the periods since adoption, counted from 1, and the panel's length.
SHAPES = {
    "constant": lambda rng, age, t: 1.0,
    "growing": lambda rng, age, t: age,
    "phased in": lambda rng, age, t: np.minimum(age, max(t // 4, 2)),
    "fading": lambda rng, age, t: np.exp(-2 * age / t),
    "early adopters gain more": lambda rng, age, t: 0.5 + age[:, -1:] / t,
    "differs by entity": lambda rng, age, t: rng.lognormal(0, 0.5, (len(age), 1)),
    "delayed": lambda rng, age, t: age > max(t // 6, 1),
    "hump": lambda rng, age, t: age * np.exp(-6 * age / t),
}


def cell(name, kind, count, shapes=SHAPES):
    panel, rng, rows = load(name), np.random.default_rng(1), []
    seen, remove = panel.model("two-way")
    y, judge = remove(panel.y), Judge(())
    drawn = list(placebos(panel, kind, remove, count))
    unit = findable([np.vdot(x, y) / np.vdot(x, x) for _, x in drawn])
    for raw, x in drawn:
        for shape in shapes:
            path = remove(raw * SHAPES[shape](rng, raw.cumsum(axis=1), panel.t))
            weight = np.vdot(x, path) / np.vdot(x, x)
            # Negative weights can cancel the effects; no standard error mends that.
            if weight <= 0.2 * np.linalg.norm(path) / np.linalg.norm(x):
                continue
            for times in (1, 3):
                truth = times * unit * rng.choice([-1, 1])
                fit = least_squares(x[None], y + truth * path / weight, seen)
                estimate, error, dof, _ = judge(fit, np.ones(1))[0]
                half = error * special.stdtrit(dof, 0.975)
                missed = not abs(estimate - truth) <= half
                rows.append((shape, times, missed, abs(estimate) > half))
    found = pd.DataFrame(rows, columns=["shape", "times", "missed", "found"])
    return found.groupby(["shape", "times"], sort=False).mean().reset_index()


def cells(panels):
    return [(p, kind) for p in panels for kind in kinds(load(p)) if kind in LAWS]


if __name__ == "__main__":
    args = real_options(__doc__, draws=30)
    table = run_cells(cell, cells(args.panels or PANELS), ["panel", "kind"], args.draws)
    table["half"] = table.panel.map(PANELS)
    if not args.panels:
        save("effects", table)
    for title, part in [("All panels", table), *table.groupby("half")]:
        means = part.groupby(["shape", "times"], sort=False)[["missed", "found"]].mean()
        show(title, means.reset_index())
