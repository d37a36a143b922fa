"""``staggered``, with placebo laws on real outcomes.

    python -m benchmarks.staggered [--draws 150]

Each unit, which is an entity or a hidden group, adopts at its own date or never. The
variants get half as many draws, and only the growing effect.
"""

import warnings

import numpy as np
import pandas as pd

from thresholdcov import staggered, with_cov

from .common import OPENING, opening, real_options, run_cells, save, show
from .judge import findable, joint_pvalue
from .panels import PANELS, Panel

MOST_ENTITIES, MOST_PERIODS, REACH = 150, 15, 3
SHAPES = {
    "constant": lambda age, rng: 1.0 * (age > 0),
    "growing": lambda age, rng: 1.0 * age,
    # Each cohort's effect is anywhere from nothing to several times the mean.
    "by cohort": lambda age, rng: (age > 0) * rng.exponential(size=99)[age[:, -1:]],
}
VARIANTS = (
    *("plain", "not yet", "weights", "controls", "holes"),
    *("one cohort", "two cohorts", "one treated"),
)


def outcomes(name):
    """The last periods of entities that are seen in all of them, and their traits."""
    panel = Panel(name, 10**6)
    whole = np.flatnonzero(panel.seen[:, -MOST_PERIODS:].all(axis=1))
    at = np.random.default_rng(0).permutation(whole)[:MOST_ENTITIES]
    traits = {"level": panel.y[at, -MOST_PERIODS:].mean(axis=1)}
    if panel.weight is not None:
        traits["weight"] = panel.weight[at].max(axis=1)
    if panel.group is not None:
        traits["group"] = pd.factorize(panel.group[at])[0]
    return panel.y[at, -MOST_PERIODS:], pd.DataFrame(traits)


