"""The fewest sites that serve a share of the workload within the hard limits.

A further site may stay idle, so the share that can be served never falls as k grows, and what is
proven of k holds for fewer. Each k is asked one question: is the least overflow small enough? That
is the problem at lambda = 1 without opening or move costs, whose expense is the overflow itself.
Where cells are out of some sites' reach, that problem gives a search no hint of which sites suit
each other, so a search with a little weight on cost goes first.
"""

import math

import numpy as np

from sdu_opt.model.checks import LARGEST
from sdu_opt.model.errors import InfeasibleError, counted
from sdu_opt.model.instance import Instance, has_unusable_pairs
from sdu_opt.model.no_plan import NoPlan
from sdu_opt.model.proofs import expense_of
from sdu_opt.model.result import Result
from sdu_opt.model.spelling import option
from sdu_opt.solvers.sizing import bounds as bounds
from sdu_opt.solvers.sizing.bounds import SHARE_ROUNDING
from sdu_opt.solvers.sizing.service_level import ServiceLevel, serves
from sdu_opt.solvers.sizing.variants import Findings, Point, VariantSolver, middle, within

_FOR_A_QUESTION = 0.2  # of the time left; only the two or three that are close use it up
_FOR_THE_LAST_QUESTION = 0.7  # whether one site fewer will do, where the time ran short

_GUIDED_PRICE = 25  # an average cell that overflows costs this many times the largest usable cost
_GUIDED_GAP = 0.03  # by then the sites are chosen


def fewest_sites(solver: VariantSolver, serve: float) -> Findings:
    counts = _Counts(solver, serve)
    while k := counts.next_to_ask():
        counts.ask(k, _FOR_A_QUESTION)
    if k := counts.worth_asking_again():
        counts.ask(k, _FOR_THE_LAST_QUESTION)
    if not counts.fewest:
        raise counts.infeasibility()
    service = ServiceLevel(solver, serve, counts.fewest)
    service.minimise_expense()
    plans = service.neighbours(counts.worth_showing(len(service.best.sites)))
    if lucky := [plan for plan in plans if len(plan.sites) < service.k and serves(plan, serve)]:
        service = ServiceLevel(solver, serve, lucky[0])
        service.minimise_expense()
    by_count = {len(plan.sites): plan for plan in (*plans, service.best)}
    points = tuple(counts.point(by_count[k]) for k in sorted(by_count))
    return Findings(service.best, counts.k_bound, service.expense_bound, points)


