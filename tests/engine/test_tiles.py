from itertools import combinations

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from thresholdcov._engine.tiles import Tiling, cluster_tiles


@given(
    st.lists(st.integers(1, 14), min_size=1, max_size=9),
    st.integers(1, 9),
    st.integers(1, 3),
)
def test_each_pair_within_a_cluster_is_visited_once(sizes, edge, tiles_per_task):
    cluster = np.repeat(np.arange(len(sizes)), sorted(sizes))
    tiling = Tiling(cluster_tiles(np.array(sizes)), edge, edge * tiles_per_task)
    visited, cells = [], 0
    for task in tiling.tasks():
        for tile in task.split(edge):
            mask = np.ones((tile.batch, tile.height, tile.width), bool)
            assert mask.size <= edge**2
            cells += mask.size
            tile.drop_repeats(mask)
            visited += zip(*tile.entities(np.flatnonzero(mask)), strict=True)
    every = combinations(range(len(cluster)), 2)
    assert sorted(visited) == [(i, j) for i, j in every if cluster[i] == cluster[j]]
    assert tiling.n_pairs == len(visited)
    assert cells <= sum(size**2 for size in sizes)
