"""The tables on real outcomes."""

from thresholdcov._methods.twoway.trust import SHORT_PANEL

from ..constants import pooled
from ..judge import RIVALS
from ..placebo import VARIANTS
from .cells import HALVES, LABELS, percent, power, read, size, two, where

ORDER = [*RIVALS, "jackknife by group", "calibrated"]
BY_GROUP = ["group_law", "group_one_date", "regional", "spreading_law"]
OVERVIEW = ["Cells", "Mean size", "Worst", "Over 10%", "Under 2%", "Power"]


def _overview(cells):
    rates = cells["size"]
    found = [len(cells), size(cells), percent(rates.max())]
    found += [(rates > 0.1).sum(), (rates < 0.02).sum(), power(cells)]
    return found + ([two(cells.equal_power.mean())] if "equal_power" in cells else [])


def _by_estimator(table, names):
    rows = [[LABELS[name], *_overview(where(table, estimator=name))] for name in names]
    ours = where(table, estimator="calibrated")
    return rows + [
        [label, *_overview(where(ours, half=h))] for h, label in HALVES.items()
    ]


def headline():
    table, rows = read("placebo_main"), []
    for name in ("entity", "two-way", "threshold", "twoway", "calibrated"):
        cells = where(table, estimator=name)
        rates = (percent(rate, 0) for rate in cells["size"].agg(["mean", "max"]))
        label = LABELS[name] + "; Driscoll-Kraay is alike" * (name == "threshold")
        rows.append([label, *rates, percent(cells.equal_power.mean(), 0)])
    rows[-1] = [f"**{cell}**" for cell in rows[-1]]
    return [
        [
            "Standard error",
            "Rejects, on average",
            "At worst",
            "Finds real effects, at equal size",
        ],
        *rows,
    ]


def placebos():
    return [
        ["Estimator", *OVERVIEW, "At equal size"],
        *_by_estimator(read("placebo_main"), ORDER),
    ]


def cuts():
    found = [
        f"{size(cells)} with {cut} (worst cell {percent(cells['size'].max())}, "
        f"power {power(cells)})"
        for cut, cells in read("ragged", estimator="calibrated").groupby(
            "variant", sort=False
        )
    ]
    return (
        f"`CalibratedCov`'s mean size is {found[0]}, {found[1]}, and {found[2]}. "
        f"Clustering by entity rejects {size(read('ragged', estimator='entity'))}."
    )


def other_levels():
    ours = read("placebo_main", estimator="calibrated")
    return (
        f"`CalibratedCov`'s 10% test rejects {percent(ours.size_10.mean())} on "
        f"average, and its 1% test {percent(ours.size_1.mean())}."
    )


def by_design(measure=size):
    table = read("placebo_main")
    kinds = {
        "Entities pass a law on their own": "own_law",
        "Two entities are treated": "two_treated",
        "The regressor comes by hidden group": BY_GROUP,
        "An exposure to a national series, or a real regressor's pattern": [
            "exposure",
            "twin",
        ],
    }
    names = ["entity", "twoway", "jackknife", "jackknife by group", "calibrated"]
    return [["Placebo", *map(LABELS.get, names)]] + [
        [label, *(measure(where(table, kind=kind, estimator=n)) for n in names)]
        for label, kind in kinds.items()
    ]


def power_by_design():
    return by_design(power)


def by_length():
    table, rows = read("placebo_main"), []
    names = ["kernel", "threshold", "twoway", "calibrated"]
    for label, low, high in [
        ("up to 20", 0, 21),
        (f"21 to {SHORT_PANEL - 1}", 21, SHORT_PANEL),
        (f"{SHORT_PANEL} or more", SHORT_PANEL, 999),
    ]:
        part = table[table.periods.between(low, high, "left")]
        sizes = [where(part, estimator=name)["size"] for name in names]
        rows += [
            [label, part.panel.nunique(), "mean", *(percent(s.mean()) for s in sizes)],
            ["", "", "worst", *(percent(s.max()) for s in sizes)],
        ]
    return [["Periods", "Panels", "Size", *map(LABELS.get, names)], *rows]


def caution():
    table = read("placebo_caution")
    names = {"0.5": "caution 0.5", "1 (default)": "calibrated", "2": "caution 2"}
    return [["Caution", *OVERVIEW, "At equal size"]] + [
        [label, *_overview(where(table, estimator=name))]
        for label, name in names.items()
    ]


def shapes():
    rows = [
        ["Effect", "Misses", "Power", "Tuning half", "Held out", "Thrice the effect"]
    ]
    for shape, cells in read("effects").groupby("shape", sort=False):
        usual, large = (part for _, part in cells.groupby("times"))
        parts = usual, *(where(usual, half=half) for half in HALVES), large
        powers = (two(part.found.mean()) for part in parts)
        rows.append([shape, percent(cells.missed.mean()), *powers])
    return rows


def flips():
    return [
        ["Estimator", *OVERVIEW],
        *_by_estimator(read("flips"), ["entity", "calibrated"]),
    ]


def studies():
    forms = {
        "study": ("Data", ""),
        "estimate": ("Estimate", ".3g"),
        "clustered": ("Clustered", ".3g"),
        "calibrated": ("Calibrated", ".3g"),
        "dof": ("Dof", ".0f"),
        "interval_ratio": ("Interval over the clustered", ".2f"),
        "pvalue": ("p", ".3f"),
        "factor": ("Factor", ".2f"),
        "breakdown": ("Breakdown", ".2f"),
        "prior_share": ("Prior", ".0%"),
    }
    return [[head for head, _ in forms.values()]] + [
        [format(row[name], form) for name, (_, form) in forms.items()]
        for _, row in read("studies").iterrows()
    ]


