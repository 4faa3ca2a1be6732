"""The best deployment so far, and what is proven about it."""

import math

import numpy as np

from sdu_opt.model.deployment import Deployment
from sdu_opt.model.problem import ROUNDING, Problem
from sdu_opt.model.usable import usable
from sdu_opt.solvers.method import Outcome, Run, gap_tolerance
from sdu_opt.solvers.simple_bounds import has_whole_expenses

# A tree prunes at this share of the tolerance, so that "optimal" is never a close call. For a
# looser target, it only leaves room for rounding.
_STRICT_SHARE = 0.1
_LOOSE_SHARE = 0.99


class Incumbent:
    """Keeps the best plan and the best bound from every source.

    Attributes:
        plan: Until one within the hard limits is known, the one that breaks them least.
        expense: The plan's, which is infinite if it breaks them.
        bound: No deployment costs less; infinite once it is proven that there is none.
    """

    def __init__(
        self, problem: Problem, run: Run, plan: Deployment, rounds_up: bool = True
    ) -> None:
        """With ``rounds_up``, bounds are rounded up if every expense is a whole number."""
        self.problem = problem
        self._clock = run.clock
        self._monitor = run.monitor
        self.bound = 0.0
        self._whole = rounds_up and has_whole_expenses(problem)
        self.plan = _without_idle_sites(problem, plan)
        self._merit = self._merit_of(self.plan)

    @property
    def expense(self) -> float:
        return self._merit[0]

    @property
    def finite_expense(self) -> float:
        """The expense, less whatever breaks a hard limit."""
        if self.expense < math.inf:
            return self.expense
        sites, assignment = self.plan
        costs = self.problem.pair_cost(np.arange(len(assignment)), assignment)
        return float(costs[costs < math.inf].sum() + self.problem.opening[sites].sum())

    @property
    def stranded(self) -> int:
        """How many cells the plan leaves out of reach."""
        return self._merit[1]

    @property
    def gap(self) -> float:
        """The expense less the bound; the bound itself, as a yardstick, while there is no plan."""
        return self.expense - self.bound if self.expense < math.inf else self.bound

    @property
    def meets_target(self) -> bool:
        """Whether the run's target is met, or it is proven that no plan exists."""
        if self.expense == math.inf:
            return self.bound == math.inf
        return self.gap <= gap_tolerance(self.problem, self.expense, self._clock)

    @property
    def finished(self) -> bool:
        return self.meets_target or bool(self._clock.stopped)

    def cutoff(self, tolerance: float | None = None) -> float:
        """The expense below which plans are still sought. ``tolerance`` takes the place of the
        absolute gap that the run's target allows."""
        if self.expense == math.inf:
            return 2 * self.problem.worst_expense + 1
        if tolerance is None:
            tolerance = gap_tolerance(self.problem, self.expense, self._clock)
            tolerance *= _STRICT_SHARE if self._clock.rule.target.is_strict else _LOOSE_SHARE
        if self._whole:
            tolerance = max(tolerance, 1 - 4 * ROUNDING * self.expense)
        return self.expense - tolerance

    def offer(self, plan: Deployment) -> bool:
        """Keep ``plan`` if it is the best so far, and say whether it was."""
        plan = _without_idle_sites(self.problem, plan)
        merit = self._merit_of(plan)
        if merit >= self._merit:
            return False
        self.plan = plan
        self._merit = merit
        return True

    def prove(self, bound: float) -> None:
        """Take note of a true lower bound on the expense."""
        if bound > self.problem.worst_expense * (1 + 100 * ROUNDING):
            bound = math.inf
        elif self._whole and bound > 0:
            bound = max(bound, math.ceil(bound * (1 - ROUNDING)))
        if bound > self.bound:
            self.bound = bound

    def report(self) -> None:
        self._monitor.report(self.expense, self.bound)

    def outcome(self) -> Outcome:
        plan = _with_idle_cells_near(self.problem, self.plan)
        return Outcome(plan, self.bound, None if self.meets_target else self._clock.stopped)

    def _merit_of(self, plan: Deployment) -> tuple[float, int, float]:
        """The expense, and then how many cells are out of reach and how much overflows."""
        problem, assignment = self.problem, plan.assignment
        expense = problem.expense(plan)
        if expense < math.inf:
            return expense, 0, 0.0
        far = ~usable(problem.distance[np.arange(len(assignment)), assignment])
        return expense, int(far.sum()), problem.overflow(assignment) if problem.hard else 0.0


def _without_idle_sites(problem: Problem, plan: Deployment) -> Deployment:
    """The plan with its sites in order, and without those that need not be open."""
    sites = (
        plan.sites if problem.k else np.append(plan.assignment, np.flatnonzero(problem.required))
    )
    return Deployment(np.unique(sites), plan.assignment)


def _with_idle_cells_near(problem: Problem, plan: Deployment) -> Deployment:
    """A cell with no weight and no workload costs the same anywhere, but belongs nearby."""
    idle = (problem.cell_rate == 0) & ~problem.scenarios.workload.any(axis=1)
    cells = np.flatnonzero(idle & (problem.home != plan.assignment))
    assignment = plan.assignment.copy()
    assignment[cells] = plan.sites[problem.distance[cells[:, None], plan.sites].argmin(axis=1)]
    return Deployment(plan.sites, assignment)
