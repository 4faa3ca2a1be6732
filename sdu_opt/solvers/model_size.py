"""The size of the exact model, and its limit, known without building it or importing a solver."""

from sdu_opt.model.errors import InputError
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
