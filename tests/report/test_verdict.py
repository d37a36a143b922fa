"""Each branch of the verdict says what the table shows."""

import re

import numpy as np
import pytest

from thresholdcov import report, simulate

from ..panels import fit

pytestmark = pytest.mark.filterwarnings("ignore::thresholdcov.RepairWarning")
OURS = [f"CalibratedCov, caution {c}" for c in (0.5, 1, 2)]


@pytest.fixture(scope="module")
def results():
    data = simulate.panel("clusters", 60, 20, seed=0)
    return fit(data, "calibrated", "y ~ x + EntityEffects + TimeEffects")


@pytest.mark.parametrize("level", [0.8, 0.99])
def test_every_split_of_the_rows(results, level):
    """The null moves past the end of one interval after another."""
    ends = np.sort(report(results, level=level).table.lower)
    seen = set()
    for null in [ends[0] - 1e-3, *(ends[1:] + ends[:-1]) / 2, ends[-1] + 1e-3]:
        found = report(results, f"x = {null:.12f}", level=level)
        rejects = found.table.lower > 0
        first, prior = found.verdict[:2]
        counted = rejects.drop(OURS[::2])
        named = set(re.findall(r'"([^"]*)"', first))
        assert f"the {100 - 100 * level:.0f}% level" in first
        if counted.all() or not counted.any():
            branch = "all 8 reject" if counted.all() else "none of the 8 rejects"
            assert not named
        else:
            branch = "except" if counted.sum() >= 4 else "rejected only by"
            assert named == set(counted.index[counted == (branch != "except")])
        assert branch in first
        ours = {
            (True, True, True): "always rejects",
            (True, True, False): "at caution 0.5 and 1, but not at 2.",
            (True, False, False): "at caution 0.5, but not at 1 and 2.",
            (False, False, False): "never rejects",
        }[tuple(rejects[OURS])]
        assert ours in prior
        seen |= {branch, ours}
    assert len(seen) == 8


def test_one_row(results):
    asked = ["x", f"x = {results.params['x']}"]
    found = report(results, coefficients=asked, rows=["jackknife"])
    assert list(found.table.pvalue < 0.05) == [True, False]
    assert '"Jackknife by entity" rejects zero' in found.verdict[0]
    assert '"Jackknife by entity" does not reject zero' in found.verdict[1]


def test_every_doubt_reaches_the_reader(results):
    found = report(results)
    doubted = re.findall(r"Do not rely on (.*?) here", " ".join(found.verdict))
    labels = set(re.findall(r'"([^"]*)"', " ".join(doubted)))
    assert {"Driscoll-Kraay", "Clustered by period", "Clustered by entity"} < labels
    table = found.to_markdown()
    assert set(re.findall(r"\| (.*) [†‡§¶,]+ ", table)) - set(OURS) == labels
    assert "Needs many periods; the panel has 20." in table
    for source in (table, found.to_html(), found.to_latex()):
        assert "Do not rely" not in source
