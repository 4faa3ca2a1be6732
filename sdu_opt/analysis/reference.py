"""The best that can be known about an optimum in a given time."""

from typing import Any

from sdu_opt.instance import Instance
from sdu_opt.methods import load, solve
from sdu_opt.result import Result

TIME_LIMIT = 60.0  # the default wherever several solves answer one question


def warm_up() -> None:
    """Compile every kernel, so that a clock can be started."""
    load("exact")


def provable(instance: Instance, model: str, seconds: float | None, sites: int = 0) -> bool:
    """Whether the exact method has a chance in this time, with all sites or this many fixed."""
    cells, candidates, periods = instance.shape
    size = cells * (sites or candidates - len(instance.forbidden))
    size *= 3 + (periods if model == "saa" and instance.lambda_ else 1)
    return cells <= 2000 and size <= (5e6 if seconds is None else min(5e6, 1e5 * max(seconds, 1)))


def best_effort(instance: Instance, model: str, seconds: float | None, **more: Any) -> Result:
    """Solve by ``exact`` where that has a chance, and else by ``search``. Both give a bound."""
    fits = provable(instance, model, seconds, instance.k if "sites" in more else 0)
    return solve(instance, "exact" if fits else "search", model=model, time_limit=seconds, **more)
