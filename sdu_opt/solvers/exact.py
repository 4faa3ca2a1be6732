"""The method ``exact``: the main loop until the tree is finished, or until a MILP solver can take
over what presolve has left."""

import math
from collections.abc import Callable
from contextlib import closing
from functools import partial

import numpy as np

from sdu_opt.model.errors import InputError, check_choice
from sdu_opt.model.problem import Problem
from sdu_opt.model.spelling import option
from sdu_opt.runtime import solver_log
from sdu_opt.runtime.stopping import Clock
from sdu_opt.runtime.threads import thread_pool
from sdu_opt.runtime.work import SECOND
from sdu_opt.solvers.incumbent import Incumbent
from sdu_opt.solvers.main_loop import MainLoop
from sdu_opt.solvers.method import Outcome, Run
from sdu_opt.solvers.milp.formulation import Scope, whole_scope
from sdu_opt.solvers.milp.verification import HIGHS, Verdict, solve_milp, solver_name
from sdu_opt.solvers.model_size import check_size
from sdu_opt.solvers.primal.start import initial_incumbent
from sdu_opt.solvers.tree.compact import CompactTree
from sdu_opt.solvers.tree.knapsacks.solver import knapsacks_apply

STRATEGIES = ("auto", "branch", "milp", "textbook")

# A MILP solver stops short of the limit, to hand in what it has. So a run with less than this share
# of its elapsed time left counts as stopped by the limit.
_EARLY = 0.25

# Under `auto`, the tree's gap is checked after this much work, and whenever the work has doubled.
_FIRST_CHECK = 0.5 * SECOND
# Pairs (stall, turn): if `stall` of the gap is still there, the MILP solver gets `turn` times the
# work so far. They are for no load, one scenario, and several: its cuts usually win in the first
# case, often in the second, and seldom in the third or against the covering bound.
_SOLVER_TURNS = ((0.5, 10.0), (0.9, 2.0), (0.97, 0.15))
# A tree that gains nothing at all is stuck on symmetry, and earns the solver a long turn.
_STUCK, _STUCK_TURN = 0.998, 3.0

# If the optimum includes a big-M cost, the relative tolerance hides the ordinary costs. The tree
# then branches a little longer with a finer tolerance, which settles a small table.
_ORDINARY_QUANTILE = 0.1  # of the pairs' costs, which stands for an ordinary one
_HIDING_GAP = 1 / 100  # of an ordinary cost: a smaller gap hides nothing
_FINE_TOLERANCE = 1 / 1000  # of an ordinary cost
_REFINING_WORK = 0.3 * SECOND


def exact(problem: Problem, run: Run, strategy: str = "auto", solver: str | None = None) -> Outcome:
    """Prove the optimum.

    Args:
        strategy: ``branch`` is this package's own trees. ``milp`` gives the presolved model
            and a start to the solver. ``textbook`` gives it the plain model and no help. ``auto``
            branches, with turns for the solver if that stalls; or is ``milp`` if one is named,
            and ``branch`` under a work limit.
        solver: Any MILP solver that PuLP finds; HiGHS by default.
    """
    check_choice("strategy", strategy, STRATEGIES)
    if solver and strategy == "branch":
        raise InputError("the strategy branch uses no solver; use milp or textbook")
    if solver and strategy == "auto":
        strategy = "milp"
    if run.clock.rule.limits_work:
        if strategy not in ("auto", "branch"):
            raise InputError(
                f"a MILP solver does not count work; give {option('time_limit')} in place of "
                f"{option('work_limit')}, or use the strategy branch"
            )
        strategy = "branch"
    if strategy == "textbook":
        check_size(problem)
    name = solver_name(solver or HIGHS)
    if run.clock.rule.target.is_strict and not run.clock.rule.is_limited:
        run.monitor.tell_pace()
    with thread_pool(run.clock, run.threads) as pool:
        incumbent = initial_incumbent(problem, run, pool)
        hand_over = partial(_run_milp_solver, incumbent, name, run)
        if strategy == "textbook":
            hand_over(None, run.clock)
        elif not incumbent.finished or _tolerance_below_big_m(incumbent, run.clock):
            with closing(MainLoop(incumbent, run, pool, proving=True)) as loop:
                _run_until_tree(loop, incumbent, run)
                if strategy == "branch":
                    loop.run(until=lambda: False)
                elif strategy == "auto":
                    _branch_with_solver_turns(loop, incumbent, run.clock, hand_over)
                elif not incumbent.finished:
                    hand_over(loop.tree, run.clock)
                refine_below_big_m(loop, incumbent, run.clock)
    outcome = incumbent.outcome()
    if not incumbent.meets_target and run.clock.remaining < _EARLY * run.clock.elapsed:
        return outcome._replace(stopped=outcome.stopped or "time_limit")
    return outcome


