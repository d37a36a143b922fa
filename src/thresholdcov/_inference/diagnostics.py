"""What an estimator found, under the user's own labels."""

from __future__ import annotations

import html
import textwrap
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from .._common.checks import is_integer
from .._common.messages import listing
from .._common.numerics import Floats
from .._methods import METHODS
from .._methods.estimate import Estimate
from .._methods.findings import Linked, Path
from .._panel.agreement import nested
from .._panel.model_effects import hides_periods, model_effects
from . import graph
from .pesaran import cd_statistic

MOST_PAIRS = 20_000_000  # rows that pairs() returns without top=
_GRIDS = 5  # pairs of them, that Pesaran's test holds at once
_BIASED = (
    "Time effects force the residuals of each period to cancel, which biases Pesaran's "
    "CD downward. Do not rely on its p-value."
)


class CDTest(NamedTuple):
    """Pesaran's CD test: standard normal if the entities are independent."""

    stat: float
    pval: float


class Diagnostics:
    """What :func:`diagnostics` returns. Each part is computed when first read."""

    def __init__(self, results: Any) -> None:
        if not hasattr(results, "_estimate"):
            raise TypeError(
                "Expected results with one of our covariances. For other "
                "results, call with_cov(results, 'calibrated') first."
            )
        self._results = results
        self._estimate: Estimate = results._estimate
        self._layout = self._estimate.sample.layout
        self._method = METHODS[self._estimate.method]
        self._findings = self._method.findings(self._estimate)

    @property
    def threshold(self) -> float | None:
        """M, under ``ThresholdCov``."""
        return self._findings.threshold

    @property
    def bandwidth(self) -> float | None:
        """L, if the estimator has one."""
        return self._findings.bandwidth

    @property
    def repaired(self) -> bool:
        """Whether a negative eigenvalue of the covariance was replaced."""
        return self._findings.repaired

    @property
    def share_kept(self) -> float:
        """The kept pairs, as a share of all ``N (N - 1) / 2`` distinct pairs."""
        return self._linked.share

    @property
    def share_if_independent(self) -> float | None:
        """About what ``share_kept`` would be by chance, under ``ThresholdCov``."""
        return self._findings.share_if_independent()

    @property
    def cv_curve(self) -> pd.Series | None:
        """The cross-validation loss by M, under ``ThresholdCov``."""
        if (path := self._path) is None:
            return None
        return pd.Series(
            path.loss, pd.Index(path.grid[1:-1], name="threshold"), name="loss"
        )

    @property
    def std_error_path(self) -> pd.DataFrame | None:
        """Standard errors at M = 0, 0.01, ..., inf, under ``ThresholdCov``."""
        if (path := self._path) is None:
            return None
        errors = np.sqrt(np.where(path.variances < 0, np.nan, path.variances))
        grid = pd.Index(path.grid, name="threshold")
        return pd.DataFrame(errors, grid, self._results.params.index)

    @cached_property
    def coefficients(self) -> pd.DataFrame | None:
        """What each standard error in the focus is made of, if the estimator can say.

        ``CalibratedCov`` has ``std_error`` and ``dof``, and these columns:

        - ``independent``: the standard error if entities were independent, from a model
          of their variances.
        - ``clustered``: the one clustered by entity, as ``MultiwayCov`` gives it.
        - ``factor``, ``factor_low``, ``factor_high``: what that is multiplied by, with
          an 80% range.
        - ``entities``, ``dominant``: the effective number of entities, and the names of
          any that dominate.
        - ``breakdown``: the factor at which the 5% test would stop rejecting zero.
        - ``prior_share``: from 0 to 1, how much of the allowance for shared shocks
          comes from the prior and not from the data.
        - ``law``: from 0 to 1, how far a few large moves make up the regressor, as they
          do a law.
        - ``changing``: the chance that the effect changes over time, or has a lag.
        - ``floored``: whether the interval was raised to the clustered one.

        ``ThresholdCov`` has ``std_error``, the one ``clustered`` by entity, and four
        parts that add up to the variance: the entities' ``own``, what the kept pairs
        have ``added`` and ``subtracted``, and what any ``repair`` did.

        ``JackknifeCov`` has Hansen's ``scale``, and the ``largest_share`` that one
        cluster has of the variance. ``TwoWayCov`` has the ``period_share`` of the
        variance, and the 5% test's ``critical`` value. ``MultiwayCov`` has none.
        """
        return self._findings.coefficients()

    @cached_property
    def pesaran_cd(self) -> CDTest:
        """Pesaran's test of cross-sectional dependence in the residuals.

        It has ``stat`` and ``pval``, which are NaN on a very large and sparse panel.
        Time effects bias it downward.
        """
        if self._layout.too_sparse(_GRIDS):
            return CDTest(np.nan, np.nan)
        regression = self._estimate.sample.regression
        resids = getattr(self._results, "resids", None)
        same = resids is not None and len(resids) == len(regression.x)
        sums = resids if same else regression.totals(regression.residuals)
        sums, counts = self._layout.spread(np.array([sums, regression.observations]))
        means, observed = sums / np.where(counts, counts, 1), 1.0 * (counts > 0)
        stat = float(cd_statistic(means, observed, self._estimate.workers))
        return CDTest(stat, float(2 * stats.norm.sf(abs(stat))))

    @property
    def notes(self) -> list[str]:
        """Reasons for caution, in plain words, gaps between periods included."""
        notes, layout = self._estimate.all_notes, self._layout
        notes += self._findings.notes(lambda: self._linked)
        gaps = layout.clock.gaps()
        if gaps and not layout.stepped and layout.span == len(layout.periods):
            between = listing((f"{first} and {second}" for first, second in gaps), 3)
            notes.append(
                f"The periods have a gap between {between}. Lags count the periods "
                "that are present; give time_step= to count calendar distance."
            )
        if not layout.one_period and self._has_time_effects:
            notes.append(_BIASED)
        return notes

    @property
    def _has_time_effects(self) -> bool:
        effects = model_effects(sample := self._estimate.sample)
        stated = any(nested(codes, self._layout.period) for codes in effects.sets)
        return stated or hides_periods(sample, effects)

    def pairs(self, top: int | None = None) -> pd.DataFrame:
        """One row for each kept unordered pair, strongest first.

        The columns are ``first``, ``second`` and ``strength``, which is negative for
        entities that move against each other. With every lag and one regressor, it is
        only the sign of the product of their total scores. Under ``CalibratedCov``
        they are the correlated pairs within the groups found. With
        ``top``, only that many rows are ever held in memory; over 20 million need it.
        """
        if top is None and self._linked.pairs > MOST_PAIRS:
            raise ValueError(
                f"{self._linked.pairs:,} pairs were kept, too many to list. Ask for "
                "the strongest with top=, such as pairs(top=1000)."
            )
        if top is not None and not (is_integer(top) and top > 0):
            raise ValueError(f"top must be a positive integer or None, not {top!r}.")
        i, j, strength = self._over_links(graph.strongest, top, default=graph.NO_EDGES)
        entities = self._layout.entities
        return pd.DataFrame(
            {"first": entities[i], "second": entities[j], "strength": strength}
        )

    def clusters(self) -> pd.Series:
        """Each entity's connected group of kept pairs, numbered from the largest."""
        groups = pd.Series(self._linked.groups, self._layout.entities, name="cluster")
        return _sorted(groups) if self._layout.limits_pairs else groups

    @cached_property
    def _path(self) -> Path | None:
        return self._findings.path()

    @cached_property
    def _linked(self) -> Linked:
        n = len(self._layout.entities)
        count, labels = self._over_links(graph.connect, n, default=(0, np.arange(n)))
        labels = pd.factorize(labels)[0]
        groups = np.argsort(np.argsort(-np.bincount(labels), kind="stable"))[labels]
        return Linked(count, count / max(n * (n - 1) // 2, 1), groups)

    def _heat_map(self, most_pixels: int) -> tuple[Floats, pd.Index]:
        """The strengths as an image, and the entities in its order."""
        order = np.argsort(self._linked.groups, kind="stable")
        size = min(len(order), most_pixels)
        pixel = np.argsort(order) * size // len(order)
        image = self._over_links(graph.heat_map, pixel, default=np.zeros((size, size)))
        return image, self._layout.entities[order]

    @cached_property
    def _links(self) -> tuple[Any, Any]:
        return self._findings.links()

    def _over_links(self, summarise: Any, argument: object, default: Any) -> Any:
        kept, tiling = self._links
        if kept is None:
            return default
        with self._estimate.workers.start(tiling) as runner:
            return summarise(kept, argument, runner)

    def _facts(self) -> dict[str, str]:
        layout = self._layout
        facts = {
            "Estimator": self._estimate.name,
            "Source": "; ".join(map(str, self._method.references)),
            "Panel": f"N={len(layout.entities):,}, T={len(layout.periods):,}",
        }
        facts |= self._findings.facts() | self._findings.on_links(self._linked)
        if self._linked.pairs and self._findings.ranked and not layout.one_period:
            strongest = self.pairs(top=3).itertuples(index=False)
            pairs = (f"{a} - {b} ({s:+.2f})" for a, b, s in strongest)
            facts["Strongest pairs"] = listing(pairs)
        if not layout.one_period:
            cd = self.pesaran_cd
            facts["Pesaran's CD"] = (
                "undefined" if np.isnan(cd.stat) else f"{cd.stat:.2f} (p={cd.pval:.3f})"
            )
            if self._has_time_effects:
                facts["Pesaran's CD"] += "; time effects bias it, so do not rely on it"
        return facts

    def _explained(self) -> tuple[pd.DataFrame | None, list[str]]:
        """The first coefficients as a table, and the sentences and notes after it."""
        table, text = self._findings.explained()
        text += [note for note in self.notes if note != _BIASED]
        many = table is not None and len(table) > 2
        return table, [" ".join(text)] if many and text else text

    def __repr__(self) -> str:
        lines = [
            textwrap.fill(
                value, 80, initial_indent=f"{name:20}", subsequent_indent=20 * " "
            )
            for name, value in self._facts().items()
        ]
        table, text = self._explained()
        parts = ["\n".join(lines)] + ([] if table is None else [table.to_string()])
        return "\n\n".join([*parts, *(textwrap.fill(each, 80) for each in text)])

    def _repr_html_(self) -> str:
        left = 'style="text-align: left"'
        rows = "".join(
            f"<tr><th {left}>{html.escape(name)}</th>"
            f"<td {left}>{html.escape(value)}</td></tr>"
            for name, value in self._facts().items()
        )
        table, text = self._explained()
        notes = "" if table is None else table.to_html()
        notes += "".join(f"<p>{html.escape(each)}</p>" for each in text)
        # The classes keep MathJax away from labels with dollar signs.
        classes = "tex2jax_ignore mathjax_ignore"
        return f'<div class="{classes}"><table>{rows}</table>{notes}</div>'


def _sorted(series: pd.Series) -> pd.Series:
    try:
        return series.sort_index()
    except TypeError:  # labels of mixed types
        return series


def diagnostics(results: Any) -> Diagnostics:
    """Why the standard errors are what they are, and which entities move together.

    Parameters
    ----------
    results : fitted model
        With one of our covariances.

    Returns
    -------
    Diagnostics
        Print it, or show it in a notebook, for an overview. A part that the estimator
        does not have is None.
    """
    return Diagnostics(results)
