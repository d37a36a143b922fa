"""Read a formula such as ``2*a - b = 1``, whose names may themselves hold operators."""

from __future__ import annotations

import ast
import re
from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .._common.messages import unknown
from .._common.numerics import Floats

_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_WORD = r"[^\W\d]\w*"
_STAND_IN = re.compile(r"_(\d+)_")


class Statement(NamedTuple):
    """``weights @ params = value``."""

    weights: Floats
    value: float
    label: str
    stated: bool  # whether it has an equals sign


def equations(text: str, names: Sequence[Hashable]) -> list[Statement]:
    """Those between commas. ``a = b = 1`` makes two."""
    found = []
    for part in _with_stand_ins(text, names).split(","):
        *sides, last = part.split("=")
        for equation in [(side, last) for side in sides] or [(last, "0")]:
            try:
                left, right = (_linear(side, len(names)) for side in equation)
            except (SyntaxError, ValueError, RecursionError):
                raise ValueError(
                    f"{text!r} is not a linear combination of coefficients. Write one "
                    "such as 'a + 2*b' or '(a + b) / 2', or give a dict of weights."
                ) from None
            coded = " = ".join(s.strip() for s in equation) if sides else last.strip()
            label = _STAND_IN.sub(lambda m: str(names[int(m[1])]), coded)
            if label == coded:
                raise ValueError(
                    f"{label!r} has no coefficient in it. A name that is a number "
                    "needs backticks, as in `2`."
                )
            terms = left - right
            found.append(Statement(terms[:-1], -terms[-1], label, stated=bool(sides)))
    return found


def _with_stand_ins(text: str, names: Sequence[Hashable]) -> str:
    """Put ``_0_``, ``_1_``, ... for the names, and refuse what only looks like one."""
    position = {str(name): at for at, name in enumerate(names)}
    if text.strip() in position:
        return f"_{position[text.strip()]}_"
    bare = [n for n in position if n and not re.fullmatch(_NUMBER, n)]
    either = "|".join(map(re.escape, sorted(bare, key=len, reverse=True))) or "(?!)"
    token = re.compile(
        rf"`(?P<quoted>[^`]*)`|(?<![\w.:])(?P<name>{either})(?![\w.:(\[])|{_NUMBER}"
        r"|(?P<stray>[^\W\d](?:\[[^\]]*\]|\([^)]*\)|[^\s+*/,=()-])*)|[-+]"
    )
    alike = [
        re.compile(rf"(?<![\w.:`)]){pattern}(?![\w.])")
        for pattern in {pattern for name in bare for pattern in _lookalikes(name)}
    ]

    def stand_in(match: re.Match[str]) -> str:
        name = match["quoted"] or match["name"] or match["stray"]
        similar = (pattern.match(text, match.start()) for pattern in alike)
        longest = max((m[0] for m in similar if m), key=len, default="")
        if len(longest) > len(match[0]):
            raise ValueError(
                f"{unknown('coefficient', longest, names)} For arithmetic, put spaces "
                "round the operator or backticks round each name."
            )
        if name is not None and (match["stray"] or name not in position):
            raise unknown("coefficient", name, names)
        return match[0] if name is None else f"_{position[name]}_"

    return token.sub(stand_in, text)


def _lookalikes(name: str) -> Iterator[str]:
    """Patterns for names with an operator, like this one but for numbers or a word."""
    if not re.search(r"[-+*/]", name):
        return
    parts = re.findall(rf"{_WORD}|[-+]?\d+(?:\.\d+)?|.", name)
    words = [at for at, part in enumerate(parts) if re.fullmatch(_WORD, part)]
    exact = [
        re.escape(part)
        if at in words or not part[-1].isdigit()
        else ("[-+]" if part[0] in "-+" else "") + r"\d+(?:\.\d+)?"
        for at, part in enumerate(parts)
    ]
    yield "".join(exact)
    for at in words if len(words) > 1 else ():
        yield "".join([*exact[:at], _WORD, *exact[at + 1 :]])


def _linear(coded: str, k: int) -> Floats:
    """The weights of the k coefficients, then the constant."""
    if "#" in coded:
        raise ValueError("Python would take the rest for a comment")
    return _value(ast.parse(" ".join(coded.split()), mode="eval").body, k)


def _value(node: ast.expr, k: int) -> Floats:
    total = np.zeros(k + 1)
    # A long sum is a deep tree, so it is walked by a loop.
    while isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add | ast.Sub):
        total += _value(node.right, k) * (1 if isinstance(node.op, ast.Add) else -1)
        node = node.left
    match node:
        case ast.Name(id=name) if found := _STAND_IN.fullmatch(name):
            total[int(found[1])] += 1
        case ast.Constant(value=int() | float() as number):
            total[-1] += number
        case ast.UnaryOp(op=ast.UAdd() | ast.USub() as sign, operand=operand):
            total += _value(operand, k) * (1 if isinstance(sign, ast.UAdd) else -1)
        case ast.BinOp(op=ast.Mult() | ast.Div() as op):
            left, right = _value(node.left, k), _value(node.right, k)
            if isinstance(op, ast.Mult) and right[:-1].any():
                left, right = right, left
            if right[:-1].any() or (isinstance(op, ast.Div) and not right[-1]):
                raise ValueError("not linear")
            total += left * right[-1] if isinstance(op, ast.Mult) else left / right[-1]
        case _:
            raise ValueError("not arithmetic")
    return total
