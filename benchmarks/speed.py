"""Time and memory, as ratios from one run.

python -m benchmarks.speed [covariance] [shortcuts] [fit] [cold] [memory]
"""

import argparse
import importlib.util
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
from linearmodels.panel.covariance import ClusteredCovariance, DriscollKraay

from thresholdcov import CalibratedCov, ThresholdCov
from thresholdcov._methods.threshold import meat, pairs

from .common import HERE, machine, show

SIZES = [
    (20_000, 100, 1),
    (3000, 100, 3),
    (3000, 40, 8),
    (1000, 100, 20),
    (400, 100, 50),
]
HAS_NUMBA = importlib.util.find_spec("numba") is not None


def arrays(n: int, t: int, k: int, factor: float = 0.0) -> tuple:
    """An estimator's positional arguments. A factor links most pairs."""
    rng = np.random.default_rng(0)
    draws = rng.standard_normal((n * t, k + 1))
    if factor:
        draws += factor * np.tile(rng.standard_normal((t, k + 1)), (n, 1))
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


def whole_array(scores: np.ndarray, k: int) -> np.ndarray:
    """The hard path in plain NumPy: every pair at once, and a batched SVD."""
    n, t = len(scores) // k, scores.shape[1]
    lags = meat.default_bandwidth(t)
    distance = np.abs(np.subtract.outer(np.arange(t), np.arange(t)))
    product = scores @ np.maximum(1 - distance / (lags + 1), 0) @ scores.T
    matrices = product.reshape(n, k, n, k).transpose(0, 2, 1, 3).reshape(-1, k, k)
    norms = np.linalg.norm(matrices, 2, axis=(1, 2)) if k > 1 else np.abs(product)
    norms = norms.reshape(n, n)
    size = np.sqrt(np.diag(norms))
    norms /= size[:, None]
    norms *= 100 / meat.rate(lags, n, t) / size
    np.fill_diagonal(norms, 99)
    bins = np.minimum(norms, 99, out=norms).astype(int).ravel()
    sums = [np.bincount(bins, column, 100) for column in matrices.reshape(n * n, -1).T]
    return np.cumsum(np.array(sums)[:, :0:-1], axis=1)


def cov(
    cov_class: type, args: tuple, numba: bool | None = None, **options: Any
) -> np.ndarray:
    """``numba`` forces the compiled kernels on or off."""
    limit = {None: pairs.COMPILE_FROM, True: 0, False: np.inf}[numba]
    with mock.patch.object(pairs, "COMPILE_FROM", limit):
        return cov_class(*args, **options).cov


def covariance() -> None:
    rows, baselines = [], []
    for n, t, k in SIZES:
        args, shared = arrays(n, t, k), arrays(n, t, k, factor=1.0)
        scores = np.random.default_rng(0).standard_normal((n * k, t))
        calls = {"floor": partial(floor, scores)}
        for path in ["NumPy", "numba"] if HAS_NUMBA else ["NumPy"]:
            for method in ("hard", "soft"):
                call = partial(cov, ThresholdCov, args, path == "numba", method=method)
                calls[f"{method}, {path}"] = call
        calls["calibrated"] = partial(cov, CalibratedCov, args)
        calls["calibrated, all linked"] = partial(cov, CalibratedCov, shared)
        calls["kernel"] = partial(cov, DriscollKraay, args)
        calls["clustered"] = partial(cov, ClusteredCovariance, args, clusters=args[3])
        times = best_times(calls)
        times["whole-array NumPy"] = best_times(
            {"": partial(whole_array, scores, k)}, 1
        ).item()
        size = {"N": n, "T": t, "k": k}
        ratios = times.drop("floor") / times["floor"]
        others = ["whole-array NumPy", "kernel", "clustered"]
        rows.append({**size, "floor (s)": times["floor"], **ratios.drop(others)})
        baselines.append({**size, **ratios[others]})
    show("Warm time of .cov, over the floor", pd.DataFrame(rows), 2)
    show("Baselines, over the floor", pd.DataFrame(baselines), 2)


