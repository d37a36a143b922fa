"""``staggered``, with placebo laws on real outcomes, and with no shared shock.

    python -m benchmarks.staggered [--draws 50]

Each unit, which is an entity or a hidden group, adopts at its own date or never. The
variants of the law with many cohorts get half as many draws, and fewer effects.
"""

import itertools
import warnings

import numpy as np
import pandas as pd

from thresholdcov import staggered, with_cov

from .common import OPENING, opening, real_options, run_cells, save, show
from .judge import findable, joint_pvalue
from .panels import PANELS, Panel

MOST_ENTITIES, MOST_PERIODS, REACH = 150, 15, 3
SHAPES = {
    "growing": lambda age, rng: 1.0 * age,
    "constant": lambda age, rng: 1.0 * (age > 0),
    # Each cohort's effect is anywhere from nothing to several times the mean.
    "by cohort": lambda age, rng: (age > 0) * rng.exponential(size=99)[age[:, -1:]],
}
LAWS = "many cohorts", "two cohorts", "one treated"
VARIANTS = {
    "not yet": {"comparison": "not_yet"},
    "weights": {"weights": "weight"},
    "controls": {"controls": ["control"]},
    "holes": {},
}
STARTS = {  # each entity's first treated period; the last is never
    "26 cohorts of 1": np.r_[3:29, [30] * 24],
    "5 cohorts of 20": np.resize([5, 9, 13, 17, 20, 24, 24], 140),
    "3 cohorts of 150": np.resize([4, 7, 10, 12], 600),
}
OUTCOMES = {
    "noise": lambda rng, e, age: e,
    "random walks": lambda rng, e, age: e.cumsum(axis=1),
    "drifting": lambda rng, e, age: (e + rng.normal(0, 0.5, (len(e), 1))).cumsum(
        axis=1
    ),
    "cohorts differ": lambda rng, e, age: (
        e + (age > 0) * rng.normal(size=99)[age[:, -1:]]
    ),
    "a late effect": lambda rng, e, age: e + (age > 2),
}


def outcomes(name):
    """The last periods of entities that are seen in all of them, and their traits."""
    panel = Panel(name, 10**6)
    whole = np.flatnonzero(panel.seen[:, -MOST_PERIODS:].all(axis=1))
    at = np.random.default_rng(0).permutation(whole)[:MOST_ENTITIES]
    y = panel.y[at, -MOST_PERIODS:]
    traits = {"control": y[:, 0]}  # the outcome before any law
    if panel.weight is not None:
        traits["weight"] = panel.weight[at].max(axis=1)
    if panel.group is not None:
        traits["group"] = pd.factorize(panel.group[at])[0]
    return y, pd.DataFrame(traits)


