"""What a reader of the calibrated method should know, in plain words."""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np

from ..._common.messages import listing
from ..._panel.effects import n_levels
from ..._panel.own_clusters import groupings
from ..._panel.sample import Sample
from .contrast import Calibration

_MOSTLY = 0.5
_SEVERAL = 2.5  # entities; fewer have next to nobody to share a shock with
_CLEARLY = 1.1  # the low end of the factor, from which the data show shared shocks
_NEARLY_ALL = 0.9  # of the entities


def rests_on_prior(prior_share: float, entities: float = np.inf) -> bool:
    return entities > _SEVERAL and prior_share > _MOSTLY


def shows_sharing(lowest_factor: float, prior_share: float) -> bool:
    return lowest_factor > _CLEARLY and not rests_on_prior(prior_share)


def on_single_periods(sample: Sample) -> list[str]:
    layout = sample.layout
    some = np.empty(len(layout.entities), layout.period.dtype)
    some[layout.entity] = layout.period
    again = np.bincount(layout.entity, layout.period != some[layout.entity])
    once = np.count_nonzero(again == 0)
    if once < _NEARLY_ALL * len(again):
        return []
    return [
        f"{once:,} of the {len(again):,} entities are seen in one period only, as in a "
        "repeated cross-section, so shocks that last cannot be seen and the standard "
        "errors may be far too small. Pass as entity the unit that is seen again and "
        "in which treatment comes, such as the state; it may have many rows a period."
    ]


def on_own_clusters(sample: Sample) -> list[str]:
    """Which clusters of the fit's own covariance were used, and which were not."""
    own = groupings(sample.regression, sample.layout)
    used = [_clusters(name, n_levels(codes)) for name, codes in own]
    return [
        *(f"No interval is shorter than the one from the fit's own {z}." for z in used),
        *(
            f"The fit's own {_clusters(*each)} split entities, and were not used."
            for each in sample.regression.own_splitting
        ),
    ]


def _clusters(name: Hashable, count: int) -> str:
    return f"{count:,} clusters" + ("" if name is None else f" by {name}")


def cautions(sample: Sample, found: list[Calibration]) -> list[str]:
    notes, levels, swings = on_single_periods(sample), [], []
    for name, one, shown in zip(sample.names, found, sample.focus, strict=True):
        if shown and one.lasting > _MOSTLY:
            levels.append(name)
        elif shown and rests_on_prior(one.prior_share, one.entities):
            swings.append(name)
    remedy = "If you know which entities were treated together, pass them as clusters=."
    if sample.layout.shared_clusters is not None:
        remedy = "Your clusters are too few to settle this; pass finer ones if you can."
    if levels:
        notes.append(
            f"For {listing(levels)}, the estimate compares the lasting levels of "
            "different entities. If hidden groups differ both in the regressor and in "
            "their level, no residual can show it, and the interval may be far too "
            f"short. Its width rests mostly on the prior. {remedy}"
        )
    if swings:
        notes.append(
            f"For {listing(swings)}, a shock that many entities share would look much "
            "like an effect, so the residuals can hardly show it. That is usual in an "
            "event study, with a trending regressor or in a short panel. The width of "
            "the interval therefore rests mostly on the prior, which caution= varies. "
            f"{remedy}"
        )
    return notes
