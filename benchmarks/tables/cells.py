"""Read stored results, and write their numbers."""

import pandas as pd

from ..common import RESULTS

LABELS = {
    "robust": "Robust",
    "entity": "Clustered by entity",
    "time": "Clustered by period",
    "two-way": "Clustered both ways",
    "kernel": "Driscoll-Kraay",
    "cosine DK": "Driscoll-Kraay on $\\lceil 0.4 T^{2/3} \\rceil$ cosines",
    "threshold": "`ThresholdCov`",
    "hard": "`ThresholdCov`",
    "soft": "`ThresholdCov`, soft",
    "twoway": "`TwoWayCov`",
    "jackknife": "`JackknifeCov` by entity",
    "jackknife by group": "`JackknifeCov`, told the true groups",
    "calibrated": "`CalibratedCov`",
}
HALVES = {"tuning": "… on the tuning half", "held out": "… on the half held out"}


def read(name, **equal):
    return where(pd.read_csv(RESULTS / f"{name}.csv"), **equal)


def where(table, **equal):
    """The rows whose columns have these values, or one of a list of them."""
    for column, value in equal.items():
        table = table[table[column].isin(value if isinstance(value, list) else [value])]
    return table


def percent(rate, digits=1):
    return f"{rate:.{digits}%}"


def two(value):
    return f"{value:.2f}"


def span(rates):
    return f"{100 * rates.min():.1f} to {percent(rates.max())}"


def size(cells):
    return percent(cells["size"].mean())


def power(cells):
    return two(cells.power.mean())
