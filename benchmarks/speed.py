"""Time and memory, as ratios from one run.

python -m benchmarks.speed [panels covariance fit shortcuts conley cold memory]
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any
from unittest import mock

import numpy as np
import pandas as pd
from linearmodels import PanelOLS

from thresholdcov import CalibratedCov, ThresholdCov, with_cov  # noqa: F401
from thresholdcov._methods.threshold import backend

from .common import HERE, machine, show

SIZES = [(16_000, 120, 1), (2500, 120, 3), (2000, 40, 8), (1000, 100, 20)]


def arrays(n: int, t: int, k: int) -> tuple:
    """An estimator's positional arguments."""
    rng = np.random.default_rng(0)
    draws = rng.standard_normal((n * t, k + 1))
    entity, period = np.divmod(np.arange(n * t)[:, None], t)
    return draws[:, :1].copy(), draws[:, 1:].copy(), np.zeros((k, 1)), entity, period


def best_times(calls: dict[str, Callable[[], Any]], rounds: int = 5) -> pd.Series:
    """The least time of each call. Rounds interleave them, so drift hits all alike."""
    best = dict.fromkeys(calls, np.inf)
    for _ in range(rounds):
        for name, call in calls.items():
            time.sleep(0.15)  # BLAS threads spin for a while after their last job.
            start = time.perf_counter()
            call()
            best[name] = min(best[name], time.perf_counter() - start)
    return pd.Series(best)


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
    show("Warm time of .cov, over the floor", pd.DataFrame(rows), 2)


def near(n: int, **options: Any) -> dict[str, Any]:
    """Options under which an entity has about 50 neighbours."""
    places = np.random.default_rng(0).uniform([30, -110], [45, -90], (n, 2))
    area = np.radians(20) * np.diff(np.sin(np.radians([30, 45]))).item() * 6371**2
    coordinates = pd.DataFrame(places, columns=["lat", "lon"])
    radius = np.sqrt(50 * area / n / np.pi)
    return {"coordinates": coordinates, "radius": radius, **options}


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
    show("100,000 x 20, k=1", table.reset_index(names="option"), 2)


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
    show("100,000 x 20, k=1", pd.concat(rows).reset_index(names="variant"), 2)


def frame(n: int, t: int, k: int, dummies: int = 0) -> pd.DataFrame:
    y, x, _, entity, period = arrays(n, t, k)
    category = np.random.default_rng(1).integers(dummies + 1, size=n * t)
    x = np.hstack([x, category[:, None] == np.arange(dummies)])
    index = pd.MultiIndex.from_arrays([entity[:, 0], period[:, 0]], names=["i", "t"])
    return pd.DataFrame(x, index).add_prefix("x").assign(y=y[:, 0])


def model(data: pd.DataFrame) -> PanelOLS:
    exog = data.drop(columns="y")
    return PanelOLS(data.y, exog, entity_effects=True, time_effects=True)


def fitted_cov(panel: PanelOLS, cov_type: str, **options: Any) -> pd.DataFrame:
    return panel.fit(cov_type=cov_type, **options).cov


def in_new_process(call: str, **environment: str) -> float:
    code = f"from benchmarks.speed import *; print({call})"
    command = [sys.executable, "-W", "ignore", "-c", code]
    return float(
        subprocess.check_output(command, cwd=HERE.parent, env=os.environ | environment)
    )


def once(function: Callable[..., Any], *args: Any) -> float:
    return best_times({"": partial(function, *args)}, 1).item()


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
    show("Seconds for a two-way fit with 3 regressors", pd.DataFrame(rows), 2)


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
    show('A two-way fit, over "kernel" with low_memory=True', pd.DataFrame(rows), 2)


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


def peak_mib(function: Callable[..., Any], *args: Any, **options: Any) -> float:
    """The whole process's peak resident memory, on Linux."""
    function(*args, **options)
    with open("/proc/self/status") as status:
        return next(int(s.split()[1]) for s in status if s.startswith("VmHWM")) / 1024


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
        start = time.perf_counter()
        peak = in_new_process(f"peak_mib(cov, {name}, arrays{size}, **{options})")
        row = {"N, T, k": size, "estimator": name, "options": options}
        rows.append(row | {"MiB": round(peak), "seconds": time.perf_counter() - start})
    show("The whole process, data and imports included", pd.DataFrame(rows), 1)


if __name__ == "__main__":
    parts = {
        part.__name__: part
        for part in (panels, covariance, fit, shortcuts, conley, cold, memory)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "parts", nargs="*", default=list(parts), metavar="|".join(parts)
    )
    warnings.simplefilter("ignore")
    print(machine())
    for part in parser.parse_args().parts:
        parts[part]()
