"""The paper's efficiencies, and the loads and overflow that every value is made from."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array

from sdu_opt.model.arrays import Indices, Mask, Matrix, Vector
from sdu_opt.model.usable import usable

MODELS = ("saa", "mean")

# A load fits a capacity that it exceeds by no more than this share, as 0.1 + 0.2 fits 0.3.
FIT = 1e-13


class Scenarios(NamedTuple):
    """Workload and capacity, a column for each scenario. Without ``probability``, all are equal."""

    workload: Matrix
    capacity: Matrix
    probability: Vector | None = None

    def expected(self, values: Vector) -> float:
        """The expectation of a value for each scenario."""
        return float(np.average(values, weights=self.probability))


class Rates(NamedTuple):
    """The expense of a cost of 1 and of a unit of overflow, and the objective that a unit of
    expense takes away: objective = constant - ``objective`` * expense."""

    cost: float
    overflow: float
    objective: float


def site_loads(workload: Matrix, assignment: Indices, num_sites: int) -> Matrix:
    """The workload given to each site (rows) in each scenario (columns)."""
    cells = len(assignment)
    members = csc_array((np.ones(cells), assignment, np.arange(cells + 1)), (num_sites, cells))
    return members @ workload


def overflow_of(loads: Matrix, capacity: Matrix) -> Matrix:
    """The part of each load that does not fit."""
    return np.where(loads > capacity * (1 + FIT), loads - capacity, 0.0)


def loads_in_use(workload: Matrix, assignment: Indices) -> tuple[Indices, Matrix]:
    """The sites that have a cell, and their loads."""
    sites, slot = np.unique(assignment, return_inverse=True)
    return sites, site_loads(workload, slot, len(sites))


def computing(scenarios: Scenarios, assignment: Indices) -> float:
    """The paper's f: the expected sum over sites of min(capacity, load)."""
    sites, loads = loads_in_use(scenarios.workload, assignment)
    return scenarios.expected(np.minimum(loads, scenarios.capacity[sites]).sum(axis=0))


def communication(costs: Vector, weights: Vector) -> float:
    """The paper's g, from each cell's cost at its site: the weighted sum of 1 - d."""
    return float((weights * (1 - costs)).sum())


def random_deployment(
    num_cells: int, k: int, required: Mask, allowed: Mask, rng: np.random.Generator
) -> tuple[Indices, Indices]:
    """The paper's RAND: uniformly random sites, and a uniformly random assignment to them."""
    drawn = rng.choice(np.flatnonzero(allowed & ~required), k - required.sum(), replace=False)
    sites = np.concatenate([np.flatnonzero(required), drawn])
    return sites, rng.choice(sites, num_cells)


def random_efficiencies(
    scenarios: Scenarios, cost: Matrix, weights: Vector, k: int, required: Mask, allowed: Mask
) -> tuple[float, float]:
    """The average f and g of random deployments, always drawn from the same seed.

    Where a draw uses a pair that may not be used, the cell's average usable cost stands in.
    """
    rng = np.random.default_rng(0)
    cells = np.arange(len(cost))
    stand_in = np.ones(len(cost))
    if not usable(cost.max()):
        mask = usable(cost)
        stand_in = cost.sum(axis=1, where=mask) / np.maximum(mask.sum(axis=1), 1)
    draws = int(np.clip(5e7 // scenarios.workload.size, 16, 200))  # a large network averages out
    scores = []
    for _ in range(draws):
        _, assignment = random_deployment(len(cost), k, required, allowed, rng)
        drawn = cost[cells, assignment]
        costs = np.where(usable(drawn), drawn, stand_in)
        scores.append((computing(scenarios, assignment), communication(costs, weights)))
    f, g = np.mean(scores, axis=0)
    return float(f), float(g)
