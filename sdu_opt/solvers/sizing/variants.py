"""The solves of one sizing. They share a clock, and each ends once its own question is answered."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sdu_opt.model.deployment import (
    Deployment,
    broken_limit,
    opening_prices,
    site_positions,
)
from sdu_opt.model.errors import InfeasibleError
from sdu_opt.model.instance import Instance, site_masks
from sdu_opt.model.no_plan import NoPlan
from sdu_opt.model.problem import Problem
from sdu_opt.model.result import Result, scored, shortfall
from sdu_opt.runtime.stopping import Clock, GapTarget, StoppingRule
from sdu_opt.solvers.model_size import prover

Tolerance = Callable[[float], float]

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
class ExpenseTarget:
    """A target that is a function of the plan's expense alone."""

    enough: Tolerance
    is_strict = True

    def tolerance(self, objective: float, expense: float) -> float:
        return max(self.enough(expense), 0.0)


@dataclass(frozen=True)
class VariantSolver:
    """Solves variants of one instance: with another k, or with other prices.

    Attributes:
        use_limit: Whether a search that has stalled uses up its share of the time.
        run_method: The pipeline of ``solve.py``, with the caller's seed, threads and progress.
    """

    instance: Instance
    model: str
    clock: Clock
    use_limit: bool
    run_method: Callable[..., Result]

    def prover(self, share: float) -> str:
        """The method that can prove the most in this share of the time that is left."""
        return prover(self.instance, self.model, self.clock.share(share))

    def final_target(self, share: float) -> Tolerance | None:
        """Where the chosen plan's solve may end, if it has no time to use and no proof near."""
        return None if self.use_limit or self.prover(share) == "exact" else within(_FINAL_GAP)

    def solve(
        self,
        variant: Instance,
        method: str,
        share: float,
        start: Result | None = None,
        enough: Tolerance | None = None,
        most: int | None = None,
    ) -> Result | NoPlan:
        """In at most this ``share`` of the time that is left. ``start`` may have another k.
        ``enough`` takes the place of the usual tolerances, and ``most`` limits a free k."""
        target = ExpenseTarget(enough) if enough else GapTarget()
        rule = StoppingRule(self.clock.share(share), target, self.use_limit)
        first = self._resized(start, variant) if start else None
        began = self.clock.elapsed
        try:
            return self.run_method(Problem(variant, self.model, most), method, rule, start=first)
        except InfeasibleError as error:
            seconds = self.clock.elapsed - began
            return NoPlan(method, variant.k, variant.lambda_, error.proven, str(error), seconds)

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


def within(gap: float) -> Tolerance:
    return lambda expense: gap * expense
