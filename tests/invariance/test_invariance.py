import pytest

from thresholdcov._methods import METHODS

from ..examples import ROOT
from .checks import EXCEPTIONS, SKIPPED, check
from .models import FAMILIES

FOUND = 662, 928, 955, 1336, 2211, 2248  # models that showed a fault in a longer run


@pytest.mark.parametrize(
    "seed",
    [
        *range(8),
        *(pytest.param(z, marks=pytest.mark.slow) for z in (*range(8, 70), *FOUND)),
    ],
)
def test_one_regression_has_one_answer(seed):
    faults, counts = check(seed)
    assert not faults
    assert counts.total() > counts[SKIPPED]


@pytest.mark.parametrize("family", FAMILIES[1:])
@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(z, marks=pytest.mark.slow) for z in range(1, 6))]
)
def test_so_do_other_models_and_options(seed, family):
    faults, counts = check(seed, family)
    assert not faults
    assert counts.total() > counts[SKIPPED]


def test_the_docs_list_the_exceptions():
    page = (ROOT / "docs" / "inputs.md").read_text(encoding="utf-8")
    rows = []
    for methods, what, why in EXCEPTIONS.values():
        labels = ", ".join(f"`{METHODS[key].label}`" for key in methods)
        rows.append(f"| {labels} | {what} | {why} |")
    assert "\n".join(["| --- | --- | --- |", *rows, "", ""]) in page
