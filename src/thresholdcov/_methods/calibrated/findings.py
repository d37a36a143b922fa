"""What the calibrated method shows of its standard errors, and of hidden groups."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from ..._common.messages import listing
from ..._common.numerics import Floats
from ..estimate import Estimate, Links
from ..findings import Factors, Findings, Linked
from . import breakdown
from .groups import find_groups
from .residuals import Residuals

_MOST_SHOWN = 25  # coefficients in the overview
_MOST_EXPLAINED = 2  # that get a paragraph each
_REFIT = "call with_cov(results, 'calibrated')."


class CalibratedFindings(Findings):
    strength = "Correlation of residuals"
    no_pairs = (
        "No groups can be seen: those found in some periods do not hold in the others. "
        "The standard errors need no groups, and allow for shared shocks anyway."
    )

    def __init__(self, found: Estimate, reproduces: Callable[[Floats], bool]) -> None:
        super().__init__(found)
        self._table, self._reproduces = breakdown.table(found), reproduces

    def facts(self) -> dict[str, str]:
        return {"Caution": f"{self.found.chosen['caution']:g}"}

    def coefficients(self) -> pd.DataFrame:
        return self._table

    def explained(self) -> tuple[pd.DataFrame, list[str]]:
        text, shown = [], self.found.sample.of_interest
        if not self._reproduces(shown[None] * 1.0):
            text.append(
                "These are the stored numbers of an earlier method. For today's, and "
                f"what they are made of, {_REFIT}"
            )
        first = self._table.head(_MOST_SHOWN)
        known = self._table.dropna(subset="prior_share")
        if len(known) > _MOST_EXPLAINED:
            text.append(breakdown.paragraph(known))
        else:
            text += [breakdown.sentence(name, row) for name, row in known.iterrows()]
        if len(self._table) > len(first):
            text.append(f"{len(self._table) - len(first)} more are in .coefficients.")
        return breakdown.shown(first), text

    def factors(self) -> Factors:
        if self._table.factor.isna().all():
            raise ValueError(
                "These results were stored by an earlier method, which kept no parts. "
                f"To have them, {_REFIT}"
            )
        return Factors(
            self._table,
            base="what it would be with independent entities",
            title="How much shared shocks add (lines: 80% range)",
        )

    def links(self) -> tuple[Links | None, Any]:
        sample = self.found.sample
        groups = find_groups(Residuals(sample).cells)
        return groups, sample.layout.tiling(1, len(sample.layout.periods))

    def on_links(self, linked: Linked) -> dict[str, str]:
        if not linked.pairs:
            return {"Groups": self.no_pairs}
        largest = listing(self.found.sample.layout.entities[linked.groups == 0])
        return {"Groups": f"{_several(linked):,}; the largest is {largest}"}

    def title(self, linked: Linked) -> str:
        return f"Groups that move together: {_several(linked):,}"


def _several(linked: Linked) -> int:
    return int((np.bincount(linked.groups) > 1).sum())
