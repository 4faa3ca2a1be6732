"""The solves of one sizing. They share a clock, and each ends once its own question is answered."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sdu_opt.analysis.attempts import NoPlan
from sdu_opt.analysis.reference import prover
from sdu_opt.model.budget import Budget
from sdu_opt.model.deployment import (
    Deployment,
    broken_limit,
    opening_prices,
    site_positions,
)
from sdu_opt.model.errors import InfeasibleError
from sdu_opt.model.instance import Instance, site_masks
from sdu_opt.model.problem import Problem, Run, result_of
from sdu_opt.model.result import Result, scored, shortfall
from sdu_opt.solve import load
from sdu_opt.solvers.infeasibility import check_found, check_possible

Allowance = Callable[[float], float]

_FINAL_GAP = 0.01  # of the expense; on a city, the rest takes many times as long and gains little


class Point(NamedTuple):
    """The plan found with k sites, and what is proven of any plan with that many.

    Attributes:
        served_bound: No such plan serves a larger share.
        expense_bound: No such plan has a lower expense; None if that was not asked.
    """

    k: int
    served_share: float
    served_bound: float
    expense: float
    expense_bound: float | None

    @property
    def expense_gap(self) -> float | None:
        return None if self.expense_bound is None else shortfall(self.expense_bound, self.expense)


class Findings(NamedTuple):
    """What either search hands back. The fields are those of ``Sizing``."""

    result: Result
    k_bound: int
    expense_bound: float
    points: tuple[Point, ...]


@dataclass(frozen=True)
class _Question(Budget):
    """A budget with two more reasons to end the work.

    Attributes:
        cap: Seconds, which unlike a time limit do not invite a stalled search to go on.
        enough: From a plan's expense, the distance to a bound that takes the place of the targets.
    """

    cap: float = math.inf
    enough: Allowance | None = None

    @property
    def remaining(self) -> float:
        return min(super().remaining, max(self.cap - self.elapsed, 0.0))

    def allowance(self, objective: float, expense: float) -> float:
        if self.enough is None:
            return super().allowance(objective, expense)
        return max(self.enough(expense), 0.0)


@dataclass(frozen=True)
class Solver:
    """Solves variants of one instance: with another k, or with other prices. Only a ``patient``
    one lets a search that has stalled use up its share of the time."""

    instance: Instance
    model: str
    budget: Budget
    seed: int
    threads: int
    patient: bool

    def prover(self, share: float) -> str:
        """The method that can prove the most in this share of the time that is left."""
        return prover(self.instance, self.model, self.budget.share(share))

    def final_target(self, share: float) -> Allowance | None:
        """Where the chosen plan's solve may end, if it has no time to use and no proof near."""
        return None if self.patient or self.prover(share) == "exact" else within(_FINAL_GAP)

    def solve(
        self,
        variant: Instance,
        method: str,
        share: float,
        start: Result | None = None,
        enough: Allowance | None = None,
    ) -> Result | NoPlan:
        """In at most this ``share`` of the time that is left. ``start`` may have another k.
        ``enough`` takes the place of the usual tolerances."""
        function = load(method)
        cap = self.budget.remaining * share
        limit = cap if self.patient else None
        budget = _Question(limit, progress=self.budget.progress, cap=cap, enough=enough)
        problem = Problem(variant, self.model)
        first = self._resized(start, variant) if start else None
        run = Run(budget, self.seed, first, self.threads)
        try:
            check_possible(problem, budget)
            outcome = function(problem, run)
            check_found(problem, outcome, method, budget)
        except InfeasibleError as error:
            reason = str(error)
            return NoPlan(method, variant.k, variant.lambda_, error.proven, reason, budget.elapsed)
        return result_of(problem, outcome, method, budget)

    def rescored(self, result: Result, idle_sites: bool = True) -> Result | None:
        """The plan of any variant in the user's own terms, unless it breaks a hard limit. Without
        ``idle_sites``, those that have no cell and are not required are closed."""
        sites, assignment = self._deployment(result)
        if not idle_sites:
            sites = np.union1d(assignment, np.flatnonzero(site_masks(self.instance)[0]))
        variant, plan = self.instance.replace(k=len(sites)), Deployment(sites, assignment)
        if broken_limit(variant, plan, self.model):
            return None
        return scored(variant, plan, method=result.method, model=self.model)

    def _deployment(self, result: Result) -> Deployment:
        assignment = site_positions(self.instance, result.assignment.values())
        return Deployment(site_positions(self.instance, result.sites), assignment)

    def _resized(self, result: Result, variant: Instance) -> Deployment | None:
        """The plan with the cheapest sites added or the least used closed, unless that breaks a
        hard limit."""
        sites, assignment = self._deployment(result)
        required, allowed = site_masks(variant)
        cells = np.bincount(assignment, minlength=len(allowed))
        closed = ~np.isin(np.arange(len(allowed)), sites)
        order = np.lexsort((opening_prices(variant), -cells, closed, ~required, ~allowed))
        kept = np.sort(order[: variant.k])
        nearest = kept[variant.cost[:, kept].argmin(axis=1)]
        plan = Deployment(kept, np.where(np.isin(assignment, kept), assignment, nearest))
        return None if broken_limit(variant, plan, self.model) else plan


def middle(counts: list[int]) -> int:
    return counts[len(counts) // 2]


def within(gap: float) -> Allowance:
    return lambda expense: gap * expense
