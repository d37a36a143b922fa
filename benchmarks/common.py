"""What the scripts share: tables, and replications in parallel with progress."""

import argparse
import os
import platform
from collections.abc import Callable, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from tqdm import tqdm

from thresholdcov._engine.blas import single_threaded_blas

HERE = Path(__file__).parent
RESULTS = HERE / "results"
PUBLISHED = HERE / "published"
OPENING = 3  # draws
_BATCH = 50


def opening(values: Any) -> Any:
    """The mean over a cell's first draws, by which a test sees that it is stale."""
    return np.mean(np.asarray(values)[:OPENING], axis=0)


def show(title: str, table: pd.DataFrame, digits: int = 3) -> None:
    """Print a Markdown table."""
    rows = [list(map(str, table.columns)), ["---"] * table.shape[1]]
    for row in table.itertuples(index=False):
        rows.append(
            [f"{v:.{digits}f}" if isinstance(v, float) else str(v) for v in row]
        )
    print(
        f"\n{title}\n",
        *(f"| {' | '.join(row)} |" for row in rows),
        sep="\n",
        flush=True,
    )


def save(name: str, table: pd.DataFrame) -> None:
    (RESULTS / name).parent.mkdir(parents=True, exist_ok=True)
    table = table.drop(columns="reach", errors="ignore")  # every draw
    table.to_csv(RESULTS / f"{name}.csv", index=False, float_format="%.4g")


def real_options(description: str, draws: int) -> argparse.Namespace:
    """The command line of a study on real panels."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--draws", type=int, default=draws)
    parser.add_argument("--panels", nargs="+", help="only these, and save nothing")
    return parser.parse_args()


def machine() -> str:
    names = ("linearmodels", "numpy", "scipy", "pandas")
    packages = ", ".join(f"{name} {version(name)}" for name in names)
    system = f"{platform.machine()}, Python {platform.python_version()}"
    return f"{os.cpu_count()} cores, {system}, {packages}"


def _batch(one: Callable[..., Any], cell: tuple, reps: range) -> list:
    with single_threaded_blas():
        return [one(*cell, rep) for rep in reps]


def replicate(
    one: Callable[..., Any], cells: Sequence[tuple], reps: int
) -> list[np.ndarray]:
    """For each cell, the stacked results of ``one(*cell, rep)``."""
    batches = [range(at, min(at + _BATCH, reps)) for at in range(0, reps, _BATCH)]
    jobs = [delayed(_batch)(one, cell, batch) for cell in cells for batch in batches]
    done = Parallel(n_jobs=-1, return_as="generator")(jobs)
    flat = [row for rows in tqdm(done, total=len(jobs), disable=None) for row in rows]
    return [np.array(flat[at : at + reps]) for at in range(0, len(flat), reps)]


def _alone(one: Callable[..., Any], *args: Any) -> Any:
    with single_threaded_blas():  # once, and not for every draw
        return one(*args)


def run_cells(
    one: Callable[..., pd.DataFrame], cells: Sequence[tuple], names: list, count: int
) -> pd.DataFrame:
    """The tables of ``one(*cell, count)``, labelled by the cells' ``names``."""
    jobs = [delayed(_alone)(one, *cell, count) for cell in cells]
    done = Parallel(n_jobs=-1, return_as="generator", batch_size=1)(jobs)
    tables = list(tqdm(done, total=len(jobs), disable=None))
    return (
        pd.concat(tables, keys=cells, names=names)
        .reset_index(names)
        .reset_index(drop=True)
    )
