"""What a method is given, and what it hands back."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from sdu_opt.model.deployment import Deployment
from sdu_opt.model.problem import ROUNDING, Problem
from sdu_opt.runtime.stopping import Clock
from sdu_opt.solvers.monitor import Monitor
from sdu_opt.solvers.parameters import Parameters


@dataclass(frozen=True)
class Run:
    """What a method is given besides the problem."""

    clock: Clock
    monitor: Monitor
    seed: int = 0
    start: Deployment | None = None
    threads: int = 1
    parameters: Parameters = field(default_factory=Parameters)


class Outcome(NamedTuple):
    """What a method found.

    Attributes:
        deployment: None, or one that breaks a hard limit, if it found none within them.
        bound: No deployment has a lower ``Problem.expense``; infinite if there is none at all.
        stopped: ``Clock.stopped``, if a limit or Ctrl-C ended the work.
    """

    deployment: Deployment | None
    bound: float | None = None
    stopped: str | None = None


MethodFunction = Callable[[Problem, Run], Outcome]


def gap_tolerance(problem: Problem, expense: float, clock: Clock) -> float:
    """How far below ``expense`` a bound may be and still meet the run's target."""
    objective = abs(problem.objective(expense)) / problem.rates.objective
    return max(clock.rule.target.tolerance(objective, expense + problem.offset), ROUNDING * expense)
