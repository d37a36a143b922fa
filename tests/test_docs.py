"""Run every example in the README and the guide, and check the output they show."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

from thresholdcov import __version__

ROOT = Path(__file__).parents[1]
EXAMPLE = re.compile(r"```python\n(.*?)```(?:\n\n```text\n(.*?)```)?", re.DOTALL)


@pytest.mark.filterwarnings("ignore::thresholdcov.RepairWarning")
@pytest.mark.parametrize("page", ["README.md", "docs/guide.md"])
def test_examples(page, capsys, monkeypatch, tmp_path):
    pytest.importorskip("matplotlib").use("agg")
    monkeypatch.chdir(tmp_path)
    examples = EXAMPLE.findall((ROOT / page).read_text(encoding="utf-8"))
    assert examples
    namespace = {}
    for code, shown in examples:
        exec(code, namespace)
        assert capsys.readouterr().out.split() == shown.split(), code


def demo(*arguments, cwd=None):
    command = [sys.executable, "-m", "thresholdcov", *arguments]
    return subprocess.check_output(
        command, cwd=cwd, text=True, stderr=subprocess.STDOUT
    )


def test_the_demo(tmp_path):
    output = demo(cwd=tmp_path)
    rates = dict(re.findall(r"   (\S.*?) +(\d+)%", output))
    assert (
        int(rates["CalibratedCov (recommended)"])
        < 12
        < int(rates["Clustered by entity"])
    )
    assert len(re.findall(r"\d\.\d\d to \d\.\d\d", output)) == 6
    assert len(output.splitlines()) <= 24
    assert "Warning" not in output


def test_help_and_version():
    assert demo("--help").startswith("usage: python -m thresholdcov")
    assert demo("--version").split() == ["thresholdcov", __version__]
    for page in ("CHANGELOG.md", "CITATION.cff"):
        assert __version__ in (ROOT / page).read_text(encoding="utf-8")
