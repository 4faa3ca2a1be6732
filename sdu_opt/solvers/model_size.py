"""The size of the exact model, and whether a proof is in reach, known without building it."""

from sdu_opt.model.errors import InputError
from sdu_opt.model.instance import Instance
from sdu_opt.model.problem import Problem

MAX_COEFFICIENTS = 5_000_000


def coefficients(cells: int, sites: int, periods: int) -> int:
    """How many coefficients the textbook model has."""
    return cells * sites * (periods + 3)


def check_size(problem: Problem) -> None:
    size = coefficients(len(problem.instance.cells), int(problem.allowed.sum()), problem.shape[2])
    if size > MAX_COEFFICIENTS:
        raise InputError(
            f"the exact model of {problem.instance.name!r} would have {size:,} coefficients, above "
            f"the limit of {MAX_COEFFICIENTS:,}; use the method search, which also proves a bound"
        )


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
