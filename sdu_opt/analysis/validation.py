"""Plan on the earlier days, and score on the later ones."""

import dataclasses
import logging
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from sdu_opt.analysis.attempts import attempt, scored_with_overflow, separated
from sdu_opt.analysis.comparison import HEURISTICS, checked_methods, heuristics_for
from sdu_opt.analysis.days import HOLDOUT, Split, day_numbers, split
from sdu_opt.analysis.notebook import html_table
from sdu_opt.analysis.periods import values_by_period
from sdu_opt.analysis.reference import TIME_LIMIT, Effort
from sdu_opt.analysis.statistics import (
    CONFIDENCE,
    Days,
    by_day,
    day_correlation,
    whole_day_interval,
)
from sdu_opt.analysis.uncertainty import (
    TrueGap,
    Uncertainty,
    batch_bounds,
    true_gap,
    uncertainty_of,
)
from sdu_opt.model.deployment import broken_limit, checked
from sdu_opt.model.instance import Instance
from sdu_opt.model.no_plan import NoPlan
from sdu_opt.model.proofs import expense_figures, ranking
from sdu_opt.model.result import Interval, Result, evaluate
from sdu_opt.runtime.stopping import catching_interrupt
from sdu_opt.solve import Method

if TYPE_CHECKING:
    import pandas as pd

# From here up, taking days as independent would cost a 95% interval about ten points.
_NOTABLE_CORRELATION = 0.3


@dataclass(frozen=True)
class Trial:
    """One method's plan, on the days that it saw and on those that it did not.

    Attributes:
        plan, held_out: Its results on the two.
        interval, expense_interval: 95% confidence intervals of the held-out objective and expense.
        advantage: That objective less the reference method's.
        advantage_interval: Its interval, which pairs the two plans day by day.
        true_gap: With ``uncertainty``, unless the plan breaks a hard limit on a held-out day.
        correlation: How much each day's objective is like the day before's, from 0 to 0.9.
        broken_limit: The worst breach of a hard capacity on the held-out days, in words.
            ``held_out`` counts the excess as overflow.
        broken_days: On how many of those days a hard capacity is exceeded.
    """

    plan: Result
    held_out: Result
    interval: Interval
    advantage: float
    advantage_interval: Interval
    true_gap: TrueGap | None
    expense_interval: Interval
    correlation: float
    broken_limit: str | None
    broken_days: int


