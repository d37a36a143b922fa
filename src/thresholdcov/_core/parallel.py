"""Run tasks of tiles through joblib, in a fixed order, with a progress bar."""

from __future__ import annotations

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import cache
from typing import Any, TypeVar

from joblib import Parallel, delayed
from joblib.parallel import get_active_backend
from threadpoolctl import ThreadpoolController
from tqdm import tqdm

from .tiles import Tile, Tiling

Data = TypeVar("Data")
Result = TypeVar("Result")

PROGRESS_DELAY = 2.0  # seconds

_blas_lock = threading.Lock()
_blas_users = 0
_blas_limit: Any = None


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    """Hold BLAS to one thread, since the tasks already fill the cores.

    The limit is global to the process, so the last user out restores it.
    """
    global _blas_users, _blas_limit
    with _blas_lock:
        if _blas_users == 0:
            _blas_limit = _thread_pools().limit(limits=1, user_api="blas")
        _blas_users += 1
    try:
        yield
    finally:
        with _blas_lock:
            _blas_users -= 1
            if _blas_users == 0:
                _blas_limit.restore_original_limits()


def _run_task(
    function: Callable[[Data, Tile, int], Result], data: Data, task: Tile, edge: int
) -> tuple[int, Result]:
    with single_threaded_blas():
        return task.n_pairs, function(data, task, edge)


def _identity(data: Data) -> Data:
    return data


def _on_cluster(client: Any, data: object) -> Any:
    """Put data on a Dask cluster, from where each worker fetches it once.

    Scattered data, which is what joblib would make, is lost with its worker. The
    scheduler can run a task again.
    """
    import dask

    with dask.config.set({"distributed.admin.large-graph-warning-threshold": "1PB"}):
        return client.submit(_identity, data, pure=False)


class _HiddenBar:
    def update(self, n: int) -> None:
        pass

    def close(self) -> None:
        pass


@dataclass
class Runner:
    """Runs passes over a tiling, all under one progress bar."""

    tiling: Tiling
    n_jobs: int | None
    bar: Any

    def map(
        self, function: Callable[[Data, Tile, int], Result], data: Data
    ) -> Iterator[Result]:
        """Yield ``function(data, task, tile_edge)`` for each task, in order."""
        with closing(self._dispatch(function, data)) as results:
            for n_pairs, result in results:
                self.bar.update(n_pairs)
                yield result

    def _dispatch(self, function: Callable[..., Any], data: object) -> Any:
        tiling = self.tiling
        backend, configured = get_active_backend()
        n_jobs = self.n_jobs or configured or -1
        if n_jobs == 1 or 2 * tiling.n_pairs <= tiling.task_edge**2:
            edge = tiling.tile_edge
            return (_run_task(function, data, task, edge) for task in tiling.tasks())
        if hasattr(backend, "client"):
            data = _on_cluster(backend.client, data)
        parallel = Parallel(
            n_jobs, prefer="threads", return_as="generator", batch_size=1
        )
        return parallel(
            delayed(_run_task)(function, data, task, tiling.tile_edge)
            for task in tiling.tasks()
        )


@dataclass(frozen=True)
class Workers:
    """The user's choice of ``n_jobs`` and ``progress``."""

    n_jobs: int | None = None
    progress: bool | None = None

    @contextmanager
    def start(self, tiling: Tiling, passes: int = 1) -> Iterator[Runner]:
        with single_threaded_blas(), closing(self._bar(passes * tiling.n_pairs)) as bar:
            yield Runner(tiling, self.n_jobs, bar)

    def _bar(self, total: int) -> Any:
        terminal = getattr(sys.stderr, "isatty", bool)()
        watched = terminal or "ipykernel" in sys.modules
        if not (watched if self.progress is None else self.progress):
            return _HiddenBar()
        return tqdm(
            desc="thresholdcov",
            total=total,
            unit=" pairs",
            unit_scale=True,
            delay=0 if self.progress else PROGRESS_DELAY,
            leave=bool(self.progress),
        )
