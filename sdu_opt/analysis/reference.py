"""The best that can be known about an optimum in a given time."""

from typing import Any, NamedTuple

from sdu_opt.model.instance import Instance
from sdu_opt.model.result import EXPENSE_TOLERANCE, TOLERANCE, Result
from sdu_opt.solve import load, solve
from sdu_opt.solvers.model_size import prover

TIME_LIMIT = 60.0  # the default wherever several solves answer one question


class Effort(NamedTuple):
    """What every solve behind one answer is given."""

    seed: int = 0
    threads: int | None = None
    target_gap: float = TOLERANCE
    target_expense_gap: float = EXPENSE_TOLERANCE


def warm_up() -> None:
    """Compile every kernel, so that a clock can be started."""
    load("exact")


def best_effort(
    instance: Instance, model: str, seconds: float | None, effort: Effort, **more: Any
) -> Result:
    """Solve by the method that can prove the most in this time."""
    method = prover(instance, model, seconds, len(more.get("sites", ())))
    return solve(instance, method, model=model, time_limit=seconds, **effort._asdict(), **more)
