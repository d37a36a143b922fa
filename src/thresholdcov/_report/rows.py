"""The rows of a report: which they are, their numbers, and the doubts about each."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from .._common.references import Reference
from .._methods import METHODS, from_cov
from .._methods.calibrated import Calibration, checked_caution
from .._methods.calibrated.notes import on_single_periods, shows_sharing
from .._panel.clusters import counts
from .._panel.sample import Sample
from . import built_in
from .columns import only, our_columns
from .contrast import Contrast
from .forest import PUBLISHED, RECOMMENDED, USUAL
from .references import BY_ROW

CAUTIONS = (0.5, 1.0, 2.0)
_SLOW = 30  # seconds
_FEW = 4  # effective entities; docs/evidence.md has clustering's size with up to three
_KNOWN = ("focus", "time_step", "coordinates", "radius", "distance_kernel")
_SHARED = "the residuals show that entities share shocks"


@dataclass
class Row:
    label: str
    colour: str
    references: tuple[Reference, ...]
    numbers: pd.Series | None = None
    note: str = ""  # why it has no numbers, or what was done to them
    doubts: list[str] = field(default_factory=list)  # each a clause


class Rows:
    def __init__(self, contrast: Contrast, slow: bool) -> None:
        self._contrast, self._slow, source = contrast, slow, contrast.source
        # Mistakes in what the user knows are errors, and are found once, here.
        fit, options = source.fit, source.options
        self.sample = sample = Sample.build(
            fit.regression,
            fit.layout,
            row_clusters=options.get("clusters"),
            **only(options, _KNOWN),
        )
        told = sample.told or {}
        if fit.in_levels is None:  # which has rows and entities of its own
            source.options = options | told
        source.most_dimensions = np.inf
        self._robust = from_cov.robust(sample, contrast.weights[None]).item()
        self.all: list[Row] = []
        self.cautions: dict[float, Row] = {}
        self.calibration: Calibration | None = None

        # Conley's threshold and endless bandwidth are for that row alone.
        usual = {"bandwidth": None} if options.get("bandwidth") == np.inf else {}
        paper = {"threshold": "cv"} if options.get("threshold") == 0 else {}
        given = (
            [str(name or "the given clusters") for name, _ in counts(told["clusters"])]
            if "clusters" in told
            else []
        )
        if sample.layout.one_period:
            self._built_in("robust")
        by_entity = self._built_in("cluster_entity")
        by_period = self._built_in("cluster_time")
        by_period.doubts.append("it ignores serial correlation")
        both = self._built_in("cluster_both")
        if given:
            self._ours("multiway", f"Clustered by {' and '.join(given)} (given)")
        kernel = self._built_in("kernel", **usual)
        if kernel.numbers is not None:
            all_pairs = source.estimator("hard", threshold=0, **usual)._estimate
            kernel.doubts += METHODS[all_pairs.method].doubts(all_pairs)
        self._ours("hard", "Bai-Choi-Liao", **usual, **paper)
        if "radius" in told:
            self._ours("conley", "Conley")
        self._ours("twoway", "Two-way, fixed-b", **usual)
        over = given[0] if len(given) == 1 else "entity"
        jackknife = self._ours("jackknife", f"Jackknife by {over}")
        self._calibrated(
            sorted({*CAUTIONS, checked_caution(options.get("caution", 1))})
        )
        self._doubt_independence([by_entity] + [jackknife] * (len(given) != 1), both)

    @contextmanager
    def _adding(self, *rows: Row) -> Iterator[None]:
        """A row that does not apply says why, and does not stop the rest."""
        self.all += rows
        try:
            yield
        except ValueError as error:
            for row in rows:
                row.note = str(error)

    def _fill(self, row: Row, table: pd.DataFrame) -> None:
        numbers = table.iloc[0]
        if np.isnan(numbers.std_error):
            raise ValueError("Its variance is negative, or cannot be computed.")
        row.numbers = numbers
        if numbers.std_error**2 < from_cov.VANISHED * self._robust:
            row.doubts.append("the design forces the scores to cancel")

    def _built_in(self, name: str, **changes: Any) -> Row:
        row = Row(built_in.WORDS[name], USUAL, BY_ROW.get(name, ()))
        with self._adding(row):
            self._fill(row, self._contrast.built_in(name, **changes))
        return row

    def _ours(self, name: str, label: str, **changes: Any) -> Row:
        method = our_columns()[name][0]
        row = Row(label, PUBLISHED, BY_ROW.get(name, method.references))
        with self._adding(row):
            estimator = self._contrast.source.estimator(name, **changes)
            seconds = (
                0
                if self._slow
                else method.seconds(estimator._sample, estimator._options)
            )
            if seconds > _SLOW:
                raise ValueError(
                    f"It was left out, since it would take about {seconds / 60:.1f} "
                    "minutes. To compute it, pass slow=True."
                )
            found = estimator._estimate
            self._fill(row, self._contrast.ours(found))
            row.doubts += method.doubts(found)
            if method.findings(found).repaired:
                row.note = "Its covariance had a negative eigenvalue, and was repaired."
        return row

    def _calibrated(self, values: list[float]) -> None:
        references = our_columns()["calibrated"][0].references
        self.cautions = {
            value: Row(f"CalibratedCov, caution {value:g}", RECOMMENDED, references)
            for value in values
        }
        with self._adding(*self.cautions.values()):
            table, found = self._contrast.at_cautions(values)
            self.calibration = found[values.index(1)]
            for at, row in enumerate(self.cautions.values()):
                self._fill(row, table.iloc[[at]])
                if self._contrast.source.fit.in_levels is None and on_single_periods(
                    self.sample
                ):
                    row.doubts.append("most entities are seen in one period only")

    def _doubt_independence(self, independent: list[Row], both: Row) -> None:
        """``independent`` are the rows that take entities to be so."""
        if (found := self.calibration) is None or not found.independent:
            return
        lowest = found.low * np.sqrt(found.variance / found.independent)
        if found.entities < _FEW:
            for row in (independent[0], both):
                row.doubts.append("very few entities carry the estimate")
        elif shows_sharing(lowest, found.prior_share) and not found.floored:
            for row in independent:
                row.doubts.append(_SHARED)
