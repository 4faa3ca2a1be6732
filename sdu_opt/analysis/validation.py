"""Plan on the earlier days, and score on the later ones."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from sdu_opt.analysis.comparison import HEURISTICS, checked_methods
from sdu_opt.analysis.days import HOLDOUT, day_numbers, split
from sdu_opt.analysis.reference import TIME_LIMIT
from sdu_opt.analysis.statistics import CONFIDENCE, whole_day_interval
from sdu_opt.analysis.uncertainty import (
    TrueGap,
    Uncertainty,
    measure_uncertainty,
    objective_by_period,
    true_gaps,
)
from sdu_opt.methods import Method, solve
from sdu_opt.model.budget import catching_interrupt
from sdu_opt.model.instance import Instance
from sdu_opt.model.result import Interval, Result, evaluate

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Trial:
    """One method's plan, on the days that it saw and on those that it did not.

    ``interval`` is the 95% confidence interval of the held-out objective. ``advantage`` is that
    objective less the reference method's, and its interval pairs the two day by day.
    """

    plan: Result
    held_out: Result
    interval: Interval
    advantage: float
    advantage_interval: Interval
    true_gap: TrueGap | None


@dataclass(frozen=True, repr=False)
class Validation:
    """A trial of each method. The reference is SDU if it took part, and else the first method."""

    trials: tuple[Trial, ...]
    reference: str
    planning_days: int
    held_out_days: int
    uncertainty: Uncertainty | None

    def to_dict(self) -> dict[str, Any]:
        first = self.trials[0].plan
        trials = [
            {"method": trial.plan.method}
            | vars(trial)
            | {"plan": trial.plan.to_dict(), "held_out": trial.held_out.to_dict()}
            | {"true_gap": trial.true_gap and asdict(trial.true_gap)}
            for trial in self.trials
        ]
        return (
            {"instance": first.instance, "model": first.model}
            | vars(self)
            | {"trials": trials, "uncertainty": self.uncertainty and self.uncertainty.to_dict()}
        )

    def to_frame(self) -> "pd.DataFrame":
        """A row for each method."""
        import pandas as pd

        return pd.DataFrame(
            {
                "method": trial.plan.method,
                "in_sample": trial.plan.objective,
                "held_out": trial.held_out.objective,
                "held_out_low": trial.interval.low,
                "held_out_high": trial.interval.high,
                "advantage": trial.advantage,
                "advantage_low": trial.advantage_interval.low,
                "advantage_high": trial.advantage_interval.high,
                "served_share": trial.held_out.served_share,
            }
            for trial in self.trials
        )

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
) -> Validation:
    """Plan with each method under ``model``, and score each plan on every later scenario.

    Args:
        holdout: The share of the days, from the end, to score on.
        periods_per_day: Needed where the periods are neither times nor hours.
        time_limit: For each method, and for each of the two parts of ``uncertainty``.
        uncertainty: Also run ``measure_uncertainty`` on the planning days, and ``bound_true_gap``
            for each plan with the held-out days as batches.
    """
    chosen, day = checked_methods(methods), day_numbers(instance, periods_per_day)
    earlier, later = split(instance, day, holdout)
    later_day = day[earlier.shape[2] :]
    with catching_interrupt():
        plans = [solve(earlier, m, model=model, time_limit=time_limit, seed=seed) for m in chosen]
        gaps, worth = None, None
        if uncertainty:
            batches = [later.select(np.flatnonzero(later_day == d)) for d in np.unique(later_day)]
            gaps = true_gaps(plans, batches, CONFIDENCE, time_limit, seed)
            worth = measure_uncertainty(earlier, time_limit=time_limit, seed=seed)
    reference = next((plan for plan in plans if plan.method == "sdu"), plans[0])
    baseline, trials = objective_by_period(later, reference), []
    for number, plan in enumerate(plans):
        series = objective_by_period(later, plan)
        trials.append(
            Trial(
                plan=plan,
                held_out=evaluate(later, plan),
                interval=whole_day_interval(series, later_day, seed),
                advantage=float((series - baseline).mean()),
                advantage_interval=whole_day_interval(series - baseline, later_day, seed),
                true_gap=gaps[number] if gaps else None,
            )
        )
    held = len(np.unique(later_day))
    return Validation(tuple(trials), reference.method, len(np.unique(day)) - held, held, worth)
