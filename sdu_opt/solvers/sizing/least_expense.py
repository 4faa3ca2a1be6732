"""The number of sites of least expense, with a bound over every number.

Any plan can take further sites that stay idle, at no more than the difference between the cheapest
prices of the two counts. So the least expense with k sites, less the price of the k cheapest, never
rises with k, and a bound proven for k gives one for each smaller count.
"""

import math

import numpy as np

from sdu_opt.model.arrays import Vector
from sdu_opt.model.deployment import opening_prices
from sdu_opt.model.errors import InfeasibleError, counted
from sdu_opt.model.instance import rates_of, site_masks
from sdu_opt.model.no_plan import NoPlan
from sdu_opt.model.problem import ROUNDING
from sdu_opt.model.proofs import expense_of, ranking, tightened
from sdu_opt.model.result import EXPENSE_TOLERANCE, Result
from sdu_opt.solvers.simple_bounds import least_opening
from sdu_opt.solvers.sizing import bounds as bounds
from sdu_opt.solvers.sizing.bounds import SHARE_ROUNDING
from sdu_opt.solvers.sizing.variants import Findings, Point, Tolerance, VariantSolver, middle

_SURVEY_GAP = 0.01  # tells the counts near the best apart from the others
_SURVEY_REACH = 0.03  # the survey ends when no count can be better by this share
_UNPROVEN_EXCESS = 0.2  # of what a count costs above the best; the rest rules out smaller counts

# Shares of the time that is left.
_FOR_A_SURVEY = 0.06
_FOR_A_PROOF = 0.4


def least_expense(solver: VariantSolver) -> Findings:
    counts = _Counts(solver)
    while k := counts.next_to_survey():
        counts.survey(k)
    if not counts.plans:
        raise counts.infeasibility()
    while k := counts.next_to_prove():
        counts.prove(k)
    return counts.findings()


