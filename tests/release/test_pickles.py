"""Pickles that a release wrote open with their numbers, in a fresh process."""

import io
import json
import pickle
import subprocess
import sys
import zipfile
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from ..panels import MODELS, make_panel
from . import cases

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
OPEN_ALL = """
import json, pickle, sys, zipfile
stored = zipfile.ZipFile(sys.argv[1])
names = [name[:-7] for name in stored.namelist() if name.endswith(".pickle")]
assert "thresholdcov" not in sys.modules
opened = {name: pickle.loads(stored.read(name + ".pickle")) for name in names}
from tests.release.cases import read
again = {name: pickle.loads(pickle.dumps(old)) for name, old in opened.items()}
both, number = (opened, again), int(sys.argv[2])
print(json.dumps([{n: read(o, number) for n, o in each.items()} for each in both]))
"""


@pytest.mark.slow
@pytest.mark.parametrize("number", [1, 2, 3, 4, 5, 6])
def test_stored_pickles_open_and_can_be_stored_again(number):
    stored = zipfile.ZipFile(cases.archive(number))
    cases.skip_unless_readable(number)
    command = [sys.executable, "-W", "ignore", "-c", OPEN_ALL, stored.filename]
    command.append(str(number))
    output = subprocess.check_output(command, cwd=Path(__file__).parents[2])
    for opened in json.loads(output):
        assert len(opened) == {1: 23, 4: 44, 5: 49, 6: 52}.get(number, 31)
        # It held no numbers, and gets those of today's method.
        assert opened.pop("calibrated unread")["cov"][1][1] > 0
        for name, found in opened.items():
            expected = json.loads(stored.read(f"{name}.json"))
            if found.pop("kept to stored", False):
                from_stored_cov(found, expected)
            if number < 4 and "summary" in found:  # It did not name the panel.
                found["summary"] = without_roles(found["summary"])
            cases.assert_same(found, expected)


def from_stored_cov(found, expected):
    """What the release found by going back to the data, today's code would not."""
    if "lincom" not in found:  # 0.1 never went back.
        return
    names, params = found["names"], np.array(expected["params"])
    cov, dof = np.array(expected["cov"]), np.array(expected["dof"])

    def test(weights, value=0):
        error = weights @ params - value
        stat = error @ np.linalg.solve(weights @ cov @ weights.T, error) / len(error)
        return stat, stats.f.sf(stat, len(error), dof[weights.any(axis=0)].min())

    tested = ("x0", "x1") if "x0" in names else names[:2]
    x0, x1 = (np.eye(len(names))[[names.index(name)]] for name in tested)
    expected["wald"] = test(x0 + x1, 2)[1]
    stat, pvalue = test(x0 - 2 * x1)
    row = found["lincom"][0]
    assert (row[3] ** 2, row[4]) == pytest.approx((stat, pvalue))
    assert row[0] == pytest.approx(expected["lincom"][0][0])
    if "f" in found and not np.allclose(found["f"], expected["f"]):  # or it was stored
        expected["f"] = test(np.eye(len(names))[[n != "Intercept" for n in names]])
    for each in (found, expected):
        each["summary"] = without_robust_f(each["summary"])
        del each["lincom"]


def without_roles(lines):
    at = next(at for at, line in enumerate(lines) if line.startswith("Entity: "))
    end = lines.index("", at) if "" in lines[at:] else len(lines)
    return "\n".join(lines[:at] + lines[end + 1 :]).rstrip().split("\n")


def without_robust_f(lines):
    """The test's three lines, and the widths that they set."""
    at = next((at for at, line in enumerate(lines) if "(robust)" in line), len(lines))
    return [" ".join(s.strip("=-").split()) for s in lines[:at] + lines[at + 3 :]]


def test_threshold_cov_gives_the_released_numbers():
    stored = zipfile.ZipFile(cases.archive(1))
    for name, fresh in cases.cases():
        # Before 7.1, linearmodels' own random effects had other coefficients.
        other = "random" in name and cases.minor(version("linearmodels")) < (7, 1)
        if name.startswith("threshold") and not other:
            found = cases.read(fresh)
            expected = json.loads(stored.read(f"{name}.json"))
            for each in (found, expected):  # Their words are not numbers.
                each.pop("summary", None)
                each.pop("notes", None)
            cases.assert_same(found, expected)


@pytest.mark.parametrize("name", ["entity", "pooled", "random"])
def test_new_pickles_hold_one_name_of_ours_and_a_format(cov_type, name):
    seen = set()

    class Reader(pickle.Unpickler):
        def find_class(self, module, name):
            seen.add(f"{module}.{name}")
            return super().find_class(module, name)

    results = MODELS[name](make_panel()).fit(cov_type=cov_type)
    Reader(io.BytesIO(pickle.dumps(results))).load()
    ours = {name for name in seen if name.startswith("thresholdcov")}
    assert ours == {"thresholdcov._common.storage.restore"}
    restore, (number, kind), _ = results.__reduce_ex__(4)
    with pytest.raises(ValueError, match=r"format 7.*Upgrade"):
        restore(number + 1, kind)
