"""Draw the README's chart of rejection rates from ``results/placebo_main.csv``.

python -m benchmarks.charts
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from .common import HERE, RESULTS

LABELS = {
    "entity": "Clustered by entity",
    "two-way": "Clustered both ways",
    "kernel": "Driscoll-Kraay",
    "threshold": "ThresholdCov",
    "conley 1000": "Conley, 1,000 km",
    "jackknife": "JackknifeCov by entity",
    "jackknife by group": "JackknifeCov, told the groups",
    "twoway": "TwoWayCov",
    "calibrated": "CalibratedCov",
}


def main() -> None:
    cells = pd.read_csv(RESULTS / "placebo_main.csv")
    figure, ax = plt.subplots(figsize=(8, 4), layout="constrained")
    ax.axvline(5, color="0.2", linewidth=1)
    for row, name in enumerate(LABELS):
        rates = 100 * cells["size"][cells.estimator == name]
        colour = "C1" if name == "calibrated" else "0.45"
        spread = np.linspace(-0.28, 0.28, len(rates))
        ax.scatter(rates, row + spread, s=11, color=colour, alpha=0.8, linewidths=0)
    ticks = [0, 5, 20, 40, 60, 80]
    ax.set_xticks(ticks, [f"{tick}%" for tick in ticks])
    ax.set_yticks(range(len(LABELS)), LABELS.values())
    ax.invert_yaxis()
    ax.set_xlabel("One dot for each real panel and kind of placebo; the line is 5%")
    ax.set_title("How often a 5% test finds an effect that is not there")
    figure.savefig(HERE.parent / "docs" / "rejection_rates.png", dpi=110)


if __name__ == "__main__":
    main()