class _Counts:
    """What is known of each number of sites, and the plan with the ``fewest`` that will do."""

    def __init__(self, solver: VariantSolver, serve: float) -> None:
        self._solver = solver
        self._serve = serve
        self._overflow_only = _overflow_only(solver.instance, solver.model)
        self._level = 1.0 if solver.instance.no_overflow else serve
        self._demand = bounds.expected_workload(self._overflow_only)
        self._counts = bounds.possible_counts(solver.instance)
        self._ceilings = bounds.share_ceilings(self._overflow_only, solver.model)
        self._answers: dict[int, Result | NoPlan] = {}
        self.fewest: Result | None = None

    @property
    def k_bound(self) -> int:
        possible = (k for k in self._counts if self._ceilings[k] >= self._level - SHARE_ROUNDING)
        return next(possible, self._counts.stop)

    def next_to_ask(self) -> int | None:
        """Upwards in doubling steps until a plan will do, and then by halves: first for a plan
        with fewer sites, and then for a higher bound."""
        if not self.fewest:
            last = self._counts[-1]
            if last in self._answers or self.k_bound > last:
                return None
            step = 2 ** len(self._answers) // 2
            return min(max(max(self._answers, default=0) + step, self.k_bound), last)
        if self._solver.clock.stopped:
            return None
        doubtful = range(self.k_bound, len(self.fewest.sites))
        missed = [k for k in doubtful if k in self._answers]
        above = [k for k in doubtful if k > max(missed, default=0)]
        below = [k for k in doubtful if k < min(missed, default=0)]
        return middle(above or below) if above or below else None

    def worth_asking_again(self) -> int | None:
        """The largest count that is still in doubt, if more time could settle it."""
        k = len(self.fewest.sites) - 1 if self.fewest else self._counts[-1]
        solver = self._solver
        hopeful = solver.use_limit or solver.prover(_FOR_THE_LAST_QUESTION) == "exact"
        return k if k >= self.k_bound and hopeful and not solver.clock.stopped else None

    def ask(self, k: int, share: float) -> None:
        plans = [answer for answer in self._answers.values() if isinstance(answer, Result)]
        start = min(plans, key=lambda plan: abs(len(plan.sites) - k), default=None)
        if has_unusable_pairs(self._overflow_only):
            guided = self._solver.solve(
                self._guided(k), "search", share, start, within(_GUIDED_GAP)
            )
            if isinstance(guided, Result):
                start = guided
                share /= 2
            if self._record(k, guided):
                return
        self._least_overflow(k, share, start)

    def _guided(self, k: int) -> Instance:
        instance = self._overflow_only
        average = (self._demand or 1.0) / len(instance.cells)
        price = min(_GUIDED_PRICE * instance.cost_scale / average, LARGEST)
        return instance.replace(k=k, overflow_cost=price, weights=None, scale=instance.scale)

    def _least_overflow(self, k: int, share: float, start: Result | None) -> None:
        allowed = (1 - self._level) * self._demand
        too_much = allowed + 2 * SHARE_ROUNDING * self._demand

        def enough(overflow: float) -> float:
            return overflow if overflow <= allowed else overflow - too_much

        solver, variant = self._solver, self._overflow_only.replace(k=k)
        answer = solver.solve(variant, solver.prover(share), share, start, enough)
        if isinstance(answer, Result) and answer.expense_bound:
            self._lower_ceilings(k, 1 - answer.expense_bound / self._demand)
        self._record(k, answer)

    def _record(self, k: int, answer: Result | NoPlan) -> bool:
        """Whether the answer settles k."""
        self._answers[k] = answer
        if isinstance(answer, NoPlan):
            if answer.proven:
                self._lower_ceilings(k, -math.inf)
            return answer.proven
        plan = self._solver.rescored(answer, idle_sites=False)
        if plan and serves(plan, self._serve):
            self.fewest = plan
            return True
        return False

    def _lower_ceilings(self, k: int, share: float) -> None:
        self._ceilings[: k + 1] = np.minimum(self._ceilings[: k + 1], share)

    def worth_showing(self, k: int) -> list[int]:
        """A few other counts, near and a fifth away, that may have a plan."""
        far = max(round(k / 5), 2)
        least = self.k_bound if self._solver.instance.no_overflow else self._counts[0]
        near = [n for n in (k - far, k - 1, k + 1, k + far) if least <= n < self._counts.stop]
        return [n for n in near if self._ceilings[n] >= 0 and not self._had_no_plan(n)]

    def point(self, plan: Result) -> Point:
        k = len(plan.sites)
        ceiling = max(float(self._ceilings[k]), plan.served_share)
        return Point(k, plan.served_share, ceiling, expense_of(plan), plan.expense_bound)

    def infeasibility(self) -> InfeasibleError:
        """Why even every site together will not do."""
        last = self._counts[-1]
        answer, proven = self._answers.get(last), self.k_bound > last
        opened = f"with every site open ({counted(last, 'site')})"
        if isinstance(answer, NoPlan):
            return InfeasibleError(f"{opened}, {answer.reason}", proven)
        goal = f"serves {100 * self._serve:.10g}% of the workload"
        remedy = f"lower {option('serve')}"
        if self._solver.instance.no_overflow:
            goal = "keeps within every capacity"
            remedy = f"give {option('serve')} in place of {option('no_overflow')}"
        if proven:
            most = math.ceil(self._ceilings[last] * 1e6) / 1e4
            return InfeasibleError(
                f"it is proven that no plan {goal}: {opened}, at most {most:g}% can be served; "
                f"{remedy}, or add sites or capacity",
                proven,
            )
        assert answer is not None
        return InfeasibleError(
            f"no plan that {goal} was found, though one may exist: {opened}, the best serves "
            f"{answer.served_share:.4%}; raise {option('time_limit')}, {remedy}, "
            "or add sites or capacity"
        )

    def _had_no_plan(self, k: int) -> bool:
        return any(isinstance(answer, NoPlan) and n >= k for n, answer in self._answers.items())


def _overflow_only(instance: Instance, model: str) -> Instance:
    """A hard capacity becomes a demand for no overflow in any scenario, however unlikely."""
    chances = None if instance.no_overflow and model == "saa" else instance.probability
    return instance.replace(
        lambda_=1.0, opening_cost=None, current=None, no_overflow=False, probability=chances
    )
