"""The Lagrangian bound on the expense, from any multipliers at all, in float64.

It relaxes "each cell has one site" with multipliers u[i], as Cornuéjols, Fisher and Nemhauser
(1977) do, and each site's capacity with multipliers q[s,t] from 0 to the price P of overflow. The
problem then falls apart into one subproblem for each site:

    lagrangian_cost[i,s] = cost[i,s] + sum_t ( q[s,t] min(W[i,t], K[s,t])
                                               + P max(0, W[i,t] - K[s,t]) )
    value[s] = sum_t q[s,t] K[s,t] - opening[s] + sum_i max(0, u[i] - lagrangian_cost[i,s])

No deployment on the sites S costs less than sum_i u[i] less the sum over S of value[s]. A pair's
reduced cost is lagrangian_cost[i,s] - u[i]. ``docs/methods.md`` has the proof, and ``pricing.py``
computes the values.
"""

from typing import NamedTuple

import numpy as np

from sdu_opt.model.arrays import Indices, Mask, Matrix32, Vector
from sdu_opt.model.counts import Counts

# To cover rounding, a bound is lowered by this share of the terms that it adds up. It is a thousand
# times the precision of float64.
SAFETY = 2e-13


class Multipliers(NamedTuple):
    """``load`` is q, for each site and scenario, and ``cell`` is u."""

    load: Matrix32
    cell: Vector

    def copy(self) -> "Multipliers":
        return Multipliers(self.load.copy(), self.cell.copy())


def clamp(load: Matrix32, price: float) -> None:
    """Keep q within [0, price] to the last digit, as the bound needs."""
    top = np.float32(price)
    if top > np.float64(price):
        top = np.nextafter(top, np.float32(0))
    np.fmin(np.fmax(load, 0, out=load), top, out=load)  # these two also replace NaN


def best_sites(value: Vector, counts: Counts, required: Mask, allowed: Mask) -> Indices:
    """The sites of largest total value, with the required ones and without the forbidden. Where
    their number is free, those are the ones of positive value."""
    optional, fixed = np.flatnonzero(allowed & ~required), np.flatnonzero(required)
    count = counts.nearest(len(fixed) + np.count_nonzero(value[optional] > 0))
    best = optional[np.argsort(-value[optional], kind="stable")[: count - len(fixed)]]
    return np.concatenate([fixed, best])


def entry_value(value: Vector, counts: Counts, required: Mask, allowed: Mask) -> float:
    """What the ``best_sites`` give up to let another in: the least value of those that may close,
    or nothing if there is room for one more."""
    chosen = best_sites(value, counts, required, allowed)
    least = value[chosen[~required[chosen]]].min(initial=np.inf)
    return float(min(least, 0.0) if len(chosen) < counts.most else least)


def lower_bound(u: Vector, value: Vector, chosen: Indices) -> float:
    """The bound, from values that are rounded up and the ``best_sites`` for them."""
    magnitude = np.abs(u).sum() + np.abs(value[chosen]).sum()
    return float(u.sum() - value[chosen].sum() - SAFETY * magnitude)
