"""What a reader of the calibrated method should know, in plain words."""

from __future__ import annotations

from ..._common.messages import listing
from ..._panel.sample import Sample
from .contrast import Calibration

_FEW_DOF = 12
_SEVERAL = 2.5  # entities; fewer have next to nobody to share a shock with


def is_unseen(found: Calibration) -> bool:
    return found.entities > _SEVERAL and found.readings < 1


def is_thin(found: Calibration) -> bool:
    return found.entities > _SEVERAL and not is_unseen(found) and found.dof < _FEW_DOF


def cautions(sample: Sample, found: list[Calibration]) -> list[str]:
    blind, thin = [], []
    for name, one, shown in zip(
        sample.regression.names, found, sample.focus, strict=True
    ):
        if shown and is_unseen(one):
            blind.append(name)
        elif shown and is_thin(one):
            thin.append(name)
    remedy = "If you know the groups in which shocks or treatment come, pass clusters=."
    if sample.layout.cluster_codes is not None:
        remedy = "The clusters are too few to settle it; pass finer ones if you can."
    notes = []
    if blind:
        notes.append(
            f"For {listing(blind)}, the data cannot show directly whether entities "
            "share shocks: the fit absorbs the evidence, as with an event study, a "
            "trending regressor or a very short panel. The standard errors rest on "
            f"what is left, and can miss weak or wide shocks. {remedy}"
        )
    if thin:
        notes.append(
            f"For {listing(thin)}, the data can hardly show whether entities share "
            "shocks: only a few independent swings over time bear on it, which leaves "
            f"under {_FEW_DOF} degrees of freedom. {remedy}"
        )
    return notes