def law(rng, units, periods, variant):
    """Each entity's first treated period. Event times -3 to 3 all occur."""
    first, count = max(periods // 4, REACH), units.max() + 1
    while True:
        start = rng.integers(first, int(1.3 * periods) + 1, count).clip(max=periods)
        if variant.startswith(("one", "two")):
            dates = rng.choice(range(first, periods - REACH), 2, replace=False)
            treated = rng.random(count) < 0.5
            if variant == "one treated":
                treated = np.arange(count) == rng.integers(count)
            dates = rng.choice(dates, count) if variant == "two cohorts" else dates[0]
            start = np.where(treated, dates, periods)
        start, least = start[units], variant != "one treated"
        if (start == periods).sum() > 1 and (start < periods - REACH).sum() > least:
            return start


def usual(y, start):
    """The overall effect's standard error in R's did, for the plain variant."""
    periods, never = y.shape[1], start == y.shape[1]
    lengths, scores = periods - start, np.zeros(len(y))
    for date in np.unique(start[~never]):
        gain = (y[:, date:] - y[:, [date - 1]]).sum(axis=1)
        gain, own = gain - gain[never].mean(), start == date
        scores += gain * (own - never * own.sum() / never.sum()) / lengths.sum()
    return np.linalg.norm(scores - lengths / lengths.sum() * scores.sum())


class Draw:
    """One law on one panel, to be given any effect."""

    def __init__(self, rng, y, traits, units, variant):
        self.y, self.start = y, law(rng, units, y.shape[1], variant)
        self.age = (np.arange(y.shape[1]) - self.start[:, None] + 1).clip(0)
        entity, period = np.divmod(np.arange(y.size), y.shape[1])
        self.data = traits.iloc[entity].assign(
            entity=entity, period=period, law=self.age.ravel() > 0
        )
        self.hole = (rng.random(y.shape) < 0.2) & (variant == "holes")
        self.options = {
            "not yet": {"comparison": "not_yet"},
            "weights": {"weights": "weight"},
            "controls": {"controls": ["control"]},
        }.get(variant, {})
        if variant == "controls":  # Two classes of the outcome's level always overlap.
            self.data["control"] = (traits.level > traits.level.median()).values[entity]

    def study(self, y, by="overall", **more):
        data = self.data.assign(y=np.where(self.hole, np.nan, y).ravel())
        named = {"entity": "entity", "time": "period", "treated": "law", "by": by}
        return staggered(data, "y", **named, **self.options, **more)

    def estimate(self, y):
        return self.study(y, cov_type="multiway").params.item()


def _clustered(study):
    return with_cov(study, "multiway", clusters="entity")


def _overall(draw, y, truth, variant):
    ours = draw.study(y)
    found = {"calibrated": ours.conf_int(), "entity": _clustered(ours).conf_int()}
    bounds = {name: table.iloc[0].to_numpy() for name, table in found.items()}
    if variant == "plain":
        half = 1.96 * usual(y, draw.start)
        bounds["usual"] = ours.params.item() + np.array([-half, half])
    return {
        name: (not low <= truth <= high, not low <= 0 <= high, high - low)
        for name, (low, high) in bounds.items()
    }


def _events(draw, unit):
    """The pre-trend moves the treated by the findable effect in three periods."""
    trend = (draw.start < draw.y.shape[1])[:, None] * np.arange(draw.y.shape[1])
    null, tilted = (
        draw.study(y, "event_time", window=(-REACH, REACH))
        for y in (draw.y, draw.y + unit * trend / REACH)
    )
    for name, (first, second) in {
        "calibrated": (null, tilted),
        "entity": map(_clustered, (null, tilted)),
    }.items():
        band = first.conf_int(simultaneous=True)
        leads = (joint_pvalue(z, z.select(until=-1)) < 0.05 for z in (first, second))
        missed = (first.pvalues < 0.05).mean(), (band.lower * band.upper > 0).any()
        names = "event_misses", "band_misses", "leads_size", "leads_power"
        yield name, dict(zip(names, (*missed, *leads), strict=True))


def cell(name, kind, variant, count):
    rng, (y, traits) = np.random.default_rng(0), outcomes(name)
    units = traits.group.to_numpy() if kind == "by group" else np.arange(len(y))
    draws, errors, rows = [], [], []
    count = count if variant == "plain" else max(count // 2, OPENING)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        while len(draws) < count:
            draw = Draw(rng, y, traits, units, variant)
            try:
                errors.append(draw.estimate(y))
            except ValueError:  # The control separates a cohort, or holes hide all.
                continue
            draws.append(draw)
        unit = findable(errors)
        for at, (draw, error) in enumerate(zip(draws, errors, strict=True)):
            rng, row = np.random.default_rng([1, at]), {}
            shapes = SHAPES if variant == "plain" else ["growing"]
            for shape in shapes:
                path, truth = SHAPES[shape](draw.age, rng), unit * rng.choice([-1, 1])
                mean = draw.estimate(y + path) - error
                found = _overall(draw, y + truth * path / mean, truth, variant)
                for estimator, (missed, rejected, width) in found.items():
                    own = row.setdefault(estimator, {"opening": width})
                    own |= {f"{shape}_misses": missed, f"{shape}_finds": rejected}
            for estimator, found in _events(draw, unit) if variant == "plain" else ():
                row[estimator] |= found
            rows.append(pd.DataFrame(row, dtype=float).T)
    table = pd.concat(rows).groupby(level=0, sort=False)
    found = table.mean().assign(opening=table.opening.agg(opening))
    return found.rename_axis("estimator").reset_index()


def cells(names, variants):
    for name in names:
        y, traits = outcomes(name)
        if len(y) < 20 or y.shape[1] < 10:
            continue
        for variant in variants:
            if variant != "weights" or "weight" in traits:
                yield name, "by entity", variant
                if "group" in traits and variant != "one treated":
                    yield name, "by group", variant


if __name__ == "__main__":
    args = real_options(__doc__, draws=150)
    chosen = list(cells(args.panels or PANELS, VARIANTS))
    table = run_cells(cell, chosen, ["panel", "kind", "variant"], args.draws)
    if not args.panels:
        save("staggered", table)
    means = table.drop(columns=["panel", "opening"])
    show("Means", means.groupby(["variant", "kind", "estimator"]).mean().reset_index())