def _run_until_tree(loop: MainLoop, incumbent: Incumbent, run: Run) -> None:
    """With a limit, a model that stays too large for a tree gets all of that from the search."""
    limited = run.clock.rule.is_limited
    loop.run(until=lambda: bool(loop.tree) or (loop.stalled and not limited))
    if loop.tree or incumbent.finished:
        return
    loop.start_tree()
    if not loop.tree:
        raise InputError(
            f"after presolve, the exact model of {incumbent.problem.instance.name!r} is still "
            f"above the limit of {run.parameters.exact_coefficients:,.0f} coefficients; give a "
            "time limit, or use the method search, which also proves a bound"
        )


def _branch_with_solver_turns(
    loop: MainLoop,
    incumbent: Incumbent,
    clock: Clock,
    hand_over: Callable[[CompactTree, Clock], None],
) -> None:
    """The tree can stall on symmetry, or on what is really bin packing, where a MILP solver's cuts
    do better. So when twice the work barely narrows the gap, the solver gets a turn, unless
    branch-and-price has taken the tree's place."""
    problem = incumbent.problem
    stall, usual_turn = _SOLVER_TURNS[2 if knapsacks_apply(problem) else min(problem.shape[2], 2)]
    check_at, gap = _FIRST_CHECK, math.inf

    def is_due() -> bool:
        return bool(loop.tree) and loop.work > check_at

    while True:
        loop.run(until=is_due)
        if incumbent.finished or not loop.tree:
            return
        before, gap = gap, incumbent.expense - loop.tree.bound
        check_at = 2 * loop.work
        if gap >= stall * before and not (loop.columns and loop.columns.is_promising):
            turn = max(usual_turn, _STUCK_TURN) if gap >= _STUCK * before else usual_turn
            hand_over(loop.tree, clock.step(turn * loop.work / SECOND))


def _run_milp_solver(
    incumbent: Incumbent, solver: str, run: Run, tree: CompactTree | None, clock: Clock
) -> None:
    """Give the solver the tree's open nodes, which hold every plan below its cutoff, and the best
    plan as a start. Without a tree, give it the textbook model and no help."""
    if clock.stopped:
        return
    start = incumbent.plan if tree and incumbent.expense < math.inf else None
    scope = Scope(*tree.scope(start)) if tree else whole_scope(incumbent.problem)
    cutoff, known_bound = tree.cutoff if tree else math.inf, incumbent.bound

    def take(verdict: Verdict) -> None:
        if verdict.deployment:
            incumbent.offer(verdict.deployment)
        incumbent.bound = known_bound  # a solver may take back a bound, so only its last is kept
        incumbent.prove(min(verdict.bound, cutoff, incumbent.expense))
        incumbent.report()

    solver_log.say(f"{solver} is given {len(scope.cells)} pairs")
    with run.monitor.timing("milp"):
        verdict = solve_milp(
            incumbent.problem,
            scope,
            solver=solver,
            clock=clock,
            threads=run.threads,
            ceiling=incumbent.expense,
            start=start,
            textbook=not tree,
            watch=take,
        )
    take(verdict)


def refine_below_big_m(loop: MainLoop, incumbent: Incumbent, clock: Clock) -> None:
    if tolerance := _tolerance_below_big_m(incumbent, clock):
        loop.refine(tolerance, _REFINING_WORK)


def _tolerance_below_big_m(incumbent: Incumbent, clock: Clock) -> float | None:
    """A finer absolute gap to go on to, if the plan is called optimal only because of a big M."""
    proven = incumbent.meets_target and incumbent.expense < math.inf
    if not proven or not clock.rule.target.is_strict or clock.stopped:
        return None
    costs = incumbent.problem.costs_at(incumbent.plan.sites)
    if not len(costs := costs[costs > 0]):
        return None
    ordinary = float(np.quantile(costs, _ORDINARY_QUANTILE, method="lower"))
    return _FINE_TOLERANCE * ordinary if incumbent.gap >= _HIDING_GAP * ordinary else None
