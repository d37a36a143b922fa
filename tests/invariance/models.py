"""Ordinary models, drawn from a seed."""

from typing import NamedTuple

import numpy as np
import pandas as pd

SLOPES = ["x", "z"]
# Each set of effects is the columns whose combinations are its levels.
EFFECTS = [
    [],
    [("id",)],
    [("t",)],
    [("id",), ("t",)],
    [("id",), ("t",)],
    [("state",), ("t",)],
    [("id",), ("state", "t")],
    [("id", "era"), ("t",)],
    [("id",), ("t",), ("job",)],
    [("id",), ("state",), ("t",)],
    [("state", "t"), ("job", "state")],
]
FEATURES = {  # and the chance of each
    "holes": 0.5,
    "weights": 0.4,
    "singletons": 0.25,
    "one treated": 0.15,
    "law": 0.3,
    "several rows": 0.15,
    "one huge entity": 0.15,
}


class Model(NamedTuple):
    data: pd.DataFrame  # with weights in w
    effects: list[tuple[str, ...]]
    features: set[str]
    clusters: str | None
    options: dict[str, dict]  # by method


def draw(seed):
    """One whose slopes are identified, and whose fit is not perfect."""
    rng = np.random.default_rng(seed)
    while True:
        model = _draw(rng)
        data = model.data
        sets = [data.groupby(list(each)).ngroup() for each in model.effects]
        dummies = np.column_stack([data.w * 0 + 1, *map(pd.get_dummies, sets)]) * 1.0
        rank = np.linalg.matrix_rank(np.column_stack([dummies, data[SLOPES]]))
        spare = len(data) - max(rank, dummies.shape[1])
        if rank == np.linalg.matrix_rank(dummies) + 2 and spare > 10:
            return model


def _draw(rng):
    features = {name for name, chance in FEATURES.items() if rng.random() < chance}
    n, t, states = rng.integers(9, 25), rng.integers(3, 13), rng.integers(3, 7)
    entity, period = np.divmod(np.arange(n * t), t)
    data = pd.DataFrame({"id": entity, "t": period, "state": entity % states})
    if "several rows" in features:
        data = data.loc[data.index.repeat(rng.integers(1, 4, len(data)))]
    if "holes" in features:
        data = data[rng.random(len(data)) > rng.uniform(0.05, 0.3)]
    if "singletons" in features:
        data = data[~(data.id.duplicated() & data.id.isin([1, n - 1]))]
    data = data.reset_index(drop=True)
    entity, period, state = data.to_numpy().T

    def shocks():
        shared = rng.normal(size=(states, t)).cumsum(axis=1)[state, period] / 2
        return shared + rng.normal(size=n)[entity] + rng.normal(size=len(data))

    x = shocks()
    if "law" in features:
        x = 1.0 * (period >= rng.integers(1, 2 * t, n)[entity])
    if "one treated" in features:
        x = 1.0 * (entity == rng.choice([0, 2])) * (period >= t // 2)
    if "one huge entity" in features:
        x = x * np.where(entity == 3, 10 ** rng.uniform(2, 5), 1)
    weights = rng.lognormal(0, 0.8, n)[entity] * rng.lognormal(0, 0.3, len(data))
    data = data.assign(
        era=1 * (period >= t // 2),
        job=rng.integers(0, 4, len(data)),
        x=x,
        z=shocks(),
        y=0.3 * np.tanh(x) + shocks() + rng.normal(size=t)[period],
        w=weights if "weights" in features else 1.0,
    )
    clusters = rng.choice([None, "state"])
    crossing = [clusters, clusters, "t", "job"]
    options = {
        "threshold": {"threshold": rng.choice([0.0, 0.3])}
        if rng.random() < 0.5
        else {},
        "twoway": {"method": rng.choice(["dka", "chs", "bcchs"])},
        "multiway": {
            "clusters": [["id", "t"], ["state"], ["state", "job"]][rng.integers(3)]
        },
        "jackknife": {"clusters": [crossing[rng.integers(4)] or "id"]},
    }
    return Model(data, EFFECTS[rng.integers(len(EFFECTS))], features, clusters, options)
