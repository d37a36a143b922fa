"""The stored results are those of today's code, and the docs show those results.

Each cell holds a mean over its first draws, so a few draws show whether it is stale.
"""

import numpy as np
import pandas as pd
import pytest

from benchmarks import (
    constants,
    effects,
    flips,
    hard_designs,
    joint,
    levels,
    limits,
    panels,
    paper_tables,
    placebo,
    ragged,
    size,
    staggered,
    studies,
    tables,
    truth,
    two_stage,
)
from benchmarks.common import OPENING, RESULTS, opening
from benchmarks.fits import ESTIMATORS

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
OURS = ("calibrated",)
ADOPTION = {"panel": "state_output", "kind": "by group", "variant": "many cohorts"}
UNTIDY = {
    "model": "weights",
    "shape": "spells",
    "errors": "persistent",
    "regressor": "law",
}


def real(function, kind, *variant, panel="state_output"):
    keys = {"panel": panel, "kind": kind} | ({"variant": variant[0]} if variant else {})
    return keys, lambda: function(*keys.values(), OPENING)[["opening"]]


def hard(study, design):
    return {"design": design}, lambda: hard_designs.STUDIES[study][0](design, OPENING)[
        ["opening"]
    ]


def simulated(function, names, design, n, t, *variant):
    keys = {"design": design, "N": n, "T": t} | (
        {"variant": variant[0]} if variant else {}
    )

    def compute():
        draws = [function(*keys.values(), names, rep) for rep in range(OPENING)]
        return size.summarise(np.array(draws), names)[["opening"]]

    return keys, compute


def adoption():
    """The published width moves with the effect, whose size follows all the draws."""
    table = staggered.cell(*ADOPTION.values(), OPENING)
    return table.query("estimator == 'calibrated'")[["opening"]]


def paper():
    draws = [paper_tables.tstats("serial", 50, 100, rep) for rep in range(OPENING)]
    return pd.DataFrame({"opening": opening(draws).ravel()})


# For each file, the labels of some rows and a function that gives their numbers.
SIMULATED = {
    "hard_policies": hard("policies", "two_treated"),
    "hard_more": hard("more", "dose_with_controls"),
    "hard_leads": hard("leads", "event_study"),
    "hard_models": hard("models", "poisson"),
    "hard_did2s": hard("did2s", "did2s"),
    "hard_rows": hard("rows", "triple_difference_groups"),
    "size_main": simulated(size.simulated, ESTIMATORS, "clusters", 50, 30, "plain"),
    "size_variants": simulated(
        size.simulated, OURS, "heavy_tails", 50, 30, "row weights"
    ),
    "size_extremes": simulated(size.simulated, OURS, "factor", 10, 200, "plain"),
    "size_held_out": simulated(
        size.simulated, OURS, next(iter(size.held_out.DESIGNS)), 50, 30, "plain"
    ),
    "size_pooled": simulated(
        size.pooled, ("two-way", "kernel", *OURS), "entity_shocks", 50, 30
    ),
    "levels": (
        {"design": "an intercept"},
        lambda: levels.cell("an intercept", OPENING)[["opening"]],
    ),
    "limits": (
        {"design": "horizons"},
        lambda: limits.cell("horizons", OPENING)[["opening"]],
    ),
    "truth": (
        UNTIDY,
        lambda: truth.cell(*UNTIDY.values(), OPENING)[["opening"]],
    ),
    "paper_tables": ({"design": "serial", "N": 50, "T": 100}, paper),
    "staggered_independent": (
        {"design": "5 cohorts of 20", "outcome": "random walks"},
        lambda: staggered.independent("5 cohorts of 20", "random walks", 9),
    ),
    "joint": (
        {"estimator": "twoway", "design": "factor", "T": 30},
        lambda: joint.cell("twoway", "factor", 50, 30, OPENING)[["opening"]],
    ),
}
REAL = {
    "placebo_main": real(placebo.cell, "group_law", "two-way"),
    "placebo_caution": real(placebo.cell, "exposure", "caution"),
    "placebo_variants": real(placebo.cell, "own_law", "entity trends"),
    "placebo_distance": real(placebo.cell, "regional", "500 km"),
    "placebo_events": real(placebo.event_cell, "by group", "mean effect"),
    "ragged": real(ragged.cell, "exposure", "holes"),
    "flips": real(flips.cell, "by entity"),
    "two_stage": real(two_stage.real_cell, "by entity"),
    "staggered": (ADOPTION | {"estimator": "calibrated"}, adoption),
    "effects": (
        {"panel": "organ", "kind": "own_law"},
        lambda: effects.cell("organ", "own_law", 30),
    ),
    "constants": (
        {"constant": "SLOWER", "times": 2, "panel": "organ"},
        lambda: constants.cell("SLOWER", 2, "organ", 12),
    ),
    "studies": (
        {"study": "bank_dereg"},
        lambda: pd.DataFrame([studies.row("bank_dereg")]),
    ),
}


def test_every_file_is_checked():
    assert {path.stem for path in RESULTS.glob("*.csv")} == {*SIMULATED, *REAL}


@pytest.mark.parametrize("name", SIMULATED | REAL)
def test_stored_results_are_fresh(name):
    if name in REAL and not panels.DATA.exists():
        pytest.skip(f"{panels.DATA} is absent; set THRESHOLDCOV_DATA")
    keys, compute = (SIMULATED | REAL)[name]
    table, fresh = (
        pd.read_csv(RESULTS / f"{name}.csv"),
        compute().select_dtypes("number"),
    )
    stored = table[(table[list(keys)] == pd.Series(keys)).all(axis=1)]
    message = f"{name}.csv is stale; run its benchmark again"
    np.testing.assert_allclose(
        stored[fresh.columns], fresh, 1e-3, 1e-9, err_msg=message
    )


@pytest.mark.parametrize("page", tables.PAGES, ids=lambda path: path.name)
def test_the_docs_show_the_stored_results(page):
    text = page.read_text(encoding="utf-8")
    assert tables.filled(text) == text, "run python -m benchmarks.tables"
