"""The exact method: search, presolve, and then proof by branching or by a MILP solver."""

import math

from sdu_opt.dual.scores import Problem, outcome_of
from sdu_opt.exact.branching import Tree
from sdu_opt.exact.formulation import Scope, whole_scope
from sdu_opt.exact.size import check_size
from sdu_opt.exact.solvers import HIGHS, Verdict, solve_milp, solver_name
from sdu_opt.model import problem as expenses
from sdu_opt.model.budget import Budget
from sdu_opt.model.errors import InputError, check_choice
from sdu_opt.model.problem import Outcome, Run
from sdu_opt.model.result import TOLERANCE, shortfall
from sdu_opt.search.schedule import Search

STRATEGIES = ("auto", "branch", "milp", "textbook")
_WORK_IN_A_SECOND = 3e9  # roughly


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
    check_size(problem)
    problem = Problem(problem.instance, problem.model)
    if strategy != "textbook":
        problem = problem.clipped()
    proof = _Proof(problem, run, solver_name(solver or HIGHS), run.threads)
    if strategy == "textbook":
        proof.solve_milp(whole_scope(expenses.Problem(problem.instance, problem.model)), run.budget)
    else:
        proof.presolve_and_solve(strategy)
    return outcome_of(
        problem, proof.search.best, proof.search.bound, None if proof.closed else run.budget.stopped
    )


class _Proof:
    """Works on a search, which keeps the best deployment and the least bound from any source."""

    def __init__(self, problem: Problem, run: Run, solver: str, threads: int) -> None:
        self._problem, self._budget = problem, run.budget
        self._solver, self._threads = solver, threads
        self.search = Search(problem, run)

    @property
    def closed(self) -> bool:
        return shortfall(self.search.value, self.search.bound) <= max(
            self._budget.target_gap, 2e-10
        )

    @property
    def _over(self) -> bool:
        return self.closed or bool(self._budget.stopped)

    def _prove(self, bound: float) -> None:
        self.search.ceiling = min(self.search.ceiling, bound)
        self.search.report()

    def presolve_and_solve(self, strategy: str) -> None:
        search = self.search
        for _ in range(3 if strategy == "milp" else 1):
            if not self._over:
                search.advance()
        if self._over:
            return
        # A proof to the tolerance goes ten times finer, so that "optimal" is never a close call.
        target = self._budget.target_gap
        tree = Tree(search, target if target > TOLERANCE else max(target / 10, 1e-10))
        self._prove(tree.bound)
        if self._over:
            return
        if strategy == "milp":
            self.solve_milp(tree.scope(), self._budget, tree.cutoff)
        else:
            self._branch(tree, with_solver=strategy == "auto")

    def _branch(self, tree: Tree, with_solver: bool) -> None:
        """The tree can stall on symmetry, or on what is really bin packing, where a solver's cuts
        do better. So when twice the work barely narrows the gap, the solver gets a turn: a long one
        with one scenario, where it often wins, and otherwise a short one."""
        search, budget, check_at, gap = self.search, self._budget, 2e9, math.inf
        stalled, turn = (0.9, 4.0) if self._problem.periods == 1 else (0.95, 0.25)
        while not self._over:
            if tree.work > (16 if search.finished else 2) * search.work:
                search.advance()  # a better deployment prunes more
            tree.grow(budget)
            self._prove(tree.bound)
            if with_solver and tree.work > check_at and not self._over:
                check_at, before, gap = 2 * tree.work, gap, search.bound - search.value
                if gap > stalled * before:
                    seconds = min(turn * tree.work / _WORK_IN_A_SECOND, budget.remaining)
                    self.solve_milp(tree.scope(), Budget(seconds, budget.target_gap), tree.cutoff)

    def solve_milp(self, scope: Scope, budget: Budget, cutoff: float | None = None) -> None:
        """With a ``cutoff``, the scope need only hold the deployments worth more than that."""
        search, helped = self.search, cutoff is not None
        problem = expenses.Problem(self._problem.instance, self._problem.model)
        known = search.ceiling

        def take(verdict: Verdict) -> None:
            if verdict.deployment:
                search.offer(verdict.deployment)
            slack = max(problem.expense(search.best) - verdict.bound, 0)
            bound = search.value + slack * problem.rates.objective / self._problem.unit
            search.ceiling = min(known, max(bound, cutoff or 0))
            search.report()

        verdict = solve_milp(
            problem,
            scope,
            solver=self._solver,
            budget=budget,
            threads=self._threads,
            ceiling=problem.expense(search.best),
            start=search.best,
            textbook=not helped,
            watch=take,
        )
        take(verdict)
