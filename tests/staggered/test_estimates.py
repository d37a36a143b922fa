"""The estimates equal those of R's did, and those of a literal twin."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from linearmodels import PanelOLS

from benchmarks.panels import DATA
from thresholdcov import staggered

from . import literal
from .data import PANELS, laws, study

BY = "event_time", "overall", "cohort", "period"
FROM_R = pd.read_csv(Path(__file__).with_name("did.csv"), keep_default_na=False)
CLUSTERED = {"cov_type": "multiway", "clusters": "state"}
# R averages in a zero for each cohort whose base period lies at these event times.
BASES = {("uneven", 0): "event_time::-2", ("uneven", 1): "event_time::-4"}


def published(found):
    """Without the factor for the number of clusters, which R lacks."""
    return found.std_errors * np.sqrt(found.dof / (found.dof + 1))


@pytest.mark.parametrize(
    ("case", "rows"), list(FROM_R.groupby(list(FROM_R)[:8])), ids=lambda z: str(z)[:60]
)
def test_as_in_r(case, rows):
    panel, comparison, anticipation, weights, controls, by, adjustment, clusters = case
    options = {"comparison": comparison, "anticipation": int(anticipation), "by": by}
    options |= {
        "weights": weights or None,
        "controls": controls.split("+") * bool(controls),
        "adjustment": adjustment,
        "clusters": clusters,
    }
    found = study(PANELS[panel], cohort="first", **CLUSTERED | options)
    assert list(found.params.index) == list(rows.name)
    same = (rows.name != BASES.get((panel, anticipation))).to_numpy()
    np.testing.assert_allclose(found.params[same], rows.estimate[same], 0, 1e-8)
    np.testing.assert_allclose(published(found)[same], rows.std_error[same], 1e-7)


@pytest.mark.parametrize(
    ("file", "adjustment"),
    [("r_did.csv", "doubly_robust"), ("r_did_regression.csv", "regression")],
)
def test_as_in_r_on_real_studies(file, adjustment):
    if not (DATA / file).exists():
        pytest.skip(f"{DATA} is absent; set THRESHOLDCOV_DATA")
    figures = pd.read_csv(DATA / file)
    for case, rows in figures.groupby(list(figures)[:5]):
        name, comparison, weighted, controlled, by = case
        data = pd.read_csv(DATA / "studies" / f"{name}.csv").sort_values("period")
        options = {"by": by, "comparison": comparison, "adjustment": adjustment}
        options |= {"cov_type": "multiway", "clusters": "entity"}
        if weighted or controlled:
            data["w"] = data.groupby("entity").weight.transform("first")
            data["size"] = np.log(data.w)
            options |= {"weights": "w" if weighted else None}
            options |= {"controls": ["size"] * bool(controlled)}
        data = data.set_index(["entity", "period"])
        found = staggered(data, "y", treated="x", **options)
        np.testing.assert_allclose(found.params, rows.estimate, 0, 1e-8)
        given = rows.std_error.notna().to_numpy()
        np.testing.assert_allclose(published(found)[given], rows.std_error[given], 1e-7)


@pytest.mark.parametrize("by", BY)
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"comparison": "not_yet", "weights": "v", "anticipation": 1},
        {"comparison": "not_yet", "weights": "w", "controls": ["x", "z"]},
    ],
)
def test_holes(by, options):
    data = laws(120)
    data = data.assign(y=data.y.where(np.random.default_rng(0).random(len(data)) > 0.2))
    found = study(data, by=by, **options, **CLUSTERED)
    np.testing.assert_allclose(
        found.params, literal.estimates(data, by, **options), 1e-7
    )


@pytest.mark.parametrize("weights", [None, "w"])
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_one_cohort_is_the_usual_event_study(weights, cov_type="calibrated"):
    data = laws(40, cohorts=[2004])
    found = study(data, cov_type=cov_type, weights=weights)
    panel = data.assign(rel=data.year - data["first"]).set_index(["state", "year"])
    dummies = pd.get_dummies(panel.rel, dtype=float).drop(columns=-1).add_prefix("rel_")
    both = {"entity_effects": True, "time_effects": True}
    model = PanelOLS(panel.y, dummies, weights=weights and panel[weights], **both)
    np.testing.assert_allclose(found.tidy(), model.fit(cov_type=cov_type).tidy(), 1e-6)


def test_a_control_that_moves_leaves_its_noise_in_the_residuals():
    """The estimate adjusts for its value in the base period only."""
    rows, count = [], 50
    for data in (laws(seed=seed) for seed in range(count)):
        noise = data.assign(y=data.x - data.z)
        rows.append(study(noise, by="overall", controls="x", **CLUSTERED).tidy())
    spread = np.sqrt(np.mean(pd.concat(rows)["t value"] ** 2))
    assert spread < 1 + 3 / np.sqrt(2 * count)