class _Counts:
    """The best of the ``plans`` for each number of sites, and a floor under each one's expense."""

    def __init__(self, solver: VariantSolver) -> None:
        self._solver = solver
        self._counts = bounds.possible_counts(solver.instance)
        self._opening = least_opening(opening_prices(solver.instance), *site_masks(solver.instance))
        self._ceilings = bounds.share_ceilings(solver.instance, solver.model)
        self._floors = self._simple_floors()
        self._surveyed: set[int] = set()
        self._proven: set[int] = set()
        self._failures: dict[int, NoPlan] = {}
        self.plans: dict[int, Result] = {}

    @property
    def _best(self) -> int:
        """Of counts that tie, the smallest."""
        return min(self.plans, key=lambda k: (expense_of(self.plans[k]), k))

    @property
    def _least(self) -> float:
        return min(map(expense_of, self.plans.values()), default=math.inf)

    def next_to_survey(self) -> int | None:
        """Upwards by doubling while the expense falls, then by halves around the best, and then
        downwards from the largest count that is not ruled out."""
        if not self.plans:
            last = self._counts[-1]
            first = next((k for k in self._counts if self._floors[k] < math.inf), last)
            doubled = 2 * max(self._surveyed, default=0)
            return None if last in self._surveyed else min(max(doubled, first), last)
        if self._solver.clock.stopped:
            return None
        best = self._best
        left = [k for k in self._rivals(0.0) if k not in self._surveyed]
        previous = max((k for k in self._surveyed if k < best), default=0)
        following = min((k for k in self._surveyed if k > best), default=math.inf)
        below = [k for k in left if previous < k < best]
        above = [k for k in left if best < k < following]
        if above and following == math.inf:
            return min(above, key=lambda k: abs(k - 2 * best))
        if below or above:
            return middle(max(below, above, key=len))
        return max(set(left) & set(self._rivals(_SURVEY_REACH)), default=None)

    def next_to_prove(self) -> int | None:
        """The best count, and then its rivals from the largest down, if a proof has a chance."""
        solver, best = self._solver, self._best
        if solver.clock.stopped:
            return None
        if best not in self._proven and self.plans[best].status != "optimal":
            return best
        if solver.prover(_FOR_A_PROOF) != "exact":
            return None
        rivals = {*self._rivals(EXPENSE_TOLERANCE), *(k for k in self._ties() if k < best)}
        return max(rivals - self._proven - {best}, default=None)

    def survey(self, k: int) -> None:
        least = self._least

        def enough(expense: float) -> float:
            return max(_SURVEY_GAP * expense, _UNPROVEN_EXCESS * (expense - least))

        self._surveyed.add(k)
        self._solve(k, "search", _FOR_A_SURVEY, enough)

    def prove(self, k: int) -> None:
        ruled_out = self._least * (1 + EXPENSE_TOLERANCE)
        enough = self._solver.final_target(_FOR_A_PROOF)
        if k != self._best:
            enough = lambda expense: expense - ruled_out  # noqa: E731
        self._proven.add(k)
        self._solve(k, self._solver.prover(_FOR_A_PROOF), _FOR_A_PROOF, enough)

    def findings(self) -> Findings:
        floor = min(float(self._floors[self._counts[0] :].min()), self._least)
        points = tuple(self._point(k) for k in sorted(self.plans))
        return Findings(self.plans[self._best], min([*self._ties(), self._best]), floor, points)

    def infeasibility(self) -> InfeasibleError:
        last = self._counts[-1]
        reason = f"with every site open ({counted(last, 'site')}), {self._failures[last].reason}"
        return InfeasibleError(reason, self._failures[last].proven)

    def _rivals(self, share: float) -> list[int]:
        """The counts that might save more than this share of the least expense so far."""
        limit = self._least * (1 - share)
        return [k for k in self._counts if self._floors[k] < limit]

    def _ties(self) -> list[int]:
        """The counts that are not proven to cost more than the least so far."""
        limit = self._least * (1 + ROUNDING)
        return [k for k in self._counts if self._floors[k] <= limit]

    def _solve(self, k: int, method: str, share: float, enough: Tolerance | None) -> None:
        solver = self._solver
        nearest = min(self.plans, key=lambda other: abs(other - k), default=0)
        variant = solver.instance.replace(k=k)
        found = solver.solve(variant, method, share, self.plans.get(nearest), enough)
        if isinstance(found, NoPlan):
            self._failures[k] = found
            self._raise_floors(k, math.inf if found.proven else 0.0)
            return
        self._raise_floors(k, found.expense_bound or 0.0)
        for plan in (found, solver.rescored(found, idle_sites=False)):
            assert plan is not None
            both = plan, self.plans.get(len(plan.sites), plan)
            self.plans[len(plan.sites)] = tightened(min(both, key=ranking), both)

    def _raise_floors(self, k: int, bound: float) -> None:
        fewer = bound * (1 - ROUNDING) - (self._opening[k] - self._opening[:k])
        self._floors[: k + 1] = np.maximum(self._floors[: k + 1], [*fewer, bound])

    def _simple_floors(self) -> Vector:
        """The cheapest sites, each cell at its nearest, and the overflow that capacities force."""
        instance, rates = self._solver.instance, rates_of(self._solver.instance)
        nearest = instance.cost.min(axis=1, where=site_masks(instance)[1], initial=1)
        floors = self._opening + rates.cost * (instance.cell_weights @ nearest)
        short = np.maximum(1 - SHARE_ROUNDING - self._ceilings, 0)
        if instance.no_overflow:
            return np.where(short > 0, math.inf, floors)
        return floors + rates.overflow * short * bounds.expected_workload(instance)

    def _point(self, k: int) -> Point:
        plan = self.plans[k]
        ceiling = max(float(self._ceilings[k]), plan.served_share)
        floor = min(float(self._floors[k]), expense_of(plan))
        return Point(k, plan.served_share, ceiling, expense_of(plan), floor)
