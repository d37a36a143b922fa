"""Groups are found where they are, and not invented where they are not."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import comb

from thresholdcov import diagnostics, simulate

from ...panels import fit

TWO_WAY = "y ~ x + EntityEffects + TimeEffects"


def adjusted_rand(first, second):
    table = pd.crosstab(np.asarray(first), np.asarray(second)).to_numpy()
    rows, columns = (comb(table.sum(axis), 2).sum() for axis in (0, 1))
    chance = rows * columns / comb(table.sum(), 2)
    return (comb(table, 2).sum() - chance) / ((rows + columns) / 2 - chance)


@pytest.mark.parametrize("seed", range(3))
def test_hidden_clusters_in_a_short_panel(seed):
    results = fit(simulate.panel("clusters", 60, 25, seed=seed), "calibrated", TWO_WAY)
    found = diagnostics(results)
    groups, pairs = found.clusters(), found.pairs()
    assert adjusted_rand(groups, np.arange(60) // 10) > 0.6
    assert (groups[pairs["first"]].to_numpy() == groups[pairs.second].to_numpy()).all()
    assert pairs.strength.between(0, 1).all()
    assert pairs.strength.is_monotonic_decreasing
    pd.testing.assert_frame_equal(found.pairs(top=4), pairs.head(4))


@pytest.mark.parametrize(
    ("n", "t"), [(12, 8), (50, 30), (300, 10), (300, 4), (20, 500)]
)
@pytest.mark.parametrize("design", ["independent", "serial"])
def test_independent_entities_form_no_groups(design, n, t):
    found = diagnostics(
        fit(simulate.panel(design, n, t, seed=0), "calibrated", TWO_WAY)
    )
    assert found.clusters().nunique() == n
    assert found.pairs().empty
    assert "No groups can be seen" in repr(found)


@pytest.mark.slow
def test_real_counties(shared_csv):
    def groups(name):
        data = shared_csv(f"panels/{name}.csv").set_index(["entity", "period"])
        found = diagnostics(fit(data.dropna(), "calibrated", TWO_WAY)).clusters()
        return found, data.group.groupby("entity").first()[found.index]

    assert adjusted_rand(*groups("county_unemployment")) >= 0.28
    assert groups("county_murders")[0].is_unique
