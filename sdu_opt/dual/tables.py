"""A problem's arrays in units that suit float32, as the compiled loops take them."""

import math
from typing import Any, NamedTuple

import numpy as np

from sdu_opt.model.arrays import Given, Indices, Matrix, Matrix32, Vector
from sdu_opt.model.deployment import Deployment
from sdu_opt.model.objective import FIT
from sdu_opt.model.problem import Problem

# The price that stands in for an infinite one. A bound under a lower price is still a bound.
PROHIBITIVE = 1e15


class Costs(NamedTuple):
    """The parts of ``Problem.pair_cost``."""

    distance: Given
    rate: Vector
    home: Indices
    move: float


class Tables:
    """The problem, scaled by powers of two so that a typical cell's cost and workload are near 1.

    Attributes:
        unit: The expense that 1 stands for.
        price: The price of overflow.
        capacity: Raised by the rounding that a load may exceed it by, so that a bound allows that.
        size: Each cell's workload, summed over the scenarios.
        by_size: The cells, from the heaviest down.
    """

    def __init__(self, problem: Problem, expense: float) -> None:
        """``expense`` is roughly that of a good deployment."""
        self.problem = problem
        cells, _, self.periods = problem.shape
        self.unit = _power_of_two(expense / cells)
        load_unit = _power_of_two(problem.workload.sum() / cells)
        self.costs = Costs(
            problem.distance,
            problem.cell_rate / self.unit,
            problem.home,
            problem.move_cost / self.unit,
        )
        self.opening = problem.opening / self.unit
        self.price = min(problem.overflow_price * load_unit / self.unit, PROHIBITIVE)
        self.workload = problem.workload / load_unit
        self.capacity = problem.capacity * ((1 + 2 * FIT) / load_unit)
        self.workload32 = single(self.workload)
        self.capacity32 = single(self.capacity)
        self.size = self.workload.sum(axis=1)
        self.by_size = np.argsort(-self.size, kind="stable")

    def pair_cost(self, cells: Any, sites: Any) -> Any:
        """``Problem.pair_cost`` in these units, and finite."""
        return np.minimum(self.problem.pair_cost(cells, sites) / self.unit, PROHIBITIVE)

    def paid(self, deployment: Deployment) -> Vector:
        """Each cell's cost at its site."""
        return self.pair_cost(np.arange(len(self.size)), deployment.assignment)


def single(values: Matrix) -> Matrix32:
    """A float32 copy for iterating, clear of subnormal numbers, which are slow."""
    copy = values.astype(np.float32)
    copy[copy < 1e-15] = 0
    return copy


def _power_of_two(value: float) -> float:
    return 2.0 ** round(math.log2(value)) if value > 1e-200 else 1.0
