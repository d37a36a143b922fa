"""``staggered`` beside R's did and diff-diff, for ``benchmarks.speed``."""

import os
import subprocess
import tempfile
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from thresholdcov import staggered

from .timing import best_times, record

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
        tracemalloc.start()
        events()
        rows.append(row | {"mib": tracemalloc.get_traced_memory()[1] / 2**20})
        tracemalloc.stop()
    record("adoption", "Seconds, and MiB for every event time", pd.DataFrame(rows), 3)
