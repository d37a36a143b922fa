import os
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import settings

from thresholdcov._engine import tiles
from thresholdcov._methods.threshold import backend as choice

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(params=["numpy", "numba"])
def backend(request, monkeypatch):
    """Force each way of reducing a tile, whatever the problem's size."""
    if request.param == "numba":
        pytest.importorskip("numba")
    limit = 0 if request.param == "numba" else float("inf")
    monkeypatch.setattr(choice, "wanted", lambda elements: elements >= limit)


@pytest.fixture
def tile_edge(monkeypatch):
    """Call it to force small tiles, and tasks of two by two of them."""

    def force(edge):
        def plan(clusters, k, n_periods):
            return tiles.Tiling(clusters, edge, 2 * edge)

        monkeypatch.setattr(tiles.Tiling, "plan", plan)

    return force


@pytest.fixture(params=["threshold", "calibrated"])
def cov_type(request):
    return request.param


@pytest.fixture
def shared_csv():
    """Read a file of the divorce data, which the project does not distribute."""
    default = Path(__file__).parents[2] / "shared" / "data"
    folder = Path(os.environ.get("THRESHOLDCOV_DATA", default))

    def read(name):
        if not (folder / name).exists():
            pytest.skip(f"{name} is not in {folder}; set THRESHOLDCOV_DATA")
        return pd.read_csv(folder / name)

    return read
