"""Write the docs' tables from ``benchmarks/results``.

    python -m benchmarks.tables

A page marks each with ``<!-- table: NAME -->`` and ``<!-- end -->``. NAME is a function
of this package, which returns rows of text with the heads first, or a paragraph.
"""

import re
import textwrap

from ..common import HERE
from . import real, simulated, timings

ROOT = HERE.parent
PAGES = [
    ROOT / "README.md",
    HERE / "README.md",
    *(ROOT / "docs" / f"{n}.md" for n in ("guide", "evidence", "performance")),
]
_BLOCK = re.compile(r"<!-- table: (\w+) -->\n.*?<!-- end -->", re.DOTALL)
_TABLES = vars(real) | vars(simulated) | vars(timings)


def markdown(found):
    if isinstance(found, str):
        return textwrap.fill(found, 104, break_on_hyphens=False)
    heads, *rows = found
    lines = (heads, ["---"] * len(heads), *rows)
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def filled(text):
    def block(found):
        table = markdown(_TABLES[found[1]]())
        return f"<!-- table: {found[1]} -->\n\n{table}\n\n<!-- end -->"

    return _BLOCK.sub(block, text)
