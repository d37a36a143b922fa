"""The regression as a deletion sees it.

Effects that are nested in the clusters leave with their cluster, so they are removed
once. The other effects have to be estimated again, so they become regressors.
"""

from __future__ import annotations

from dataclasses import replace
from itertools import compress
from typing import NamedTuple

import numpy as np

from ..._common.messages import listing
from ..._common.numerics import Floats, Ints
from ..._panel import effects
from ..._panel.agreement import nested
from ..._panel.sample import Sample
from ..._panel.small_sample import model_effects

MOST_CELLS = 2 * 10**8  # rows times columns: 1.6 GB a copy
MOST_WORK = 5 * 10**11  # rows times columns squared
WORK_A_SECOND = 3 * 10**9
_ROWS = 2**12  # handled at once
_SPANNED = 1e-11  # an eigenvalue of unit columns that is only rounding
_UNFITTED = 1e-6  # the share of the residuals that shows effects were not fitted so


class Design(NamedTuple):
    clusters: Ints
    inside: list[Ints]  # the sets of effects that are nested in them
    across: list[Ints]  # the others

    @classmethod
    def of(cls, sample: Sample, clusters: Ints) -> Design:
        """Or a quick refusal, if exact deletions are out of reach."""
        regression = sample.regression
        found = model_effects(sample, sample.regressors, [clusters])
        inside = [codes for codes in found.sets if nested(codes, clusters)]
        across = [codes for codes in found.sets if not nested(codes, clusters)]
        residuals, root = regression.residuals, regression.root
        fitted = [
            effects.between(residuals, codes, root)[0] < _UNFITTED
            for codes in inside + across
        ]
        if found.unnamed or not all(fitted[len(inside) :]):
            raise ValueError(
                "The jackknife must estimate the model's effects again, and cannot "
                "tell what they are. Pass the fitted model to with_cov, without "
                "extra_df, or use MultiwayCov."
            )
        design = cls(clusters, list(compress(inside, fitted)), across)
        cells, work = design.cost(sample)
        if cells > MOST_CELLS or work > MOST_WORK:
            n, k = regression.x.shape
            raise ValueError(
                f"The exact jackknife would estimate {k:,} coefficients, and "
                f"{cells // n - k:,} effects that are not nested in the clusters, "
                f"again on {n:,} rows. That is past its limit. Choose clusters in "
                "which the largest set of effects is nested, or use MultiwayCov."
            )
        return design

    def cost(self, sample: Sample) -> tuple[int, float]:
        """The numbers to hold, and the products to form."""
        (n, k), dummies = sample.regression.x.shape, sample.regression.effects
        width = k + sum(map(effects.n_levels, self.across))
        tested = k - (0 if dummies is None else dummies.sum())
        return n * width, width**2 * (n + tested * effects.n_levels(self.clusters) / 4)

    def basis(self, sample: Sample) -> tuple[Floats, Floats]:
        """(n, p) orthonormal columns, and the orthonormal regressors' (k, p) parts."""
        q, root = sample.regressors.T, sample.regression.root
        n, k = q.shape
        root = np.ones(n) if root is None else root
        columns = np.zeros((n, k + sum(int(codes.max()) + 1 for codes in self.across)))
        columns[:, :k], start = q, k
        for codes in self.across:
            length = np.sqrt(np.bincount(codes, root**2))
            columns[np.arange(n), codes.astype(np.intp) + start] = root / length[codes]
            start += len(length)
        if self.inside:
            columns /= root[:, None]
            columns = effects.demeaned(columns, self.inside, root**2)
            columns *= root[:, None]
        gram = columns.T @ columns
        values, vectors = np.linalg.eigh(gram)
        whiten = vectors[:, values > _SPANNED] / np.sqrt(values[values > _SPANNED])
        basis = columns[:, : whiten.shape[1]]
        for start in range(0, n, _ROWS):  # In place, since the array can be large.
            basis[start : start + _ROWS] = columns[start : start + _ROWS] @ whiten
        return basis, gram[:k] @ whiten


def without_nested_dummies(sample: Sample, parts: Floats) -> Sample:
    """Stop reporting the coefficients that rest on the effects nested in the clusters.

    The constant that ``PanelOLS`` adds back stays: it is the mean of those effects.
    """
    regression, rows = sample.regression, sample.contrasts
    rows = rows / np.linalg.norm(rows, axis=1, keepdims=True)
    kept = np.linalg.norm(rows @ parts, axis=1) > 1 - 1e-9
    kept |= sample.absorbed & (np.linalg.norm(parts) ** 2 > len(parts) - 1.5)
    if kept.all():
        return sample
    if not kept.any():
        raise ValueError(
            "Every coefficient is the effect of one cluster, so leaving a cluster out "
            "leaves nothing to compare. Give finer clusters."
        )
    hidden = ~regression.shown
    hidden[regression.shown] = ~kept
    note = (
        "Not reported, since they are effects that leave with their cluster: "
        f"{listing(compress(sample.names, ~kept))}."
    )
    regression = replace(regression, hidden=hidden, notes=(*regression.notes, note))
    focus, absorbed = sample.focus[kept], sample.absorbed[kept]
    return replace(sample, regression=regression, focus=focus, absorbed=absorbed)
