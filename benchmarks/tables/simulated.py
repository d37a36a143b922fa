"""The tables on simulated outcomes."""

import pandas as pd

from ..fits import ESTIMATORS
from ..judge import RIVALS
from ..levels import DESIGNS, LIMITS
from ..limits import STACKS
from .cells import LABELS, percent, power, read, size, span, two, where

_ALL = "calibrated", "twoway", "jackknife", *RIVALS[:4]


def _policies():
    return pd.concat([read("hard_policies"), read("hard_more")])


def known_truth():
    table, rows = read("truth"), []
    names = [
        "independent",
        "calibrated",
        "multiway",
        "jackknife",
        "twoway",
        "threshold",
    ]
    plain = table.model == "plain"
    labels = table.model.where(~plain, "entry, exit, spells and holes")
    labels = labels.mask(plain & (table["shape"] == "full"), "full")
    for label, cells in table.groupby(labels, sort=False):
        ranges = (f"{two(cells[z].min())} to {two(cells[z].max())}" for z in names)
        rows.append([label, *(z.replace("nan to nan", "refused") for z in ranges)])
    heads = ["If independent", "`CalibratedCov`", "Clustered by entity"]
    return [["Panel", *heads, *(LABELS[name] for name in names[3:])], *rows]


def policies(measure=size):
    return [["Design", *map(LABELS.get, _ALL)]] + [
        [f"`{design}`", *(measure(where(cells, estimator=name)) for name in _ALL)]
        for design, cells in _policies().groupby("design", sort=False)
    ]


def policy_powers():
    equal = (two(where(_policies(), estimator=z).equal_power.mean()) for z in _ALL)
    return [*policies(power), ["All, at equal size", *equal]]


def policy_extras():
    def size(table, design, estimator="calibrated"):
        return percent(where(table, design=design, estimator=estimator)["size"].item())

    table, formed = _policies(), "calibrated, c'Vc"
    return (
        "Formed as $c'Vc$ from `cov`, on the fewest degrees of freedom involved, "
        f"`mean_effect_after` rejects {size(table, 'mean_effect_after', formed)} and "
        f"`sum_of_two` {size(table, 'sum_of_two', formed)}."
    )


def _beside_entity(label, cells):
    ours, usual = (where(cells, estimator=n) for n in ("calibrated", "entity"))
    worst = percent(ours["size"].max()) if len(ours) > 1 else ""
    power = two(ours.power.mean()) if "power" in ours else ""
    return [
        label,
        percent(ours["size"].mean()),
        worst,
        power,
        percent(usual["size"].mean()),
    ]


def other_studies():
    parts = {
        "leads": {
            "event_study": "all nine leads of `event_study`",
            "event_study_no_clusters": "… with no groups",
            "event_study_weak_clusters": "… with weak groups",
        },
        "models": {"iv": "pyfixest's IV, with hidden groups", "poisson": "its Poisson"},
        "rows": {
            "triple_difference": "a triple difference",
            "triple_difference_groups": "… with hidden groups",
            "effect_differs_by_entity": "effects that differ by entity, in five rows",
            "repeated_cross_section": "a repeated cross-section, with hidden groups",
        },
        "did2s": {
            "did2s": "`did2s`, with hidden groups",
            "did2s_event_study": "… the mean of an event study's lags",
            "did2s_no_clusters": "… with no groups",
        },
    }
    rows = [["Study", "Size", "Worst", "Power", "Clustered by entity"]]
    for name, labels in parts.items():
        rows += [
            _beside_entity(label, read(f"hard_{name}", design=d))
            for d, label in labels.items()
        ]
    for kind, cells in read("two_stage").groupby("kind"):
        label = f"… on real outcomes, with laws {kind} ({cells.panel.nunique()} panels)"
        rows.append(_beside_entity(label, cells))
    return rows


def joint():
    return [["Estimator", "Design", "N", "T", "One slope", "All three"]] + [
        [
            LABELS[r.estimator].split()[0],
            f"`{r.design}`",
            r.N,
            r.T,
            percent(r.single),
            percent(r.joint),
        ]
        for r in read("joint").itertuples()
    ]


