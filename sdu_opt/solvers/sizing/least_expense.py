"""The number of sites of least expense: one solve with any number, and then the proof that fewer
cost more."""

from sdu_opt.model.errors import InfeasibleError
from sdu_opt.model.no_plan import NoPlan
from sdu_opt.model.problem import ROUNDING, Problem
from sdu_opt.model.proofs import expense_of, tightened
from sdu_opt.model.result import EXPENSE_TOLERANCE, Result
from sdu_opt.solvers.simple_bounds import trivial_bounds
from sdu_opt.solvers.sizing.bounds import share_ceilings
from sdu_opt.solvers.sizing.variants import Findings, Point, Tolerance, VariantSolver


def least_expense(solver: VariantSolver) -> Findings:
    """Of numbers that tie, it gives the smallest."""
    instance = solver.instance.replace(k=None)
    best = solver.solve(instance, solver.prover(1.0), 1.0, enough=solver.final_target(1.0))
    if isinstance(best, NoPlan):
        raise InfeasibleError(best.reason, best.proven)
    problem, plans = Problem(instance, solver.model), [best]
    may_tie = trivial_bounds(problem) + problem.offset <= expense_of(best) * (1 + EXPENSE_TOLERANCE)
    k_bound = problem.counts.least + int(may_tie.argmax())
    while k_bound < len(best.sites) and best.status == "optimal" and not solver.clock.stopped:
        tie, ruled_out = (expense_of(best) * (1 + share) for share in (ROUNDING, EXPENSE_TOLERANCE))
        fewer = solver.solve(
            instance, solver.prover(1.0), 1.0, most=len(best.sites) - 1,
            enough=_above(ruled_out),
        )  # fmt: skip
        if isinstance(fewer, NoPlan):
            k_bound = len(best.sites) if fewer.proven else k_bound
            break
        if expense_of(fewer) > tie:
            k_bound = len(best.sites) if (fewer.expense_bound or 0) > tie else k_bound
            plans.insert(0, tightened(fewer, [best]))
            break
        best = tightened(solver.rescored(fewer) or fewer, [best])
        plans.insert(0, best)
    ceilings = share_ceilings(instance, solver.model)
    points = tuple(_point(plan, float(ceilings[len(plan.sites)])) for plan in plans)
    return Findings(best, k_bound, best.expense_bound or 0.0, points)


def _above(limit: float) -> Tolerance:
    """The target of a bound that reaches this limit."""
    return lambda expense: expense - limit


def _point(plan: Result, ceiling: float) -> Point:
    share = plan.served_share
    return Point(len(plan.sites), share, max(ceiling, share), expense_of(plan), plan.expense_bound)
