"""What a method tells ``diagnostics`` and its plots."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._common.numerics import Bools, Floats, Ints
from . import from_cov
from .estimate import Estimate, Links


class Path(NamedTuple):
    """How the variances depend on a threshold."""

    grid: Floats  # from 0 to inf
    variances: Floats
    loss: Floats  # of cross-validation, on the grid without its ends
    at_zero: str  # the name of the estimator there
    repaired: Bools


class Factors(NamedTuple):
    """Each standard error over a simpler one."""

    table: pd.DataFrame  # factor, and any range as factor_low and factor_high
    base: str  # the simpler one
    title: str


class Linked(NamedTuple):
    """The pairs that were kept."""

    pairs: int
    share: float
    groups: Ints  # each entity's connected group, numbered from the largest


class Findings:
    """Those of a method that keeps no pairs, and has nothing to add to its results."""

    threshold: float | None = None
    bandwidth: float | None = None
    repaired = False
    strength = "Strength"  # what a pair's number means
    ranked = True  # whether the pairs' strengths can differ in size
    no_pairs = "This estimator does not look for pairs of entities that move together."

    def __init__(self, found: Estimate) -> None:
        self.found = found

    def facts(self) -> dict[str, str]:
        return {}

    def coefficients(self) -> pd.DataFrame | None:
        """What each standard error in the focus is made of."""
        return None

    def explained(self) -> tuple[pd.DataFrame | None, list[str]]:
        """The same for reading: a short table, and sentences."""
        table = self.coefficients()
        return (None if table is None else table.map("{:.4g}".format)), []

    def path(self) -> Path | None:
        return None

    def factors(self) -> Factors:
        sample, cov = self.found.sample, self.found.cov
        rows = np.eye(len(cov))[sample.of_interest]
        ratio = from_cov.variances(cov, rows) / np.diag(from_cov.robust(sample, rows))
        table = self.by_coefficient(factor=np.nan).assign(factor=np.sqrt(ratio))
        return Factors(table, "the robust one", "What dependence adds")

    def links(self) -> tuple[Links | None, Any]:
        """The rule for keeping pairs, and the tiles to visit."""
        return None, None

    def on_links(self, linked: Linked) -> dict[str, str]:
        return {}

    def share_if_independent(self) -> float | None:
        """That of all pairs, which the rule would keep."""
        return None

    def notes(self, linked: Callable[[], Linked]) -> list[str]:
        """On the pairs, which take a pass to find."""
        return []

    def title(self, linked: Linked) -> str:
        """For a map of the pairs."""
        return ""

    def by_coefficient(self, **columns: Any) -> pd.DataFrame:
        """A table of the coefficients of interest, from values for all."""
        sample = self.found.sample
        return pd.DataFrame(columns, sample.names)[sample.of_interest]
