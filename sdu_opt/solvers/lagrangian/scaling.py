"""A problem's arrays in units that suit float32, as the compiled loops take them."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from sdu_opt.model.arrays import Given, Indices, Matrix, Matrix32, Vector
from sdu_opt.model.objective import FIT
from sdu_opt.model.problem import ROUNDING, Problem
from sdu_opt.solvers.lagrangian.site_blocks import site_blocks
from sdu_opt.solvers.simple_bounds import largest_sums

# The price that stands in for an infinite one. A bound under a lower price is still a bound.
PROHIBITIVE = 1e15

_BLOCK = 50_000  # pairs at a time, so that they stay in the cache


class Costs(NamedTuple):
    """The parts of ``Problem.pair_cost``."""

    distance: Given
    rate: Vector
    home: Indices
    move: float


class ScaledProblem:
    """The problem, scaled by powers of two so that a typical cell's cost and workload are near 1.

    Attributes:
        unit, load_unit: The expense that 1 stands for, and the load.
        price: The price of overflow.
        counts: The numbers of sites, without those that are too few for a hard capacity.
        capacity: Raised by the rounding that a load may exceed it by, so that a bound allows that.
        size: Each cell's workload, summed over the scenarios.
        by_size: The cells, from the heaviest down.
        light: The cells that fit every site by themselves.
        indifferent: The cells that cost nothing at any site, and bring no load.
        demand, profile: The total workload by scenario, and the unit vector along it.
        along, across, norm: The lengths of each cell's workload in that direction, of the rest, and
            of the whole.
        blocks: An index of the distances.
    """

    def __init__(self, problem: Problem, expense: float) -> None:
        """``expense`` is roughly that of a good deployment."""
        self.problem = problem
        self.expense = expense
        cells, _, self.periods = problem.shape
        self.unit = _power_of_two(expense / cells)
        self.load_unit = load_unit = _power_of_two(problem.workload.sum() / cells)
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
        self.counts = problem.counts
        if problem.hard:
            room = largest_sums(self.capacity, problem.required, problem.allowed)
            too_few = (room * (1 + ROUNDING) < self.workload.sum(axis=0)).any(axis=1).sum()
            self.counts = problem.counts._replace(least=problem.counts.nearest(too_few))
        self.size = self.workload.sum(axis=1)
        self.by_size = np.argsort(-self.size, kind="stable")
        self.light = (self.workload <= self.capacity[problem.allowed].min(axis=0)).all(axis=1)
        self.indifferent = (self.size == 0) & (problem.cell_rate == 0)
        self.indifferent &= not (problem.move_cost or problem.has_unusable_pairs)
        self.demand = self.workload.sum(axis=0) + 1e-30
        self.profile = self.demand / np.linalg.norm(self.demand)
        self.along = self.workload @ self.profile
        self.across = np.linalg.norm(self.workload - np.outer(self.along, self.profile), axis=1)
        self.norm = np.hypot(self.along, self.across)
        self.blocks = site_blocks(problem)

    def pair_cost(self, cells: Any, sites: Any) -> Any:
        """``Problem.pair_cost`` in these units, and finite."""
        return np.minimum(self.problem.pair_cost(cells, sites) / self.unit, PROHIBITIVE)

    def lagrangian_costs(
        self, cells: Indices | None, sites: Indices, load: Matrix32
    ) -> Iterator[tuple[Indices, Matrix, Matrix]]:
        """A block at a time: positions in ``cells`` (by default all), their costs at these sites,
        and those costs plus q . W, where ``load`` has the sites' q."""
        cells = np.arange(len(self.size)) if cells is None else cells
        for block in np.array_split(np.arange(len(cells)), 1 + len(cells) * len(sites) // _BLOCK):
            cost = self.pair_cost(cells[block, None], sites)
            yield (
                block,
                cost,
                cost + self.workload32[cells[block]] @ load.T if self.periods else cost,
            )


def single(values: Matrix) -> Matrix32:
    """A float32 copy for iterating, clear of subnormal numbers, which are slow."""
    copy = values.astype(np.float32)
    copy[copy < 1e-15] = 0
    return copy


def _power_of_two(value: float) -> float:
    return 2.0 ** round(math.log2(value)) if value > 1e-200 else 1.0
