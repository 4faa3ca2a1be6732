"""The scale on which each cell's price moves. One for all would be far too coarse downtown."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sdu_opt.model.arrays import Indices, Mask, Vector, Vector32
from sdu_opt.solvers.lagrangian.parameters import TUNING
from sdu_opt.solvers.lagrangian.scaling import Tables

_SAMPLE = 1000  # cells, for the typical distance
_LEAST = 1e-3  # of the mean, so that a cell with no cost and no load still has a scale


@dataclass(frozen=True)
class Scales:
    """What is known of the cells' scales after some rounds.

    Attributes:
        typical: What each cell would pay at the median distance to an open site.
        advantage: Each cell's largest, smoothed over the rounds.
        boost: Doubles while the cell's price runs into its ceiling, and fades when it does not.
        mean_price: The mean q of the open sites.
    """

    tables: Tables
    typical: Vector
    advantage: Vector
    boost: Vector
    mean_price: float = 0.0

    @property
    def hard(self) -> bool:
        """Whether overflow is so dear that its price says nothing about q."""
        return self.tables.price > TUNING.hard_price * self.typical.mean()

    @cached_property
    def going_price(self) -> float:
        """About the most that a unit of load is likely to be priced at."""
        guess = TUNING.going_costs * self.typical.mean() + TUNING.going_prices * self.mean_price
        return min(self.tables.price, guess)

    @cached_property
    def cell(self) -> Vector:
        scale = self.advantage + TUNING.cost_scale * self.typical
        scale += TUNING.load_scale * self.going_price * self.tables.size
        return self.boost * (scale + _LEAST * scale.mean())

    def after_steps(self, held_back: Mask, mean_price: float) -> "Scales":
        faded = np.maximum(TUNING.memory * self.boost, 1)
        boost = np.where(held_back, 2 * self.boost, faded)
        return replace(self, boost=boost, mean_price=mean_price)

    def after_pricing(self, advantage: Vector32) -> "Scales":
        smoothed = TUNING.memory * self.advantage + (1 - TUNING.memory) * advantage
        return replace(self, advantage=smoothed)


def first_scales(tables: Tables, sites: Indices) -> Scales:
    """From the distances to the sites of some deployment."""
    rate = tables.costs.rate
    distance = tables.problem.distance[:: 1 + len(rate) // _SAMPLE, sites].min(axis=1)
    distance = distance[(distance > 0) & (distance <= 1)]
    typical = rate * (np.median(distance) if len(distance) else 0.0)
    typical += _LEAST * (typical.mean() or 1 / _LEAST)
    return Scales(tables, typical, typical, np.ones(len(rate)))
