"""Lower bounds that need no optimisation."""

import numpy as np

from sdu_opt.model.arrays import Vector
from sdu_opt.model.problem import Problem
from sdu_opt.solvers.lagrangian.bound import SAFETY, best_sites

_BLOCK = 256  # rows at a time, in passes that must not copy the whole table of costs
_MOST_CHECKED = 2e7  # in a larger table, rounding the bound up is not worth a pass over it


def trivial_bound(problem: Problem) -> float:
    """Every cell at its cheapest site, the cheapest sites open, and the largest capacities."""
    k, required, allowed = problem.k, problem.required, problem.allowed
    bound = (
        _cheapest_costs(problem).sum()
        + problem.opening[best_sites(-problem.opening, k, required, allowed)].sum()
    )
    optional = np.sort(problem.capacity[allowed & ~required], axis=0)[::-1]
    room = problem.capacity[required].sum(axis=0) + optional[: k - required.sum()].sum(axis=0)
    shortage = np.maximum(problem.workload.sum(axis=0) - room * (1 + SAFETY), 0).sum()
    return float(bound + problem.overflow_price * shortage if shortage else bound)


def _cheapest_costs(problem: Problem) -> Vector:
    """Each cell's least cost at any allowed site."""
    allowed, home = problem.allowed, problem.home
    nearest = problem.distance.min(axis=1, where=bool(allowed.all()) or allowed, initial=np.inf)
    least = problem.cell_rate * np.minimum(nearest, 1) + problem.move_cost * (home >= 0)
    least[nearest > 1] = np.inf
    stayers = np.flatnonzero(np.isin(home, np.flatnonzero(allowed)))
    least[stayers] = np.minimum(least[stayers], problem.pair_cost(stayers, home[stayers]))
    return least


def has_whole_expenses(problem: Problem) -> bool:
    """Whether every deployment's expense is a whole number, so that a bound may be rounded up."""
    if (problem.workload.size and not problem.hard) or problem.distance.size > _MOST_CHECKED:
        return False
    if not (_whole(problem.opening) and _whole(np.array([problem.move_cost]))):
        return False
    for first in range(0, len(problem.distance), _BLOCK):
        rows = problem.distance[first : first + _BLOCK]
        rates = problem.cell_rate[first : first + _BLOCK, None]
        if not _whole(rates * (np.where(rows > 1, 0, rows) if rows.max() > 1 else rows)):
            return False
    return True


def _whole(values: np.ndarray) -> bool:
    return bool((np.abs(values - np.rint(values)) <= 1e-15 * values).all())