def fourteen():
    rows = [
        [
            "Estimator",
            "Median size",
            "Least",
            "Worst",
            "Cells over 8%, of 42",
            "Median power",
        ]
    ]
    for name in ESTIMATORS:
        cells = read("size_main", estimator=name)
        rates = map(percent, cells.rejects.agg(["median", "min", "max"]))
        rows.append(
            [
                LABELS[name],
                *rates,
                (cells.rejects > 0.08).sum(),
                two(cells.power.median()),
            ]
        )
    return rows


def ranges():
    def rates(name, **equal):
        return read(f"size_{name}", estimator="calibrated", **equal).rejects

    cases = {
        "five of the designs at N=50, with three regressors": rates(
            "variants", variant="three regressors"
        ),
        "… their joint test": read("size_variants").joint.dropna(),
        "… with 20% of rows missing": rates("variants", variant="20% missing"),
        "… with log-normal weights by entity": rates(
            "variants", variant="entity weights"
        ),
        "… with log-normal weights by row": rates("variants", variant="row weights"),
        "all fourteen, with 500 entities and 10 periods": rates("extremes", N=500),
        "all fourteen, with 10 entities and 200 periods": rates("extremes", N=10),
        "a supply network, or regions crossed with industries; not tuned on": rates(
            "held_out", design=["supply_network", "region_by_industry"]
        ),
        "a crisis that triples sector shocks, with entry and exit; not tuned on": rates(
            "held_out", design="crisis"
        ),
        "no effects, and x and u share a permanent entity shock": rates(
            "pooled", design="entity_shocks"
        ),
        "no effects, and they share a period shock": rates(
            "pooled", design="period_shocks"
        ),
        "no effects, and x is one persistent series for all entities": rates(
            "pooled", design="macro_regressor"
        ),
    }
    return [["Case", "Size"], *([label, span(found)] for label, found in cases.items())]


def other_models(designs=DESIGNS):
    return [["Design", "Misses", "Interval over the ideal"]] + [
        [r.design, percent(r.misses), two(r.interval)]
        for r in read("levels", design=list(designs)).itertuples()
    ]


def no_evidence():
    return other_models(LIMITS)


def paper_simulations():
    table = read("paper_tables")
    misses = table[table.z.abs() > 2]
    worst = where(misses, design="neighbour_persistent", N=200, T=200)
    rest, lean = misses.drop(worst.index), 100 * (table.ours - table.paper).mean()
    return (
        f"**{percent(1 - len(misses) / len(table))} of the {len(table)} cells lie "
        f"within two.** Of the {len(misses)} misses, {len(worst)} are in Table 3 at "
        f"(200, 200), and none of the rest is beyond {rest.z.abs().max():.1f}. Our "
        f"rates are {lean:.1f} points higher on average."
    )


def stacks():
    table = read("limits", design=STACKS)
    heads = ["Equations", "The first alone", "Their sum", "Their difference"]
    rows = [[*heads, "Power for the difference", "The difference, clustered by entity"]]
    for design, cells in table.groupby("design", sort=False):
        ours = where(cells, estimator="calibrated").set_index("contrast")
        usual = where(cells, estimator="entity", contrast="difference")["size"].item()
        sizes = ours["size"][["first", "sum", "difference"]]
        rows.append(
            [
                design,
                *map(percent, sizes),
                two(ours.power["difference"]),
                percent(usual),
            ]
        )
    return rows


def other_limits():
    ours, usual = (read("limits", estimator=name) for name in ("calibrated", "entity"))
    both = ours.merge(usual, on=["design", "contrast"], suffixes=("", "_usual"))
    return [["Design", "Coefficient", "Size", "Power", "Size, clustered by entity"]] + [
        [r.design, r.contrast, percent(r["size"]), two(r.power), percent(r.size_usual)]
        for _, r in both[~both.design.isin(STACKS)].iterrows()
    ]
