"""Time and memory, as ratios from one run.

python -m benchmarks.speed [panels published rows calendars appendix fixest adoption
covariance fit shortcuts conley cold memory]

``fixest`` needs R with that package, and ``adoption`` needs R with did, and diff-diff.
Put ``Rscript`` on the path, or name it in ``RSCRIPT``.
The tables go to ``benchmarks/results/timings``.
"""

import argparse
import os
import resource
import subprocess
import tempfile
import warnings
from functools import partial
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
import pandas as pd

from thresholdcov import CalibratedCov, ThresholdCov, report, with_cov  # noqa: F401
from thresholdcov._methods.threshold import backend

from .common import machine, show
from .speed_adoption import adoption, long_adoption
from .timing import (
    allocated,
    arrays,
    best_times,
    fitted_cov,
    frame,
    in_new_process,
    model,
    near,
    once,
    peak_mib,
    record,
)

SIZES = [(16_000, 120, 1), (2500, 120, 3), (2000, 40, 8), (1000, 100, 20)]


def floor(scores: np.ndarray) -> None:
    for i in range(0, len(scores), 1024):
        for j in range(i, len(scores), 1024):
            scores[i : i + 1024] @ scores[j : j + 1024].T


def cov(cov_class: type, args: tuple, numba: bool = True, **options: Any) -> np.ndarray:
    """``numba=False`` hides the compiled kernels."""
    if numba:
        return cov_class(*args, **options).cov
    with mock.patch.object(backend, "wanted", lambda elements: False):
        return cov_class(*args, **options).cov


def covariance() -> None:
    rows = []
    for n, t, k in SIZES:
        args = arrays(n, t, k)
        scores = np.random.default_rng(0).standard_normal((n * k, t))
        calls = {"floor": partial(floor, scores)}
        for method in ("hard", "soft"):
            calls[method] = partial(cov, ThresholdCov, args, method=method)
            calls[f"{method}, no numba"] = partial(calls[method], numba=False)
        times = best_times(calls)
        ratios = times.drop("floor") / times["floor"]
        rows.append({"N": n, "T": t, "k": k, "floor (s)": times["floor"], **ratios})
    record("covariance", "Warm time of .cov, over the floor", pd.DataFrame(rows), 2)


