"""What the paper's estimator chose, and how its answer depends on that."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from ..._common.messages import listing
from ..._common.papers import CONLEY
from ..._panel.model_effects import model_effects
from ..._panel.small_sample import correction
from ..estimate import Estimate, Links
from ..findings import Findings, Linked, Path
from . import meat
from .notes import is_conley
from .scores import Thresholding

_MOST_SHOWN = 25  # coefficients in the overview
_CANCELS = 0.5  # of the entities' own part: a variance under that needs explaining
_ALIKE = 0.1  # of a variance, which is 5% of a standard error
_NEARLY_ALL = 0.75  # of the pairs; those that are dropped then are the weakest
_CHANCE = 0.8  # of the share kept: if independence gives that much, pairs show little


class ThresholdFindings(Findings):
    threshold: float
    strength = "Strength (blank: dropped)"

    def __init__(self, found: Estimate) -> None:
        super().__init__(found)
        chosen = found.chosen
        self.threshold, self.bandwidth = chosen["threshold"], chosen["bandwidth"]
        self.repaired = bool(chosen["indefinite"] and chosen["psd"] == "repair")
        self.ranked = self.bandwidth < np.inf or found.sample.focus.sum() > 1
        self.no_pairs = (
            f"No pair of entities passes the threshold M={self.threshold:g}."
        )

    @cached_property
    def _problem(self) -> Thresholding:
        return Thresholding(self.found.sample, self.found.chosen, self.found.workers)

    def facts(self) -> dict[str, str]:
        how = "cross-validated" if self.found.chosen["cross_validated"] else "fixed"
        conley = is_conley(self.found.chosen, self.found.sample)
        return ({"Source": str(CONLEY)} if conley else {}) | {
            "Threshold": f"{self.threshold:g} ({how})",
            "Bandwidth": f"{self.bandwidth:g}",
            "Meat repaired": "yes" if self.repaired else "no",
        }

    @cached_property
    def _parts(self) -> pd.DataFrame | None:
        sample, chosen = self.found.sample, self.found.sample.focus
        if not chosen.any():
            return None
        variance = np.diag(self.found.cov)[chosen]
        own, added, subtracted = self._problem.split(self.threshold, chosen)
        factor = correction(
            sample, model_effects(sample), [sample.layout.entity]
        ).factor
        clustered = factor * self._problem.plain_variances()[1]  # as in MultiwayCov
        with np.errstate(invalid="ignore"):
            errors = {"std_error": variance**0.5, "clustered": clustered[chosen] ** 0.5}
        repair = (variance - own - added - subtracted) * self.repaired
        parts = {"own": own, "added": added, "subtracted": subtracted, "repair": repair}
        return pd.DataFrame(errors | parts, [*compress(sample.names, chosen)])

    def coefficients(self) -> pd.DataFrame | None:
        return self._parts

    def explained(self) -> tuple[pd.DataFrame | None, list[str]]:
        if (parts := self._parts) is None:
            return None, []
        shares = parts[["added", "subtracted"]].div(parts.own, axis=0)
        columns = {
            "Clustered": parts.clustered.map("{:.4g}".format),
            "Entities alone": (parts.own**0.5).map("{:.4g}".format),
            "Pairs add": shares.added.map("{:+.0%}".format),
            "Pairs subtract": shares.subtracted.map("{:+.0%}".format),
            "Std. error": parts.std_error.map("{:.4g}".format),
        }
        text = ["The percentages are of the variance that the entities have alone."]
        if (short := parts.index[shares.sum(axis=1) < -_CANCELS]).size:
            text.append(
                f"For {listing(short)}, pairs that move against each other cancel most "
                "of it."
            )
            if not self.found.sample.layout.limits_pairs:
                text.append(
                    "The fit can force that, as it makes the scores sum to zero."
                )
        return pd.DataFrame(columns).head(_MOST_SHOWN), [" ".join(text)]

    def share_if_independent(self) -> float | None:
        return self._by_chance

    @cached_property
    def _by_chance(self) -> float | None:
        sample = self.found.sample
        if sample.layout.one_period or self.threshold == 0:
            return None
        allowed = self._problem.tiling.n_pairs / max(
            math.comb(len(sample.layout.entities), 2), 1
        )
        return allowed * self._problem.share_if_independent(self.threshold, sample)

    def _on_nearly_all(self) -> list[str]:
        problem, focus = self._problem, self.found.sample.focus
        cov = problem.correction * problem.covariance(problem.meats(0)[0], True)[0]
        variances = np.diag(self.found.cov)[focus], np.diag(cov)[focus]
        if not np.allclose(*variances, _ALIKE, 0):
            return []
        return [
            "So many pairs were kept that the answer is in effect that at M=0 "
            f"({self._at_zero()})."
        ]

    def notes(self, linked: Callable[[], Linked]) -> list[str]:
        found: list[str] = []
        if not self._by_chance or not (kept := linked()).pairs:
            return found
        if kept.pairs > _NEARLY_ALL * self._problem.tiling.n_pairs:
            found += self._on_nearly_all()
        if self._by_chance > _CHANCE * kept.share:
            found.append(
                f"Independent entities would give about as many kept pairs "
                f"({self._by_chance:.0%}, against {kept.share:.0%}), so the pairs and "
                "their groups are no evidence of clusters."
            )
        return found

    def path(self) -> Path:
        problem = self._problem
        meats = problem.meats(meat.GRID_STEP, len(meat.GRID))
        loss = np.full(len(meats), np.nan)
        if not self.found.sample.layout.one_period:
            _, loss = problem.cross_validate(meats)
        every = np.concatenate([problem.meats(0), meats, problem.meats(np.inf)])
        repair = self.found.chosen["psd"] != "ignore"
        covs, indefinite = zip(
            *(problem.covariance(m, repair) for m in every), strict=True
        )
        variances = problem.correction * np.array([np.diag(cov) for cov in covs])
        grid = np.r_[0, meat.GRID, np.inf]
        return Path(
            grid, variances, loss, self._at_zero(), np.array(indefinite) & repair
        )

    def _at_zero(self) -> str:
        layout = self.found.sample.layout
        if layout.places is not None:
            return "Conley"
        if layout.cluster_codes is not None:
            return "within clusters"
        return "Driscoll-Kraay" if self.found.chosen["cross_lags"] else "all pairs"

    def links(self) -> tuple[Links | None, Any]:
        problem = self._problem
        return problem.links(self.threshold), problem.tiling

    def on_links(self, linked: Linked) -> dict[str, str]:
        sizes = np.bincount(linked.groups)
        kept = f"{linked.pairs:,} ({linked.share:.1%})"
        if (chance := self.share_if_independent()) is not None:
            kept += f"; independent entities would give about {chance:.0%}"
        return {
            "Pairs kept": kept,
            "Connected groups": f"{len(sizes):,} (the largest has {sizes[0]:,})",
        }

    def title(self, linked: Linked) -> str:
        groups = linked.groups.max() + 1
        return f"{100 * linked.share:.3g}% of pairs kept; connected groups: {groups:,}"
