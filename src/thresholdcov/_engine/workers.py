"""Run tasks of tiles through joblib, in a fixed order, with a progress bar."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from joblib import Parallel, delayed
from joblib.parallel import get_active_backend
from tqdm import tqdm

from .._common.checks import check_n_jobs, flag
from .._common.storage import Stored
from .blas import single_threaded_blas
from .patches import NearTiling
from .tiles import Tiling

Data = TypeVar("Data")
Result = TypeVar("Result")

PROGRESS_DELAY = 2.0  # seconds
# A thread has its own working arrays, so memory stays in proportion to the items.
_ITEMS, _MOST_THREADS = 4, 8


def _run_task(
    function: Callable[[Data, Any, int], Result], data: Data, task: Any, edge: int
) -> tuple[int, Result]:
    with single_threaded_blas():
        return task.n_pairs, function(data, task, edge)


def _in_order(calls: Iterator[Any], n_jobs: int) -> Any:
    return Parallel(n_jobs, return_as="generator", prefer="threads", batch_size=1)(
        calls
    )


def _count(n_jobs: int) -> int:
    """Asked of the backend that will run, since loky warns inside a daemon."""
    return get_active_backend(prefer="threads")[0].effective_n_jobs(n_jobs)


class _HiddenBar:
    def update(self, n: int) -> None:
        pass

    def close(self) -> None:
        pass


@dataclass
class Runner:
    """Runs a pass over a tiling, under a progress bar."""

    tiling: Tiling | NearTiling
    n_jobs: int | None
    bar: Any

    def with_tiling(self, k: int, n_periods: int) -> Runner:
        """The same pairs, in tiles for k series of this length."""
        return replace(self, tiling=self.tiling.replanned(k, n_periods))

    def map(
        self, function: Callable[[Data, Any, int], Result], data: Data
    ) -> Iterator[Result]:
        """Yield ``function(data, task, tile_edge)`` for each task, in order."""
        tiling = self.tiling
        backend, configured = get_active_backend()
        n_jobs = self.n_jobs or configured or -1
        with ExitStack() as stack:
            if tiling.is_small or _count(n_jobs) == 1:
                edge = tiling.tile_edge
                results = (_run_task(function, data, t, edge) for t in tiling.tasks())
            else:
                work: tuple[Any, Any] = function, data
                if hasattr(backend, "client"):
                    from .dask_cluster import on_workers

                    work = stack.enter_context(on_workers(backend.client, *work))
                calls = (
                    delayed(_run_task)(*work, task, tiling.tile_edge)
                    for task in tiling.tasks()
                )
                results = _in_order(calls, n_jobs)
            for n_pairs, result in stack.enter_context(closing(results)):
                self.bar.update(n_pairs)
                yield result


@dataclass(frozen=True)
class Workers(Stored, kind="workers"):
    """The user's choice of ``n_jobs`` and ``progress``."""

    n_jobs: int | None = None
    progress: bool | None = None

    @classmethod
    def checked(cls, n_jobs: object, progress: object) -> Workers:
        shown = None if progress is None else flag("progress", progress)
        return cls(check_n_jobs(n_jobs), shown)

    @contextmanager
    def start(self, tiling: Tiling | NearTiling) -> Iterator[Runner]:
        with closing(self._bar(tiling.n_pairs)) as bar:
            yield Runner(tiling, self.n_jobs, bar)

    def each(self, items: Any, unit: str) -> Iterator[Any]:
        """Yield the items in this thread, under a progress bar."""
        with closing(self._bar(len(items), unit)) as bar:
            for item in items:
                yield item
                bar.update(1)

    def map(
        self, function: Callable[[Any], Result], items: Any, unit: str
    ) -> list[Result]:
        """The function of each item, in threads if they are many.

        The first has no company, so that it can prepare what all share.
        """
        n_jobs = self.n_jobs or get_active_backend()[1] or -1
        threads = min(_count(n_jobs), len(items) // _ITEMS, _MOST_THREADS)
        if threads < 2:
            return [function(item) for item in self.each(items, unit)]
        first, pool = function(items[0]), ThreadPoolExecutor(threads)
        try:
            rest = [pool.submit(function, item) for item in items[1:]]
            return [first, *(task.result() for task in self.each(rest, unit))]
        finally:
            pool.shutdown(cancel_futures=True)

    def _bar(self, total: int, unit: str = " pairs") -> Any:
        terminal = getattr(sys.stderr, "isatty", bool)()
        watched = terminal or "ipykernel" in sys.modules
        if not (watched if self.progress is None else self.progress):
            return _HiddenBar()
        return tqdm(
            desc="thresholdcov",
            total=total,
            unit=unit,
            unit_scale=True,
            delay=0 if self.progress else PROGRESS_DELAY,
            leave=bool(self.progress),
        )
