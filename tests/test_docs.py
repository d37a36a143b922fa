"""Run every example in the README and the manual, and check the output they show."""

import re
import shutil
import subprocess
import sys

import pytest

from thresholdcov import __version__

from .examples import EXAMPLE, PAGES, ROOT, output_of


@pytest.mark.filterwarnings("ignore::thresholdcov.RepairWarning")
@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_examples(page, monkeypatch, tmp_path):
    pytest.importorskip("matplotlib").use("agg")
    monkeypatch.chdir(tmp_path)
    shutil.copy(ROOT / "docs" / "state_centres.csv", tmp_path)
    examples, namespace = EXAMPLE.findall(page.read_text(encoding="utf-8")), {}
    assert examples
    for code, shown in examples:
        assert output_of(code, namespace).split() == shown.split(), code


def demo(*arguments, cwd=None):
    command = [sys.executable, "-m", "thresholdcov", *arguments]
    return subprocess.check_output(
        command, cwd=cwd, text=True, stderr=subprocess.STDOUT
    )


@pytest.mark.slow
def test_the_demo(tmp_path):
    output = demo(cwd=tmp_path)
    rates = dict(re.findall(r"   (\S.*?) +(\d+)%", output))
    assert (
        int(rates["CalibratedCov (recommended)"])
        < 12
        < int(rates["Clustered by entity"])
    )
    assert len(re.findall(r"\d\.\d+ to \d\.\d+", output)) == 10
    assert "The verdict depends on the estimator" in output
    assert "Warning" not in output


@pytest.mark.slow
def test_help_and_version():
    assert demo("--help").startswith("usage: python -m thresholdcov")
    assert demo("--version").split() == ["thresholdcov", __version__]
    for page in ("CHANGELOG.md", "CITATION.cff"):
        assert __version__ in (ROOT / page).read_text(encoding="utf-8")
