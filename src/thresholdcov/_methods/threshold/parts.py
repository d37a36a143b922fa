"""What the kept pairs do to each variance, and how many chance alone would keep."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy import fft

from ..._common.numerics import Floats
from ..._engine.patches import Taper
from ..._engine.tiles import Tiling, cluster_tiles
from ..._engine.workers import Runner
from ..._panel.sample import Sample
from .pairs import PairMatrices, ThresholdLinks

_MOST_ENTITIES = 300  # whose pairs give a share to about a percentage point


class _Task(NamedTuple):
    links: ThresholdLinks
    contrasts: Floats  # (m, k)
    along: tuple[Floats, Floats]  # their scores, and those of their partners
    soft: bool
    taper: Taper | None


def by_sign(
    links: ThresholdLinks, contrasts: Floats, soft: bool, runner: Runner
) -> Floats:
    """(2, m): what the kept pairs add to these contrasts' meats, and what they take."""
    scores, partners = (
        np.tensordot(contrasts, z, 1)
        for z in (links.pairs.scores, links.pairs.partners)
    )
    taper = getattr(runner.tiling, "taper", None)
    task = _Task(links, contrasts, (scores, partners), soft, taper)
    return sum(runner.map(_sign_task, task), np.zeros((2, len(contrasts))))


def _sign_task(given: _Task, task: Any, edge: int) -> Floats:
    (links, contrasts, along, soft, taper), found = given, 0.0
    for tile in task.split(edge):
        flat = np.flatnonzero(links.kept(tile))
        if soft:
            matrices, spread = (
                links.pairs.some_of(tile, flat)[0],
                np.abs(links.pairs.own),
            )
            first, second = tile.entities(flat)
            less = links.cutoff * np.sqrt(spread[..., first] * spread[..., second])
            matrices = np.sign(matrices) * (np.abs(matrices) - less).clip(0)
            values = np.einsum(
                "mbp,mb->mp", np.tensordot(contrasts, matrices, 1), contrasts
            )
        else:
            values = tile.left(along[0]) @ tile.right(along[1]).swapaxes(-1, -2)
            values = values.reshape(len(values), -1)[:, flat]
        if taper is not None:
            values *= taper.weights(tile).take(flat)
        found += 2 * np.array([values.clip(0).sum(1), values.clip(max=0).sum(1)])
    return found + np.zeros((2, len(contrasts)))


def independent_scores(sample: Sample) -> Floats:
    """(k, entities, T) scores, with each entity's residuals made its own.

    Each of their cosines gets a random sign, which keeps their persistence.
    """
    layout, rng = sample.layout, np.random.default_rng(0)
    some = rng.permutation(len(layout.entities))[:_MOST_ENTITIES]
    residuals = sample.regression.residuals
    sums, counts = layout.spread(np.array([residuals, np.ones(len(residuals))]))[
        :, some
    ]
    cosines = fft.dct(sums / np.sqrt(counts.clip(1)), norm="ortho")
    flipped = fft.idct(cosines * rng.choice([-1, 1], cosines.shape), norm="ortho")
    regressors = layout.spread(sample.regressors[: sample.basis.n_focus])[:, some]
    return regressors * flipped / np.sqrt(counts.clip(1)) / np.abs(residuals).max()


def share_kept(pairs: PairMatrices, cutoff: float) -> float:
    links, (k, n, n_periods) = ThresholdLinks.of(pairs, cutoff), pairs.scores.shape
    tiling = Tiling.plan(cluster_tiles(np.array([n])), k, n_periods)
    tiles = (tile for task in tiling.tasks() for tile in task.split(tiling.tile_edge))
    return sum(int(links.kept(tile).sum()) for tile in tiles) / max(tiling.n_pairs, 1)
