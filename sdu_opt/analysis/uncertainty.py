"""What uncertainty costs, and how good a plan is beyond the sample that it was made from."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sdu_opt.analysis.reference import TIME_LIMIT, best_effort, warm_up
from sdu_opt.analysis.statistics import CONFIDENCE, margin
from sdu_opt.model.arrays import Vector
from sdu_opt.model.budget import Budget, catching_interrupt
from sdu_opt.model.deployment import checked
from sdu_opt.model.errors import InputError, check_number
from sdu_opt.model.instance import Instance
from sdu_opt.model.objective import served_workload
from sdu_opt.model.result import Interval, Result, evaluate, proven_range


@dataclass(frozen=True)
class Uncertainty:
    """The worth of planning on scenarios and of foresight, in units of the objective.

    Attributes:
        mean_plan: The best plan found for the means. Where several tie, it is one of them.
        mean_plan_objective: That plan's average over the scenarios.
        saa_optimum: The best average over the scenarios.
        wait_and_see: The average of each scenario's own optimum, with sites chosen anew each time.
        stochastic_solution: ``saa_optimum`` less ``mean_plan_objective``.
        perfect_information: ``wait_and_see`` less ``saa_optimum``.
    """

    mean_plan: Result
    mean_plan_objective: float
    saa_optimum: Interval
    wait_and_see: Interval
    stochastic_solution: Interval
    perfect_information: Interval

    def to_dict(self) -> dict[str, Any]:
        return vars(self) | {"mean_plan": self.mean_plan.to_dict()}


@dataclass(frozen=True)
class TrueGap:
    """With the given confidence, a plan's expected objective is within ``limit`` of the optimum.

    ``estimate`` is the mean gap over the batches, which errs on the high side, and ``objective``
    the plan's mean over them. All three are in units of the objective.
    """

    limit: float
    estimate: float
    objective: float
    confidence: float
    batches: int


def measure_uncertainty(
    instance: Instance, *, time_limit: float | None = TIME_LIMIT, seed: int = 0
) -> Uncertainty:
    """The value of the stochastic solution and of perfect information, all in ``time_limit``."""
    warm_up()
    with catching_interrupt():
        budget, periods = Budget(time_limit), instance.shape[2]
        naive = best_effort(instance, "mean", budget.share(0.15), seed=seed)
        plan = best_effort(instance, "saa", budget.share(0.5), seed=seed, start=naive)
        # Where no time is left for a scenario, the plan and the paper's f_u and g_u enclose it.
        ranges = np.column_stack([objective_by_period(instance, plan), _ceilings(instance)])
        for t in range(periods):
            if not budget.stopped:
                ranges[t] = _optimum(instance.select([t]), plan, budget, 1 / (periods - t), seed)
    saa, naive_value = proven_range(plan), evaluate(instance, naive).objective
    foresight = Interval(*np.mean(ranges, axis=0).tolist())
    return Uncertainty(
        naive,
        naive_value,
        saa,
        foresight,
        Interval(max(saa.low - naive_value, 0), max(saa.high - naive_value, 0)),
        Interval(max(foresight.low - saa.high, 0), max(foresight.high - saa.low, 0)),
    )


def bound_true_gap(
    deployment: Any,
    batches: Iterable[Instance],
    *,
    confidence: float = CONFIDENCE,
    time_limit: float | None = TIME_LIMIT,
    seed: int = 0,
) -> TrueGap:
    """The bound of Mak, Morton and Wood (1999) on a plan's gap to the true, unsampled optimum.

    ``batches`` are independent samples of the same network, none of them used to make the plan.
    Each batch's optimum overestimates the true one on average, so its upper bound less the plan's
    value on the same batch overestimates the gap. All are scored on the first batch's scale.
    """
    return true_gaps([deployment], list(batches), confidence, time_limit, seed)[0]


def true_gaps(
    plans: Sequence[Any],
    batches: Sequence[Instance],
    confidence: float,
    time_limit: float | None,
    seed: int,
) -> list[TrueGap]:
    """``bound_true_gap`` for several plans, which share the batches' bounds."""
    check_number("the confidence", confidence, 0.5, 0.999999)
    if len(batches) < 2:
        raise InputError(f"a confidence bound needs at least 2 batches, not {len(batches)}")
    batches = [batch.replace(scale=batches[0].scale) for batch in batches]
    values = [[evaluate(batch, plan).objective for batch in batches] for plan in plans]
    warm_up()
    with catching_interrupt():
        budget = Budget(time_limit)
        bounds = [
            _ceilings(batch).mean()
            if budget.stopped
            else _optimum(batch, plans[0], budget, 1 / (len(batches) - done), seed).high
            for done, batch in enumerate(batches)
        ]
    found = []
    for own in values:
        gaps = np.maximum(np.subtract(bounds, own), 0)
        limit = float(gaps.mean() + margin(gaps, confidence))
        found.append(TrueGap(limit, float(gaps.mean()), float(np.mean(own)), confidence, len(gaps)))
    return found


def objective_by_period(instance: Instance, plan: Result) -> Vector:
    assignment = checked(instance, plan).assignment
    served = served_workload(instance.workload, instance.capacity, assignment).sum(axis=0)
    return instance.weights[0] * served + instance.weights[1] * plan.communication


def _optimum(instance: Instance, plan: Any, budget: Budget, share: float, seed: int) -> Interval:
    return proven_range(best_effort(instance, "saa", budget.share(share), seed=seed, start=plan))


def _ceilings(instance: Instance) -> Vector:
    """For each scenario, a value that no deployment exceeds."""
    room = np.sort(instance.capacity, axis=0)[-instance.k :].sum(axis=0)
    f, g = np.minimum(room, instance.workload.sum(axis=0)), (1 - instance.cost.min(axis=1)).sum()
    return instance.weights[0] * f + instance.weights[1] * g
