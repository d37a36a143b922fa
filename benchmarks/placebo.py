"""Placebo regressors on real outcomes: how often each 5% test finds an effect.

    python -m benchmarks.placebo main caution variants events distance [--draws 200]

The panels are read from ``THRESHOLDCOV_DATA`` or ``../shared/data``. Each study
writes its cells to ``benchmarks/results/placebo_STUDY.csv``.
"""

import argparse

import numpy as np
import pandas as pd
from scipy.cluster import hierarchy
from scipy.spatial.distance import squareform

from .common import run_cells, save, show
from .judge import (
    RIVALS,
    Judge,
    at_equal_size,
    findable,
    leads_test,
    least_squares,
    overview,
    summarise,
)
from .panels import PANELS, Effects, half, kinds, load, placebos

VARIANTS = (
    "covariate",
    "weights",
    "entity effects only",
    "entity trends",
    "first differences",
    "random effects",
    "20% missing",
    "clusters",
)
RADII = (500, 1000)  # km
WINDOW = 12  # periods of an event study, from the middle of the panel


def distances(places):
    """In km, by the haversine formula."""
    north, east = (np.subtract.outer(z, z) for z in np.radians(places).T)
    cosines = np.cos(np.radians(places[:, 0]))
    h = np.sin(north / 2) ** 2 + np.outer(cosines, cosines) * np.sin(east / 2) ** 2
    return 2 * 6371 * np.arcsin(np.sqrt(h))


def within(places, radius):
    return 1.0 * (distances(places) <= radius)


def regions(places, radius):
    """Clusters whose members are, on average, within ``radius`` of each other."""
    tree = hierarchy.linkage(squareform(distances(places), checks=False), "average")
    return hierarchy.fcluster(tree, radius, "distance")


def cell(name, kind, variant, count):
    panel = load(name)
    seen, remove = panel.model(variant)
    y = remove(panel.y)
    controls = [remove(panel.covariate)] if variant == "covariate" else []
    rivals, known = (), {"groups": panel.group}
    if variant == "two-way":
        rivals = RIVALS + ("jackknife by group",) * (panel.group is not None)
        if panel.places is not None:
            known["places"] = {f"conley {r}": within(panel.places, r) for r in RADII}
            rivals += tuple(known["places"])
    elif variant == "caution":
        rivals = ("caution 0.5", "caution 2")
    elif variant == "clusters":
        known["clusters"] = panel.group[seen.any(axis=1)]
    elif variant.endswith(" km"):
        known["clusters"] = regions(panel.places, int(variant.split()[0]))
    draws, contrast = [], np.eye(1 + len(controls))[0]
    judge = Judge(rivals, model=panel.known(variant), **known)
    for _, x in placebos(panel, kind, remove, count):
        draws.append(judge(least_squares(np.array([x, *controls]), y, seen), contrast))
    return summarise(draws, rivals)


def event_cell(name, kind, variant, count):
    """A dummy for each period but one, times a treatment of half the entities."""
    panel, rng = load(name), np.random.default_rng(0)
    t = min(WINDOW, panel.t)
    window = slice((panel.t - t) // 2, (panel.t + t) // 2)
    seen = panel.seen[:, window]
    remove = Effects(1.0 * seen)
    rivals = ("entity", "twoway", "jackknife") + ("jackknife by group",) * (
        kind == "by group"
    )
    group = panel.group if kind == "by group" else np.arange(panel.n)
    y, fits, judge = remove(panel.y[:, window]), [], Judge(rivals, groups=group)
    for _ in range(count):
        date = rng.integers(max(t // 3, 3), 2 * t // 3 + 1)
        treated = half(rng, group.max() + 1)[group]
        x = treated[:, None] * np.delete(np.eye(t), date - 1, axis=0)[:, None]
        fits.append((least_squares(remove(x), y, seen), np.arange(t - 1) >= date - 1))
    # A straight pre-trend, whose first lead an ideal test of that lead would find.
    first, draws, leads = findable([fit.params[0, 0] for fit, _ in fits]), [], []
    for fit, after in fits:
        draws.append(judge(fit, after / after.sum()))
        trend = np.linspace(first, 0, (~after).sum(), endpoint=False)
        shifts = [0 * trend, rng.choice([-1, 1]) * trend]
        leads.append(leads_test(fit, ~after, shifts, judge.last.values()))
    size, power = np.mean(np.array(leads) < 0.05, axis=0)
    refused = np.isnan(leads).mean(axis=0)[0]
    return summarise(draws, rivals).assign(
        leads=size, leads_power=power, leads_refused=refused
    )


def study(name, panels, count):
    one, variants = (
        cell,
        {"main": ["two-way"], "caution": ["caution"]}.get(name, VARIANTS),
    )
    if name == "distance":
        variants = [f"{radius} km" for radius in RADII]
        panels = [panel for panel in panels if load(panel).places is not None]
    cells = [
        (panel, kind, variant)
        for variant in variants
        for panel in panels
        for kind in kinds(load(panel))
        if load(panel).model(variant)
    ]
    if name == "events":
        one = event_cell
        cells = [
            (panel, kind, "mean effect")
            for kind in ("by group", "by entity")
            for panel in panels
            if kind == "by entity" or load(panel).group is not None
        ]
    table = run_cells(one, cells, ["panel", "kind", "variant"], count)
    table = at_equal_size(table) if name in ("main", "events", "caution") else table
    if name == "main":
        table["periods"] = [load(panel).t for panel in table.panel]
    return table.assign(half=table.panel.map(PANELS))


def report(name, table):
    ours = table[table.estimator == "calibrated"]
    if name == "main":
        show("All cells", overview(table, "estimator"))
        show("CalibratedCov by half", overview(ours, "half"))
        show("CalibratedCov by kind", overview(ours, "kind"))
        placed = table.panel.isin(table.panel[table.estimator == "conley 500"])
        show("Panels with coordinates", overview(table[placed], "estimator"))
    elif name != "events":
        show("Variants", overview(table, ["variant", "estimator"]))
        show("CalibratedCov by half", overview(ours, "half"))
    else:
        columns = [
            "panel",
            "kind",
            "estimator",
            "size",
            "power",
            "leads",
            "leads_power",
        ]
        show("Event studies", table[columns])
    good = pd.Series(np.where(ours["size"] > 0.08, "over 8%", "up to 8%"), ours.index)
    notes = ours.groupby(good.rename("size"))[["prior"]].agg("mean")
    show(
        "How often the note on the prior appears",
        notes.assign(cells=good.value_counts()).reset_index(),
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    studies = ["main", "caution", "variants", "events", "distance"]
    parser.add_argument("studies", nargs="+", choices=studies)
    parser.add_argument("--draws", type=int, default=200)
    parser.add_argument("--panels", nargs="+", choices=PANELS)
    args = parser.parse_args()
    for chosen in args.studies:
        cells = study(chosen, args.panels or list(PANELS), args.draws)
        if args.panels:
            show(
                chosen,
                cells[cells.estimator == "calibrated"].filter(regex="^(?!reach)"),
            )
        else:
            save(f"placebo_{chosen}", cells)
        report(chosen, cells)
