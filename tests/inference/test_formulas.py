"""A formula means what it says, or is refused."""

import numpy as np
import pytest

from thresholdcov._inference.combinations import hypothesis

from ..panels import fit, make_panel

EVENTS = ["D-3", "D-2", "D", "D+1", "x"]
NUMBERS = [-3, -2, 0, 1]
WORDS = ["pre-tax", "pre", "post", "tax"]


def rows(formula, names, value=None):
    found = hypothesis(None, value, formula, names)
    return np.column_stack([found.weights, found.values]).tolist()


@pytest.mark.parametrize(
    ("formula", "names", "expected"),
    [
        ("x = -1", ["x"], [1, -1]),
        ("x=-1", ["x"], [1, -1]),
        ("1e-3*x = -2.5E+2", ["x", "e", "E"], [1e-3, 0, 0, -250]),
        ("-x - -.5*z*-2 = +1.", ["x", "z"], [-1, -1, 1]),
        ("-(x + 1)/4", ["x"], [-0.25, 0.25]),
        ("x +\n x", ["x"], [2, 0]),
        ("D - 1", EVENTS, [0, 0, 1, 0, 0, 1]),
        ("`D`-1", EVENTS, [0, 0, 1, 0, 0, 1]),
        ("D-3+D-2-D+1", EVENTS, [1, 1, 0, -1, 0, 0]),
        ("x-1", EVENTS, [0, 0, 0, 0, 1, 1]),
        ("2*D-2-x", EVENTS, [0, 2, 0, 0, -1, 0]),
        ("(`0` + `1`)/2 = 1", NUMBERS, [0, 0, 0.5, 0.5, 1]),
        ("1", NUMBERS, [0, 0, 0, 1, 0]),
        ("post - tax + pre-tax", WORDS, [1, 0, 1, -1, 0]),
        ("_1_ - 2*_0_", ["_1_", "_0_"], [1, -2, 0]),
        ("+".join(["x"] * 1500), ["x"], [1500, 0]),
    ],
    ids=lambda value: value[:25] if isinstance(value, str) else "",
)
def test_arithmetic(formula, names, expected):
    assert rows(formula, names) == [expected]


@pytest.mark.parametrize(
    ("formula", "names", "message"),
    [
        (["D-3", "D-2", "D-1"], EVENTS, "Unknown coefficient 'D-1'.*spaces"),
        ("(D-3+D-2+D-1)/3", EVENTS, "Unknown coefficient 'D-1'"),
        ("D + D+1 + D+2", EVENTS, r"Unknown coefficient 'D\+2'"),
        ("D-20", EVENTS, "Unknown coefficient 'D-20'"),
        ("D-1", ["D", "D+1"], "Unknown coefficient 'D-1'"),
        ("rel_-1", ["rel_-2", "rel_0"], "Unknown coefficient 'rel_-1'"),
        ("t - 1", ["t", "t - 2"], "Unknown coefficient 't - 1'.*backticks"),
        ("post-tax", WORDS, "Unknown coefficient 'post-tax'"),
        ("`0` + `2`", NUMBERS, "Unknown coefficient '2'"),
        ("`-2` + `-1`", NUMBERS, "Unknown coefficient '-1'"),
        ("-3 + -2 + -1", NUMBERS, "Unknown coefficient '-1'"),
        ("`1`, 0", NUMBERS, "no coefficient.*backticks"),
        ("C(t)[T.-1]", ["C(t)[T.0]"], r"Unknown coefficient 'C\(t\)\[T.-1\]'"),
        ("x / 0", ["x"], "not a linear"),
        ("1 / x", ["x"], "not a linear"),
        ("x ** 2", ["x"], "not a linear"),
        ("x # z", ["x", "z"], "not a linear"),
        ("2x", ["x"], "coefficient"),
        ("", ["x"], "not a linear"),
    ],
    ids=str,
)
def test_refusals(formula, names, message):
    with pytest.raises(ValueError, match=message):
        rows(formula, names)


def test_a_value_beside_a_formula(cov_type):
    results = fit(make_panel(), cov_type)
    found = results.wald_test(formula=["x0", "x1"], value=[1, 2])
    assert found.stat == pytest.approx(results.wald_test(np.eye(2), [1, 2]).stat)
    assert rows("x = 1", ["x"], value=1) == [[1, 1]]
    for formula in ("x = 0", {"x": 0}):
        with pytest.raises(ValueError, match="one place only"):
            rows(formula, ["x"], value=1)
