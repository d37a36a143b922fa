"""Run each row's estimator once on a fit, and answer every question from that."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from .._common.messages import Mistake
from .._common.numerics import Floats
from .._engine.blas import single_threaded_blas
from .._inference.combinations import Combinations, stacked
from .._inference.inference import Inference, orthonormal
from .._inference.inference import rows as table_of
from .._methods import METHODS, calibrated, from_cov
from .._methods.calibrated.contrast import Calibration
from .._methods.calibrated.notes import on_single_periods, rests_on_prior, shows_sharing
from .._methods.estimate import Estimate
from .._methods.laws import JointTest, Law, StudentT
from .._methods.method import Doubt
from .._panel.clusters import counts
from .._panel.sample import Sample
from . import built_in
from .contrast import Contrast
from .rows import Catalogue, Row
from .source import Source

_SLOW = 30  # seconds
_FEW = 4  # effective entities; docs/evidence.md has clustering's size with up to three
_INDEPENDENT = "unadjusted", "robust", "autocorrelated", "cluster_entity"
_TIMELESS = "unadjusted", "robust", "cluster_time"
_SERIAL = Doubt("it ignores serial correlation", "Ignores serial correlation.")
_CANCELS = Doubt(
    "the design forces the scores to cancel",
    "Too small by construction, since the design forces the scores to cancel.",
)
_ONCE = Doubt(
    "most entities are seen in one period only",
    "Needs entities that are seen again; most are seen in one period only.",
)
_CARRIED = Doubt(
    "very few entities carry the estimate",
    "Needs many clusters; very few entities carry the estimate.",
)
_SHARED = Doubt(
    "the residuals show that entities share shocks",
    "Assumes independent entities; the residuals show that they share shocks.",
)
_REPAIRED = "Its covariance had a negative eigenvalue, and was repaired."
_RAISED = "Its variance was negative, and was raised."
_STORED = "From the stored covariance of an earlier version of thresholdcov."
_NOT_STORED = (
    "The results were stored by an earlier version, without this caution. For today's "
    "numbers in every row, report with_cov(results, CalibratedCov)."
)


@dataclass
class Cell:
    row: Row
    numbers: pd.Series | None = None
    note: str = ""  # why it has no numbers, or what was done to them
    doubts: list[Doubt] = field(default_factory=list)
    settings: dict[str, str] = field(default_factory=dict)
    on_prior: bool = False  # whether its width rests mostly on CalibratedCov's prior


class Cells:
    """``by_contrast`` has a cell for each row, for each of the contrasts."""

    def __init__(
        self,
        catalogue: Catalogue,
        rows: Sequence[Row],
        contrasts: Sequence[Contrast],
        level: float,
        slow: bool = True,
    ) -> None:
        sample, (judge,) = catalogue.sample, catalogue.for_report(["calibrated"])
        self._source, self._sample = catalogue.source, sample
        self._contrasts, self._level, self._slow = contrasts, level, slow
        self.by_contrast = [[Cell(row) for row in rows] for _ in contrasts]
        weights = np.array([each.given.weights[0] for each in contrasts])
        self._robust = np.diag(from_cov.robust(sample, weights))
        ours = [at for at, row in enumerate(rows) if row.name == "calibrated"]
        involved = np.vstack([each.given.weights for each in contrasts])
        if any(self._outdated(rows[at], involved) for at in ours):
            rows = [_beside_stored(row, self._source) for row in rows]
            ours = []
        with single_threaded_blas():
            for at, row in enumerate(rows):
                cells = [each[at] for each in self.by_contrast]
                with _noting(cells):
                    if row.refusal:
                        raise ValueError(row.refusal)
                    if at not in ours:
                        run = self._from_method if row.method else self._built_in
                        run(row, cells)
            self._calibrated(rows[ours[0]] if ours else judge, ours)
        for cell in (cell for cells in self.by_contrast for cell in cells):
            cell.doubts += [_SERIAL] * (
                cell.row.name in _TIMELESS and not sample.layout.one_period
            )

    def _outdated(self, row: Row, weights: Floats) -> bool:
        """Whether the row is stored, and today's code would give other numbers."""
        own = row.stored(self._source)
        return own is not None and not METHODS[own.method].reproduces(own, weights)

    def _fill(self, cell: Cell, at: int, found: pd.DataFrame | JointTest) -> None:
        if isinstance(found, JointTest):
            cell.numbers = pd.Series({"dof": found.dof, "pvalue": found.tail})
            return
        numbers = found.iloc[0]
        if np.isnan(numbers.std_error):
            raise ValueError("Its variance is negative, or cannot be computed.")
        cell.numbers = numbers
        if numbers.std_error**2 < from_cov.VANISHED * self._robust[at]:
            cell.doubts.append(_CANCELS)

    def _interval(self, given: Combinations, variance: float, law: Law) -> pd.DataFrame:
        params = self._sample.regression.coefficients.to_numpy()
        value = given.weights @ params - given.values
        return table_of([0], value, np.array([variance]), law, self._level)

    def _built_in(self, row: Row, cells: list[Cell]) -> None:
        source = self._source
        try:
            cov = built_in.covariance(source.results, source.fit, row.name, row.options)
        except ValueError as error:
            raise ValueError(f"In linearmodels, {error}") from None
        clusters = row.options.get("clusters") or built_in.clusters_of(
            row.name, source.fit.layout
        )
        settings = _of_clusters(counts(clusters) if clusters else [])
        settings |= built_in.settings(source.fit, row.name, row.options)
        for at, (cell, (_, given, joint)) in enumerate(
            zip(cells, self._contrasts, strict=True)
        ):
            cell.settings = settings
            with _noting([cell]):
                if joint:
                    self._fill(cell, at, _wald(cov, given, self._sample))
                else:
                    law = StudentT(np.array([float(source.model_dof)]))
                    variance = from_cov.variances(cov, given.weights).item()
                    self._fill(cell, at, self._interval(given, variance, law))

    def _run(self, row: Row) -> Estimate:
        estimator = row.estimator(self._source)
        method = METHODS[estimator._method_name]
        seconds = (
            0 if self._slow else method.seconds(estimator._sample, estimator._options)
        )
        if seconds > _SLOW:
            raise ValueError(
                f"It was left out, since it would take about {seconds / 60:.1f} "
                "minutes. To compute it, pass slow=True."
            )
        return estimator._estimate

    def _from_method(self, row: Row, cells: list[Cell]) -> None:
        found = row.stored(self._source) or self._run(row)
        method = METHODS[found.method]
        inference = Inference(found, self._source.model_dof)
        doubts = method.doubts(found)
        shown = found.sample.regression.shown[self._source.fit.regression.shown]
        usable = {}
        for at, (cell, (_, given, _)) in enumerate(
            zip(cells, self._contrasts, strict=True)
        ):
            cell.doubts += map(Doubt, doubts)
            if given.weights[:, ~shown].any():
                cell.note = "It does not estimate the effects inside its clusters."
            else:
                usable[at] = given._replace(weights=given.weights[:, shown])
        single = [at for at in usable if not self._contrasts[at].joint]
        if single:
            table, law = inference.with_law(
                stacked([usable[at] for at in single]), self._level
            )
        for at, given in usable.items():
            cell, own_law = cells[at], None
            with _noting([cell]):
                if at in single:
                    own_law = _one(law, single.index(at))
                    self._fill(cell, at, table.iloc[[single.index(at)]])
                else:
                    self._fill(cell, at, inference.joint_test(given))
                cell.note = _on_repair(inference, given, at in single)
                if not method.reproduces(found, given.weights):
                    cell.note = f"{cell.note} {_STORED}".strip()
            cell.settings = (
                _of_clusters(method.clusters(found))
                | method.settings(found, own_law)
                | _of_steps(found.sample)
            )

    def _calibrated(self, row: Row, places: list[int]) -> None:
        """It treats one contrast at a time, so the other coefficients are not needed.

        What it finds casts doubt on other rows, even if its own are not shown.
        """
        with _noting([cells[at] for cells in self.by_contrast for at in places]):
            sample = row.estimator(self._source)._sample
            model = calibrated.model_of(sample, calibrated.find_blocks(sample))
            clusters = sample.told.get("clusters")
            settings = _of_clusters(counts(clusters) if clusters else [])
            settings |= _of_steps(sample)
            once = on_single_periods(sample)
            for at, cells in enumerate(self.by_contrast):
                for cell in (cells[place] for place in places):
                    cell.settings, cell.doubts = settings, [_ONCE] * bool(once)
                    with _noting([cell]):
                        self._calibrate(model, sample, cell, at)
                if any(map(_takes_entities_apart, cells)):
                    for weights in self._contrasts[at].given.weights:
                        _doubt_independence(model.calibrate(weights, 1), cells)

    def _calibrate(
        self, model: calibrated.Model, sample: Sample, cell: Cell, at: int
    ) -> None:
        (_, given, joint), caution = self._contrasts[at], cell.row.options["caution"]
        if joint:
            self._fill(
                cell, at, calibrated.joint(model, orthonormal(given, sample), caution)
            )
            return
        found = model.calibrate(given.weights[0], caution)
        law = StudentT(np.array([found.dof]))
        self._fill(cell, at, self._interval(given, found.variance, law))
        cell.on_prior = bool(rests_on_prior(found.prior_share, found.entities))


