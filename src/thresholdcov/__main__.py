"""``python -m thresholdcov``: our standard errors beside the built-in ones."""

import textwrap
import warnings

from linearmodels import PanelOLS
from linearmodels.datasets import munnell

from . import compare

_FORMULA = (
    "log(GSP) ~ log(P_CAP) + log(PC) + log(EMP) + UNEMP + EntityEffects + TimeEffects"
)


def _main() -> None:
    data = munnell.load().set_index(["STATE", "YR"])
    results = PanelOLS.from_formula(_FORMULA, data).fit()
    columns = ["robust", "cluster_entity", "kernel", "hard", "soft", "calibrated"]
    with warnings.catch_warnings(record=True) as caught:
        table = compare(results)[columns]
    table.insert(0, "estimate", results.params)
    print("State output and public capital, 48 US states, 1970-1986 (Munnell, 1990)")
    print(_FORMULA, end="\n\n")
    print(table.to_string(float_format="{:.4f}".format), end="\n\n")
    print("Standard errors. linearmodels: robust, cluster_entity, kernel.")
    print("thresholdcov: hard and soft (ThresholdCov), calibrated (CalibratedCov).")
    for warning in caught:
        print(textwrap.fill(f"Note: {warning.message}", 80))


if __name__ == "__main__":
    _main()
