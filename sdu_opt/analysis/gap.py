"""How far SDU is from the optimum, and how much of that is ASSIGN's doing."""

import math
from collections.abc import Callable
from typing import Any

from sdu_opt.analysis.losses import AssignStep, Branch, Gap
from sdu_opt.analysis.reference import TIME_LIMIT, best_effort, warm_up
from sdu_opt.heuristics.assign import assign_steps
from sdu_opt.heuristics.sandwich import Sandwich
from sdu_opt.heuristics.sdu import branches
from sdu_opt.methods import solve
from sdu_opt.model.budget import Budget, Progress, catching_interrupt
from sdu_opt.model.deployment import Deployment, checked, site_positions
from sdu_opt.model.instance import Instance, scenarios_of, site_masks
from sdu_opt.model.objective import random_efficiencies
from sdu_opt.model.problem import Problem
from sdu_opt.model.result import TOLERANCE, Interval, Result, proven_range, scored, shortfall


def measure_gap(
    instance: Instance,
    *,
    model: str = "saa",
    time_limit: float | None = TIME_LIMIT,
    seed: int = 0,
    gain: str = "corrected",
    progress: Callable[[Progress], object] | None = None,
) -> Gap:
    """Run SDU, and solve for its sites' best assignment and for the optimum, all in ``time_limit``.

    Where the exact method would not fit the time or the memory, search and its bound are used; the
    ``method`` of each result says which. ``gain`` is as for ``assign``.
    """
    warm_up()
    with catching_interrupt():
        budget = Budget(time_limit)

        def best(share: float, **more: Any) -> Result:
            return best_effort(
                instance, model, budget.share(share), seed=seed, progress=progress, **more
            )

        lower, upper, lower_wins = branches(Problem(instance, model), gain)
        own, other = (lower, upper) if lower_wins else (upper, lower)
        sdu = scored(instance, own, method="sdu", model=model, seconds=budget.elapsed)
        assigned = best(0.3, sites=own.sites, start=own)
        same = set(own.sites) == set(other.sites)
        rival = assigned if same else best(0.1, sites=other.sites, start=other)
        optimum = best(1.0, start=max(assigned, rival, key=lambda result: result.objective))
    assigned, rival = _informed(instance, assigned, optimum), _informed(instance, rival, optimum)

    opt, pi = proven_range(optimum), proven_range(assigned)
    sandwich, pi_rival = Sandwich(instance), proven_range(rival)
    low_branch = _branch(instance, sandwich, lower, pi if lower_wins else pi_rival)
    high_branch = _branch(instance, sandwich, upper, pi_rival if lower_wins else pi)
    tightness = _ratio(high_branch.pi.low, high_branch.pi_u)
    if optimum.status == "optimal" and opt.high:  # the second term needs the optimal sites
        optimal_sites = site_positions(instance, optimum.sites)
        tightness = max(tightness, sandwich.pi_l(optimal_sites) / opt.high)
    random, value = _random_objective(instance, model), sdu.objective
    return Gap(
        sdu=sdu,
        best_assignment=assigned,
        optimum=optimum,
        gap=Interval(shortfall(value, opt.low), shortfall(value, opt.high)),
        placement_loss=Interval(shortfall(pi.high, opt.low), shortfall(pi.low, opt.high)),
        assignment_loss=Interval(
            shortfall(value, pi.low) * _ratio(pi.low, opt.high),
            shortfall(value, pi.high) * _ratio(pi.high, opt.low),
        ),
        random=random,
        gain_captured=(
            Interval(*sorted((value - random) / (end - random) for end in opt))
            if shortfall(random, opt.low) > TOLERANCE
            else None
        ),
        lower=low_branch,
        upper=high_branch,
        chosen="lower" if lower_wins else "upper",
        guaranteed_ratio=(1 - 1 / math.e) * tightness,
        sandwich_ratio=Interval(
            _ratio(max(pi.low, pi_rival.low), opt.high),
            _ratio(max(pi.high, pi_rival.high), opt.low),
        ),
    )


def measure_assign(
    instance: Instance,
    *,
    model: str = "saa",
    time_limit: float | None = TIME_LIMIT,
    seed: int = 0,
    gain: str = "corrected",
) -> list[AssignStep]:
    """Compare each of SDU's k calls of ASSIGN with the best assignment for the sites then open."""
    warm_up()
    steps = []
    with catching_interrupt():
        budget = Budget(time_limit)
        ids = solve(instance, "sdu", gain=gain).sites
        order = site_positions(instance, ids)
        sandwich = Sandwich(instance)
        for count, assignment in enumerate(assign_steps(Problem(instance, model), order, gain), 1):
            plan = Deployment(order[:count], assignment)
            value = scored(instance, plan, method="sdu", model=model).objective
            best = Interval(value, max(value, sandwich.pi_u(plan.sites)))
            if not budget.stopped:
                part = instance.replace(k=count, required=ids[:count])
                seconds = budget.share(1 / (len(ids) - count + 1))
                found = best_effort(part, model, seconds, seed=seed, sites=plan.sites, start=plan)
                best = proven_range(found)
            loss = Interval(shortfall(value, best.low), shortfall(value, best.high))
            steps.append(AssignStep(ids[:count], value, best, loss))
    return steps


def _informed(instance: Instance, fixed: Result, optimum: Result) -> Result:
    """The free solve also bounds any fixed sites, and may have found a better plan on them."""
    assert fixed.bound is not None and optimum.bound is not None
    better = set(fixed.sites) == set(optimum.sites) and optimum.objective > fixed.objective
    return scored(
        instance,
        checked(instance, optimum if better else fixed),
        method=fixed.method,
        model=fixed.model,
        slack=(optimum if better else fixed).expense
        - max(fixed.expense_bound, optimum.expense_bound),
        stopped=None if fixed.status == "optimal" else fixed.status,
        seconds=fixed.seconds,
    )


def _branch(instance: Instance, sandwich: Sandwich, plan: Deployment, pi: Interval) -> Branch:
    ids = tuple(instance.sites[s] for s in plan.sites)
    pi_u = sandwich.pi_u(plan.sites)
    return Branch(
        ids, sandwich.pi_l(plan.sites), Interval(pi.low, max(min(pi.high, pi_u), pi.low)), pi_u
    )


def _random_objective(instance: Instance, model: str) -> float:
    arrays = scenarios_of(instance, model), instance.cost, instance.cell_weights
    f, g = random_efficiencies(*arrays, instance.k, *site_masks(instance))
    return instance.weights[0] * f + instance.weights[1] * g


def _ratio(part: float, whole: float) -> float:
    return 1 - shortfall(part, whole)
