"""A scale for each cell, which sets its step size. One for all cells would be far too coarse where
they are dense."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sdu_opt.model.arrays import Indices, Mask, Vector, Vector32
from sdu_opt.solvers.lagrangian.parameters import TUNING
from sdu_opt.solvers.lagrangian.scaling import ScaledProblem

_SAMPLE = 1000  # cells, for the typical distance
_LEAST = 1e-3  # of the mean, so that a cell with no cost and no load still has a scale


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
        return self.scaled.price > TUNING.hard_price * self.typical.mean()

    @cached_property
    def effective_price(self) -> float:
        """About the most that any q is likely to be. It is at most the price of overflow."""
        guess = TUNING.going_costs * self.typical.mean() + TUNING.going_prices * self.mean_q
        return min(self.scaled.price, guess)

    @cached_property
    def cell(self) -> Vector:
        scale = self.gain + TUNING.cost_scale * self.typical
        scale += TUNING.load_scale * self.effective_price * self.scaled.size
        return self.boost * (scale + _LEAST * scale.mean())

    def after_steps(self, at_ceiling: Mask, mean_q: float) -> "CellScales":
        faded = np.maximum(TUNING.memory * self.boost, 1)
        boost = np.where(at_ceiling, 2 * self.boost, faded)
        return replace(self, boost=boost, mean_q=mean_q)

    def after_pricing(self, gain: Vector32) -> "CellScales":
        smoothed = TUNING.memory * self.gain + (1 - TUNING.memory) * gain
        return replace(self, gain=smoothed)


def first_scales(scaled: ScaledProblem, sites: Indices) -> CellScales:
    """From the distances to the sites of some deployment."""
    rate = scaled.costs.rate
    distance = scaled.problem.distance[:: 1 + len(rate) // _SAMPLE, sites].min(axis=1)
    distance = distance[(distance > 0) & (distance <= 1)]
    typical = rate * (np.median(distance) if len(distance) else 0.0)
    typical += _LEAST * (typical.mean() or 1 / _LEAST)
    return CellScales(scaled, typical, typical, np.ones(len(rate)))
