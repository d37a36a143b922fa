"""What the paper's estimator chose, and how its answer depends on that."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..estimate import Estimate, Links
from ..findings import Findings, Linked, Path
from . import meat
from .scores import Thresholding


class ThresholdFindings(Findings):
    threshold: float
    strength = "Strength (blank: dropped)"

    def __init__(self, found: Estimate) -> None:
        super().__init__(found)
        chosen = found.chosen
        self.threshold, self.bandwidth = chosen["threshold"], chosen["bandwidth"]
        self.repaired = bool(chosen["indefinite"] and chosen["psd"] == "repair")
        self.no_pairs = (
            f"No pair of entities passes the threshold M={self.threshold:g}."
        )

    def _problem(self) -> Thresholding:
        return Thresholding(self.found.sample, self.found.chosen, self.found.workers)

    def facts(self) -> dict[str, str]:
        how = "cross-validated" if self.found.chosen["cross_validated"] else "fixed"
        return {
            "Threshold": f"{self.threshold:g} ({how})",
            "Bandwidth": f"{self.bandwidth:g}",
            "Meat repaired": "yes" if self.repaired else "no",
        }

    def path(self) -> Path:
        problem = self._problem()
        meats = problem.meats(meat.GRID_STEP, len(meat.GRID))
        loss = np.full(len(meats), np.nan)
        if not self.found.sample.layout.one_period:
            _, loss = problem.cross_validate(meats)
        every = np.concatenate([problem.meats(0), meats, problem.meats(np.inf)])
        repair = self.found.chosen["psd"] != "ignore"
        variances = np.array([np.diag(problem.covariance(m, repair)[0]) for m in every])
        grid = np.r_[0, meat.GRID, np.inf]
        return Path(grid, problem.correction * variances, loss, self._at_zero())

    def _at_zero(self) -> str:
        layout = self.found.sample.layout
        if layout.places is not None:
            return "Conley"
        if layout.cluster_codes is not None:
            return "within clusters"
        return "Driscoll-Kraay" if self.found.chosen["cross_lags"] else "all pairs"

    def links(self) -> tuple[Links | None, Any]:
        problem = self._problem()
        return problem.links(self.threshold), problem.tiling

    def on_links(self, linked: Linked) -> dict[str, str]:
        sizes = np.bincount(linked.groups)
        return {
            "Pairs kept": f"{linked.pairs:,} ({linked.share:.1%})",
            "Connected groups": f"{len(sizes):,} (the largest has {sizes[0]:,})",
        }

    def title(self, linked: Linked) -> str:
        groups = linked.groups.max() + 1
        return f"{100 * linked.share:.3g}% of pairs kept; connected groups: {groups:,}"
