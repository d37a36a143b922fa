"""Tiles on a real Dask cluster of worker processes, on loopback."""

import contextlib
import os

import joblib
import numpy as np
import pytest

from thresholdcov import CalibratedCov, ThresholdCov
from thresholdcov._engine.tiles import Tiling, cluster_tiles
from thresholdcov._engine.workers import Workers

from ..panels import MODELS, arrays, make_panel

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.filterwarnings("ignore::thresholdcov.RepairWarning")


class Watch(distributed.WorkerPlugin):
    """Count a worker's tasks; if asked, kill the first to finish three."""

    name = "watch"

    def __init__(self, kill_marker=None):
        self.kill_marker = kill_marker

    def setup(self, worker):
        self.worker, worker.tasks_run = worker, 0

    def transition(self, key, start, finish, **kwargs):
        self.worker.tasks_run += finish == "memory"
        if self.kill_marker and self.worker.tasks_run == 3:
            with contextlib.suppress(FileExistsError):
                self.kill_marker.touch(exist_ok=False)
                os._exit(1)


class Arrivals:
    """Data that counts how often its process has received it."""

    count = 0

    def __init__(self):
        self.scores = np.zeros(10_000)

    def __setstate__(self, state):
        Arrivals.count += 1


def arrivals(data, task, edge):
    return os.getpid(), Arrivals.count


@pytest.mark.slow
def test_dask_cluster(tile_edge, tmp_path):
    tile_edge(8)
    args = arrays(make_panel(200, 40, 1))
    expected = {c: c(*args, n_jobs=1).cov for c in (ThresholdCov,)}
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            local_directory=tmp_path,
        ) as cluster,
        distributed.Client(cluster) as client,
        joblib.parallel_config(backend="dask"),
    ):
        for cov_class, cov in expected.items():
            client.register_plugin(Watch())
            np.testing.assert_array_equal(cov_class(*args).cov, cov)
            tasks_run = client.run(lambda dask_worker: dask_worker.tasks_run).values()
            assert sum(tasks_run) >= 91

        model = MODELS["entity"](make_panel())
        remote = client.submit(model.fit, cov_type=CalibratedCov).result()
        np.testing.assert_allclose(remote.cov, model.fit(cov_type=CalibratedCov).cov)

        with Workers().start(Tiling(cluster_tiles(np.array([40])), 4, 4)) as runner:
            seen = set(runner.map(arrivals, Arrivals()))
        assert seen == {(pid, 1) for pid in client.run(os.getpid).values()}
        left = client.run(lambda dask_worker: list(dask_worker.plugins))
        assert "thresholdcov" not in str(left)

        marker = tmp_path / "killed"
        client.register_plugin(Watch(marker))
        np.testing.assert_array_equal(ThresholdCov(*args).cov, expected[ThresholdCov])
        assert marker.exists()
