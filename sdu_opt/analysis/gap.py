"""How far SDU is from the optimum, and how much of that is ASSIGN's doing."""

import dataclasses
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from sdu_opt.analysis.losses import AssignStep, Branch, Gap, expense_losses, objective_losses
from sdu_opt.analysis.reference import TIME_LIMIT, Effort, best_effort, warm_up
from sdu_opt.model.deployment import Deployment, broken_limit, site_positions
from sdu_opt.model.errors import InfeasibleError
from sdu_opt.model.instance import Instance, has_unusable_pairs, rates_of
from sdu_opt.model.objective import random_efficiencies
from sdu_opt.model.problem import Problem
from sdu_opt.model.progress import Progress
from sdu_opt.model.proofs import expense_of, expense_range, ranking, shortfalls, tightened
from sdu_opt.model.result import (
    EXPENSE_TOLERANCE,
    TOLERANCE,
    Interval,
    Result,
    proven_range,
    scored,
    shortfall,
    stop_of,
    with_bounds,
)
from sdu_opt.runtime.stopping import Clock, StoppingRule, catching_interrupt
from sdu_opt.solve import run_method, solve
from sdu_opt.solvers.greedy.assign import assign_steps
from sdu_opt.solvers.greedy.sandwich import Sandwich
from sdu_opt.solvers.greedy.sdu import Branches, branches
from sdu_opt.solvers.method import Outcome, Run

# Shares of the time that is left. The optimum gets the rest.
_FOR_THE_CHOSEN_SITES = 0.3
_FOR_THE_OTHER_SITES = 0.1


def measure_gap(
    instance: Instance,
    *,
    model: str = "saa",
    time_limit: float | None = TIME_LIMIT,
    seed: int = 0,
    gain: str = "corrected",
    progress: Callable[[Progress], object] | None = None,
    threads: int | None = None,
    target_gap: float = TOLERANCE,
    target_expense_gap: float = EXPENSE_TOLERANCE,
) -> Gap:
    """Run SDU, and solve for its sites' best assignment and for the optimum.

    Where the exact method would not fit the time or the memory, search and its bound are used; the
    ``method`` of each result says which. Raises ``InfeasibleError`` if SDU finds no plan within
    the hard limits.

    Args:
        instance: What to solve.
        model: ``saa`` or ``mean``, as for ``solve``.
        time_limit: Seconds for all the solves together.
        seed: Given to each solve.
        gain: ASSIGN's gain, as for ``assign``.
        progress: Called now and then with the state of the solve that is under way.
        threads: How many cores each solve may use; by default all that are available.
        target_gap: Each solve stops once it is proven within this share of its optimum.
        target_expense_gap: Or once no plan can save more than this share of its expense.
    """
    warm_up()
    problem = Problem(instance, model)
    effort = Effort(seed, threads, target_gap, target_expense_gap)
    with catching_interrupt():
        clock = Clock(StoppingRule(time_limit))

        def best(share: float, **more: Any) -> Result:
            seconds = clock.share(share)
            return best_effort(instance, model, seconds, effort, progress=progress, **more)

        sdu, pair = _run_sdu(problem, gain, clock.rule)
        own, other = (pair.lower, pair.upper) if pair.lower_wins else (pair.upper, pair.lower)
        found = [best(_FOR_THE_CHOSEN_SITES, **_on_sites_of(own, instance))]
        undecided = False
        if set(own.sites) != set(other.sites):
            try:
                found.append(best(_FOR_THE_OTHER_SITES, **_on_sites_of(other, instance)))
            except InfeasibleError as error:
                undecided = not error.proven
        optimum = best(1.0, start=min(found, key=ranking))
    fixed = [_informed(result, optimum) for result in found]
    return _gap(problem, sdu, pair, fixed, optimum, undecided)


def _on_sites_of(plan: Deployment, instance: Instance) -> dict[str, Any]:
    """The arguments of a solve that keeps this plan's sites, and starts from it."""
    return {"sites": [instance.sites[site] for site in plan.sites], "start": plan}


def _run_sdu(problem: Problem, gain: str, rule: StoppingRule) -> tuple[Result, Branches]:
    """SDU's result, and both of its branches. It is what is measured, so no limit cuts it short."""
    pairs = []

    def whole_sdu(problem: Problem, _: Run) -> Outcome:
        pairs.append(branches(problem, gain))
        return Outcome(pairs[0].winner)

    return run_method(problem, "sdu", rule, function=whole_sdu), pairs[0]


def _gap(
    problem: Problem,
    sdu: Result,
    pair: Branches,
    fixed: list[Result],
    optimum: Result,
    undecided: bool,
) -> Gap:
    """``fixed`` has the best plan on each set of sites that has one, SDU's choice first. It is
    ``undecided`` whether the other set has one."""
    instance, assigned, opt = problem.instance, fixed[0], proven_range(optimum)
    sandwich = Sandwich(instance)
    lower, upper = (_branch(instance, sandwich, plan, fixed) for plan in (pair.lower, pair.upper))
    objective = objective_losses(sdu.objective, proven_range(assigned), opt)
    expense = expense_losses(expense_of(sdu), expense_range(assigned), expense_range(optimum))
    reached, reachable = map(max, zip(*map(proven_range, fixed), strict=True))
    reachable = opt.high if undecided else reachable
    random = _random_objective(problem, len(sdu.sites))
    captured = None
    if shortfall(random, opt.low) > TOLERANCE and not _has_hard_limits(instance):
        captured = Interval(*sorted((sdu.objective - random) / (end - random) for end in opt))
    return Gap(
        sdu=sdu,
        best_assignment=assigned,
        optimum=optimum,
        gap=objective.whole,
        placement_loss=objective.placement,
        assignment_loss=objective.assignment,
        random=random,
        gain_captured=captured,
        lower=lower,
        upper=upper,
        chosen="lower" if pair.lower_wins else "upper",
        guaranteed_ratio=_guaranteed_ratio(problem, sandwich, upper, optimum),
        sandwich_ratio=Interval(
            1 - shortfalls(reached, opt).high, 1 - shortfalls(reachable, opt).low
        ),
        expense_gap=expense.whole,
        expense_placement_loss=expense.placement,
        expense_assignment_loss=expense.assignment,
    )


