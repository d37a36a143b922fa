"""Text as LaTeX, so that a name stays what it was under pdflatex."""

from __future__ import annotations

import re
import unicodedata

from tabulate import LATEX_ESCAPE_RULES

_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi o pi rho "
    "varsigma sigma tau upsilon phi chi psi omega"
)
_CAPITALS = (
    "A B Gamma Delta E Z H Theta I K Lambda M N Xi O Pi P Sigma Sigma T Upsilon Phi X "
    "Psi Omega"
)
_SYMBOLS = {
    **dict(enumerate(_GREEK.split(), 0x3B1)),
    **dict(enumerate(_CAPITALS.split(), 0x391)),
    **{0x2206: "Delta", 0x2212: "-", 0x221E: "infty", 0x2248: "approx", 0x2260: "neq"},
    **{0x2264: "leq", 0x2265: "geq", 0x3D5: "phi", 0x3F5: "epsilon", 0x2192: "to"},
    **{0x2080 + digit: f"{{}}_{digit}" for digit in range(10)},
}
_RULES = {
    **str.maketrans(LATEX_ESCAPE_RULES),
    **str.maketrans({"|": r"\textbar{}", "[": "{[}", "]": "{]}", "*": "{*}"}),
    **str.maketrans({"†": r"\dag{}", "‡": r"\ddag{}", "§": r"\S{}", "¶": r"\P{}"}),
    **{
        code: rf"\ensuremath{{\{name}}}"
        if name.isalpha() and len(name) > 1
        else rf"\ensuremath{{{name}}}"
        for code, name in _SYMBOLS.items()
    },
}


def one_line(text: str) -> str:
    """A line break in a name would end its row."""
    return re.sub(r"\s*[\n\r\v\f\x85\u2028\u2029]\s*", " ", text)


def escaped(text: str) -> str:
    found = unicodedata.normalize("NFC", one_line(text)).translate(_RULES)
    found = re.sub(r"(?<![\w{-])-(?=\d)", "$-$", found).replace("--", "-{}-")
    return re.sub(r'"([^"]*)"', r"``\1''", found)
