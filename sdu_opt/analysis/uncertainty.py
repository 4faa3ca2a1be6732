"""What uncertainty costs, and how good a plan is beyond the sample that it was made from."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from sdu_opt.analysis.notebook import html_table
from sdu_opt.analysis.periods import best_by_period, values_by_period
from sdu_opt.analysis.reference import TIME_LIMIT, Effort, best_effort, warm_up
from sdu_opt.analysis.statistics import CONFIDENCE, margin
from sdu_opt.model.arrays import Vector
from sdu_opt.model.errors import InfeasibleError, InputError, check_number
from sdu_opt.model.instance import Instance, scenarios_of
from sdu_opt.model.proofs import expense_of, expense_range
from sdu_opt.model.result import Interval, Result, evaluate, proven_range
from sdu_opt.runtime.stopping import Clock, StoppingRule, catching_interrupt

if TYPE_CHECKING:
    import pandas as pd

# Shares of the time that is left: the means are one scenario, and the rest is for foresight.
_FOR_THE_MEANS = 0.15
_FOR_THE_SCENARIOS = 0.5


@dataclass(frozen=True)
class Uncertainty:
    """The worth of planning on scenarios and of foresight, in units of the objective.

    Attributes:
        mean_plan: The best plan found for the means. Where several tie, it is one of them.
        mean_plan_objective: That plan's average over the scenarios; None if it breaks a hard
            capacity in one of them.
        saa_optimum: The best average over the scenarios.
        wait_and_see: The average of each scenario's own optimum, with sites chosen anew each time.
        stochastic_solution: ``saa_optimum`` less ``mean_plan_objective``; None where that is.
        perfect_information: ``wait_and_see`` less ``saa_optimum``.
        expense: The same five figures in units of the expense, as intervals under the keys
            ``mean_plan``, ``saa_optimum`` and so on. The last two are savings.
    """

    mean_plan: Result
    mean_plan_objective: float | None
    saa_optimum: Interval
    wait_and_see: Interval
    stochastic_solution: Interval | None
    perfect_information: Interval
    expense: dict[str, Interval | None]

    def to_dict(self) -> dict[str, Any]:
        return vars(self) | {"mean_plan": self.mean_plan.to_dict()}

    def to_frame(self) -> "pd.DataFrame":
        """A row for each figure, with the ends of its objective and of its expense."""
        import pandas as pd

        objective = vars(self) | {"mean_plan": (self.mean_plan_objective,) * 2}
        unknown = (None, None)
        rows = [
            (*(objective[name] or unknown), *(expense or unknown))
            for name, expense in self.expense.items()
        ]
        columns = ["low", "high", "expense_low", "expense_high"]
        return pd.DataFrame(rows, list(self.expense), columns, dtype=float)

    def _repr_html_(self) -> str:
        caption = f"What uncertainty costs on {self.mean_plan.instance}"
        return html_table(caption, self.to_frame(), index=True)


@dataclass(frozen=True)
class TrueGap:
    """With the given confidence, a plan's expected objective is within ``limit`` of the optimum.

    ``estimate`` is the mean shortfall over the batches, which errs on the high side, and
    ``objective`` the plan's mean over them. All three are in units of the objective;
    ``expense_limit``, ``expense_estimate`` and ``expense`` are the same in those of the expense.
    """

    limit: float
    estimate: float
    objective: float
    confidence: float
    batches: int
    expense_limit: float
    expense_estimate: float
    expense: float

    def _repr_html_(self) -> str:
        import pandas as pd

        return html_table("Shortfall from the true optimum", pd.DataFrame([vars(self)]))


def measure_uncertainty(
    instance: Instance,
    *,
    time_limit: float | None = TIME_LIMIT,
    seed: int = 0,
    threads: int | None = None,
) -> Uncertainty:
    """The value of the stochastic solution and of perfect information.

    Args:
        instance: Its scenarios are the uncertainty.
        time_limit: Seconds for all the solves together.
        seed: Given to each solve.
        threads: How many cores each solve may use; by default all that are available.
    """
    return uncertainty_of(instance, time_limit, Effort(seed, threads))


def uncertainty_of(
    instance: Instance, time_limit: float | None, effort: Effort, known: Result | None = None
) -> Uncertainty:
    """``measure_uncertainty``, helped by a plan that is ``known`` to keep to the hard limits."""
    warm_up()
    with catching_interrupt():
        clock = Clock(StoppingRule(time_limit))
        naive = best_effort(instance, "mean", clock.share(_FOR_THE_MEANS), effort, start=known)
        tried = _if_within_limits(instance, naive)
        seconds = clock.share(_FOR_THE_SCENARIOS)
        plan = best_effort(instance, "saa", seconds, effort, start=tried or known)
        foresight, foresight_expense = _wait_and_see(instance, plan, clock, effort)
    saa, saa_expense = proven_range(plan), expense_range(plan)
    naive_expense = Interval(expense_of(tried), expense_of(tried)) if tried else None
    gained = _excess(saa, Interval(tried.objective, tried.objective)) if tried else None
    return Uncertainty(
        mean_plan=naive,
        mean_plan_objective=tried.objective if tried else None,
        saa_optimum=saa,
        wait_and_see=foresight,
        stochastic_solution=gained,
        perfect_information=_excess(foresight, saa),
        expense={
            "mean_plan": naive_expense,
            "saa_optimum": saa_expense,
            "wait_and_see": foresight_expense,
            "stochastic_solution": _excess(naive_expense, saa_expense) if naive_expense else None,
            "perfect_information": _excess(saa_expense, foresight_expense),
        },
    )


def bound_true_gap(
    deployment: Any,
    batches: Iterable[Instance],
    *,
    confidence: float = CONFIDENCE,
    time_limit: float | None = TIME_LIMIT,
    seed: int = 0,
    threads: int | None = None,
) -> TrueGap:
    """The bound of Mak, Morton and Wood (1999) on a plan's gap to the true, unsampled optimum.

    Each batch's optimum overestimates the true one on average, so its upper bound less the plan's
    value on the same batch overestimates the gap. Raises ``InfeasibleError`` if the plan breaks a
    hard limit in a batch.

    Args:
        deployment: A result, or a pair ``(sites, assignment)``.
        batches: Independent samples of the same network, none of them used to make the plan.
            All are scored on the first one's scale.
        confidence: The chance that the limit holds.
        time_limit: Seconds for all the batches together.
        seed: Given to each solve.
        threads: How many cores each solve may use; by default all that are available.
    """
    check_number("the confidence", confidence, 0.5, 0.999999)
    samples = list(batches)
    if len(samples) < 2:
        raise InputError(f"a confidence bound needs at least 2 batches, not {len(samples)}")
    samples = [batch.replace(scale=samples[0].scale) for batch in samples]
    scores = [evaluate(batch, deployment) for batch in samples]
    bounds = batch_bounds(samples, deployment, time_limit, Effort(seed, threads))
    return true_gap(scores, bounds, confidence)


def batch_bounds(
    batches: Sequence[Instance], start: Any, time_limit: float | None, effort: Effort
) -> list[tuple[float, float]]:
    """For each batch, an objective and an expense that no deployment betters."""
    warm_up()
    bounds = []
    with catching_interrupt():
        clock = Clock(StoppingRule(time_limit))
        for done, batch in enumerate(batches):
            if clock.stopped:
                objective, expense = map(scenarios_of(batch, "saa").expected, best_by_period(batch))
                bounds.append((objective, expense))
                continue
            seconds = clock.share(1 / (len(batches) - done))
            best = best_effort(batch, "saa", seconds, effort, start=start)
            bounds.append((proven_range(best).high, expense_range(best).low))
    return bounds


def true_gap(
    scores: Sequence[Result],
    bounds: Sequence[tuple[float, float]],
    confidence: float,
    weights: Vector | None = None,
    correlation: float = 0.0,
) -> TrueGap:
    """From a plan's result on each batch, and the batches' bounds."""
    own = np.array([(score.objective, expense_of(score)) for score in scores])
    gaps = np.maximum((np.array(bounds) - own) * (1, -1), 0)
    estimates = np.average(gaps, axis=0, weights=weights)
    limits = estimates + [margin(view, confidence, weights, correlation) for view in gaps.T]
    objective, expense = np.average(own, axis=0, weights=weights).tolist()
    return TrueGap(
        limit=float(limits[0]),
        estimate=float(estimates[0]),
        objective=objective,
        confidence=confidence,
        batches=len(scores),
        expense_limit=float(limits[1]),
        expense_estimate=float(estimates[1]),
        expense=expense,
    )


def _if_within_limits(instance: Instance, plan: Result) -> Result | None:
    try:
        return evaluate(instance, plan)
    except InfeasibleError:
        return None


def _wait_and_see(
    instance: Instance, plan: Result, clock: Clock, effort: Effort
) -> tuple[Interval, Interval]:
    """The expected objective and expense of each scenario's own optimum. Where no time is left for
    a scenario, the plan and the best conceivable value enclose it."""
    own, best = values_by_period(instance, plan), best_by_period(instance)
    objective = np.column_stack([own.objective, best.objective])
    expense = np.column_stack([best.expense, own.expense])
    chances = np.ones(instance.shape[2]) if instance.probability is None else instance.probability
    possible = np.flatnonzero(chances)
    for done, t in enumerate(possible):
        if not clock.stopped:
            seconds = clock.share(1 / (len(possible) - done))
            found = best_effort(instance.select([t]), "saa", seconds, effort, start=plan)
            objective[t] = proven_range(found)
            expense[t] = expense_range(found)
    low, high = np.average(objective, axis=0, weights=chances).tolist()
    least, most = np.average(expense, axis=0, weights=chances).tolist()
    return Interval(low, high), Interval(least, most)


def _excess(larger: Interval, smaller: Interval) -> Interval:
    return Interval(max(larger.low - smaller.high, 0.0), max(larger.high - smaller.low, 0.0))
