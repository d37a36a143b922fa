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


FAMILIES = [
    *("least squares", "options", "instruments", "poisson", "logit", "did2s"),
    *("differences", "random effects", "frequencies"),
]


class Model(NamedTuple):
    data: pd.DataFrame  # with weights in w
    effects: list[tuple[str, ...]]
    features: set[str]
    clusters: str | None
    options: dict[str, dict]  # by method
    family: str = FAMILIES[0]


def draw(seed, family=FAMILIES[0]):
    """One whose slopes are identified, and whose fit is not perfect."""
    rng = np.random.default_rng(seed)
    while True:
        model = _draw(rng)
        if family != FAMILIES[0] and not (model := _of_family(model, family, rng)):
            continue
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


def _of_family(model, family, rng):
    """None if the model does not suit it."""
    data, effects, features = model.data.copy(), model.effects, model.features
    plain = family in ("options", "instruments", "frequencies")
    if not plain and features & {"one huge entity", "one treated", "singletons"}:
        return None
    if family == "instruments":
        if features & {"law", "one treated"}:
            return None
        effects = EFFECTS[rng.integers(6)]  # IV2SLS refuses those that overlap.
        data["q"] = data.x + data.x.std() * rng.normal(size=len(data)) / 2
    if family in ("poisson", "logit"):
        effects = [[], [("t",)], [("state",), ("t",)]][rng.integers(3)]
        index = np.tanh(data.y / 3)
        data["y"] = 1.0 * rng.poisson(5 * np.exp(index))
    if family == "logit":
        data = data.assign(y=1.0 * (rng.logistic(index) > 0), w=1.0)
        cells = [data.groupby(name).y.std() for name in ("t", "state")]
        if len(data) < 120 or not (pd.concat(cells) > 0).all():
            return None
    if family == "did2s":
        data["x"] = 1.0 * (data.t > data.id % 5 + 1) * (data.id % 5 < 3)
        data["z"], effects = data.z * data.x, [("id",), ("t",)]
        if min((data.x == 0).groupby(data[z]).sum().min() for z in ("id", "t")) < 2:
            return None  # pyfixest fails on a singleton in its first stage.
    if family in ("differences", "random effects"):
        if "several rows" in features or data.t.nunique() < 5:
            return None
        effects = []
    if family == "frequencies":
        data["w"] = 1.0 * rng.integers(1, 4, len(data))
    options = dict(model.options)
    if family == "options" or rng.random() < 0.3:
        options |= _other_options(data, rng)
    if family == "options":  # A gap in the calendar lets time_step matter.
        data["t"] += data.t > 1
    return model._replace(
        data=data,
        effects=effects,
        features=features | {family},
        options=options,
        family=family,
    )


def _other_options(data, rng):
    """Adds the entities' places to the data."""
    places = rng.uniform([30, -100], [40, -90], (data.id.max() + 1, 2))
    data[["lat", "lon"]] = places[data.id]
    conley = {"threshold": 0, "radius": 400, "clusters": []}
    threshold = [
        conley,
        conley | {"distance_kernel": "bartlett"},
        {"method": "soft", "threshold": 0.2},
        {"method": "soft"},
        {"time_step": 1, "bandwidth": 2},
    ]
    return {"threshold": threshold[rng.integers(5)], "twoway": {"time_step": 1}}
