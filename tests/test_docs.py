"""Run every example in the README and the guide, and check the output they show."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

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


def test_the_demo(tmp_path):
    command = [sys.executable, "-m", "thresholdcov"]
    output = subprocess.check_output(command, cwd=tmp_path, text=True)
    assert re.search("robust +cluster_entity +kernel +hard +soft +calibrated", output)
    assert re.search(r"log\(EMP\)( +0\.\d{4}){7}\n", output)
