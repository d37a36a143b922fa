import numpy as np
import pandas as pd
import pytest
from linearmodels import PanelOLS

import thresholdcov
from benchmarks import fits
from thresholdcov import simulate


@pytest.mark.parametrize("design", simulate.DESIGNS)
def test_seeded_and_ready_to_fit(design):
    data = simulate.panel(design, 30, 40, seed=3)
    pd.testing.assert_frame_equal(data, simulate.panel(design, 30, 40, seed=3))
    assert not data.equals(simulate.panel(design, 30, 40, seed=4))
    model = PanelOLS.from_formula("y ~ x + EntityEffects + TimeEffects", data)
    results = model.fit(cov_type="calibrated")
    assert abs(results.params["x"] - 1) < 5 * results.std_errors["x"]


def test_there_are_fourteen_designs():
    assert len(simulate.DESIGNS) == 14


def test_clusters_have_their_correlations():
    x = simulate.panel("clusters", 20, 20_000, seed=0).x.unstack(0)
    assert x[0].corr(x[9]) == pytest.approx(0.5, abs=0.03)
    assert x[0].corr(x[10]) == pytest.approx(0, abs=0.03)
    assert x[0].autocorr() == pytest.approx(0.5, abs=0.03)


def test_options():
    data = simulate.panel(
        "serial", 200, 50, seed=0, n_regressors=3, missing=0.2, weights=True
    )
    assert list(data) == ["y", "x1", "x2", "x3", "weight"]
    assert len(data) == pytest.approx(8000, abs=150)
    assert data.x1.corr(data.x3) == pytest.approx(0.5, abs=0.05)
    assert (data.weight.groupby("entity").nunique() == 1).all()


@pytest.mark.parametrize(
    ("args", "message"),
    [
        (["cluster"], "mean 'clusters'"),
        (["serial", 1], "at least 2"),
        (["staggered_policy", 5], "6"),
    ],
)
def test_bad_arguments(args, message):
    with pytest.raises(ValueError, match=message):
        simulate.panel(*args)


@pytest.mark.parametrize("variant", [{"missing": 0.1}, {"weights": True}], ids=str)
def test_the_size_study_measures_what_fit_gives(variant):
    data = simulate.panel("clusters", 20, 15, seed=0, **variant)
    formula = "y ~ x + EntityEffects + TimeEffects"
    row = thresholdcov.compare(
        PanelOLS.from_formula(formula, data, weights=data.get("weight"))
    ).loc["x"]
    columns = {
        "entity": "cluster_entity",
        "time": "cluster_time",
        "two-way": "cluster_both",
    }
    names = [name for name in fits.ESTIMATORS if name != "cosine DK"]
    studied = [
        cov.item() ** 0.5 for cov, _ in fits.covariances(fits.two_way(data), names)
    ]
    np.testing.assert_allclose(
        studied, row[[columns.get(n, n) for n in names]], rtol=1e-9
    )
