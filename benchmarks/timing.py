"""Data to time, and ways to measure time and memory."""

import os
import subprocess
import sys
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from linearmodels import PanelOLS

from .common import HERE, save, show


def arrays(n: int, t: int, k: int) -> tuple:
    """An estimator's positional arguments."""
    rng = np.random.default_rng(0)
    draws = rng.standard_normal((n * t, k + 1))
    entity, period = np.divmod(np.arange(n * t)[:, None], t)
    return draws[:, :1].copy(), draws[:, 1:].copy(), np.zeros((k, 1)), entity, period


def best_times(calls: dict[Any, Callable[[], Any]], rounds: int = 5) -> pd.Series:
    """The least time of each call. Rounds interleave them, so drift hits all alike."""
    best = dict.fromkeys(calls, np.inf)
    for _ in range(rounds):
        for name, call in calls.items():
            time.sleep(0.15)  # BLAS threads spin for a while after their last job.
            start = time.perf_counter()
            call()
            best[name] = min(best[name], time.perf_counter() - start)
    return pd.Series(best)


def once(function: Callable[..., Any], *args: Any) -> float:
    return best_times({"": partial(function, *args)}, 1).item()


def near(n: int, **options: Any) -> dict[str, Any]:
    """Options under which an entity has about 50 neighbours."""
    places = np.random.default_rng(0).uniform([30, -110], [45, -90], (n, 2))
    area = np.radians(20) * np.diff(np.sin(np.radians([30, 45]))).item() * 6371**2
    coordinates = pd.DataFrame(places, columns=["lat", "lon"])
    radius = np.sqrt(50 * area / n / np.pi)
    return {"coordinates": coordinates, "radius": radius, **options}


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


def peak_mib(function: Callable[..., Any], *args: Any, **options: Any) -> float:
    """The whole process's peak resident memory, on Linux."""
    function(*args, **options)
    with open("/proc/self/status") as status:
        return next(int(s.split()[1]) for s in status if s.startswith("VmHWM")) / 1024


def allocated(function: Callable[[], Any]) -> float:
    """The most MiB that it holds at once."""
    tracemalloc.start()
    function()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 2**20


def record(name: str, title: str, table: pd.DataFrame, digits: int = 2) -> None:
    save(f"timings/{name}", table)
    show(title, table, digits)