def shortcuts() -> None:
    n, args = 100_000, arrays(100_000, 20, 1)
    options = {
        "threshold=0": {"threshold": 0},
        "threshold=inf": {"threshold": np.inf},
        "clusters of 50": {"clusters": np.arange(n) // 50},
        "about 50 neighbours": near(n),
    }
    times = best_times(
        {name: partial(cov, ThresholdCov, args, **o) for name, o in options.items()}
    )
    table = pd.DataFrame({"seconds": times, "ratio": times / times["clusters of 50"]})
    record("shortcuts", "100,000 x 20, k=1", table.reset_index(names="option"), 2)


def conley() -> None:
    """The variants beside the uniform kernel, on about 50 neighbours."""
    n, args, rows = 100_000, arrays(100_000, 20, 1), []
    bartlett, same_period = {"distance_kernel": "bartlett"}, {"cross_lags": False}
    variants = {"uniform": {}, "bartlett": bartlett, "no cross lags": same_period}
    variants["both"] = bartlett | same_period
    for threshold in (0, "cv"):
        given = {name: o | {"threshold": threshold} for name, o in variants.items()}
        times = best_times(
            {
                name: partial(cov, ThresholdCov, args, **near(n, **o))
                for name, o in given.items()
            }
        )
        call = f"peak_mib(cov, ThresholdCov, arrays({n}, 20, 1), **near({n}, **{{}}))"
        mib = pd.Series(
            {name: in_new_process(call.format(o)) for name, o in given.items()}
        )
        columns = {
            "threshold": threshold,
            "seconds": times,
            "ratio": times / times["uniform"],
        }
        rows.append(
            pd.DataFrame(columns | {"MiB": mib, "of MiB": mib / mib["uniform"]})
        )
    record(
        "conley", "100,000 x 20, k=1", pd.concat(rows).reset_index(names="variant"), 2
    )


def panels() -> None:
    import pyfixest

    rows = []
    for name, size in {
        "states": (50, 40),
        "counties": (3100, 30),
        "firms": (10_000, 20),
        "workers": (100_000, 10),
    }.items():
        data = frame(*size, 3)
        panel, flat = model(data), data.reset_index()
        clustered = partial(fitted_cov, panel, "clustered", cluster_entity=True)
        feols = partial(pyfixest.feols, "y ~ x0 + x1 + x2 | i + t", flat, {"CRV1": "i"})
        calls = {
            "clustered": clustered,
            "clustered, low_memory": partial(clustered, low_memory=True),
            "pyfixest": feols,
            "CalibratedCov": partial(fitted_cov, panel, "calibrated"),
            "pyfixest, then CalibratedCov": lambda feols=feols: with_cov(
                feols(), "calibrated", entity="i", time="t"
            ),
        }
        paper = {"ThresholdCov": partial(fitted_cov, panel, "threshold")}
        times = [best_times(calls, 3), best_times(paper, 1 if size[0] > 10_000 else 3)]
        row = {"panel": name, "N x T": size, **pd.concat(times)}
        for cov_type in ("clustered", "calibrated"):
            options = {"cluster_entity": True} if cov_type == "clustered" else {}
            call = f"fitted_cov, model(frame(*{size}, 3)), {cov_type!r}, **{options}"
            row[f"MiB, {cov_type}"] = round(in_new_process(f"peak_mib({call})"))
        rows.append(row)
    record(
        "panels", "Seconds for a two-way fit with 3 regressors", pd.DataFrame(rows), 2
    )


def published() -> None:
    """The three published estimators, beside linearmodels' clustered fit."""
    import pyfixest

    fits = {"clustered": ("clustered", {"cluster_entity": True})}
    fits |= {name: (name, {}) for name in ("twoway", "multiway", "jackknife")}
    rows, calls = [], {}
    for n, t in [(3100, 30), (10_000, 10), (100_000, 10)]:
        panel = model(frame(n, t, 3))
        few = {"jackknife, 10 clusters": ("jackknife", {"clusters": np.arange(n) % 10})}
        for name, (cov_type, options) in (fits | few).items():
            calls[n, t, name] = partial(fitted_cov, panel, cov_type, **options)
    # The sizes take turns too, since their times are compared.
    for (n, t, name), seconds in best_times(calls).items():
        row = {"N": n, "T": t, "fit": name, "seconds": seconds}
        if name in fits and n != 10_000:
            cov_type, options = fits[name]
            call = f"fitted_cov, model(frame({n}, {t}, 3)), {cov_type!r}, **{options}"
            row["MiB"] = in_new_process(f"peak_mib({call})")
        rows.append(row)
    data = frame(1000, 20, 3)
    feols = partial(pyfixest.feols, "y ~ x0 + x1 + x2 | i + t", data.reset_index())
    feols()
    times = best_times({"jackknife": partial(fitted_cov, model(data), "jackknife")})
    times["pyfixest CRV3"] = once(feols, {"CRV3": "i"})
    rows += [{"N": 1000, "T": 20, "fit": n, "seconds": s} for n, s in times.items()]
    record("published", "A two-way fit with 3 regressors", pd.DataFrame(rows))


def scattered(cov_type: str | None) -> float:
    """Peak MiB for 200,000 rows on 50,000 x 4,000, with and without a covariance."""
    import pyfixest

    rng, data = np.random.default_rng(0), frame(200_000, 1, 2).reset_index()
    data["i"], data["t"] = (rng.integers(n, size=len(data)) for n in (50_000, 4000))
    fit = pyfixest.feols("y ~ x0 + x1", data)
    if cov_type is None:
        return peak_mib(int)
    return peak_mib(with_cov, fit, cov_type, entity="i", time="t")


def rows() -> None:
    """Cost follows the rows, whatever the grid. The address space is capped at 6 GB."""
    import pyfixest

    before = resource.getrlimit(resource.RLIMIT_AS)
    resource.setrlimit(resource.RLIMIT_AS, (6 * 10**9, before[1]))
    fitted = in_new_process("scattered(None)")
    found = {
        f"{name}, MiB": in_new_process(f"scattered({name!r})") - fitted
        for name in ("twoway", "multiway", "jackknife")
    }
    data = frame(3000, 30, 2).reset_index()
    feols = partial(pyfixest.feols, "y ~ x0 + x1 | i + t")
    by_period = {"entity": "i", "time": "t", "clusters": "t"}
    calls = {
        "by period": partial(with_cov, feols(data), "jackknife", **by_period),
        "refits": lambda: [feols(data[data.t != t]) for t in range(30)],
    }
    found |= dict(best_times(calls, 3))
    panel = model(frame(20_000, 96, 3))
    calls = {
        "by entity": partial(fitted_cov, panel, "jackknife"),
        "clustered": partial(fitted_cov, panel, "clustered", cluster_entity=True),
    }
    found |= dict(best_times(calls, 2))
    resource.setrlimit(resource.RLIMIT_AS, before)
    record("rows", "Seconds, or MiB above the fit", pd.DataFrame([found]))


def lives(n_periods: int) -> pd.DataFrame:
    """10,000 entities, each seen in five periods in a row."""
    first = np.random.default_rng(0).integers(n_periods - 4, size=10_000)
    data = frame(10_000, 5, 2).reset_index()
    return data.assign(t=data.t + first[data.i])


def calendars() -> None:
    """The same rows in a calendar thirty times as long."""
    import pyfixest

    found = []
    for n_periods in (50, 1500):
        data, named = lives(n_periods), {"entity": "i", "time": "t"}
        fit = pyfixest.feols("y ~ x0 + x1 | i", data)
        both = pyfixest.feols("y ~ x0 + x1 | i + t", data, fixef_maxiter=10**6)
        calls = {
            name: partial(with_cov, fit, name, **named)
            for name in ("calibrated", "twoway", "jackknife", "threshold")
        }
        calls["jackknife, both"] = partial(with_cov, both, "jackknife", **named)
        for name, seconds in best_times(calls, 1).items():
            cost = {"seconds": seconds, "MiB": allocated(calls[name])}
            found.append({"T": n_periods, "estimator": name, **cost})
    record("calendars", "50,000 rows in lives of five periods", pd.DataFrame(found))


def appendix() -> None:
    panel, wide = model(frame(3100, 30, 3)), model(frame(3100, 30, 8))
    calls = {
        "clustered": partial(fitted_cov, panel, "clustered", cluster_entity=True),
        "report": partial(report, panel),
        "one": partial(report, wide),
        "eight": partial(report, wide, coefficients=wide.exog.vars),
    }
    record("appendix", "Seconds at 3,100 x 30", best_times(calls).to_frame().T)


_FIXEST = """
library(fixest); setFixest_nthreads(1)
given <- commandArgs(TRUE); fit <- feols(y ~ x0, read.csv(given[1]))
conley_of <- function() vcov(fit, conley(as.numeric(given[2]), distance = "spherical"))
once <- function() {
  start <- Sys.time(); conley_of(); as.numeric(Sys.time() - start, units = "secs")
}
cat(min(replicate(3, once())), format(sqrt(conley_of()["x0", "x0"]), digits = 15))
"""


def fixest() -> None:
    """Conley's covariance alone, on one thread, with about 50 neighbours."""
    import pyfixest

    rows = []
    for n, t in [(3000, 1), (30_000, 1), (100_000, 1), (3000, 20)]:
        options = near(n, threshold=0, bandwidth=np.inf, n_jobs=1)
        data = frame(n, t, 1).reset_index().join(options["coordinates"], on="i")
        with tempfile.TemporaryDirectory() as folder:
            data.to_csv(points := f"{folder}/points.csv")
            Path(script := f"{folder}/conley.R").write_text(_FIXEST)
            radius = str(options["radius"] * 6376 / 6371)
            command = [os.environ.get("RSCRIPT", "Rscript"), script, points, radius]
            theirs, error = map(float, subprocess.check_output(command).split())
        options |= {"entity": "i", "time": "t", "coordinates": ("lat", "lon")}
        ours = partial(with_cov, pyfixest.feols("y ~ x0", data), "threshold", **options)
        row = {
            "points": n,
            "periods": t,
            "fixest": theirs,
            **best_times({"ours": ours}),
        }
        rows.append(row | {"gap": abs(ours().std_errors["x0"] / error - 1)})
    record("fixest", "Seconds for Conley's covariance", pd.DataFrame(rows), 3)


def fit() -> None:
    rows = []
    for size, cov_types in {
        (2500, 80, 3, 0): ("threshold", "calibrated"),
        (250, 40, 2, 119): ("threshold", "calibrated"),
        (60_000, 12, 2, 0): ("calibrated",),
    }.items():
        panel = model(frame(*size))
        calls = {name: partial(fitted_cov, panel, name) for name in cov_types}
        calls["kernel"] = partial(fitted_cov, panel, "kernel", low_memory=True)
        times = best_times(calls)
        row = {"N, T, k, dummies": size, "kernel fit (s)": times["kernel"]}
        rows.append({**row, **times.drop("kernel") / times["kernel"]})
    record(
        "fit",
        'A two-way fit, over "kernel" with low_memory=True',
        pd.DataFrame(rows),
        2,
    )


def successive(size: tuple, which: int) -> float:
    args = arrays(*size)
    return [once(cov, ThresholdCov, args) for _ in range(which + 1)][which]


def cold() -> None:
    rows = []
    for size in SIZES[:3]:
        with tempfile.TemporaryDirectory() as empty:
            calls = {"second, first use ever": 1, "first": 0, "second": 1, "third": 2}
            times = {
                name: in_new_process(f"successive({size}, {at})", NUMBA_CACHE_DIR=empty)
                for name, at in calls.items()
            }
        rows.append({"N, T, k": size, **times})
    show("Seconds for each .cov in a process", pd.DataFrame(rows), 2)


def memory() -> None:
    rows = []
    for size, name, options in [
        ((10, 10, 1), "CalibratedCov", "{}"),
        ((50_000, 50, 1), "ThresholdCov", "{}"),
        ((20, 50_000, 1), "ThresholdCov", "{}"),
        ((100_000, 20, 1), "ThresholdCov", "near(100_000)"),
        ((50_000, 50, 1), "CalibratedCov", "{}"),
        ((20, 50_000, 1), "CalibratedCov", "{}"),
        ((1_000_000, 20, 1), "CalibratedCov", "{}"),
    ]:
        given = f"cov, {name}, arrays{size}, **{options}"
        peak = in_new_process(f"peak_mib({given})")
        seconds = in_new_process(f"once(partial({given}))")
        row = {"N, T, k": size, "estimator": name, "options": options}
        rows.append(row | {"MiB": round(peak), "seconds": seconds})
    record(
        "memory", "Seconds, and the memory of the whole process", pd.DataFrame(rows), 2
    )


if __name__ == "__main__":
    parts = {
        part.__name__: part
        for part in (
            panels,
            published,
            rows,
            calendars,
            appendix,
            fixest,
            adoption,
            long_adoption,
            covariance,
            fit,
            shortcuts,
            conley,
            cold,
            memory,
        )
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "parts", nargs="*", default=list(parts), metavar="|".join(parts)
    )
    warnings.simplefilter("ignore")
    print(machine())
    for part in parser.parse_args().parts:
        parts[part]()
