"""The best that can be known about an optimum in a given time."""

from typing import Any, NamedTuple

from sdu_opt.model.instance import Instance
from sdu_opt.model.result import EXPENSE_TOLERANCE, TOLERANCE, Result
from sdu_opt.solve import load, solve
from sdu_opt.solvers.model_size import MAX_COEFFICIENTS, coefficients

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


def provable(instance: Instance, model: str, seconds: float | None, sites: int = 0) -> bool:
    """Whether the exact method has a chance in this time, with all sites or this many fixed."""
    cells, candidates, periods = instance.shape
    periods = periods if model == "saa" and (instance.lambda_ or instance.no_overflow) else 1
    size = coefficients(cells, sites or candidates - len(instance.forbidden), periods)
    in_time = seconds is None or size <= 1e5 * max(seconds, 1)
    return cells <= 2000 and size <= MAX_COEFFICIENTS and in_time


def prover(instance: Instance, model: str, seconds: float | None, sites: int = 0) -> str:
    """``exact`` where that has a chance, and else ``search``. Both give a bound."""
    return "exact" if provable(instance, model, seconds, sites) else "search"


def best_effort(
    instance: Instance, model: str, seconds: float | None, effort: Effort, **more: Any
) -> Result:
    """Solve by the method that can prove the most in this time."""
    method = prover(instance, model, seconds, instance.k if "sites" in more else 0)
    return solve(instance, method, model=model, time_limit=seconds, **effort._asdict(), **more)