@dataclass(frozen=True, repr=False)
class Validation:
    """Several methods' plans, scored on days that they did not see.

    Attributes:
        trials: One for each method that found a plan.
        reference: The method that advantages are over: SDU if it has a trial, and else the first.
        planning_days, held_out_days: How many there are of each.
        uncertainty: What ``measure_uncertainty`` gave for the planning days, if it was asked for.
        infeasible: The methods that found no plan within the hard limits.
    """

    trials: tuple[Trial, ...]
    reference: str
    planning_days: int
    held_out_days: int
    uncertainty: Uncertainty | None
    infeasible: tuple[NoPlan, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """What ``--json`` prints. Methods without a plan come last among the ``trials``."""
        first = self.trials[0].plan
        trials = [
            {"method": trial.plan.method, "status": trial.plan.status}
            | vars(trial)
            | {"plan": trial.plan.to_dict(), "held_out": trial.held_out.to_dict()}
            | {"true_gap": trial.true_gap and asdict(trial.true_gap)}
            for trial in self.trials
        ]
        trials += [dict.fromkeys(trials[0]) | _failure(row) for row in self.infeasible]
        return {
            "instance": first.instance,
            "model": first.model,
            "trials": trials,
            "reference": self.reference,
            "planning_days": self.planning_days,
            "held_out_days": self.held_out_days,
            "uncertainty": self.uncertainty and self.uncertainty.to_dict(),
        }

    def to_frame(self) -> "pd.DataFrame":
        """A row for each method. The columns that start with ``expense`` are in sample."""
        import pandas as pd

        return pd.DataFrame([*map(_row, self.trials), *map(_failure, self.infeasible)])

    def _repr_html_(self) -> str:
        return html_table(f"Validation on {self.trials[0].plan.instance}", self.to_frame())

    def __repr__(self) -> str:
        scores = ", ".join(f"{t.plan.method} {t.held_out.objective:.4g}" for t in self.trials)
        name = self.trials[0].plan.instance
        return f"<Validation on {self.held_out_days} held-out days of {name!r}: {scores}>"


def validate(
    instance: Instance,
    methods: Iterable[Method] = HEURISTICS,
    *,
    holdout: float = HOLDOUT,
    periods_per_day: int | None = None,
    model: str = "saa",
    time_limit: float | None = TIME_LIMIT,
    seed: int = 0,
    uncertainty: bool = False,
    threads: int | None = None,
) -> Validation:
    """Plan with each method on the earlier days, and score each plan on every later scenario.

    Raises ``InfeasibleError`` only if no method finds a plan within the hard limits.

    Args:
        instance: Its scenarios are in time order. A last part of a day is left out.
        methods: Names, or methods of your own. With a free k, the default leaves out the
            baselines that need a number.
        holdout: The share of the days, from the end, to score on.
        periods_per_day: Needed where the periods are neither times nor hours.
        model: ``saa`` or ``mean``, to plan under.
        time_limit: Seconds for each method, and for each of the two parts of ``uncertainty``.
        seed: Given to each method.
        uncertainty: Also run ``measure_uncertainty`` on the planning days, and ``bound_true_gap``
            for each plan with the held-out days as batches.
        threads: How many cores each solve may use; by default all that are available.
    """
    chosen = checked_methods(heuristics_for(instance) if methods is HEURISTICS else methods)
    parts = split(instance, day_numbers(instance, periods_per_day), holdout)
    effort = Effort(seed, threads)
    options: dict[str, Any] = {"model": model, "time_limit": time_limit, **effort._asdict()}
    with catching_interrupt():
        plans, infeasible = separated([attempt(parts.earlier, m, **options) for m in chosen])
        reference = next((plan for plan in plans if plan.method == "sdu"), plans[0])
        trials = [_trial(parts, plan, reference) for plan in plans]
        worth = None
        if uncertainty:
            trials = _with_true_gaps(parts, trials, time_limit, effort)
            known = min(plans, key=ranking) if infeasible and model == "saa" else None
            worth = uncertainty_of(parts.earlier, time_limit, effort, known)
    _warn_of_correlation(trials)
    days = [len(np.unique(day)) for day in (parts.earlier_day, parts.later_day)]
    return Validation(tuple(trials), reference.method, days[0], days[1], worth, infeasible)


def _trial(parts: Split, plan: Result, reference: Result) -> Trial:
    held = len(np.unique(parts.later_day))

    def interval(days: Days) -> Interval:
        """Every day says how alike days are, and the held-out ones give the mean."""
        later = Days(days.numbers[-held:], days.means[-held:], days.weights[-held:])
        return whole_day_interval(later, day_correlation(days))

    objective, expense = _daily(parts, plan)
    lead = objective._replace(means=objective.means - _daily(parts, reference)[0].means)
    breach = broken_limit(parts.later, checked(parts.later, plan), "saa")
    days = _later_days(parts) if breach else []
    return Trial(
        plan=plan,
        held_out=scored_with_overflow(parts.later, plan),
        interval=interval(objective),
        advantage=float(np.average(lead.means[-held:], weights=lead.weights[-held:])),
        advantage_interval=interval(lead),
        true_gap=None,
        expense_interval=interval(expense),
        correlation=day_correlation(objective),
        broken_limit=breach,
        broken_days=sum(bool(broken_limit(day, checked(day, plan), "saa")) for day in days),
    )


def _daily(parts: Split, plan: Result) -> list[Days]:
    """The plan's objective and its expense on every day, earlier and later."""
    views = []
    for instance, day in ((parts.earlier, parts.earlier_day), (parts.later, parts.later_day)):
        series = values_by_period(instance, plan)
        views.append([by_day(values, day, instance.probability) for values in series])
    return [Days(*map(np.append, before, after)) for before, after in zip(*views, strict=True)]


def _later_days(parts: Split) -> list[Instance]:
    day = parts.later_day
    return [parts.later.select(np.flatnonzero(day == number)) for number in np.unique(day)]


def _with_true_gaps(
    parts: Split, trials: list[Trial], time_limit: float | None, effort: Effort
) -> list[Trial]:
    start = next((trial.plan for trial in trials if not trial.broken_limit), None)
    if start is None:
        return trials
    batches = _later_days(parts)
    bounds = batch_bounds(batches, start, time_limit, effort)
    weights = np.bincount(np.unique_inverse(parts.later_day)[1], parts.later.probability)

    def bounded(trial: Trial) -> Trial:
        scores = [evaluate(batch, trial.plan) for batch in batches]
        gap = true_gap(scores, bounds, CONFIDENCE, weights.astype(float), trial.correlation)
        return dataclasses.replace(trial, true_gap=gap)

    return [trial if trial.broken_limit else bounded(trial) for trial in trials]


def _warn_of_correlation(trials: Sequence[Trial]) -> None:
    correlation = max(trial.correlation for trial in trials)
    if correlation > _NOTABLE_CORRELATION:
        logging.getLogger("sdu_opt").warning(
            f"the days are not independent: each has a correlation of about {correlation:.1f} with "
            "the one before. The intervals are widened for that, but with few days or a trend they "
            "can still be too narrow"
        )


def _row(trial: Trial) -> dict[str, Any]:
    return {
        "method": trial.plan.method,
        "in_sample": trial.plan.objective,
        "held_out": trial.held_out.objective,
        "held_out_low": trial.interval.low,
        "held_out_high": trial.interval.high,
        "advantage": trial.advantage,
        "advantage_low": trial.advantage_interval.low,
        "advantage_high": trial.advantage_interval.high,
        "served_share": trial.held_out.served_share,
        **expense_figures(trial.plan),
        "held_out_expense": trial.held_out.expense,
        "held_out_expense_low": trial.expense_interval.low,
        "held_out_expense_high": trial.expense_interval.high,
        "broken_days": trial.broken_days,
        "status": trial.plan.status,
    }


def _failure(row: NoPlan) -> dict[str, Any]:
    log = {} if row.log is None else {"log": row.log}
    return {"method": row.method, "status": row.status, "reason": row.reason} | log
