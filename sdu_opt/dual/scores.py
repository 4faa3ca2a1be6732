"""An instance under one model, in the form that methods work on, and what they hand back."""

import math
from functools import cached_property

import numpy as np

from sdu_opt.model import problem as model_problem
from sdu_opt.model.arrays import Indices, Matrix, Matrix32
from sdu_opt.model.deployment import Deployment
from sdu_opt.model.instance import Instance, scenarios_of, site_masks
from sdu_opt.model.objective import Scenarios
from sdu_opt.model.objective import communication as g_of
from sdu_opt.model.objective import computing as f_of
from sdu_opt.model.problem import Outcome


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
        self._workload, self._capacity, _ = scenarios_of(instance, model)
        if not (instance.lambda_ and self._workload.any()):  # the scenarios cannot matter
            self._workload, self._capacity, _ = scenarios_of(instance, "mean")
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
        f = f_of(Scenarios(self._workload, self._capacity), assignment)
        g = g_of(
            self.instance.cost[np.arange(len(assignment)), assignment], self.instance.cell_weights
        )
        computing, communication = self.instance.weights
        return (computing * f + communication * g) / self.unit


def _single(values: Matrix) -> Matrix32:
    """A float32 copy for iterating, clear of subnormal numbers, which are slow."""
    single = values.astype(np.float32)
    single[single < 1e-15] = 0
    return single


def outcome_of(problem: Problem, plan: Deployment, bound: float, stopped: str | None) -> Outcome:
    """An outcome from an upper bound on the score."""
    real = model_problem.Problem(problem.instance, problem.model)
    slack = max(bound - problem.value(plan.assignment), 0) * problem.unit / real.rates.objective
    return Outcome(plan, real.expense(plan) - slack, stopped)