def variants():
    labels = {
        "covariate": "the panel's covariate as a control",
        "weights": "population weights",
        "20% missing": "20% of rows missing",
        "clusters": "`clusters=` the true groups",
    }
    rows = [
        ["Model", "Cells", "Mean size", "Tuning half", "Held out", "Worst", "Power"]
    ]
    for name in VARIANTS:
        cells = read("placebo_variants", variant=name)
        parts = (cells, *(where(cells, half=h) for h in HALVES))
        means = (percent(part["size"].mean()) for part in parts)
        worst = percent(cells["size"].max(), 0)
        rows.append(
            [labels.get(name, name), len(cells), *means, worst, two(cells.power.mean())]
        )
    return rows


def events(sizes="size", powers=(("Power", "power"), ("At equal size", "equal_power"))):
    heads, columns = zip(*powers, strict=True)
    rows = [["Treatment", "Panels", "Estimator", "Mean size", "Worst", *heads]]
    for kind, part in read("placebo_events").groupby("kind", sort=False):
        for name in ORDER:
            if len(cells := where(part, estimator=name)):
                rates = percent(cells[sizes].mean()), percent(cells[sizes].max(), 0)
                found = (two(cells[column].mean()) for column in columns)
                rows.append([kind, len(cells), LABELS[name], *rates, *found])
    return rows


def event_leads():
    return events("leads", [("Power", "leads_power")])


def distance():
    main, told = read("placebo_main"), read("placebo_distance")
    parts = {
        "Conley, 500 km": where(main, estimator="conley 500"),
        "Conley, 1,000 km": where(main, estimator="conley 1000"),
        "`CalibratedCov`": where(main, estimator="calibrated", panel=list(told.panel)),
        "… told regions of 500 km as clusters": where(told, variant="500 km"),
        "… told regions of 1,000 km": where(told, variant="1000 km"),
    }
    return [["Estimator", *OVERVIEW]] + [
        [label, *_overview(cells)[:6]] for label, cells in parts.items()
    ]


def prior_note():
    rows = [["Model", "Cells with a size over 8%", "Noted", "Other cells", "Noted"]]
    for label, name in {
        "two-way effects": "main",
        "other models": "variants",
        "event studies": "events",
    }.items():
        ours = read(f"placebo_{name}", estimator="calibrated")
        parts = (ours.prior[(ours["size"] > 0.08) == bad] for bad in (True, False))
        shares = (z for p in parts for z in (f"{len(p):,}", percent(p.mean(), 0)))
        rows.append([label, *shares])
    return rows


def constants():
    def cells(row):
        return percent(row["size"]), two(row.power), two(row.growing)

    found = pooled(read("constants"))
    heads = ["Halved: size", "power", "growing", "Doubled: size", "power", "growing"]
    return [["Constant", *heads], ["none changed", *2 * cells(found.iloc[0])]] + [
        [f"`{name}`", *cells(found.loc[name, 0.5]), *cells(found.loc[name, 2])]
        for name in found.index.unique(0)
    ]


def staggered():
    measures = {
        "The overall effect's interval misses": ("constant_misses", "mean"),
        "… on the worst panel": ("constant_misses", "max"),
        "It finds a constant effect": ("constant_finds", "mean"),
        "It finds a growing one": ("growing_finds", "mean"),
        "It finds one that differs by cohort": ("by cohort_finds", "mean"),
        "One cohort's interval misses": ("cohort_misses", "mean"),
        "One event time's interval misses": ("event_misses", "mean"),
        "The band misses": ("band_misses", "mean"),
        "The test of the leads rejects without a pre-trend": ("leads_size", "mean"),
        "It finds a pre-trend": ("leads_power", "mean"),
    }
    names = {"published": "published", "calibrated": "`CalibratedCov`"}
    columns = [(kind, name) for kind in ("by group", "by entity") for name in names]
    table = read("staggered", variant="many cohorts")
    rows = [["", *(f"{kind.capitalize()}: {names[name]}" for kind, name in columns)]]
    laws = [where(table, kind=kind, estimator=name) for kind, name in columns]
    for label, (column, how) in measures.items():
        form = two if "finds" in label else percent
        values = (cells[column].dropna() for cells in laws)
        rows.append([label, *(form(z.agg(how)) if len(z) else "" for z in values)])
    return rows


def staggered_independent():
    ratios = read("staggered_independent").drop(
        columns=["design", "outcome", "opening"]
    )
    return (
        f"With independent entities, in {len(ratios)} simulated designs, the median "
        f"interval is {two(ratios.min().min())} to {two(ratios.max().max())} times as "
        "long as R's."
    )


def staggered_variants():
    rows = [
        ["Variant", "Law", "Panels", "Misses", "Worst", "Finds", "Published misses"]
    ]
    table = read("staggered").query("variant != 'many cohorts'")
    for variant in table.variant.unique():
        for kind, cells in where(table, variant=variant).groupby("kind"):
            ours, usual = (
                where(cells, estimator=z) for z in ("calibrated", "published")
            )
            misses = ours.growing_misses
            found = percent(misses.mean()), percent(misses.max(), 0)
            rest = two(ours.growing_finds.mean()), percent(usual.growing_misses.mean())
            rows.append([variant, kind, len(ours), *found, *rest])
    return rows
