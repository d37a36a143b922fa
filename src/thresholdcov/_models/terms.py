"""Say which categorical factors make up a column, and at which of their levels."""

from __future__ import annotations

import re
from collections.abc import Hashable, Sequence

from formulaic.parser.algos import tokenize
from formulaic.parser.types import Token

# C(state)[T.Ohio] from patsy and formulaic, and state::Ohio from pyfixest's i().
_ANY = re.compile(r"((?:[^:(]|\(.*?\))+?)(?:\[(?:T\.)?(.*?)\]|::([^:]*))(?::|$)")
_LEVEL = r"(?:\[(?:T\.)?(.*?)\]|([.^]\w+))"  # The second is a polynomial contrast.
_LAYOUT = re.compile(r"[\s`]")  # which the libraries change


def levels_of(names: Sequence[Hashable], formula: str | None) -> list[dict[str, str]]:
    """For each column that is a product of dummies, the level of each factor.

    The formula says what the factors are. Without one, only the names can.
    """
    texts = list(map(str, names))
    if not formula:
        return [_split(_ANY, text) for text in texts]
    own = "|".join(map(_however_spaced, _factors(formula)))
    pattern = re.compile(rf"({own}){_LEVEL}(?::(?={own})|$)", re.DOTALL)
    return [_split(pattern, text) or _split(_ANY, text) for text in texts]


def _factors(formula: str) -> list[str]:
    kinds = Token.Kind.NAME, Token.Kind.PYTHON
    return [token.token for token in tokenize(formula) if token.kind in kinds]


def _however_spaced(factor: str) -> str:
    letters = _LAYOUT.sub("", factor)
    return r"[\s`]*".join("['\"]" if z in "'\"" else re.escape(z) for z in letters)


def _split(pattern: re.Pattern[str], name: str) -> dict[str, str]:
    found = list(pattern.finditer(name))
    whole = "".join(match[0] for match in found) == name
    return {match[1]: match[2] or match[3] or "" for match in found} if whole else {}
