"""The second half of a step: the sites' levels move, and then the cells' prices u."""

import numpy as np

from sdu_opt.model.arrays import Indices, Vector
from sdu_opt.runtime.compiled import inner_loop
from sdu_opt.solvers.lagrangian.bound import Prices
from sdu_opt.solvers.lagrangian.pairs import Pairs
from sdu_opt.solvers.lagrangian.parameters import TUNING
from sdu_opt.solvers.lagrangian.primal_dual_data import Market, Openings, Scratch

_CELL_PACE = TUNING.cell_pace  # compiled code can read numbers, but not a dataclass
_LEAST_MOVING = 2.0  # a cell that is about to change sides has two shares that respond
_NEWTON_STEPS = 60  # enough for bisection alone


@inner_loop
def _move_levels(openings: Openings, sites: Indices, worth: Vector, step: Vector) -> None:
    """Raise the levels where worth is above a threshold, found so that they keep their total."""
    level, low, high, total = openings
    below, above, threshold, weight = 1e300, -1e300, 0.0, 1e-300
    for s in sites:
        if low[s] < high[s]:
            below = min(below, worth[s] - 1 / step[s])
            above = max(above, worth[s] + 1 / step[s])
            threshold += worth[s] * level[s] * (1 - level[s])
            weight += level[s] * (1 - level[s])
    if below > above:
        return
    threshold /= weight
    for _ in range(_NEWTON_STEPS):  # or bisection, where a step would leave the bracket
        if not below < threshold < above:
            threshold = (below + above) / 2
        excess, slope = -float(total), 1e-100
        for s in sites:
            moved = level[s] + step[s] * (worth[s] - threshold)
            excess += min(max(moved, low[s]), high[s])
            slope += step[s] if low[s] < moved < high[s] else 0.0
        if abs(excess) < 1e-9:
            break
        if excess > 0:
            below = threshold
        else:
            above = threshold
        threshold += excess / slope
    for s in sites:
        level[s] = min(max(level[s] + step[s] * (worth[s] - threshold), low[s]), high[s])


@inner_loop
def balance(
    market: Market,
    pairs: Pairs,
    prices: Prices,
    scratch: Scratch,
    openings: Openings,
    sites: Indices,
    step: int,
) -> int:
    """Move the levels, and then price each cell up if it is short of a site and down if it has too
    many. Returns the number of pairs visited."""
    u, level, cover, moving = prices.cell, openings.level, scratch.cover, scratch.moving
    typical = 0.0
    for i in range(len(u)):
        typical += market.stiffness[i] / len(u)
    for s in sites:
        for n in range(market.taken.start[s], market.taken.start[s + 1]):
            scratch.worth[s] += u[market.taken.item[n]]
            scratch.mass[s] += market.stiffness[market.taken.item[n]]
        scratch.mass[s] = (level[s] + market.level_floor) / (scratch.mass[s] + typical)
    _move_levels(openings, sites, scratch.worth, scratch.mass)

    visited = 0
    for s in sites:
        if level[s] > 0:
            visited += pairs.start[s + 1] - pairs.start[s]
            opened = level[s]
            for n in range(market.taken.start[s], market.taken.start[s + 1]):
                cover[market.taken.item[n]] += opened
            for j in range(np.uint64(pairs.start[s]), np.uint64(pairs.start[s + 1])):
                share = pairs.share[j]
                cover[pairs.cell[j]] += share * opened
                moving[pairs.cell[j]] += opened * ((share > 0) & (share < 1))
    for i in range(len(u)):
        shortage = 1 - cover[i] - (cover[i] - scratch.covered[i] if step else 0.0)
        u[i] += _CELL_PACE * market.stiffness[i] * shortage / max(moving[i], _LEAST_MOVING)
        u[i] = min(u[i], market.ceiling[i])
        scratch.mean_cell[i] += (u[i] - scratch.mean_cell[i]) / (step + 1)
        scratch.covered[i] = cover[i]
        cover[i] = 0
        moving[i] = 0
    return visited
