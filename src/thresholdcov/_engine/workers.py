"""Run tasks of tiles through joblib, in a fixed order, with a progress bar."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

from joblib import Parallel, delayed, effective_n_jobs
from joblib.parallel import get_active_backend
from tqdm import tqdm

from .._common.checks import check_n_jobs, flag
from .._common.storage import Stored
from .blas import single_threaded_blas
from .tiles import Tile, Tiling

Data = TypeVar("Data")
Result = TypeVar("Result")

PROGRESS_DELAY = 2.0  # seconds


def _run_task(
    function: Callable[[Data, Tile, int], Result], data: Data, task: Tile, edge: int
) -> tuple[int, Result]:
    with single_threaded_blas():
        return task.n_pairs, function(data, task, edge)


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
        tiling = self.tiling
        backend, configured = get_active_backend()
        n_jobs = self.n_jobs or configured or -1
        one_task = 2 * tiling.n_pairs <= tiling.task_edge**2
        with ExitStack() as stack:
            if one_task or effective_n_jobs(n_jobs) == 1:
                edge = tiling.tile_edge
                results = (_run_task(function, data, t, edge) for t in tiling.tasks())
            else:
                work: tuple[Any, Any] = function, data
                if hasattr(backend, "client"):
                    from .dask_cluster import on_workers

                    work = stack.enter_context(on_workers(backend.client, *work))
                parallel = Parallel(
                    n_jobs, prefer="threads", return_as="generator", batch_size=1
                )
                results = parallel(
                    delayed(_run_task)(*work, task, tiling.tile_edge)
                    for task in tiling.tasks()
                )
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
    def start(self, tiling: Tiling, passes: int = 1) -> Iterator[Runner]:
        with closing(self._bar(passes * tiling.n_pairs)) as bar:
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
