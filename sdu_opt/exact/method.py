"""The exact method: search, presolve, and then proof by branching or by a MILP solver."""

import math

from sdu_opt.errors import InputError, check_choice, check_count
from sdu_opt.exact.branching import Tree
from sdu_opt.exact.formulation import Formulation, OutOfTimeError, Scope, check_size, whole_scope
from sdu_opt.exact.solvers import HIGHS, OBJECTIVE_SIZE, Verdict, run_solver, solver_name
from sdu_opt.heuristics.search import Search
from sdu_opt.problem import Outcome, Problem, Run
from sdu_opt.result import TOLERANCE, shortfall

STRATEGIES = ("auto", "branch", "milp", "textbook")


def exact(
    problem: Problem, run: Run, strategy: str = "auto", solver: str | None = None, threads: int = 1
) -> Outcome:
    """Prove the optimum.

    Args:
        strategy: ``branch`` is this package's branch and bound. ``milp`` gives the presolved model
            and a start to the solver. ``textbook`` gives it the plain model and no help. ``auto``
            branches, and turns to ``milp`` if that stalls or a solver is named.
        solver: Any MILP solver that PuLP finds; HiGHS by default.
    """
    check_choice("strategy", strategy, STRATEGIES)
    if solver and strategy == "branch":
        raise InputError("the strategy branch uses no solver; use milp or textbook")
    if solver and strategy == "auto":
        strategy = "milp"
    check_size(problem)
    if strategy != "textbook":
        problem = problem.clipped()
    proof = _Proof(problem, run, solver_name(solver or HIGHS), check_count("threads", threads))
    if strategy == "textbook":
        proof.solve_milp(whole_scope(problem))
    else:
        proof.presolve_and_solve(strategy)
    return Outcome(
        proof.search.best, proof.search.bound, None if proof.closed else run.budget.stopped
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
        if strategy != "milp":
            self._branch(tree, until_stalled=strategy == "auto" and self._problem.periods == 1)
        if not self._over:
            self.solve_milp(tree.scope(), tree.cutoff)

    def _branch(self, tree: Tree, until_stalled: bool) -> None:
        """With one scenario the tree can stall on what is really bin packing, where a solver's
        cuts do better. It has stalled when twice the work closes under a tenth of the gap."""
        search, check_at, gap = self.search, 3e9, math.inf
        while not self._over:
            if tree.work > (16 if search.finished else 2) * search.work:
                search.advance()  # a better deployment prunes more
            tree.grow(self._budget)
            self._prove(tree.bound)
            if until_stalled and tree.work > check_at:
                check_at, before, gap = 2 * tree.work, gap, search.bound - search.value
                if gap > 0.9 * before:
                    return

    def solve_milp(self, scope: Scope, cutoff: float | None = None) -> None:
        """With a ``cutoff``, the scope need only hold the deployments worth more than that."""
        search, helped = self.search, cutoff is not None
        scale = OBJECTIVE_SIZE / len(scope.pairs)
        try:
            model = Formulation(self._problem, scope, scale, clip=helped, budget=self._budget)
        except OutOfTimeError:
            return
        known = search.ceiling

        def take(verdict: Verdict) -> None:
            if verdict.deployment:
                search.offer(verdict.deployment)
            # A bound below a known deployment shows numerical trouble, and is not believed.
            believed = verdict.bound >= search.value * (1 - 1e-7)
            bound = max(verdict.bound, search.value, cutoff or 0) if believed else math.inf
            search.ceiling = min(known, bound)
            search.report()

        start = search.best if helped else None
        take(run_solver(model, self._solver, self._budget, self._threads, start, take))
