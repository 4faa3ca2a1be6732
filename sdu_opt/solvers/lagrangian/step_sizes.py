"""A scale for each cell, which sets its step size. One for all cells would be far too coarse where
they are dense."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sdu_opt.model.arrays import Indices, Mask, Vector, Vector32
from sdu_opt.model.usable import usable
from sdu_opt.solvers.lagrangian.scaling import ScaledProblem

_SAMPLE = 1000  # cells, for the typical distance
_LEAST = 1e-3  # of the mean, so that a cell with no cost and no load still has a scale
_MEMORY = 0.7  # the share of a scale's history that is kept each round

# A cell's scale is its largest gain, plus this much of its typical cost and this much of its load
# at the effective price. The gain alone would vanish where two sites tie.
_COST_WEIGHT = 0.7
_LOAD_WEIGHT = 0.06
# The effective price is at most this many typical costs plus this many times the mean q. The huge
# price of a hard limit would otherwise make every step huge.
_TYPICAL_COSTS = 30.0
_MEAN_QS = 10.0
_HARD_PRICE = 1e4  # an overflow price above this many typical costs acts as a hard limit


@dataclass(frozen=True)
class CellScales:
    """What is known of the cells' scales after some rounds.

    Attributes:
        typical: What each cell would pay at the median distance to an open site.
        gain: Minus each cell's least reduced cost, smoothed over the rounds.
        boost: Doubles while the cell's u runs into its ceiling, and fades when it does not.
        mean_q: That of the open sites.
    """

    scaled: ScaledProblem
    typical: Vector
    gain: Vector
    boost: Vector
    mean_q: float = 0.0

    @property
    def hard(self) -> bool:
        """Whether overflow is so dear that its price says nothing about q."""
        return self.scaled.price > _HARD_PRICE * self.typical.mean()

    @cached_property
    def effective_price(self) -> float:
        """About the most that any q is likely to be. It is at most the price of overflow."""
        guess = _TYPICAL_COSTS * self.typical.mean() + _MEAN_QS * self.mean_q
        return min(self.scaled.price, guess)

    @cached_property
    def cell(self) -> Vector:
        scale = self.gain + _COST_WEIGHT * self.typical
        scale += _LOAD_WEIGHT * self.effective_price * self.scaled.size
        return self.boost * (scale + _LEAST * scale.mean())

    def after_steps(self, at_ceiling: Mask, mean_q: float) -> "CellScales":
        faded = np.maximum(_MEMORY * self.boost, 1)
        boost = np.where(at_ceiling, 2 * self.boost, faded)
        return replace(self, boost=boost, mean_q=mean_q)

    def after_pricing(self, gain: Vector32) -> "CellScales":
        smoothed = _MEMORY * self.gain + (1 - _MEMORY) * gain
        return replace(self, gain=smoothed)


def first_scales(scaled: ScaledProblem, sites: Indices) -> CellScales:
    """From the distances to the sites of some deployment."""
    rate = scaled.costs.rate
    distance = scaled.problem.distance[:: 1 + len(rate) // _SAMPLE, sites].min(axis=1)
    distance = distance[(distance > 0) & usable(distance)]
    typical = rate * (np.median(distance) if len(distance) else 0.0)
    typical += _LEAST * (typical.mean() or 1 / _LEAST)
    return CellScales(scaled, typical, typical, np.ones(len(rate)))
