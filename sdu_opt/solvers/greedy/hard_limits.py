"""How the paper's algorithms, which know no hard limits, are kept within them."""

import numpy as np

from sdu_opt.model.arrays import Indices
from sdu_opt.model.deployment import Deployment
from sdu_opt.model.objective import FIT
from sdu_opt.model.problem import Problem
from sdu_opt.model.usable import usable
from sdu_opt.solvers.greedy.scores import row_blocks


class Needs:
    """What a growing set of sites still lacks: required sites, cells in reach, hard capacity."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._free = problem.allowed.copy()
        self._stranded = np.arange(len(problem.distance) if problem.has_unusable_pairs else 0)
        self._reach = self._reached(self._stranded)
        self._shortage = problem.scenarios.workload.sum(axis=0) if problem.hard else np.zeros(0)

    @property
    def are_met(self) -> bool:
        return not (
            (self._free & self._problem.required).any()
            or len(self._stranded)
            or self._shortage.any()
        )

    def most_helpful(self) -> Indices:
        """The closed sites that do most for those needs, taken in that order."""
        problem = self._problem
        required = self._free & problem.required
        sites = np.flatnonzero(required if required.any() else self._free)
        if len(self._stranded):
            sites = sites[self._reach[sites] == self._reach[sites].max()]
        if self._shortage.any():
            relief = np.minimum(problem.scenarios.capacity[sites], self._shortage).sum(axis=1)
            sites = sites[relief == relief.max()]
        return sites

    def add(self, site: int) -> None:
        problem = self._problem
        self._free[site] = False
        if len(self._stranded):
            near = usable(problem.distance[self._stranded, site])
            self._reach -= self._reached(self._stranded[near])
            self._stranded = self._stranded[~near]
        if self._shortage.any():
            self._shortage = np.maximum(self._shortage - problem.scenarios.capacity[site], 0)

    def _reached(self, cells: Indices) -> Indices:
        """How many of these cells each site can serve."""
        distance = self._problem.distance
        counts = np.zeros(distance.shape[1], np.int64)
        for block in row_blocks(cells):
            counts += usable(distance[block]).sum(axis=0, dtype=np.int16)
        return counts


def fitted(problem: Problem, plan: Deployment) -> Deployment:
    """The plan made to fit a hard capacity, if there is one.

    From the heaviest down, a cell keeps its site if that has room in every scenario, and otherwise
    takes the cheapest open site that has. If none has, it stays, and the plan breaks the limit.
    """
    if not problem.hard or not problem.overflow(plan.assignment):
        return plan
    workload, capacity, _ = problem.scenarios
    sites = np.sort(plan.sites)
    slots = np.searchsorted(sites, plan.assignment)
    room = capacity[sites] * (1 + FIT / 2)
    for cell in np.argsort(-workload.max(axis=1), kind="stable"):
        if (workload[cell] > room[slots[cell]]).any():
            costs = problem.pair_cost(cell, sites)
            costs[(workload[cell] > room).any(axis=1)] = np.inf
            if costs.min() < np.inf:
                slots[cell] = costs.argmin()
        room[slots[cell]] -= workload[cell]
    return Deployment(plan.sites, sites[slots])
