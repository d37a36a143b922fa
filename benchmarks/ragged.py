"""Placebos on real outcomes from which entry, exit and holes are cut.

    python -m benchmarks.ragged [--draws 200]

Nearly all the real panels are balanced, and most panels that people study are not.
"""

import numpy as np

from .common import real_options, run_cells, save, show
from .judge import Judge, least_squares, overview, summarise
from .panels import PANELS, Effects, Panel, placebos

KINDS = ("own_law", "group_law", "group_one_date", "regional", "exposure")
MOST_ENTITIES = 150
WHOLE = 0.15  # the share of entities that keep every row, and so link the periods


def spells(rng, n, t):
    since = np.arange(t) - rng.integers(0, t - t // 3 + 1, (n, 1))
    return (since >= 0) & (since < t // 3)


CUTS = {
    "late entry": lambda rng, n, t: np.arange(t) >= rng.integers(0, t - 3, (n, 1)),
    "spells": spells,
    "holes": lambda rng, n, t: rng.random((n, t)) > 0.3,
}


def suits(name):
    """Whether the panel has groups, is of middling size, and is nearly balanced."""
    panel = Panel(name, MOST_ENTITIES)
    sized = 12 <= panel.t <= 100 and panel.n >= 40
    return panel.group is not None and sized and panel.seen.mean() >= 0.95


def cell(name, kind, cut, count):
    panel, rng = Panel(name, MOST_ENTITIES), np.random.default_rng(0)
    seen = panel.seen & CUTS[cut](rng, panel.n, panel.t)
    whole = (rng.random(panel.n) < WHOLE) | (np.arange(panel.n) < 3)
    seen = np.where((whole | (seen.sum(axis=1) < 2))[:, None], panel.seen, seen)
    remove, judge = Effects(1.0 * seen), Judge(("entity",))
    y = remove(panel.y)
    fits = (
        least_squares(x[None], y, seen) for _, x in placebos(panel, kind, remove, count)
    )
    return summarise([judge(fit, np.ones(1)) for fit in fits], judge.rivals)


if __name__ == "__main__":
    args = real_options(__doc__, draws=200)
    names = [name for name in args.panels or PANELS if suits(name)]
    cells = [(name, kind, cut) for cut in CUTS for name in names for kind in KINDS]
    table = run_cells(cell, cells, ["panel", "kind", "variant"], args.draws)
    if not args.panels:
        save("ragged", table.assign(half=table.panel.map(PANELS)))
    show("By cut", overview(table, ["variant", "estimator"]))