def shortcuts() -> None:
    calls = {}
    for n in (20_000, 200_000):
        args = arrays(n, 50, 1)
        for name, options in {
            "threshold=0": {"threshold": 0},
            "threshold=inf": {"threshold": np.inf},
            "clusters of 5": {"clusters": np.arange(n) // 5},
            "clusters of 500": {"clusters": np.arange(n) // 500},
        }.items():
            calls[name, n] = partial(cov, ThresholdCov, args, **options)
    times = best_times(calls, 3).unstack()
    times["ratio"] = times[200_000] / times[20_000]
    show("Seconds at T=50, k=1, by N", times.reset_index(names="option"))


def model(n: int, t: int, k: int, time_effects: bool = True) -> PanelOLS:
    y, x, _, entity, period = arrays(n, t, k)
    index = pd.MultiIndex.from_arrays([entity[:, 0], period[:, 0]])
    y, x = pd.DataFrame(y, index, ["y"]), pd.DataFrame(x, index).add_prefix("x")
    return PanelOLS(y, x, entity_effects=True, time_effects=time_effects)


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


def fit() -> None:
    rows = []
    for size in [
        (200, 200, 1),
        (500, 100, 3),
        (3000, 100, 3),
        (500, 100, 20),
        (500, 100, 50),
    ]:
        two_way, one_way = model(*size), model(*size, time_effects=False)
        calls = {}
        for name in ("kernel", "threshold"):
            calls["two-way", name] = partial(fitted_cov, two_way, name)
            calls["entity", name] = partial(fitted_cov, one_way, name)
            calls["low", name] = partial(fitted_cov, two_way, name, low_memory=True)
        times = best_times(calls, 3)
        first = {name: np.inf for name in ("kernel", "threshold")}
        for name in 3 * list(first):
            call = f"once(fitted_cov, model{size}, {name!r})"
            first[name] = min(first[name], in_new_process(call))
        ratios = times[:, "threshold"] / times[:, "kernel"]
        rows.append(
            {
                **dict(zip("NTk", size, strict=True)),
                "kernel fit (s)": times["two-way", "kernel"],
                "warm": ratios["two-way"],
                "first call": first["threshold"] / first["kernel"],
                "low_memory kernel fit (s)": times["low", "kernel"],
                "with low_memory": ratios["low"],
                "entity effects only": ratios["entity"],
            }
        )
    show('A whole fit, over fit(cov_type="kernel")', pd.DataFrame(rows), 2)


def cold() -> None:
    rows = []
    for size in SIZES[1:3]:
        call = f"once(cov, ThresholdCov, arrays{size}, %s)"
        row = {"N, T, k": size, "NumPy": in_new_process(call % False)}
        with tempfile.TemporaryDirectory() as empty:
            for name in (
                "numba, first use ever",
                "numba, later process",
            ):
                row[name] = in_new_process(call % True, NUMBA_CACHE_DIR=empty)
        rows.append(row)
    show("Seconds for the first .cov in a process", pd.DataFrame(rows), 2)


def peak_mib(cov_class: type, size: tuple, options: dict) -> float:
    """The whole process's peak resident memory, on Linux."""
    cov(cov_class, arrays(*size), **options)
    with open("/proc/self/status") as status:
        return next(int(s.split()[1]) for s in status if s.startswith("VmHWM")) / 1024


def memory() -> None:
    options = {
        name: ("ThresholdCov", {"kernel": name})
        for name in ("bartlett", "parzen", "qs")
    }
    options["calibrated"] = ("CalibratedCov", {})
    two = ["bartlett", "calibrated"]
    cases = {
        (10, 10, 1): two,
        (50_000, 50, 1): list(options),
        (50_000, 50, 3): two,
        (20, 50_000, 1): list(options),
        (50_000, 500, 1): two,
        (20, 500_000, 1): list(options),
        (500_000, 50, 1): ["bartlett"],
    }
    rows = []
    for size, names in cases.items():
        row = {"N, T, k": size, **dict.fromkeys(options, "")}
        for name in names:
            cov_class, keywords = options[name]
            row[name] = round(
                in_new_process(f"peak_mib({cov_class}, {size}, {keywords})")
            )
        rows.append(row)
    show("Peak MiB of the process, data and imports included", pd.DataFrame(rows))


if __name__ == "__main__":
    parts = {part.__name__: part for part in (covariance, shortcuts, fit, cold, memory)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "parts", nargs="*", default=list(parts), metavar="|".join(parts)
    )
    warnings.simplefilter("ignore")
    print(machine())
    for part in parser.parse_args().parts:
        parts[part]()
