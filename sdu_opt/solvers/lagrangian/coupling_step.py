"""The second half of a primal-dual step, which couples the sites: y moves, and then u."""

import numpy as np

from sdu_opt.model.arrays import Indices, Vector
from sdu_opt.runtime.compiled import inner_loop
from sdu_opt.solvers.lagrangian.bound import Multipliers
from sdu_opt.solvers.lagrangian.pairs import Pairs
from sdu_opt.solvers.lagrangian.primal_dual_data import PrimalDualData, Scratch, SiteVariables

_STEP_FACTOR = 0.45  # u's step, as a share of the largest at which the iteration converges
_LEAST_MOVING = 2.0  # a cell that is about to change sides has two x that respond
_LONGEST_FALL = 2.0  # in steps: a cell that many sites take at once would fall far below them all
_NEWTON_STEPS = 60  # enough for bisection alone


@inner_loop
def _move_y(site_vars: SiteVariables, sites: Indices, value: Vector, step: Vector) -> None:
    """A projected gradient step: y rises where a site's value is above a threshold, and falls
    elsewhere. The threshold is 0 if that leaves the total of y within its limits. Otherwise
    Newton's method finds the one at which the total is at the nearer limit."""
    y, low, high, least, most = site_vars
    total = 0.0
    below, above, threshold, weight = 1e300, -1e300, 0.0, 1e-300
    for s in sites:
        total += min(max(y[s] + step[s] * value[s], low[s]), high[s])
        if low[s] < high[s]:
            below = min(below, value[s] - 1 / step[s])
            above = max(above, value[s] + 1 / step[s])
            threshold += value[s] * y[s] * (1 - y[s])
            weight += y[s] * (1 - y[s])
    if below > above:
        return
    limited = not least < total < most
    threshold = threshold / weight if limited else 0.0
    total = min(max(total, least), most)
    for _ in range(_NEWTON_STEPS if limited else 0):
        if not below < threshold < above:  # bisect, where a step would leave the bracket
            threshold = (below + above) / 2
        excess, slope = -total, 1e-100
        for s in sites:
            moved = y[s] + step[s] * (value[s] - threshold)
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
        y[s] = min(max(y[s] + step[s] * (value[s] - threshold), low[s]), high[s])


@inner_loop
def coupling_step(
    data: PrimalDualData,
    pairs: Pairs,
    multipliers: Multipliers,
    scratch: Scratch,
    site_vars: SiteVariables,
    sites: Indices,
    step: int,
) -> int:
    """Move y. Then raise u for each cell that is assigned less than once, and lower it for each
    that is assigned more. Returns the number of pairs visited."""
    u, y, cover, moving = multipliers.cell, site_vars.y, scratch.cover, scratch.moving
    typical = 0.0
    for i in range(len(u)):
        typical += data.step_size[i] / len(u)
    for s in sites:
        held = scratch.held[s] + typical
        for n in range(data.taken.start[s], data.taken.start[s + 1]):
            scratch.value[s] += u[data.taken.item[n]]
            held += data.step_size[data.taken.item[n]]
        scratch.y_step[s] = (y[s] + data.y_floor) / held
    _move_y(site_vars, sites, scratch.value, scratch.y_step)

    visited = 0
    for s in sites:
        if y[s] > 0:
            visited += pairs.start[s + 1] - pairs.start[s]
            opened = y[s]
            for n in range(data.taken.start[s], data.taken.start[s + 1]):
                cover[data.taken.item[n]] += opened
            for j in range(np.uint64(pairs.start[s]), np.uint64(pairs.start[s + 1])):
                x = pairs.x[j]
                cover[pairs.cell[j]] += x * opened
                moving[pairs.cell[j]] += opened * ((x > 0) & (x < 1))
    for i in range(len(u)):
        shortage = 1 - cover[i] - (cover[i] - scratch.covered[i] if step else 0.0)
        rise = max(shortage / max(moving[i], _LEAST_MOVING), -_LONGEST_FALL)
        u[i] += _STEP_FACTOR * data.step_size[i] * rise
        u[i] = min(u[i], data.ceiling[i])
        scratch.mean_cell[i] += (u[i] - scratch.mean_cell[i]) / (step + 1)
        scratch.covered[i] = cover[i]
        cover[i] = 0
        moving[i] = 0
    return visited
