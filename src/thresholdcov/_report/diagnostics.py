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
from .._common.numerics import Floats, Ints
from .._methods import METHODS, threshold
from .._methods.estimate import Estimate
from .._panel import calendar
from . import breakdown, graph
from .inference import dof_listing
from .pesaran import cd_statistic

MOST_PAIRS = 20_000_000  # rows that pairs() returns without top=
_MOST_SHOWN = 10  # coefficients in the overview


class CDTest(NamedTuple):
    """Pesaran's CD test: standard normal if the entities are independent."""

    stat: float
    pval: float


class Diagnostics:
    """What :func:`diagnostics` returns. Each part is computed when first read."""

    def __init__(self, results: Any) -> None:
        if not hasattr(results, "_estimate"):
            raise TypeError(
                "Expected results fitted with ThresholdCov or CalibratedCov. For other "
                "results, call with_cov(results, 'calibrated') first."
            )
        self._results = results
        self._estimate: Estimate = results._estimate
        self._layout, self._chosen = self._estimate.sample.layout, self._estimate.chosen
        self._thresholded = self._estimate.method == "threshold"

    @property
    def threshold(self) -> float | None:
        """M; None for ``CalibratedCov``."""
        return self._chosen.get("threshold")

    @property
    def bandwidth(self) -> float | None:
        """L; None for ``CalibratedCov``."""
        return self._chosen.get("bandwidth")

    @property
    def repaired(self) -> bool:
        """Whether a negative eigenvalue of the meat was replaced."""
        return bool(self._chosen.get("indefinite") and self._chosen["psd"] == "repair")

    @property
    def share_kept(self) -> float:
        """The kept pairs, as a share of all ``N (N - 1) / 2`` distinct pairs."""
        n = len(self._layout.entities)
        return self._connected[0] / max(n * (n - 1) // 2, 1)

    @property
    def cv_curve(self) -> pd.Series | None:
        """The cross-validation loss by M; None for ``CalibratedCov``."""
        if not self._thresholded:
            return None
        grid, _, loss = self._path
        return pd.Series(loss, pd.Index(grid[1:-1], name="threshold"), name="loss")

    @property
    def std_error_path(self) -> pd.DataFrame | None:
        """Standard errors at M = 0, 0.01, ..., inf; None for ``CalibratedCov``."""
        if not self._thresholded:
            return None
        grid, variances, _ = self._path
        errors = np.sqrt(np.where(variances < 0, np.nan, variances))
        return pd.DataFrame(
            errors, pd.Index(grid, name="threshold"), self._results.params.index
        )

    @cached_property
    def coefficients(self) -> pd.DataFrame | None:
        """What each standard error is made of; None for ``ThresholdCov``."""
        return breakdown.table(self._estimate)

    @cached_property
    def pesaran_cd(self) -> CDTest:
        """Pesaran's test of cross-sectional dependence in the residuals."""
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
        """Reasons for caution, in plain words."""
        notes, layout = self._estimate.all_notes, self._layout
        gaps = calendar.gaps(layout.periods)
        if gaps and not layout.stepped and layout.span == len(layout.periods):
            between = listing((f"{first} and {second}" for first, second in gaps), 3)
            notes.append(
                f"The periods have a gap between {between}. Lags count the periods "
                "that are present; give time_step= to count calendar distance."
            )
        if not layout.one_period and self._has_time_effects:
            notes.append(
                "Time effects force the residuals of each period to cancel, which "
                "biases Pesaran's CD downward. Do not rely on its p-value."
            )
        return notes

    @property
    def _has_time_effects(self) -> bool:
        if hasattr(self._results, "model"):
            return getattr(self._results.model, "time_effects", False)
        regression = self._estimate.sample.regression
        residuals = regression.totals(regression.residuals)
        sums = np.bincount(self._layout.period, residuals)
        return bool(np.abs(sums).sum() < 1e-5 * np.abs(residuals).sum())

    def pairs(self, top: int | None = None) -> pd.DataFrame:
        """One row for each kept unordered pair, strongest first.

        The columns are ``first``, ``second`` and ``strength``, from 0 to 1. Under
        ``CalibratedCov`` they are the correlated pairs within the groups found. With
        ``top``, only that many rows are ever held in memory.
        """
        if top is None and self._connected[0] > MOST_PAIRS:
            raise ValueError(
                f"{self._connected[0]:,} pairs were kept, too many to list. Ask for "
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
        groups = pd.Series(self._groups, self._layout.entities, name="cluster")
        return _sorted(groups) if self._layout.limits_pairs else groups

    @cached_property
    def _path(self) -> tuple[Floats, Floats, Floats]:
        return threshold.path(self._estimate)

    @cached_property
    def _connected(self) -> tuple[int, Ints]:
        n = len(self._layout.entities)
        return self._over_links(graph.connect, n, default=(0, np.arange(n)))

    @property
    def _groups(self) -> Ints:
        labels = pd.factorize(self._connected[1])[0]
        return np.argsort(np.argsort(-np.bincount(labels), kind="stable"))[labels]

    def _heat_map(self, most_pixels: int) -> tuple[Floats, pd.Index]:
        """The strengths as an image, and the entities in its order."""
        order = np.argsort(self._groups, kind="stable")
        size = min(len(order), most_pixels)
        pixel = np.argsort(order) * size // len(order)
        image = self._over_links(graph.heat_map, pixel, default=np.zeros((size, size)))
        return image, self._layout.entities[order]

    @cached_property
    def _links(self) -> tuple[Any, Any]:
        return METHODS[self._estimate.method].links(self._estimate)

    @property
    def _no_pairs(self) -> str:
        """Why no pair is kept, in a sentence."""
        if self._thresholded:
            return f"No pair of entities passes the threshold M={self.threshold:g}."
        return (
            "No groups can be seen: none found on some periods holds up on the others. "
            "The standard errors need no groups, and allow for shared shocks anyway."
        )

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
            "Panel": f"N={len(layout.entities):,}, T={len(layout.periods):,}",
        }
        if self._thresholded:
            how = "cross-validated" if self._chosen["cross_validated"] else "fixed"
            facts["Threshold"] = f"{self.threshold:g} ({how})"
            facts["Bandwidth"] = f"{self.bandwidth:g}"
            facts["Meat repaired"] = "yes" if self.repaired else "no"
        elif self.coefficients is None:  # as stored by release 0.1
            facts["Degrees of freedom"] = dof_listing(self._results.dof)
        sizes = np.bincount(self._groups)
        if self._thresholded:
            facts["Pairs kept"] = f"{self._connected[0]:,} ({self.share_kept:.1%})"
            facts["Connected groups"] = f"{len(sizes):,} (the largest has {sizes[0]:,})"
        elif self._connected[0]:
            largest = listing(layout.entities[self._groups == 0])
            facts["Groups"] = f"{(sizes > 1).sum():,}; the largest is {largest}"
        else:
            facts["Groups"] = self._no_pairs
        if self._connected[0] and not layout.one_period:
            strongest = self.pairs(top=3).itertuples(index=False)
            pairs = (f"{a} - {b} {s:.2f}" for a, b, s in strongest)
            facts["Strongest pairs"] = listing(pairs)
        if not layout.one_period:
            cd = self.pesaran_cd
            facts["Pesaran's CD"] = (
                "undefined" if np.isnan(cd.stat) else f"{cd.stat:.2f} (p={cd.pval:.3f})"
            )
        return facts

    def _explained(self) -> tuple[pd.DataFrame | None, list[str]]:
        """The first coefficients as a table, and the sentences and notes after it."""
        found = self.coefficients
        notes = self.notes
        if self._estimate.version < METHODS[self._estimate.method].VERSION:
            notes.append(
                "These are the stored numbers of an earlier method. For today's, and "
                "what they are made of, call with_cov(results, 'calibrated')."
            )
        if found is None:
            return None, notes
        first = found.head(_MOST_SHOWN)
        explained = first.dropna(subset="prior_share")
        text = [breakdown.sentence(name, row) for name, row in explained.iterrows()]
        if len(found) > len(first):
            text.append(f"{len(found) - len(first)} more are in .coefficients.")
        return breakdown.shown(first), text + notes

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
        Fitted with ``ThresholdCov`` or ``CalibratedCov``.

    Returns
    -------
    Diagnostics
        Print it for an overview. It has ``coefficients``, ``threshold``,
        ``bandwidth``, ``share_kept``, ``repaired``, ``cv_curve``, ``std_error_path``,
        ``pesaran_cd``, ``notes``, ``pairs()`` and ``clusters()``.
    """
    return Diagnostics(results)