def _beside_stored(row: Row, source: Source) -> Row:
    """Other cautions of today's method cannot be set beside an earlier one's."""
    if row.name != "calibrated" or row.stored(source):
        return row
    return replace(row, refusal=_NOT_STORED)


def _takes_entities_apart(cell: Cell) -> bool:
    row = cell.row
    alone = row.name == "jackknife" and row.options.get("clusters") is None
    return alone or row.name in (*_INDEPENDENT, "cluster_both")


def _doubt_independence(found: Calibration, cells: list[Cell]) -> None:
    if not found.independent:
        return
    lowest = found.low * np.sqrt(found.variance / found.independent)
    shared = bool(shows_sharing(lowest, found.prior_share) and not found.floored)
    for cell in filter(_takes_entities_apart, cells):
        if found.entities < _FEW:
            doubts = [_CARRIED] * (cell.row.name != "jackknife")
        else:
            doubts = [_SHARED] * (shared and cell.row.name != "cluster_both")
        cell.doubts += [doubt for doubt in doubts if doubt not in cell.doubts]


def _wald(cov: Floats, given: Combinations, sample: Sample) -> JointTest:
    """linearmodels' chi-square test."""
    restrictions = orthonormal(given, sample)
    weights = restrictions.weights
    return from_cov.wald(sample, restrictions, weights @ cov @ weights.T)


