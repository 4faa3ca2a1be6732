"""An instance under one model, in the form that methods work on."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from sdu_opt.model.arrays import Indices, MaskMatrix, Matrix, Vector
from sdu_opt.model.counts import Counts
from sdu_opt.model.deployment import Deployment, current_homes, opening_prices
from sdu_opt.model.errors import InputError
from sdu_opt.model.instance import (
    Instance,
    counts_of,
    has_unusable_pairs,
    rates_of,
    scenarios_of,
    site_masks,
)
from sdu_opt.model.objective import loads_in_use, overflow_of
from sdu_opt.model.spelling import option
from sdu_opt.model.usable import usable

# A difference of this share of an expense is only rounding.
ROUNDING = 1e-11


class Problem:
    """Minimise, over the open sites and a site for each cell,

        sum over cells of pair_cost(i, site of i)  +  sum over open sites of opening[s]
        +  overflow_price * sum over s and t of max(0, load[s,t] - capacity[s,t]).

    Every term of the model is folded into these. The sum is the user's expense less ``offset``,
    the overflow that no deployment avoids, which would otherwise use up digits.

    Attributes:
        k, counts: How many sites open; k is None where the ``counts`` leave a choice.
        required, allowed: Which sites must open, and which may.
        distance, cell_rate, home, move_cost: What ``pair_cost`` is made of. A pair costs
            ``cell_rate[i] * distance[i,s]``, plus ``move_cost`` unless s is ``home[i]`` or the cell
            is new (a home of -1). The distance also says whether the pair is ``usable``.
        opening: The price of opening each site.
        overflow_price: Infinite where capacity is ``hard``.
        workload, capacity: Each scenario's column times its chance, with no workload above the
            largest capacity. They have no columns where overflow is free or cannot happen.
        scenarios: The same as the user gave them, for methods that are defined on those.
        rates: What an expense is in terms of the paper's objective.
    """

    def __init__(self, instance: Instance, model: str, most: int | None = None) -> None:
        """``most`` limits the sites of an instance that may have any number."""
        self.instance = instance
        self.model = model
        counts = counts_of(instance)
        self.counts = counts if most is None else Counts(counts.least, most)
        self.k = self.counts.most if self.counts.least == self.counts.most else None
        self.required, self.allowed = site_masks(instance)
        if self.required.sum() == self.k:
            self.allowed = self.required
        self.rates = rates_of(instance)
        self.distance = instance.cost
        self.cell_rate = self.rates.cost * instance.cell_weights
        self.home = current_homes(instance)
        self.move_cost = instance.move_cost or 0.0
        self.opening = opening_prices(instance)
        self.hard = instance.no_overflow
        self.overflow_price = math.inf if self.hard else self.rates.overflow
        self.scenarios = scenarios_of(instance, model)

    @property
    def shape(self) -> tuple[int, int, int]:
        """The numbers of cells and sites, and of the scenarios that matter."""
        return len(self.distance), len(self.allowed), self.workload.shape[1]

    @property
    def has_unusable_pairs(self) -> bool:
        return has_unusable_pairs(self.instance)

    def needed_k(self, method: str) -> int:
        """k, for a method that cannot choose it."""
        if self.k is None:
            raise InputError(
                f"method {method} needs a number of sites; give {option('k')} one, or use "
                "search, exact, sdu or facility, which choose it"
            )
        return self.k

    def usable_pairs(self) -> MaskMatrix:
        """The N x M mask of the pairs that a deployment may use."""
        return usable(self.distance) & self.allowed

    def pair_cost(self, cells: Any, sites: Any) -> Any:
        """The cost of pairs, from arrays of positions that broadcast; infinite if unusable."""
        distance = self.distance[cells, sites]
        cost = self.cell_rate[cells] * np.minimum(distance, 1)
        if self.move_cost:
            home = self.home[cells]
            cost = cost + self.move_cost * ((home >= 0) & (home != sites))
        return np.where(usable(distance), cost, np.inf) if self.has_unusable_pairs else cost

    def costs_at(self, sites: Indices) -> Matrix:
        """``pair_cost`` of every cell (rows) at each of these sites (columns)."""
        return self.pair_cost(np.arange(len(self.distance))[:, None], sites)

    @property
    def workload(self) -> Matrix:
        return self._folded[0]

    @property
    def capacity(self) -> Matrix:
        return self._folded[1]

    @property
    def offset(self) -> float:
        return self._folded[2]

    @property
    def chances(self) -> Vector:
        """Each scenario's weight. A hard limit holds in every scenario, however unlikely."""
        workload, _, probability = self.scenarios
        periods = workload.shape[1]
        if self.hard:
            return np.ones(periods)
        return np.full(periods, 1 / periods) if probability is None else probability

    def cell_offsets(self) -> Vector:
        """Each cell's part of the ``offset``."""
        workload, capacity, _ = self.scenarios
        if self.hard:
            return np.zeros(len(workload))
        largest = capacity[self.allowed].max(axis=0)
        return self.overflow_price * (overflow_of(workload, largest) @ self.chances)

    @cached_property
    def _folded(self) -> tuple[Matrix, Matrix, float]:
        (workload, capacity, _), chances = self.scenarios, self.chances
        offset = 0.0
        if not self.hard:
            largest = capacity[self.allowed].max(axis=0)
            offset = self.overflow_price * float(overflow_of(workload, largest).sum(0) @ chances)
            workload = np.minimum(workload, largest)
        total = workload.sum(axis=0)
        if not self.overflow_price or (total <= capacity[self.allowed].min(axis=0)).all():
            return np.empty((len(workload), 0)), np.empty((len(capacity), 0)), offset
        return workload * chances, np.minimum(capacity, 2 * total) * chances, offset

    def overflow(self, assignment: Indices) -> float:
        """The expected overflow, less what is in ``offset``."""
        if not self.workload.shape[1]:
            return 0.0
        sites, loads = loads_in_use(self.workload, assignment)
        return float(overflow_of(loads, self.capacity[sites]).sum())

    def expense(self, deployment: Deployment) -> float:
        """The sum that is minimised; infinite if the deployment breaks a hard limit."""
        sites, assignment = deployment
        total = self.pair_cost(np.arange(len(assignment)), assignment).sum()
        total += self.opening[sites].sum()
        overflow = self.overflow(assignment)
        return float(total + self.overflow_price * overflow if overflow else total)

    @cached_property
    def worst_expense(self) -> float:
        """No deployment within the hard limits costs more, so a bound above it rules all out."""
        overflow = 0.0 if self.hard else self.overflow_price * self.workload.sum()
        cells = self.cell_rate.sum() + self.move_cost * len(self.home)
        return float(cells + self.counts.most * self.opening.max() + overflow)

    def objective(self, expense: float) -> float:
        """The paper's objective of a deployment for which ``Problem.expense`` is this."""
        return self._best_objective - self.rates.objective * expense

    @cached_property
    def _best_objective(self) -> float:
        workload, capacity, _ = self.scenarios
        servable = np.minimum(workload, capacity[self.allowed].max(axis=0)).sum(axis=0)
        computing, communication = self.instance.weights
        closeness = float(self.instance.cell_weights.sum())
        return computing * self.scenarios.expected(servable) + communication * closeness