def measure_assign(
    instance: Instance,
    *,
    model: str = "saa",
    time_limit: float | None = TIME_LIMIT,
    seed: int = 0,
    gain: str = "corrected",
    threads: int | None = None,
) -> list[AssignStep]:
    """Compare each of SDU's k calls of ASSIGN with the best assignment for the sites then open.

    A step whose assignment breaks a hard limit is left out.

    Args:
        instance: What to solve.
        model: ``saa`` or ``mean``, as for ``solve``.
        time_limit: Seconds for all the steps together.
        seed: Given to each solve.
        gain: ASSIGN's gain, as for ``assign``.
        threads: How many cores each solve may use; by default all that are available.
    """
    warm_up()
    steps, effort = [], Effort(seed, threads)
    with catching_interrupt():
        clock = Clock(StoppingRule(time_limit))
        ids = solve(instance, "sdu", model=model, gain=gain).sites
        order = site_positions(instance, ids)
        sandwich = Sandwich(instance)
        for count, assignment in enumerate(assign_steps(Problem(instance, model), order, gain), 1):
            plan = Deployment(order[:count], assignment)
            if broken_limit(instance, plan, model):
                continue
            own = scored(instance, plan, method="sdu", model=model)
            best = Interval(own.objective, max(own.objective, sandwich.pi_u(plan.sites)))
            least = Interval(0.0, expense_of(own))
            if not clock.stopped:
                part = instance.replace(k=count, required=ids[:count])
                seconds = clock.share(1 / (len(ids) - count + 1))
                found = best_effort(part, model, seconds, effort, **_on_sites_of(plan, part))
                best, least = proven_range(found), expense_range(found)
            step = AssignStep(ids[:count], own.objective, best, shortfalls(own.objective, best))
            step.expense, step.least_expense = expense_of(own), least
            steps.append(step)
    return steps


def _informed(fixed: Result, optimum: Result) -> Result:
    """The free solve also bounds any fixed sites, and may have found a better plan on them."""
    best = fixed
    if set(fixed.sites) == set(optimum.sites) and ranking(optimum) < ranking(fixed):
        own = {name: getattr(fixed, name) for name in ("method", "seconds", "statistics", "trace")}
        best = dataclasses.replace(optimum, **own)
        best = with_bounds(best, None, None, stop_of(fixed))
    return tightened(best, [fixed, optimum])


def _branch(
    instance: Instance, sandwich: Sandwich, plan: Deployment, fixed: list[Result]
) -> Branch:
    ids = tuple(instance.sites[s] for s in plan.sites)
    pi_l, pi_u, pi = sandwich.pi_l(plan.sites), sandwich.pi_u(plan.sites), None
    if result := next((result for result in fixed if set(result.sites) == set(ids)), None):
        low, high = proven_range(result)
        pi = Interval(low, max(min(high, pi_u), low))
    return Branch(ids, pi_l if math.isfinite(pi_l) else None, pi, pi_u)


def _guaranteed_ratio(
    problem: Problem, sandwich: Sandwich, upper: Branch, optimum: Result
) -> float | None:
    """The greedy's 1 - 1/e needs bounds that are monotone, and a free choice of sites."""
    instance = problem.instance
    if upper.pi is None or _has_hard_limits(instance) or problem.opening.any() or problem.move_cost:
        return None
    tightness = 1 - shortfall(upper.pi.low, upper.pi_u)
    if optimum.status == "optimal" and optimum.objective:  # this term needs the optimal sites
        optimal_sites = site_positions(instance, optimum.sites)
        tightness = max(tightness, sandwich.pi_l(optimal_sites) / optimum.objective)
    return (1 - 1 / math.e) * tightness


def _has_hard_limits(instance: Instance) -> bool:
    return instance.no_overflow or has_unusable_pairs(instance)


def _random_objective(problem: Problem, k: int) -> float:
    """The average over random deployments of k sites, within the hard limits or not."""
    instance, required, allowed = problem.instance, problem.required, problem.allowed
    arrays = problem.scenarios, instance.cost, instance.cell_weights
    f, g = random_efficiencies(*arrays, k, required, allowed)
    drawn = (k - required.sum()) / max((allowed & ~required).sum(), 1)
    is_open = np.where(required, 1.0, allowed * drawn)
    stays = np.append(is_open, 0.0)[problem.home[problem.home >= 0]] / k
    charges = is_open @ problem.opening + problem.move_cost * (1 - stays).sum()
    computing, communication = instance.weights
    return float(computing * f + communication * g - rates_of(instance).objective * charges)
