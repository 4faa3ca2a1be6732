"""A plan of low expense, in the user's own terms, among those of k sites that serve a share.

This is a Lagrangian relaxation of the service level. If the cheapest plan serves too little,
overflow gets a surcharge. Each surcharge is the one at which the best plan that serves enough ties
with the last that does not, as in the LARAC method for constrained shortest paths (Jüttner and
others, 2001). Each solve also bounds the plans that serve enough: none has more than the allowed
overflow, so none has a lower expense than the bound less the surcharge on that much.
"""

import math

import numpy as np

from sdu_opt.model.checks import LARGEST
from sdu_opt.model.instance import Instance, rates_of
from sdu_opt.model.no_plan import NoPlan
from sdu_opt.model.proofs import expense_of, ranking, tightened
from sdu_opt.model.result import Result
from sdu_opt.solvers.sizing.bounds import SHARE_ROUNDING, expected_workload
from sdu_opt.solvers.sizing.repair import repaired
from sdu_opt.solvers.sizing.variants import Tolerance, VariantSolver, within

_SHORT_BY_ROUNDING = 1e-12  # a plan that misses a share by less than this serves it
_SURCHARGES = 4  # at most; each roughly halves the range in which the right one lies
_SAME_SURCHARGE = 0.2  # one that differs from the last by less than this share finds its plan again

# Expense gaps. A surcharge need only be about right, and a neighbour is only a point in a plot.
_SURCHARGE_GAP = 0.02
_NEIGHBOUR_GAP = 0.1

# Shares of the time that is left.
_FOR_A_SURCHARGE = 0.15
_FOR_THE_PLAN = 0.6
_FOR_A_NEIGHBOUR = 0.25


def serves(plan: Result, share: float) -> bool:
    return plan.served_share >= share - _SHORT_BY_ROUNDING


class ServiceLevel:
    """The ``best`` plan so far that serves enough, and an ``expense_bound`` on all such plans."""

    def __init__(self, solver: VariantSolver, serve: float, plan: Result) -> None:
        self._solver = solver
        self._serve = serve
        self._demand = expected_workload(solver.instance)
        self._surcharge = 0.0
        self._too_little: Result | None = None
        self._unsurcharged: list[Result] = []
        self.k = len(plan.sites)
        self.best = plan
        self.expense_bound = 0.0

    def minimise_expense(self) -> None:
        solver = self._solver
        self._solve("search", _FOR_A_SURCHARGE, within(_SURCHARGE_GAP))
        if not self._too_little:
            self._finish(solver.prover(_FOR_THE_PLAN) if solver.use_limit else "search")
        if self._too_little:
            self._find_surcharge()
        self.best = tightened(self.best, self._unsurcharged)
        self.expense_bound = min(self.expense_bound, expense_of(self.best))

    def neighbours(self, counts: list[int]) -> list[Result]:
        """Plans with other numbers of sites, made with the same surcharge."""
        solver, plans = self._solver, []
        for k in counts:
            if not solver.clock.stopped:
                variant, enough = self._variant(k), within(_NEIGHBOUR_GAP)
                found = solver.solve(variant, "search", _FOR_A_NEIGHBOUR, self.best, enough)
                if isinstance(found, Result):
                    plans.append(solver.rescored(found) if self._surcharge else found)
        return [plan for plan in plans if plan]

    def _find_surcharge(self) -> None:
        for _ in range(_SURCHARGES):
            surcharge = self._break_even()
            near = expense_of(self.best) * (1 - _SURCHARGE_GAP) <= self.expense_bound
            same = math.isclose(surcharge, self._surcharge, rel_tol=_SAME_SURCHARGE)
            if near or same or not surcharge or self._solver.clock.stopped:
                break
            self._surcharge = surcharge
            self._solve("search", _FOR_A_SURCHARGE, within(_SURCHARGE_GAP))
        self._surcharge = self._break_even()
        self._finish("search")

    def _finish(self, method: str) -> None:
        enough, expense = self._solver.final_target(_FOR_THE_PLAN), expense_of(self.best)
        reached = enough and expense - self.expense_bound <= enough(expense)
        if not reached and not self._solver.clock.stopped:
            self._solve(method, _FOR_THE_PLAN, enough)

    def _break_even(self) -> float:
        assert self._too_little
        dearer = expense_of(self.best) - expense_of(self._too_little)
        served = (self.best.served_share - self._too_little.served_share) * self._demand
        return min(max(dearer / served, 0.0), LARGEST / 2)

    def _solve(self, method: str, share: float, enough: Tolerance | None = None) -> None:
        found = self._solver.solve(self._variant(self.k), method, share, self.best, enough)
        if isinstance(found, NoPlan):
            return
        allowed = (1 - self._serve + SHARE_ROUNDING) * self._demand
        bound = (found.expense_bound or 0.0) - self._surcharge * allowed
        self.expense_bound = max(self.expense_bound, bound)
        if not self._surcharge:
            self._unsurcharged.append(found)
        plan = self._solver.rescored(found) if self._surcharge else found
        if plan and not serves(plan, self._serve):
            self._too_little = plan
        self._offer(plan)
        if plan and self._too_little:
            self._offer(repaired(self._solver, plan, self._serve))

    def _offer(self, plan: Result | None) -> None:
        if plan and serves(plan, self._serve):
            self.best = min(plan, self.best, key=ranking)

    def _variant(self, k: int) -> Instance:
        instance = self._solver.instance
        if not self._surcharge:
            return instance.replace(k=k)
        rates = rates_of(instance)
        # At lambda = 1 cost does not count, and must not begin to.
        weights = instance.weighting if rates.cost else np.zeros(len(instance.cells))
        price = min(rates.overflow + self._surcharge, LARGEST)
        return instance.replace(k=k, overflow_cost=price, weights=weights, scale=instance.scale)
