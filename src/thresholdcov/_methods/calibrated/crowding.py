"""The size of a cell's error may depend on its number of rows.

A shock to the whole cell counts for more in a crowded one. Weights can undo that, and
rows that stand alone may be the noisier, so the residuals decide.
"""

from __future__ import annotations

import numpy as np
from scipy import special

from ..._common.numerics import EMPTY, TINY, Floats
from .lives import Lives

POWERS = np.arange(-2, 0.1, 0.25)  # of the rows, if crowded cells are no noisier
_HEAVY = 0.25  # leverage above the median, at which a slope can absorb a whole cell
_ODDS = 1e-3  # of each: the fit takes most from crowded cells, which then look quiet


def sizes(
    lives: Lives, u: Floats, q: Floats, rows: Floats, level: Floats, own: float
) -> Floats:
    """The standard deviation of each cell's error, with a mean square of 1.

    ``own`` is a row's variance inside its cell. A shock to a cell, or an entity's
    effect, adds a multiple of ``level``. The effects and scales are integrated out.
    """
    u, rows, level = (z[lives.order] for z in (u, rows, level))
    leverage = lives.by_entity(np.einsum("kn,kn->n", q, q)[lives.order])

    def refit(precision: Floats) -> tuple[Floats, Floats]:
        information = lives.by_entity(precision * level**2) + TINY
        effect = lives.by_entity(precision * level * u) / information
        left = u - level * effect[lives.entity]
        return lives.by_entity(precision * left**2), information

    # An entity says nothing if its effect fits it exactly, or a slope rests on it.
    telling = (1 - (leverage - np.median(leverage)) / _HEAVY).clip(0, 1)
    telling *= refit(np.ones(len(u)))[0] > EMPTY * np.mean(u**2)
    shock = max(np.mean(u**2) - own, 0) / np.mean(level**2)
    shapes = np.vstack(
        [np.log(own + shock * level**2 + TINY), np.outer(POWERS, np.log(rows))]
    )
    log_chance = np.log(np.r_[1, np.full(len(POWERS), _ODDS)])
    for at, shape in enumerate(shapes):
        squares, information = refit(np.exp(-shape))
        misfit = (lives.length - 1) * np.log(squares + TINY) + np.log(information)
        log_chance[at] -= telling @ (misfit + lives.by_entity(shape)) / 2
    variance = np.exp(special.softmax(log_chance) @ shapes)
    return np.sqrt(variance / variance.mean())
