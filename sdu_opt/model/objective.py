"""The paper's efficiencies, and the loads and overflow that every value is made from."""

from collections.abc import Iterable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csc_array

from sdu_opt.model.arrays import IndexMatrix, Indices, Mask, Matrix, Vector
from sdu_opt.model.usable import usable

MODELS = ("saa", "mean")

# A load fits a capacity that it exceeds by no more than this share, as 0.1 + 0.2 fits 0.3.
FIT = 1e-13

_SMALL = 10_000  # values, below which the fixed cost of each call takes most of the time
_SUMMED_IN_ORDER = 7  # NumPy adds up more numbers than this in another order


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
    if workload.size <= _SMALL:  # the same sums in the same order, without a sparse matrix to build
        periods = workload.shape[1]
        slots = (assignment.astype(np.intp)[:, None] * periods + np.arange(periods)).ravel()
        sums = np.bincount(slots, workload.ravel(), num_sites * periods)
        return sums.astype(float, copy=False).reshape(num_sites, periods)
    members = csc_array((np.ones(cells), assignment, np.arange(cells + 1)), (num_sites, cells))
    return members @ workload


def overflow_of(loads: Matrix, capacity: Matrix) -> Matrix:
    """The part of each load that does not fit."""
    return np.where(loads > capacity * (1 + FIT), loads - capacity, 0.0)


def loads_in_use(workload: Matrix, assignment: Indices) -> tuple[Indices, Matrix]:
    """The sites that have a cell, and their loads."""
    sites = np.bincount(assignment.astype(np.intp)).nonzero()[0]
    return sites, site_loads(workload, sites.searchsorted(assignment), len(sites))


def computing(scenarios: Scenarios, assignment: Indices) -> float:
    """The paper's f: the expected sum over sites of min(capacity, load)."""
    sites, loads = loads_in_use(scenarios.workload, assignment)
    return scenarios.expected(np.minimum(loads, scenarios.capacity[sites]).sum(axis=0))


def communication(costs: Vector, weights: Vector) -> float:
    """The paper's g, from each cell's cost at its site: the weighted sum of 1 - d."""
    return float(_communication_of_each(costs, weights))


def _communication_of_each(costs: Vector | Matrix, weights: Vector) -> Any:
    return (weights * (1 - costs)).sum(axis=-1)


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
    cells = np.arange(len(cost))
    stand_in = np.ones(len(cost))
    if not usable(cost.max()):
        mask = usable(cost)
        stand_in = cost.sum(axis=1, where=mask) / np.maximum(mask.sum(axis=1), 1)
    draws = int(np.clip(5e7 // scenarios.workload.size, 16, 200))  # a large network averages out
    shape = draws, len(cost), k, required.tobytes(), allowed.tobytes()

    def closeness(assignment: Indices) -> Any:
        drawn = cost[cells, assignment]
        return _communication_of_each(np.where(usable(drawn), drawn, stand_in), weights)

    scores: Any
    if (
        k <= _SUMMED_IN_ORDER
        and draws * (scenarios.workload.size + scenarios.capacity.size) <= 10 * _SMALL
    ):
        every = _remembered_assignments(*shape)
        scores = np.column_stack([_computing_of_each(scenarios, every), closeness(every)])
    else:
        drawing = (
            _remembered_assignments if len(cost) * draws <= 10 * _SMALL else _random_assignments
        )
        scores = [(computing(scenarios, one), closeness(one)) for one in drawing(*shape)]
    f, g = np.mean(scores, axis=0)
    return float(f), float(g)


def _computing_of_each(scenarios: Scenarios, assignments: IndexMatrix) -> Vector:
    """``computing`` for each row, all at once and to the last digit."""
    (workload, capacity, probability), draws = scenarios, len(assignments)
    rows = (assignments + len(capacity) * np.arange(draws)[:, None]).ravel()
    loads = site_loads(np.tile(workload, (draws, 1)), rows, draws * len(capacity))
    served = np.minimum(loads.reshape(draws, *capacity.shape), capacity).cumsum(axis=1)[:, -1]
    return np.average(served.copy(), axis=1, weights=probability)


def _random_assignments(draws: int, cells: int, k: int, *masks: bytes) -> Iterable[Indices]:
    rng, (required, allowed) = np.random.default_rng(0), (np.frombuffer(m, bool) for m in masks)
    return (random_deployment(cells, k, required, allowed, rng)[1] for _ in range(draws))


@lru_cache(32)
def _remembered_assignments(draws: int, cells: int, k: int, *masks: bytes) -> IndexMatrix:
    """A study makes many small instances of one shape, and they all have the same draws."""
    return np.array(list(_random_assignments(draws, cells, k, *masks)))
