"""The certificate: a lower bound on the expense from any prices at all, in float64.

Overflow costs P a unit. For any prices q[s,t] from 0 to P and any u[i], let

    offer[i,s] = cost[i,s] + sum_t ( q[s,t] min(W[i,t], K[s,t]) + P max(0, W[i,t] - K[s,t]) )
    worth[s]   = sum_t q[s,t] K[s,t] - opening[s] + sum_i max(0, u[i] - offer[i,s]).

No deployment on the sites S costs less than sum_i u[i] less the sum over S of worth[s].
``docs/methods.md`` has the proof, and ``pricing.py`` computes the worths.
"""

from typing import NamedTuple

import numpy as np

from sdu_opt.model.arrays import Indices, Mask, Matrix32, Vector
from sdu_opt.model.problem import Problem

# Of the terms that a bound adds up, the share that is given away to cover rounding: a thousand
# times the precision of float64.
SAFETY = 2e-13

_BLOCK = 256  # rows at a time, in passes that must not copy the whole table of costs
_MOST_CHECKED = 2e7  # in a larger table, rounding the bound up is not worth a pass over it


class Prices(NamedTuple):
    """The multipliers: q for each site and scenario, and u for each cell."""

    load: Matrix32
    cell: Vector

    def copy(self) -> "Prices":
        return Prices(self.load.copy(), self.cell.copy())


def clamp(load: Matrix32, price: float) -> None:
    """Keep q within [0, price] to the last digit, as the bound needs."""
    top = np.float32(price)
    if top > np.float64(price):
        top = np.nextafter(top, np.float32(0))
    np.fmin(np.fmax(load, 0, out=load), top, out=load)  # these two also replace NaN


def worthiest(worth: Vector, k: int, required: Mask, allowed: Mask) -> Indices:
    """The k sites of largest total worth that obey the rules."""
    optional = np.flatnonzero(allowed & ~required)
    best = optional[np.argsort(-worth[optional], kind="stable")[: k - required.sum()]]
    return np.concatenate([np.flatnonzero(required), best])


def lower_bound(cell_prices: Vector, worth: Vector, chosen: Indices) -> float:
    """The bound, from worths that are not too low and the ``worthiest`` sites."""
    magnitude = np.abs(cell_prices).sum() + np.abs(worth[chosen]).sum()
    return float(cell_prices.sum() - worth[chosen].sum() - SAFETY * magnitude)


def _cheapest_costs(problem: Problem) -> Vector:
    """Each cell's least cost at any allowed site."""
    allowed, home = problem.allowed, problem.home
    nearest = problem.distance.min(axis=1, where=bool(allowed.all()) or allowed, initial=np.inf)
    least = problem.cell_rate * np.minimum(nearest, 1) + problem.move_cost * (home >= 0)
    least[nearest > 1] = np.inf
    stayers = np.flatnonzero(np.isin(home, np.flatnonzero(allowed)))
    least[stayers] = np.minimum(least[stayers], problem.pair_cost(stayers, home[stayers]))
    return least


def trivial_bound(problem: Problem) -> float:
    """Every cell at its cheapest site, the cheapest sites open, and the largest capacities."""
    k, required, allowed = problem.k, problem.required, problem.allowed
    bound = (
        _cheapest_costs(problem).sum()
        + problem.opening[worthiest(-problem.opening, k, required, allowed)].sum()
    )
    optional = np.sort(problem.capacity[allowed & ~required], axis=0)[::-1]
    room = problem.capacity[required].sum(axis=0) + optional[: k - required.sum()].sum(axis=0)
    shortage = np.maximum(problem.workload.sum(axis=0) - room * (1 + SAFETY), 0).sum()
    return float(bound + problem.overflow_price * shortage if shortage else bound)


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
