"""Panels with no evidence on shared shocks, on which any number would be a guess."""

from __future__ import annotations

from itertools import compress

import numpy as np

from ..._common.messages import NAME_THE_PANEL, NoEvidence, listing
from ..._common.numerics import Bools, Ints
from ..._panel.absorbing import net
from ..._panel.agreement import nested
from ..._panel.cells import Cells
from ..._panel.effects import between, crossed, n_levels
from ..._panel.model_effects import Effects, model_effects
from ..._panel.regression import LEAST_SQUARES
from ..._panel.sample import Sample
from .floor import known_groups

_SMALL_PART = 1 / 3  # of the periods, in which a person of a survey is seen at most
_NEARLY_ALL = 0.95  # of a regressor: other absorbed effects blur the rest


def check(sample: Sample) -> None:
    if sample.layout.one_period:
        hint = NAME_THE_PANEL if sample.regression.implied else ""
        raise ValueError(
            "CalibratedCov needs a panel, of at least 2 periods, to see which entities "
            "move together, and these data have 1. For a cross-section use robust or "
            "clustered errors, or Conley's: ThresholdCov with threshold=0, "
            f"coordinates= and radius=. {hint}".strip()
        )
    if sample.regression.averages is not None and not sample.regression.y.any():
        raise NoEvidence(
            "The estimates and the effect's paths fit these data exactly, so nothing "
            "shows their noise. Add entities to compare with, or earlier periods."
        )
    if not known_groups(sample):
        _check_two_periods(sample)
        _check_passers_by(sample)


def _check_two_periods(sample: Sample) -> None:
    layout = sample.layout
    if len(layout.periods) > 2:
        return
    if any(nested(codes, layout.entity) for codes in model_effects(sample).sets):
        exact = sample.regression.kind == LEAST_SQUARES
        raise NoEvidence(
            "With two periods and entity effects or differences, each entity moves "
            "once, so CalibratedCov cannot tell a shock that entities share from an "
            "effect. Pass the groups in which treatment came as clusters=, or use "
            f"{'JackknifeCov' if exact else 'MultiwayCov'} if entities are independent."
        )


def _check_passers_by(sample: Sample) -> None:
    """As with the people of a survey, and a law that their states pass."""
    layout = sample.layout
    n_entities, n_periods = len(layout.entities), len(layout.periods)
    full = len(layout.entity) == n_entities * n_periods and not layout.repeats
    if full or sample.regression.averages is not None:
        return
    lives = np.bincount(Cells(layout).codes // n_periods)
    if np.median(lives) > max(_SMALL_PART * n_periods, 1):
        return
    effects = model_effects(sample)
    for codes in effects.sets:
        count = n_levels(codes)
        if count < n_entities and (coarse := _come_by(sample, effects, codes)).any():
            names = compress(sample.regression.names, coarse)
            raise NoEvidence(
                "Most entities are seen in few of the periods, and all that moves "
                f"{listing(names)} is the period and an effect of {count:,} levels, "
                "such as the state. CalibratedCov cannot see a state's shocks last in "
                "entities that do not. Pass the state as entity, which may have many "
                "rows in a period, or as clusters=."
            )


def _come_by(sample: Sample, effects: Effects, codes: Ints) -> Bools:
    """The slopes in the focus that vary by these levels and the period together."""
    regression, period = sample.regression, sample.layout.period
    cells, found = crossed([codes, period]), np.zeros(len(regression.names), bool)
    if 2 * n_levels(cells) > len(cells):  # Any regressor would seem to.
        return found
    found[regression.shown] = sample.slopes_in_focus
    found &= ~effects.columns
    x = net(regression.x[:, found], effects.sets, regression.root).T
    by_cell, by_period = (between(x, z, regression.root) for z in (cells, period))
    found[found] = 1 - by_cell < (1 - _NEARLY_ALL) * (1 - by_period) - 1e-6
    return found