@contextmanager
def _noting(cells: Sequence[Cell]) -> Iterator[None]:
    """A cell that does not apply says why, and does not stop the rest."""
    try:
        yield
    except Mistake:
        raise
    except ValueError as error:
        for cell in cells:
            cell.note = f"{str(error)[0].upper()}{str(error)[1:].rstrip('.')}."


def _one(law: Law, at: int) -> Law:
    if isinstance(law, StudentT):
        return StudentT(law.dof[[at]], np.broadcast_to(law.scale, law.dof.shape)[[at]])
    return law


def _on_repair(inference: Inference, given: Combinations, single: bool) -> str:
    """Say so only if a repair concerns these combinations."""
    found: Estimate = inference.estimate
    if (stored := found.chosen.get("unrepaired")) is None:
        return _REPAIRED if inference.method.findings(found).repaired else ""
    negative = np.linalg.eigvalsh(given.weights @ stored[0] @ given.weights.T)[0] < 0
    return "" if not negative else _RAISED if single else _REPAIRED


def _of_clusters(dimensions: Sequence[tuple[object, int]]) -> dict[str, str]:
    if not dimensions:
        return {}
    names, sizes = zip(*dimensions, strict=True)
    by = "" if None in names else f" by {' and '.join(map(str, names))}"
    return {f"clusters{by}": " and ".join(f"{size:,}" for size in sizes)}


def _of_steps(sample: Sample) -> dict[str, str]:
    step = sample.told.get("time_step")
    return {} if step is None else {"time step": str(step)}
