"""Lower bounds that need no optimisation."""

import numpy as np

from sdu_opt.model.arrays import Mask, Matrix, Vector
from sdu_opt.model.problem import Problem
from sdu_opt.model.usable import usable
from sdu_opt.solvers.lagrangian.bound import SAFETY

_BLOCK = 256  # rows at a time, in passes that must not copy the whole table of costs
_MOST_CHECKED = 2e7  # in a larger table, rounding the bound up is not worth a pass over it


def largest_sums(values: Matrix, required: Mask, allowed: Mask) -> Matrix:
    """Row k has, for each column of ``values``, its largest sum over k sites that obey the rules.
    The rows for fewer sites than are required mean nothing."""
    optional = -np.sort(-values[allowed & ~required], axis=0)
    return np.vstack([np.zeros(values.shape[1]), values[required], optional]).cumsum(axis=0)


def least_opening(prices: Vector, required: Mask, allowed: Mask) -> Vector:
    """For each k, the least that k sites cost to open."""
    return -largest_sums(-prices[:, None], required, allowed)[:, 0]


def trivial_bounds(problem: Problem) -> Vector:
    """For each of the problem's counts: every cell at its cheapest site, the cheapest sites open,
    and the largest capacities."""
    required, allowed, counts = problem.required, problem.allowed, problem.counts.every()
    opening = least_opening(problem.opening, required, allowed)[counts]
    room = largest_sums(problem.capacity, required, allowed)[counts]
    shortage = np.maximum(problem.workload.sum(axis=0) - room * (1 + SAFETY), 0).sum(axis=1)
    np.multiply(shortage, problem.overflow_price, out=shortage, where=shortage > 0)
    return cheapest_costs(problem).sum() + opening + shortage


def cheapest_costs(problem: Problem) -> Vector:
    """Each cell's least cost at any allowed site."""
    allowed, home = problem.allowed, problem.home
    nearest = problem.distance.min(axis=1, where=bool(allowed.all()) or allowed, initial=np.inf)
    least = problem.cell_rate * np.minimum(nearest, 1) + problem.move_cost * (home >= 0)
    least[~usable(nearest)] = np.inf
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
        if not _whole(rates * (rows if usable(rows.max()) else np.where(usable(rows), rows, 0))):
            return False
    return True


def _whole(values: np.ndarray) -> bool:
    return bool((np.abs(values - np.rint(values)) <= 1e-15 * values).all())
