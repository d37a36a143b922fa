"""pyfixest's did2s, on staggered laws whose effect grows.

    python -m benchmarks.two_stage [--draws 200]

puts such laws on real outcomes. ``hard_designs`` runs the simulated cells.
"""

import warnings

import numpy as np
import pandas as pd

from thresholdcov import with_cov

from .common import real_options, run_cells, save, show
from .judge import overview, summarise
from .panels import PANELS, Effects, Panel, grouped

SIMULATED = ["did2s", "did2s_no_clusters", "did2s_event_study"]
MOST_ENTITIES, MOST_PERIODS = 150, 20  # pyfixest holds the first stage's dummies dense


def draw(rng, y, group, growth, events=False):
    """A third of the groups is never treated; the rest start at one of four dates.

    The contrast is the mean effect, from one dummy or over an event study's lags.
    """
    import pyfixest

    t = y.shape[1]
    entity, period = np.divmod(np.arange(y.size), t)
    dates = np.round(t * np.array([np.inf, 0.3, 0.5, np.inf, 0.4, 0.65])).clip(2)
    since = period - rng.permutation(np.resize(dates, group.max() + 1))[group][entity]
    effect = growth * (since + 1).clip(0)
    data = pd.DataFrame({"entity": entity, "period": period, "y": y.ravel() + effect})
    data["law"], data["rel"] = since >= 0, np.where(since > -t, since.clip(-5), -1)
    second = "~ i(rel, ref=-1.0)" if events else "~ law"
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        fit = pyfixest.did2s(
            data, "y", "~ 0 | entity + period", second, "law", "entity"
        )
    ours = with_cov(fit, "calibrated", entity="entity", time="period")
    weights, truth = np.ones(1), effect[since >= 0].mean()
    if events:
        weights, truth = ours.select(since=0).mean(), np.unique(effect)[1:].mean()
    found = ours.lincom(weights).iloc[0]
    error, clustered = found.estimate - truth, np.sqrt(weights @ fit._vcov @ weights)
    return [(error, found.std_error, found.dof, 0), (error, clustered, len(y) - 1, 0)]


def simulated_cell(name, count):
    """200 entities over 20 periods, in hidden groups of 10."""
    rng, size = np.random.default_rng(0), 1 if "no_clusters" in name else 10
    group, events = np.arange(200) // size, "event_study" in name
    draws = [
        draw(rng, grouped(rng, 200, 20, size, 0.5, 0.5), group, 0.1, events)
        for _ in range(count)
    ]
    return summarise(draws, ("entity",))


def balanced(name):
    """The last periods of the entities that are seen in all of them, and any groups."""
    panel = Panel(name, MOST_ENTITIES)
    whole = panel.seen[:, -MOST_PERIODS:].all(axis=1)
    group = None if panel.group is None else pd.factorize(panel.group[whole])[0]
    return panel.y[whole, -MOST_PERIODS:], group


def real_cell(name, kind, count):
    """The effect grows by the outcome's own standard deviation over half the panel."""
    rng, (y, group) = np.random.default_rng(0), balanced(name)
    group = group if kind == "by group" else np.arange(len(y))
    growth = 2 * Effects(np.ones(y.shape))(y).std() / y.shape[1]
    return summarise([draw(rng, y, group, growth) for _ in range(count)], ("entity",))


if __name__ == "__main__":
    args = real_options(__doc__, draws=200)
    cells = []
    for name in args.panels or PANELS:
        y, group = balanced(name)
        cells += [(name, "by entity")] * (len(y) >= 6)
        cells += [(name, "by group")] * (group is not None and len(set(group)) >= 6)
    table = run_cells(real_cell, cells, ["panel", "kind"], args.draws)
    if not args.panels:
        save("two_stage", table)
    show("did2s on real outcomes", overview(table, ["estimator", "kind"]))
