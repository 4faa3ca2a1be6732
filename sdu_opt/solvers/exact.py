"""The exact method: search, presolve, and then proof by branching or by a MILP solver."""

import math
from contextlib import closing

import numpy as np

from sdu_opt.model.errors import InputError, check_choice
from sdu_opt.model.problem import Problem
from sdu_opt.runtime import work
from sdu_opt.runtime.stopping import Clock
from sdu_opt.runtime.threads import thread_pool
from sdu_opt.solvers.main_loop import Closer
from sdu_opt.solvers.method import Outcome, Run
from sdu_opt.solvers.milp.formulation import Scope, whole_scope
from sdu_opt.solvers.milp.verification import HIGHS, Verdict, solve_milp, solver_name
from sdu_opt.solvers.model_size import MAX_COEFFICIENTS, check_size
from sdu_opt.solvers.schedule import Search
from sdu_opt.solvers.tree.parameters import TUNING

STRATEGIES = ("auto", "branch", "milp", "textbook")

_EARLY = 0.25  # of the time used: a solver stops short of the limit, to hand in what it has


def exact(problem: Problem, run: Run, strategy: str = "auto", solver: str | None = None) -> Outcome:
    """Prove the optimum.

    Args:
        strategy: ``branch`` is this package's branch and bound. ``milp`` gives the presolved model
            and a start to the solver. ``textbook`` gives it the plain model and no help. ``auto``
            branches, with turns for the solver if that stalls; or is ``milp`` if one is named.
        solver: Any MILP solver that PuLP finds; HiGHS by default.
    """
    check_choice("strategy", strategy, STRATEGIES)
    if solver and strategy == "branch":
        raise InputError("the strategy branch uses no solver; use milp or textbook")
    if solver and strategy == "auto":
        strategy = "milp"
    if strategy == "textbook":
        check_size(problem)
    name = solver_name(solver or HIGHS)
    with thread_pool(run.clock, run.threads) as pool, closing(Search(problem, run, pool)) as search:
        proof = _Proof(Closer(search, MAX_COEFFICIENTS, proving=True), name, run)
        if strategy == "textbook":
            proof.solve_textbook()
        elif proof.presolve():
            if strategy == "milp":
                proof.solve_open_regions(run.clock)
            else:
                proof.branch(with_solver=strategy == "auto")
        if strategy != "textbook":
            proof.look_below_markers()
    outcome, clock = proof.incumbent.outcome(), run.clock
    if not proof.incumbent.closed and clock.remaining < _EARLY * clock.elapsed:
        return outcome._replace(stopped=outcome.stopped or "time_limit")
    return outcome


class _Proof:
    """The ways to close the gap of one search."""

    def __init__(self, closer: Closer, solver: str, run: Run) -> None:
        self._closer = closer
        self._problem = closer.search.problem
        self._solver = solver
        self._run = run
        self.incumbent = closer.incumbent

    def presolve(self) -> bool:
        """Search until a tree can be started, and say whether there is still anything to do.

        With a time limit, a model that stays too large gets all that time from the search.
        """
        closer, limited = self._closer, self._run.clock.remaining < math.inf
        if self.incumbent.over:
            return False
        while closer.tree is None and not self.incumbent.over:
            closer.advance()
            if closer.tree is None and closer.stalled and not (limited or self.incumbent.over):
                closer.plant()
                if closer.tree is None:
                    raise InputError(
                        f"after presolve, the exact model of {self._problem.instance.name!r} is "
                        f"still above the limit of {MAX_COEFFICIENTS:,} coefficients; give a time "
                        "limit, or use the method search, which also proves a bound"
                    )
        return True

    def branch(self, with_solver: bool) -> None:
        """The tree can stall on symmetry, or on what is really bin packing, where a solver's cuts
        do better. So when twice the work barely narrows the gap, the solver gets a turn."""
        closer, clock = self._closer, self._run.clock
        check_at, gap = TUNING.first_check, math.inf
        while not self.incumbent.over:
            closer.advance()
            done = closer.search.work
            if with_solver and closer.tree and done > check_at:
                before, gap = gap, self.incumbent.expense - closer.tree.bound
                check_at = 2 * done
                if seconds := self._solver_turn(before, gap) * done / work.SECOND:
                    self.solve_open_regions(clock.step(seconds))

    def _solver_turn(self, before: float, gap: float) -> float:
        """The length of the solver's turn against the work so far, from what the tree gained."""
        stall, turn = TUNING.solver_turns[min(self._problem.shape[2], 2)]
        if gap >= TUNING.stuck * before:
            return max(turn, TUNING.stuck_turn)
        return turn if gap >= stall * before else 0.0

    def look_below_markers(self) -> None:
        """Where a plan has to pay a huge cost, the tolerance is wider than the ordinary costs.
        Spend a moment more on those, which settles a small table."""
        incumbent, closer = self.incumbent, self._closer
        if not incumbent.closed or incumbent.expense == math.inf or not closer.strict:
            return
        costs = self._problem.costs_at(incumbent.plan.sites)
        costs = costs[costs > 0]
        if not len(costs) or incumbent.clock.stopped:
            return
        ordinary = np.quantile(costs, TUNING.ordinary, method="lower")
        if incumbent.gap < ordinary / 100:
            return
        closer.margin = ordinary / 1000
        closer.plant()
        end = closer.search.work + TUNING.below_markers
        while closer.tree and not closer.tree.finished and closer.search.work < end:
            closer.search.pool.check()
            closer.advance()

    def solve_textbook(self) -> None:
        if not self.incumbent.clock.stopped:
            self._solve(whole_scope(self._problem), self._run.clock, math.inf, textbook=True)

    def solve_open_regions(self, clock: Clock) -> None:
        """Give the solver what the tree has left, which holds every plan below its cutoff."""
        tree, incumbent = self._closer.tree, self.incumbent
        if tree and not incumbent.over:
            plan = incumbent.plan if incumbent.expense < math.inf else None
            self._solve(Scope(*tree.scope(plan)), clock, tree.cutoff, textbook=False)

    def _solve(self, scope: Scope, clock: Clock, cutoff: float, textbook: bool) -> None:
        """A solver may take back a bound, so only its last one is kept."""
        incumbent, known = self.incumbent, self.incumbent.bound

        def take(verdict: Verdict) -> None:
            if verdict.deployment:
                incumbent.offer(verdict.deployment)
            incumbent.bound = known
            incumbent.prove(min(verdict.bound, cutoff, incumbent.expense))
            incumbent.report()

        helped = not textbook and incumbent.expense < math.inf
        verdict = solve_milp(
            self._problem,
            scope,
            solver=self._solver,
            clock=clock,
            threads=self._run.threads,
            ceiling=incumbent.expense,
            start=incumbent.plan if helped else None,
            textbook=textbook,
            watch=take,
        )
        take(verdict)
