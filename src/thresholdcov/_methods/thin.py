"""Estimates of staggered adoption that rest on too few entities to cluster."""

from __future__ import annotations

from itertools import compress

import numpy as np

from .._common.messages import listing
from .._common.numerics import Bools, Floats, effective_count, group_sums
from .._panel.agreement import nested
from .._panel.sample import Sample

FEW = 10  # clusters in effect, with which a clustered 5% test rejects about 8%


def _thin(sample: Sample) -> Bools:
    """The coefficients whose squared weights lie mostly in a few clusters."""
    regression, layout = sample.regression, sample.layout
    if (averages := regression.averages) is None:
        return np.zeros(len(sample.names), bool)
    if "thin" not in sample.memo:
        pieces = averages.pieces(regression.shown)
        lengths = np.hstack([np.linalg.norm(a, axis=2) for _, a in pieces]).T
        if regression.root is not None:
            lengths *= averages.by_entity(regression.root)[:, None]
        known = layout.cluster_codes
        given = [layout.entity if known is None else known[layout.entity]]
        given += sample.dimensions.codes if sample.dimensions else ()
        counts = [
            [*map(effective_count, group_sums(lengths, averages.by_entity(z)).T ** 2)]
            for z in given
            if nested(layout.entity, z)
        ]
        sample.memo["thin"] = np.min(counts, axis=0).round(6) < FEW
    return sample.memo["thin"]


def rests_on_few(sample: Sample, weights: Floats, joint: bool) -> Bools:
    """The thin coefficients in a joint test, or in a row that they mostly make up."""
    thin, size = _thin(sample), np.abs(weights)
    rows = joint | (2 * size @ thin >= size.sum(axis=1))
    return thin & size[rows].any(axis=0)


def note(sample: Sample, chosen: Bools | None = None) -> list[str]:
    thin = _thin(sample) if chosen is None else chosen
    if not thin.any():
        return []
    return [
        f"Few treated entities or clusters, or few to compare with, carry "
        f"{listing(compress(sample.names, thin))}. This estimator cannot see their "
        f"noise, so its tests reject too often. Use {_window(sample)}CalibratedCov."
    ]


def _window(sample: Sample) -> str:
    """The widest around adoption that has no such coefficient."""
    if (stated := sample.regression.event_times) is None or not stated.times:
        return ""
    times = np.array([stated.times[name] for name in sample.names])
    thin = times[_thin(sample)]
    first = thin[thin < 0].max(initial=-np.inf)
    inside = times[(first < times) & (times < thin[thin >= 0].min(initial=np.inf))]
    return f"window=({inside.min():g}, {inside.max():g}), or " if inside.size else ""
