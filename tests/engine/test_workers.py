import _thread
import gc
import io
import multiprocessing
import sys
import threading
import time
import warnings
from concurrent.futures import ThreadPoolExecutor

import joblib
import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from thresholdcov import CalibratedCov, ThresholdCov
from thresholdcov._engine import blas, workers
from thresholdcov._engine.tiles import Tiling, cluster_tiles
from thresholdcov._engine.workers import Workers

from ..panels import arrays, make_panel

pytestmark = pytest.mark.filterwarnings("ignore::thresholdcov.RepairWarning")
ARGS = arrays(make_panel(60, 40, 3))
TILING = Tiling(cluster_tiles(np.array([40])), 2, 2)  # 210 tasks
both = pytest.mark.parametrize("cov_class", [ThresholdCov, CalibratedCov])


def blas_threads():
    return [
        pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"
    ]


@pytest.fixture
def two_blas_threads():
    def set_limit(count):
        # From a thread that ends, since only a limit's own thread can change it.
        with ThreadPoolExecutor(1) as pool:
            pool.submit(threadpool_limits, count, "blas").result()

    before = max(blas_threads())
    set_limit(2)
    yield
    set_limit(before)


def run(function, **options):
    with Workers(**options).start(TILING) as runner:
        return list(runner.map(lambda data, task, edge: function(task), None))


@pytest.mark.slow
@both
def test_the_same_bits_from_any_workers(tile_edge, cov_class):
    tile_edge(8)
    alone = cov_class(*ARGS, n_jobs=1).cov
    for n_jobs in (None, 2, 5, -1):
        np.testing.assert_array_equal(cov_class(*ARGS, n_jobs=n_jobs).cov, alone)
    with joblib.parallel_config(backend="loky", n_jobs=2):
        np.testing.assert_array_equal(cov_class(*ARGS).cov, alone)


def test_all_cores_by_default_unless_joblib_is_configured():
    def thread(task):
        time.sleep(0.001)
        return threading.get_ident()

    assert len(set(run(thread))) >= min(joblib.cpu_count(), 2)
    with joblib.parallel_config(n_jobs=1):
        assert set(run(thread)) == {threading.get_ident()}


def test_blas_is_limited_and_then_restored_across_threads(tile_edge, two_blas_threads):
    tile_edge(8)
    before = blas_threads()
    assert set(np.ravel(run(lambda task: task.col == 0 and blas_threads())[0])) <= {1}
    options = [{"threshold": m / 10} for m in range(8)]
    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(lambda o: ThresholdCov(*ARGS, **o).cov, options))
    np.testing.assert_array_equal(
        together, [ThresholdCov(*ARGS, **o).cov for o in options]
    )
    assert blas_threads() == before


@pytest.mark.parametrize("n_jobs", [1, 2])
@pytest.mark.filterwarnings("ignore:.*cancelled")
def test_an_interrupt_abandons_the_remaining_tasks(n_jobs, two_blas_threads):
    before, started = blas_threads(), []
    threads = set(threading.enumerate())
    gc.collect()  # Python ignores an interrupt that lands in a finaliser.

    def interrupt(task):
        started.append(task)
        if (task.row, task.col) == (0, 8):
            _thread.interrupt_main()
        time.sleep(0.05)

    with pytest.raises(KeyboardInterrupt):
        run(interrupt, n_jobs=n_jobs)
    for thread in set(threading.enumerate()) - threads:
        thread.join(60)
    assert len(started) < 105
    assert blas_threads() == before


def quiet_fit(_):
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "Loky")
        return CalibratedCov(*ARGS).cov


@pytest.mark.skipif(sys.platform != "linux", reason="It needs fork.")
@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_child_that_is_forked_while_the_lock_is_held():
    with blas._PROCESS_LIMIT._lock:
        pool = multiprocessing.get_context("fork").Pool(1)
    with pool:
        (found,) = pool.map_async(quiet_fit, [0]).get(60)
    np.testing.assert_allclose(found, CalibratedCov(*ARGS).cov)


@pytest.mark.parametrize("step", ["enter", "leave"])
def test_an_interrupt_beside_the_limit_lifts_it(step, two_blas_threads, monkeypatch):
    before, whole, calls = blas_threads(), getattr(blas._PROCESS_LIMIT, step), []

    def interrupted(user):
        calls.append(user)
        if step == "enter" or len(calls) > 1:
            whole(user)
        if len(calls) == 1:
            raise KeyboardInterrupt

    monkeypatch.setattr(blas._PROCESS_LIMIT, step, interrupted)
    with pytest.raises(KeyboardInterrupt), blas.single_threaded_blas():
        pass
    assert blas_threads() == before


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize(
    ("stream", "notebook", "delay", "progress", "shown"),
    [
        (Terminal, False, 0, None, True),
        (Terminal, False, 600, None, False),
        (Terminal, False, 0, False, False),
        (io.StringIO, False, 0, None, False),
        (io.StringIO, True, 0, None, True),
        (io.StringIO, False, 600, True, True),
    ],
)
def test_progress_bar(monkeypatch, stream, notebook, delay, progress, shown):
    monkeypatch.setattr(sys, "stderr", stream())
    monkeypatch.setattr(workers, "PROGRESS_DELAY", delay)
    if notebook:
        monkeypatch.setitem(sys.modules, "ipykernel", None)
    _ = ThresholdCov(*ARGS, progress=progress).cov
    output = sys.stderr.getvalue()
    assert ("pairs" in output) == shown
    assert ("100%" in output) == bool(progress)
