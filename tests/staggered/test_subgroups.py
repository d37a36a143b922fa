"""Each level gets the estimates that it gets alone, and all have one covariance."""

import pickle

import numpy as np
import pytest

from thresholdcov import plot, report

from .data import laws, study

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
DATA = laws(144).replace({"kind": {"b": "ab"}})
CLUSTERED = {"cov_type": "multiway", "clusters": "state"}


@pytest.mark.parametrize("by", ["event_time", "overall", "cohort", "period"])
@pytest.mark.parametrize(
    "options", [{}, {"comparison": "not_yet", "weights": "v", "controls": ["x"]}]
)
def test_each_level_is_as_alone(by, options):
    data = DATA.query("kind != 'c' or year != 2003").sample(frac=0.95, random_state=0)
    options = options | CLUSTERED | {"by": by, "cohort": "first"}
    found = study(data, subgroup="kind", **options)
    for level, rows in data.groupby("kind"):
        alone, names = study(rows, **options), found.select(level).index
        assert list(names) == [f"kind::{level}:{z}" for z in alone.params.index]
        np.testing.assert_allclose(found.params[names], alone.params, 1e-8)
        factors = (
            1 - 1 / z.dof.iloc[0] / (1 + 1 / z.dof.iloc[0]) for z in (found, alone)
        )
        ratio = (
            np.divide(*factors)
            * (found.std_errors[names].to_numpy() / alone.std_errors) ** 2
        )
        np.testing.assert_allclose(ratio, 1, 1e-8)


def test_a_difference_between_levels():
    data = DATA.assign(y=DATA.y + 5 * DATA.law * (DATA.kind == "a"))
    found = pickle.loads(pickle.dumps(study(data, subgroup="kind", clusters="region")))
    first, second = (found.select(level, since=0).mean() for level in ("a", "ab"))
    row = found.lincom(first - second).iloc[0]
    assert row.lower < 5 < row.upper
    assert found.wald_test([dict(first - second)]).pval == pytest.approx(row.pvalue)
    assert row.pvalue < 0.01
    assert len(found.select(since=0)) == 15


def test_levels_label_the_plot_and_the_report():
    ax = pytest.importorskip("matplotlib.figure").Figure().subplots()
    plot.coefficients(study(DATA, subgroup="kind", window=(-2, 1)), band=True, ax=ax)
    assert [z.get_text() for z in ax.get_xticklabels()] == ["-2", "-1", "0", "1"]
    assert {"a", "ab", "c"} <= set(ax.get_legend_handles_labels()[1])
    table = report(study(DATA, subgroup="kind", by="overall"), rows="calibrated").table
    assert list(table.index.unique(0)) == [
        f"kind::{z}:overall" for z in ("a", "ab", "c")
    ]


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (DATA.year > 2003, "subgroup changes within"),
        (DATA["first"].isna(), "in the subgroup False is treated in the end"),
    ],
)
def test_refusals(values, message):
    with pytest.raises(ValueError, match=message):
        study(DATA.assign(part=values), subgroup="part")


def test_a_level_ignores_the_units_of_the_others():
    other = np.where(DATA.kind == "c", 100, 1)
    plain, scaled = (
        study(data, subgroup="kind", by="cohort", weights="w").std_errors[:6]
        for data in (DATA, DATA.assign(y=DATA.y * other, w=DATA.w * other))
    )
    np.testing.assert_allclose(scaled, plain, 1e-6)