def law(rng, units, periods, variant):
    """Each entity's first treated period. Event times -3 to 3 all occur."""
    first, count = max(periods // 4, REACH), units.max() + 1
    while True:
        start = rng.integers(first, int(1.3 * periods) + 1, count).clip(max=periods)
        dates = rng.choice(range(REACH, periods - REACH), 2, replace=False)
        if variant == "two cohorts":
            start = rng.choice([*dates, periods], count)
        if variant == "one treated":
            start = np.where(rng.permutation(count) == 0, dates[0], periods)
        start, least = start[units], variant != "one treated"
        if (start == periods).sum() > 1 and (start < periods - REACH).sum() > least:
            return start


class Draw:
    """One law on one panel, to be given any effect."""

    def __init__(self, start, periods, traits=None, hole=False, **options):
        self.start, self.hole, self.options = start, hole, options
        self.age = (np.arange(periods) - start[:, None] + 1).clip(0)
        entity, period = np.divmod(np.arange(self.age.size), periods)
        data = pd.DataFrame() if traits is None else traits.iloc[entity]
        self.data = data.assign(entity=entity, period=period, law=self.age.ravel() > 0)

    def study(self, y, by="overall", **more):
        data = self.data.assign(y=np.where(self.hole, np.nan, y).ravel())
        named = {"entity": "entity", "time": "period", "treated": "law", "by": by}
        return staggered(data, "y", **named, **self.options, **more)

    def both(self, y, by="overall", **more):
        ours = self.study(y, by, **more)
        published = with_cov(ours, "multiway", clusters="entity")
        return {"calibrated": ours, "published": published}

    def estimate(self, y):
        return self.study(y, cov_type="multiway", clusters="entity").params.item()


def _measures(draw, y, unit, variant, rng):
    """Each as a name, and a function of the results that follow."""
    for shape in SHAPES if variant in LAWS else ["growing"]:
        path, truth = SHAPES[shape](draw.age, rng), unit * rng.choice([-1, 1])
        for name, found in draw.both(y + truth * path / draw.estimate(path)).items():
            low, high = found.conf_int().iloc[0]
            yield name, f"{shape}_misses", not low <= truth <= high
            yield name, f"{shape}_finds", not low <= 0 <= high
            if shape == "growing":
                yield name, "opening", high - low
    window = {"by": "event_time", "window": (-REACH, REACH)}
    for name, found in draw.both(y, **window).items():
        band = found.conf_int(simultaneous=True)
        yield name, "event_misses", (found.pvalues < 0.05).mean()
        yield name, "band_misses", (band.lower * band.upper > 0).any()
        yield name, "leads_size", joint_pvalue(found, found.select(until=-1)) < 0.05
    for name, found in draw.both(y, "cohort").items() if variant in LAWS else ():
        yield name, "cohort_misses", (found.pvalues < 0.05).mean()
    if variant == LAWS[0]:  # The treated drift by the findable effect in three periods.
        trend = (draw.start < y.shape[1])[:, None] * np.arange(y.shape[1]) / REACH
        for name, found in draw.both(y + unit * trend, **window).items():
            yield (
                name,
                "leads_power",
                joint_pvalue(found, found.select(until=-1)) < 0.05,
            )


def cell(name, kind, variant, count):
    rng, (y, traits) = np.random.default_rng(0), outcomes(name)
    units = traits.group.to_numpy() if kind == "by group" else np.arange(len(y))
    draws, errors, rows = [], [], []
    count = count if variant in LAWS else max(count // 2, OPENING)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        while len(draws) < count:
            start, periods = law(rng, units, y.shape[1], variant), y.shape[1]
            hole = (rng.random(y.shape) < 0.2) & (variant == "holes")
            draw = Draw(start, periods, traits, hole, **VARIANTS.get(variant, {}))
            try:
                errors.append(draw.estimate(y))
            except ValueError:  # Holes leave no effect, or no control varies.
                continue
            draws.append(draw)
        for at, draw in enumerate(draws):
            rng = np.random.default_rng([1, at])
            rows += _measures(draw, y, findable(errors), variant, rng)
    table = pd.DataFrame(rows, columns=["estimator", "measure", "value"])
    values = table.astype({"value": float}).groupby(["estimator", "measure"]).value
    found = (
        values.mean()
        .unstack()
        .assign(opening=values.agg(opening).xs("opening", level=1))
    )
    return found.rename_axis(columns=None).reset_index()


def cells(names):
    for name in names:
        y, traits = outcomes(name)
        if len(y) < 20 or y.shape[1] < 10:
            continue
        for variant in (*LAWS, *VARIANTS):
            if variant != "weights" or "weight" in traits:
                yield name, "by entity", variant
                if "group" in traits and variant != "one treated":
                    yield name, "by group", variant


def independent(design, outcome, count):
    """Our interval over R's, overall and at event times -2, 0, 1 and 3."""
    start, rows = STARTS[design], []
    draw = Draw(start, start.max())
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        for rng in map(np.random.default_rng, range(count)):
            y = OUTCOMES[outcome](rng, rng.standard_normal(draw.age.shape), draw.age)
            row = []
            for options in ({}, {"by": "event_time", "window": (-2, 3)}):
                ours, published = draw.both(y, **options).values()
                theirs = 1.96 * published.std_errors * np.sqrt(1 - 1 / len(start))
                row.append((ours.conf_int().upper - ours.params) / theirs)
            rows.append(pd.concat(row).drop("event_time::2"))
    found = pd.DataFrame(rows)
    return found.median().to_frame().T.assign(opening=opening(found.overall))


if __name__ == "__main__":
    args = real_options(__doc__, draws=50)
    designs = list(itertools.product(STARTS, OUTCOMES))
    ratios = run_cells(independent, designs, ["design", "outcome"], 9)
    show("Our interval over R's", ratios.drop(columns="opening"), 2)
    chosen = list(cells(args.panels or PANELS))
    table = run_cells(cell, chosen, ["panel", "kind", "variant"], args.draws)
    if not args.panels:
        save("staggered_independent", ratios)
        save("staggered", table)
    means = table.drop(columns=["panel", "opening"])
    show("Means", means.groupby(["variant", "kind", "estimator"]).mean().reset_index())
