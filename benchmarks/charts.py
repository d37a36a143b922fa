"""Draw the docs' chart of rejection rates from ``results/size_main.csv``.

python -m benchmarks.charts
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from .common import HERE, RESULTS

LABELS = {
    "robust": "robust",
    "entity": "clustered by entity",
    "time": "clustered by time",
    "two-way": "clustered both ways",
    "kernel": "Driscoll-Kraay",
    "cosine DK": "cosine Driscoll-Kraay",
    "hard": "ThresholdCov, hard",
    "soft": "ThresholdCov, soft",
    "calibrated": "CalibratedCov",
}


def main() -> None:
    cells = pd.read_csv(RESULTS / "size_main.csv")
    figure, ax = plt.subplots(figsize=(8, 3.9), layout="constrained")
    ax.axvspan(3, 8, color="0.92")
    ax.axvline(5, color="0.2", linewidth=1)
    for row, name in enumerate(LABELS):
        rates = 100 * cells.rejects[cells.estimator == name]
        colour = "C0" if "Cov" in LABELS[name] else "0.45"
        spread = np.linspace(-0.25, 0.25, len(rates))
        ax.scatter(rates, row + spread, s=11, color=colour, alpha=0.8, linewidths=0)
    ticks = [3, 5, 8, 15, 30, 60]
    ax.set_xscale("log")
    ax.set_xticks(ticks, [f"{tick}%" for tick in ticks])
    ax.minorticks_off()
    ax.set_yticks(range(len(LABELS)), LABELS.values())
    ax.invert_yaxis()
    ax.set_xlabel("One dot for each of 14 designs at 3 panel sizes (log scale)")
    ax.set_title("How often a 5% test rejects a true null")
    figure.savefig(HERE.parent / "docs" / "rejection_rates.png", dpi=110)


if __name__ == "__main__":
    main()
