"""Separate equations that were fitted as one model. Each is calibrated on its own.

The stack is first rewritten: every block gets orthonormal regressors of its own, and
residuals of unit size. Nothing after that can depend on a block's units.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ..._common.numerics import TINY, Bools, Floats, Ints, group_sums, power_of_two
from ..._panel.absorbing import net, spanning
from ..._panel.agreement import nested
from ..._panel.effects import crossed
from ..._panel.model_effects import model_effects
from ..._panel.sample import Sample
from .contrast import Calibration, combined
from .correlation import spliced, stack_covariance
from .equation import Equation, relabelled, rewritten
from .floor import Floor

_LEAK = 1e-9  # the share of an influence that rounding puts in other blocks
_CANCELLED = 1e-6  # of the terms that a combination has in a block


class Stack:
    """A *direction* combines the blocks' regressors. It acts as an ``Equation``."""

    def __init__(self, sample: Sample, blocks: Ints) -> None:
        self._sample, self._blocks, regression = sample, blocks, sample.regression
        q, u, root = sample.regressors.T, regression.residuals, regression.root
        self._u, bases, contrasts = np.zeros(len(u)), [], []
        whole, covered = (sample.contrasts**2).sum(axis=1), np.zeros(len(sample.names))
        for block in range(blocks.max() + 1):
            at = blocks == block
            apart = all(nested(codes, 1 * at) for codes in regression.removed)
            shared = [] if apart else [codes[at] for codes in regression.removed]
            basis = net(q[at], shared, None if root is None else root[at])
            bases.append(basis @ spanning(basis, _LEAK))
            unit, count = power_of_two(u[at]), regression.observations[at].sum()
            unit *= np.sqrt(np.sum((u[at] / unit) ** 2) / count) or 1
            self._u[at], part = u[at] / unit, sample.contrasts @ (q[at].T @ bases[-1])
            share = (part**2).sum(axis=1) / whole
            contrasts.append(part * unit * (share > _LEAK)[:, None])
            covered += share
        self._contrasts, self._covered = np.hstack(contrasts), covered > 1 - 1e-6
        self._owner = np.repeat(np.arange(len(bases)), [z.shape[1] for z in bases])
        self._bases = bases
        self._alone = [self._block(block) for block in range(len(bases))]
        cells = crossed([sample.layout.entity, sample.layout.period])
        self._overlapping = not nested(cells[blocks >= 0], blocks[blocks >= 0])

    def _part(self, at: Bools, q: Floats) -> Sample:
        """The sample that these rows make, with these regressors."""
        regression = self._sample.regression
        removed, held = (
            [crossed([codes[at], self._blocks[at]]) for codes in sets]
            for sets in (regression.removed, regression.held)
        )
        unnamed = round(self._unnamed * at.mean())
        return rewritten(self._sample, at, q, self._u[at], removed, held, unnamed)

    @cached_property
    def _unnamed(self) -> int:
        regression = self._sample.regression
        return (
            model_effects(self._sample).unnamed
            if regression.stated
            else regression.extra_df
        )

    def _block(self, block: int) -> Equation | None:
        """None if it would be refused alone."""
        try:
            sample = self._part(self._blocks == block, self._bases[block])
        except ValueError:
            return None
        return None if sample.layout.one_period else Equation(sample)

    @cached_property
    def _as_fitted(self) -> Equation:
        return Equation(self._sample)

    @cached_property
    def _together(self) -> Equation:
        """All the blocks, as one panel."""
        blocks = self._blocks[self._blocks >= 0]
        q = np.zeros((len(blocks), len(self._owner)))
        for block, basis in enumerate(self._bases):
            q[np.ix_(blocks == block, self._owner == block)] = basis
        return Equation(self._part(self._blocks >= 0, q))

    def directions(self, weights: Floats) -> Floats:
        rows, terms = (
            weights @ self._contrasts,
            np.abs(weights) @ np.abs(self._contrasts),
        )
        left, size = (group_sums(z.T**2, self._owner).T for z in (rows, terms))
        return rows * (left > _CANCELLED**2 * size)[..., self._owner]

    def calibrate(self, weights: Floats, caution: float) -> Calibration:
        direction = self.directions(weights)
        # It may rest on the effects of rows that are in no block.
        if weights[~self._covered].any() or not direction.any():
            return self._as_fitted.calibrate(weights, caution)
        involved = {
            int(block): self._alone[block] for block in self._owner[direction != 0]
        }
        alone = {block: each for block, each in involved.items() if each is not None}
        if len(alone) < len(involved) or (len(alone) > 1 and not self._overlapping):
            return self._relabelled(self._together, direction, caution)
        found = [
            self._relabelled(z, direction[self._owner == b], caution)
            for b, z in alone.items()
        ]
        if len(found) == 1:
            return found[0]
        parts = direction * (self._owner == np.array(list(alone))[:, None])
        scores = weights @ self._sample.contrasts @ self._scores
        return combined(found, parts @ self.pilot @ parts.T, self._floor, scores)

    @cached_property
    def _scores(self) -> Floats:
        return group_sums(self._sample.scores.T, self._sample.layout.entity).T

    @cached_property
    def _floor(self) -> Floor:
        return Floor(self._sample)

    def _relabelled(
        self, equation: Equation, direction: Floats, caution: float
    ) -> Calibration:
        found = equation.calibrate(direction, caution)
        return relabelled(found, equation.sample.layout, self._sample.layout)

    @cached_property
    def pilot(self) -> Floats:
        """Within each block, it is the block's own."""
        if self._overlapping:
            rows = (self._blocks == block for block in range(len(self._bases)))
            whole = stack_covariance(
                self._sample.layout, self._u, zip(rows, self._bases, strict=True)
            )
        else:
            whole = self._together.pilot_of_coefficients
        every = np.eye(len(self._owner))
        own = (
            (every[self._owner == block], each.pilot_of_coefficients)
            for block, each in enumerate(self._alone)
            if each is not None
        )
        return spliced(whole + TINY * every, own)

    def evidence(self, rows: Floats) -> float:
        blocks = np.unique(self._owner[rows.any(axis=0)])
        if len(blocks) == 1 and (alone := self._alone[blocks[0]]) is not None:
            return alone.evidence(alone.directions(rows[:, self._owner == blocks[0]]))
        layout = self._sample.layout
        return max(len(layout.entities), len(layout.periods))
