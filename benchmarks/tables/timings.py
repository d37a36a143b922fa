"""The tables of time and memory."""

from .cells import read, two, where

_BY = " \N{MULTIPLICATION SIGN} "


def _size(*numbers):
    return _BY.join(f"{int(n):,}" for n in numbers)


def _parsed(text):
    return [int(number) for number in text.strip("()").split(",")]


def _seconds(value):
    return (
        ""
        if value != value
        else f"{value:.{2 if value < 1 else 1 if value < 100 else 0}f}"
    )


def whole_fits():
    names = [
        "clustered",
        "pyfixest",
        "CalibratedCov",
        "pyfixest, then CalibratedCov",
        "ThresholdCov",
    ]
    heads = [
        "linearmodels, clustered",
        "pyfixest, clustered",
        "`CalibratedCov`",
        "pyfixest, then `CalibratedCov`",
        "`ThresholdCov`",
    ]
    heads += ["MiB, clustered", "MiB, `CalibratedCov`"]
    return [["Panel", f"N{_BY}T", *heads]] + [
        [
            r.panel,
            _size(*_parsed(r["N x T"])),
            *map(_seconds, r[names]),
            *r[["MiB, clustered", "MiB, calibrated"]],
        ]
        for _, r in read("timings/panels").iterrows()
    ]


def over_kernel():
    rows = [
        [f"N{_BY}T", "Regressors", "Kernel fit", "`ThresholdCov`", "`CalibratedCov`"]
    ]
    for size, seconds, *ratios in read("timings/fit").itertuples(index=False):
        n, t, k, dummies = _parsed(size)
        regressors = f"{k} and {dummies} dummies" if dummies else k
        ratios = ("" if ratio != ratio else f"{ratio:.1f}" for ratio in ratios)
        rows.append([_size(n, t), regressors, f"{two(seconds)} s", *ratios])
    return rows


def published():
    table = read("timings/published").set_index(["N", "fit"])
    labels = {
        "clustered": "linearmodels, clustered",
        "twoway": "`TwoWayCov`",
        "multiway": "`MultiwayCov`, by entity and period",
        "jackknife": "`JackknifeCov` by entity",
        "jackknife, 10 clusters": "`JackknifeCov`, 10 clusters",
    }
    sizes = [_size(3100, 30), _size(100_000, 10)]
    rows = [
        [
            "Estimator",
            *(f"{what}, {s}" for what in ("Time", "Memory") for s in sizes),
            "Time for ten times the entities",
        ]
    ]
    for name, label in labels.items():
        ratios = (
            table[c][n, name] / table[c][n, "clustered"]
            for c in ("seconds", "MiB")
            for n in (3100, 100_000)
        )
        growth = table.seconds[100_000, name] / table.seconds[10_000, name]
        rows.append(
            [label, *("" if r != r else two(r) for r in ratios), f"{growth:.1f}"]
        )
    return rows


def jackknife_and_report():
    small = read("timings/published", N=1000).set_index("fit").seconds
    ours, theirs = small["jackknife"], small["pyfixest CRV3"]
    times = read("timings/appendix").iloc[0]
    return (
        f"At {_size(1000, 20)}, a whole fit with `JackknifeCov` takes "
        f"{_seconds(ours)} s, and one with pyfixest's `CRV3` takes {_seconds(theirs)} "
        f"s, which is {theirs / ours:.0f} times as long. At {_size(3100, 30)}, "
        f"`report` takes {_seconds(times.report)} s with its fit, or "
        f"{times.report / times.clustered:.1f} times a clustered fit. With eight "
        f"regressors, a report on all of them takes {times.eight / times.one:.1f} "
        "times as long as a report on one."
    )


def beside_fixest():
    return [["Points", "fixest", "Ours", "Relative gap in the standard error"]] + [
        [
            _size(r.points, *[r.periods] * (r.periods > 1)),
            f"{r.fixest:.3f}",
            f"{r.ours:.3f}",
            f"{r.gap:.0e}",
        ]
        for r in read("timings/fixest").itertuples()
    ]


