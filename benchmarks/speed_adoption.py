"""``staggered`` beside R's did and diff-diff, for ``benchmarks.speed``."""

import os
import subprocess
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from thresholdcov import staggered

from .timing import allocated, best_times, record

_DID = """
data <- read.csv(commandArgs(TRUE)[1]); data$first <- as.numeric(data$first)
study <- function() did::aggte(did::att_gt(
  "y", "t", "i", "first", data = data, base_period = "universal", bstrap = FALSE,
  cband = FALSE), "dynamic", bstrap = FALSE, cband = FALSE, na.rm = TRUE)
cat(min(replicate(4, system.time(suppressWarnings(study()))[["elapsed"]])))
"""


def laws(n: int, t: int) -> pd.DataFrame:
    rng = np.random.default_rng(0)
    entity, period = np.divmod(np.arange(n * t), t)
    start = rng.integers(max(t // 4, 3), int(1.3 * t) + 1, n)[entity]
    y, first = rng.standard_normal(n * t) + (period >= start), (start + 1) * (start < t)
    return pd.DataFrame({"i": entity + 1, "t": period + 1, "first": first, "y": y})


def _in_r(data: pd.DataFrame) -> float:
    with tempfile.TemporaryDirectory() as folder:
        data.to_csv(table := f"{folder}/laws.csv", index=False)
        Path(script := f"{folder}/did.R").write_text(_DID)
        command = [os.environ.get("RSCRIPT", "Rscript"), script, table]
        return float(subprocess.check_output(command, stderr=subprocess.DEVNULL))


def adoption() -> None:
    from diff_diff import CallawaySantAnna

    rows = []
    for n, t in [(50, 30), (3100, 30), (10_000, 10), (100_000, 10)]:
        data = laws(n, t)
        events = partial(staggered, data, "y", entity="i", time="t", cohort="first")
        calls = {"events": events, "overall": partial(events, by="overall")}
        named = {"outcome": "y", "unit": "i", "time": "t", "first_treat": "first"}
        calls["diff_diff"] = partial(CallawaySantAnna().fit, data, **named)
        row = {"entities": n, "periods": t, **best_times(calls, 4), "did": _in_r(data)}
        rows.append(row | {"mib": allocated(events)})
    record("adoption", "Seconds, and MiB for every event time", pd.DataFrame(rows), 3)


def cohorts(n: int, t: int, count: int = 20, holes: float = 0) -> pd.DataFrame:
    """A third of the entities are never treated."""
    rng = np.random.default_rng(0)
    entity, period = np.divmod(np.arange(n * t), t)
    dates = np.r_[np.linspace(t // 5, t - 2, count).round(), [0] * (count // 2)]
    data = pd.DataFrame({"i": entity, "t": period + 1, "y": rng.standard_normal(n * t)})
    data["first"], data["kind"] = (
        np.resize(dates, n)[entity],
        (entity // 61 % 50).astype(str),
    )
    return data[rng.random(n * t) >= holes]


def long_adoption() -> None:
    window, overall, rows = {"window": (-4, 4)}, {"by": "overall"}, []
    for case, n, t, design, options in [
        ("few entities", 50, 400, {}, window),
        ("event times", 1000, 240, {}, window),
        ("the overall effect", 1000, 240, {}, overall),
        ("many entities", 10_000, 120, {}, window),
        ("100 cohorts", 1000, 520, {"count": 100}, window),
        ("a tenth of the rows missing", 1000, 120, {"holes": 0.1}, window),
        (
            "overall, with five cohorts and a control of 50 levels",
            3050,
            120,
            {"count": 5},
            overall | {"controls": ["kind"]},
        ),
    ]:
        named = {"entity": "i", "time": "t", "cohort": "first", **options}
        short, long = (cohorts(n, periods, **design) for periods in (t // 4, t))
        calls = [partial(staggered, data, "y", **named) for data in (short, long)]
        times = best_times(dict(enumerate(calls)), 2)
        row = {"case": case, "entities": n, "periods": t, "seconds": times[1]}
        peak = allocated(calls[1]) * 2**20 / 8 / len(long)
        rows.append(row | {"growth": times[1] / times[0], "peak": peak})
    record("long_adoption", "Four times the periods", pd.DataFrame(rows))
