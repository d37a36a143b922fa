"""Each panel's real regressor, against its real residuals with random signs.

    python -m benchmarks.flips [--draws 400]

Signs are flipped by entity, or by hidden group. The true slope is then zero, while the
residuals keep their real spread, which is often largest where the regressor is.
"""

import numpy as np

from .common import real_options, run_cells, save, show
from .judge import Judge, least_squares, overview, summarise
from .panels import PANELS, load


def units_of(panel, kind):
    return np.arange(panel.n) if kind == "by entity" else panel.group


def cell(name, kind, count):
    panel, rng, draws = load(name), np.random.default_rng(0), []
    (seen, remove), units = panel.model("two-way"), units_of(panel, kind)
    x, y, judge = panel.x, remove(panel.y), Judge(("entity",))
    residuals = y - x * np.vdot(x, y) / np.vdot(x, x)
    for _ in range(count):
        flipped = remove(rng.choice([-1, 1], units.max() + 1)[units, None] * residuals)
        draws.append(judge(least_squares(x[None], flipped, seen), np.ones(1)))
    return summarise(draws, ("entity",))


def cells(panels):
    """Those in which enough units carry the regressor for their signs to matter."""
    for name in panels:
        for kind in ("by entity", "by group"):
            if (units := units_of(load(name), kind)) is not None:
                weight = np.bincount(units, (load(name).x ** 2).sum(axis=1))
                if weight.sum() ** 2 > 5 * (weight @ weight) + 1e-12:
                    yield name, kind


if __name__ == "__main__":
    args = real_options(__doc__, draws=400)
    chosen = list(cells(args.panels or PANELS))
    table = run_cells(cell, chosen, ["panel", "kind"], args.draws)
    table["half"] = table.panel.map(PANELS)
    if not args.panels:
        save("flips", table)
    show("All cells", overview(table, "estimator"))
    show("By half", overview(table[table.estimator == "calibrated"], "half"))