def large_panels():
    rows = [["Estimator", f"N{_BY}T", "Seconds", "Peak MiB"]]
    for size, name, options, mib, seconds in read("timings/memory").itertuples(
        index=False
    ):
        label = f"`{name}`" + (
            ", with about 50 neighbours" if "near" in options else ""
        )
        rows.append([label, _size(*_parsed(size)[:2]), _seconds(seconds), f"{mib:,}"])
    return rows


def shortcuts():
    table = read("timings/shortcuts")
    return [list(table.option), [f"{two(seconds)} s" for seconds in table.seconds]]


def conley_variants():
    table = read("timings/conley").astype({"threshold": str})
    heads = [
        '`distance_kernel="bartlett"`',
        "`cross_lags=False`",
        "Both",
        "Most memory",
    ]
    rows = [["Threshold", *heads]]
    for threshold, label in {"0": "0", "cv": "cross-validated"}.items():
        cells = where(table, threshold=threshold)
        rows.append(
            [label, *map(two, cells.ratio.iloc[1:]), two(cells["of MiB"].max())]
        )
    return rows


def over_floor():
    return [
        [
            f"N{_BY}T{_BY}k",
            "Product",
            "Hard",
            "Hard, no numba",
            "Soft",
            "Soft, no numba",
        ]
    ] + [
        [_size(*row[:3]), f"{two(row[3])} s", *map(two, row[4:])]
        for row in read("timings/covariance").itertuples(index=False)
    ]


def by_rows():
    found = read("timings/rows").iloc[0]
    mib = (found[f"{name}, MiB"] for name in ("twoway", "multiway", "jackknife"))
    return [
        ["Case", "Cost"],
        *(
            [
                f"`{name}`, without effects, on 200,000 rows scattered over "
                + _size(50_000, 4000),
                f"{size:.0f} MiB above the fit",
            ]
            for name, size in zip(
                ("TwoWayCov", "MultiwayCov", "JackknifeCov"), mib, strict=True
            )
        ),
        [
            f"`JackknifeCov` by period, {_size(3000, 30)}",
            f"{found['by period'] / found.refits:.2f} times 30 refits in pyfixest",
        ],
        [
            f"A whole fit with `JackknifeCov` by entity, {_size(20_000, 96)}",
            f"{found['by entity'] / found.clustered:.1f} times a clustered fit",
        ],
    ]


def by_calendar():
    labels = {
        "calibrated": "`CalibratedCov`",
        "twoway": "`TwoWayCov`",
        "jackknife": "`JackknifeCov`",
        "jackknife, both": "`JackknifeCov`, with period effects too",
        "threshold": "`ThresholdCov`",
    }
    table = read("timings/calendars").pivot(index="estimator", columns="T")
    heads = [f"{what}, T = {periods:,}" for what, periods in table.columns]
    return [["Estimator", *(head[0].upper() + head[1:] for head in heads)]] + [
        [
            label,
            *(f"{seconds:.2f}" for seconds in table.seconds.loc[name]),
            *(f"{size:,.0f}" for size in table.MiB.loc[name]),
        ]
        for name, label in labels.items()
    ]


def adoption():
    heads = {
        "events": "Every event time",
        "did": "The same in R's did",
        "overall": "The overall effect",
        "diff_diff": "The same in diff-diff",
    }
    return [[f"N{_BY}T", *heads.values(), "MiB"]] + [
        [
            _size(int(r.entities), int(r.periods)),
            *map(_seconds, r[list(heads)]),
            f"{r.mib:.0f}",
        ]
        for _, r in read("timings/adoption").iterrows()
    ]


def long_adoption():
    heads = ["Case", f"N{_BY}T", "Seconds", "Over a quarter of the periods", "Peak"]
    return [heads] + [
        [
            r.case,
            _size(r.entities, r.periods),
            _seconds(r.seconds),
            f"{r.growth:.1f}",
            f"{r.peak:.0f}",
        ]
        for r in read("timings/long_adoption").itertuples()
    ]
