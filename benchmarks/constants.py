"""Halve and double each constant of CalibratedCov, on the same draws.

    python -m benchmarks.constants [--draws 12]

It reports size and power on the placebos, and power against a growing effect.
"""

from unittest import mock

import pandas as pd

from thresholdcov._methods.calibrated import constants

from . import effects, placebo
from .common import real_options, run_cells, save, show
from .panels import PANELS, kinds, load

NAMES = [name for name in vars(constants) if name.isupper()]


def cell(name, times, panel, count):
    value = getattr(constants, name)
    with mock.patch.object(constants, name, type(value)(value * times)):
        found = [placebo.cell(panel, k, "alone", count) for k in kinds(load(panel))]
        growing = [
            effects.cell(panel, kind, count // 4, ["growing"]).query("times == 1")
            for _, kind in effects.cells([panel])
        ]
    means = pd.concat([*found, *growing])[["size", "power", "found"]].mean()
    counts = {"placebos": len(found), "laws": len(growing)}
    return pd.DataFrame([{**means.rename({"found": "growing"}), **counts}])


def pooled(table):
    """The means over all the cells, from those of each panel."""
    weights = {"size": "placebos", "power": "placebos", "growing": "laws"}
    keys = [table.constant, table.times]
    return pd.DataFrame(
        {
            name: (table[name] * table[count]).groupby(keys, sort=False).sum()
            / table[count].groupby(keys, sort=False).sum()
            for name, count in weights.items()
        }
    )


if __name__ == "__main__":
    args = real_options(__doc__, draws=12)
    changes = [(NAMES[0], 1)] + [(n, times) for n in NAMES for times in (0.5, 2)]
    cells = [(*change, panel) for change in changes for panel in args.panels or PANELS]
    table = run_cells(cell, cells, ["constant", "times", "panel"], args.draws)
    if not args.panels:
        save("constants", table)
    show("The first row changes nothing", pooled(table).reset_index())
