"""An instance under one model, in the form that methods work on, and what they hand back."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sdu_opt.model.arrays import Indices, Matrix, Matrix32
from sdu_opt.model.budget import Budget
from sdu_opt.model.deployment import Deployment
from sdu_opt.model.instance import Instance, scenarios_of, site_masks
from sdu_opt.model.objective import efficiencies
from sdu_opt.model.result import Result, scored


class Problem:
    """Arrays that already carry the objective's weights, so that a deployment is worth

        sum over s and t of min(capacity[s,t], load[s,t])  +  sum over i of score[i, site of i].

    Values are in units of ``unit``, which makes an average cell worth about 1 whatever the
    instance counts in. Solvers' absolute tolerances, and float32, depend on that.
    """

    def __init__(self, instance: Instance, model: str) -> None:
        self.instance, self.model, self.k = instance, model, instance.k
        self.required, self.allowed = site_masks(instance)
        if self.required.sum() == self.k:
            self.allowed = self.required
        self._workload, self._capacity = scenarios_of(instance, model)
        if not (instance.lambda_ and self._workload.any()):  # the scenarios cannot matter
            self._workload, self._capacity = scenarios_of(instance, "mean")
        self.periods = self._workload.shape[1]

    @cached_property
    def unit(self) -> float:
        computing, communication = self.instance.weights
        room = np.sort(self._capacity[self.allowed], axis=0)[-self.k :].sum(axis=0)
        served = np.minimum(room, self._workload.sum(axis=0)).mean()
        nearest = self.instance.cost.min(axis=1, where=self.allowed, initial=1)
        ceiling = computing * served + communication * (1 - nearest).sum()
        return 2.0 ** round(math.log2(ceiling / len(nearest))) if ceiling > 1e-290 else 1.0

    @property
    def _per_scenario(self) -> float:
        return self.instance.weights[0] / self.unit / self.periods

    @cached_property
    def workload(self) -> Matrix:
        """A workload beyond 1e12 units is far above any capacity, and is cut off there."""
        with np.errstate(over="ignore"):
            workload = self._workload * self._per_scenario
        return np.minimum(workload, 1e12, out=workload)

    @cached_property
    def capacity(self) -> Matrix:
        """Capacity at a forbidden site, or above the total workload, counts for nothing."""
        usable = np.minimum(self._capacity, self._workload.sum(axis=0)) * self.allowed[:, None]
        return usable * self._per_scenario

    @cached_property
    def score(self) -> Matrix:
        score = 1 - self.instance.cost
        score *= self.instance.weights[1] / self.unit
        return score

    @cached_property
    def workload32(self) -> Matrix32:
        return _single(self.workload)

    @cached_property
    def capacity32(self) -> Matrix32:
        return _single(self.capacity)

    def clipped(self) -> "Problem":
        """The same problem with no workload above the largest capacity. Every deployment keeps its
        value, and the LP relaxation is tighter."""
        other = Problem(self.instance, self.model)
        other.workload = np.minimum(self.workload, self.capacity[self.allowed].max(axis=0))
        return other

    def value(self, assignment: Indices) -> float:
        f, g = efficiencies(self._workload, self._capacity, self.instance.cost, assignment)
        computing, communication = self.instance.weights
        return (computing * f + communication * g) / self.unit


def _single(values: Matrix) -> Matrix32:
    """A float32 copy for iterating, clear of subnormal numbers, which are slow."""
    single = values.astype(np.float32)
    single[single < 1e-15] = 0
    return single


@dataclass(frozen=True)
class Run:
    """What a method is given besides the problem."""

    budget: Budget
    seed: int = 0
    start: Deployment | None = None


class Outcome(NamedTuple):
    """What a method found. ``bound`` is in the problem's units; ``stopped`` is a status."""

    deployment: Deployment
    bound: float | None = None
    stopped: str | None = None


def result_of(problem: Problem, outcome: Outcome, method: str, budget: Budget) -> Result:
    return scored(
        problem.instance,
        outcome.deployment,
        method=method,
        model=problem.model,
        bound=None if outcome.bound is None else outcome.bound * problem.unit,
        stopped=outcome.stopped,
        seconds=budget.elapsed,
    )
