"""Run the examples of a page, in order.

    python -m tests.examples

rewrites the output that each page shows, and draws its figures again.
"""

import io
import os
import re
import warnings
from contextlib import redirect_stdout
from pathlib import Path

ROOT = Path(__file__).parents[1]
EXAMPLE = re.compile(r"```python\n(.*?)```(?:\n\n```text\n(.*?)```)?", re.DOTALL)
NAMES = ("guide", "calibrated", "tutorial_paper", "tutorial_policy", "tutorial_conley")
PAGES = [ROOT / "README.md", *(ROOT / "docs" / f"{name}.md" for name in NAMES)]


def output_of(code, namespace):
    with redirect_stdout(io.StringIO()) as printed:
        exec(code, namespace)
    return printed.getvalue()


def refreshed(text):
    namespace = {}

    def example(found):
        lines = [line.rstrip() for line in output_of(found[1], namespace).splitlines()]
        shown = "\n".join(["\n\n```text", *lines, "```"]) if lines else ""
        return f"```python\n{found[1]}```{shown}"

    return EXAMPLE.sub(example, text)


if __name__ == "__main__":
    os.chdir(ROOT / "docs")
    warnings.simplefilter("ignore")
    for page in PAGES:
        page.write_text(refreshed(page.read_text(encoding="utf-8")), encoding="utf-8")
