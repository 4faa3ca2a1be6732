"""Primal-dual steps on the LP relaxation, over a list of pairs.

The LP's z[i,s] is written as y[s] x[i,s]: how open the site is (its level), times the share of the
cell that it would take if it were open. A step has two halves, with the extrapolation of Chambolle
and Pock. ``sweep`` moves each site's shares and its prices q, which concern that site alone and so
improve while it is closed. ``balance`` then moves the levels and the cells' prices u.

Nothing here has to be right for a bound to be true: it only proposes prices.
"""

from typing import NamedTuple

import numpy as np

from sdu_opt.dual.bound import Prices
from sdu_opt.dual.pricing import Pairs
from sdu_opt.dual.tuning import TUNING
from sdu_opt.model.arrays import Indices, Mask, Matrix, Matrix32, Vector, Vector32
from sdu_opt.model.compiled import inner_loop, loop

f4 = np.float32

_CELL_PACE = TUNING.cell_pace
_LOAD_PACE = TUNING.load_pace
_DRIFT = TUNING.drift
_FORGETTING = 0.98
_LEAST_RESPONSE = 1e-3
_NEWTON_STEPS = 60


class Openings(NamedTuple):
    """Each site's level, its limits, and what the levels must add up to."""

    level: Vector
    low: Vector
    high: Vector
    total: int


def openings_within(level: Vector, required: Mask, allowed: Mask, k: int) -> Openings:
    return Openings(level, required.astype(float), allowed.astype(float), k)


class Market(NamedTuple):
    """The data of the relaxation, and what sets its step sizes.

    Attributes:
        room: The capacity that the listed pairs share.
        fit: The most of one cell's workload that counts at a site. The rest is in the pair's cost.
        price: Of overflow, which no q exceeds.
        stiffness: For each cell, the advantage that moves a whole share in one step.
        ceiling: The highest u for which the listed pairs are all that matter.
        norm: The length of each cell's row of workload.
        profile: The unit vector along total workload. Loads respond to prices far more strongly in
            this direction than in any other, so it gets a step size of its own.
        response: For each site, the latest measured response along the profile, and across it.
        level_floor: A closed site's level moves as quickly as if it were this open.
    """

    workload: Matrix32
    room: Matrix32
    fit: Matrix32
    opening: Vector
    price: float
    stiffness: Vector
    ceiling: Vector
    norm: Vector
    profile: Vector32
    response: Matrix
    level_floor: float


class Scratch(NamedTuple):
    """What the steps keep between them.

    Attributes:
        charge, seen: Each pair's latest q . W, and its site's ``drift`` at that time.
        move: The last step's change in each share.
        drift: How far each site's prices have travelled.
        load, change: Each site's load, and the last step's change in it.
        worth, mass: Each site's worth at its present shares, and their total stiffness.
        cover, covered, moving: How much of each cell is taken, how much was a step ago, and the
            total level of the sites where its share is not whole.
        mean_load, mean_cell: The mean of the prices visited.
    """

    charge: Vector32
    seen: Vector32
    move: Vector32
    drift: Vector
    load: Matrix32
    change: Matrix32
    worth: Vector
    mass: Vector
    cover: Vector
    covered: Vector
    moving: Vector
    mean_load: Matrix32
    mean_cell: Vector


def scratch_for(pairs: int, prices: Prices) -> Scratch:
    sites, cells = len(prices.load), len(prices.cell)
    return Scratch(
        *(np.zeros(pairs, f4) for _ in range(3)),
        np.zeros(sites),
        *(np.zeros_like(prices.load) for _ in range(2)),
        *(np.zeros(sites) for _ in range(2)),
        *(np.zeros(cells) for _ in range(3)),
        *prices.copy(),
    )


@inner_loop
def _move_prices(
    q: Vector32, excess: Vector32, profile: Vector32, along: float, across: float, price: float
) -> float:
    """Raise one site's prices with its ``excess`` load, within [0, price], in the metric that has
    curvature ``along`` the profile and ``across`` it. Returns the length of the step.

    The step is a plain one less a multiple of the profile, found by Newton's method.
    """
    step, extra, top = f4(1 / across), max(along - across, 0.0), f4(price)
    multiple, below, above = f4(0), -1e30, 1e30
    for _ in range(12):
        moved, free = f4(0), f4(0)
        for t in range(len(q)):
            target = q[t] + step * (excess[t] - multiple * profile[t])
            clipped = min(max(target, f4(0)), top)
            moved += profile[t] * (clipped - q[t])
            free += profile[t] * profile[t] if target == clipped else f4(0)
        error = multiple - extra * moved
        if abs(error) <= 0.01 * abs(multiple):
            break
        if error > 0:
            above = multiple
        else:
            below = multiple
        newton = multiple - error / (1 + extra * step * free)
        multiple = f4(newton if below < newton < above else (below + above) / 2)
    length = f4(0)
    for t in range(len(q)):
        moved = min(max(q[t] + step * (excess[t] - multiple * profile[t]), f4(0)), top)
        length += (moved - q[t]) * (moved - q[t])
        q[t] = moved
    return np.sqrt(length)


@inner_loop
def _update_charges(
    market: Market, pairs: Pairs, prices: Prices, scratch: Scratch, s: int, everything: bool
) -> int:
    """Recompute q . W for a site's pairs, except for whole shares that the drift of its prices
    cannot have upset. Returns how many were recomputed."""
    workload, fit, q = market.workload, market.fit[s], prices.load[s]
    drift = f4(scratch.drift[s])
    passes = 0
    for j in range(np.uint64(pairs.start[s]), np.uint64(pairs.start[s + 1])):
        i = pairs.cell[j]
        side = f4(pairs.share[j] >= 1) - f4(pairs.share[j] <= 0)
        firmness = (prices.cell[i] - pairs.cost[j] - scratch.charge[j]) * side
        if everything or _DRIFT * (drift - scratch.seen[j]) * market.norm[i] > max(firmness, 0.0):
            passes += 1
            charge = f4(0)
            for t in range(len(q)):
                charge += q[t] * min(workload[i, t], fit[t])
            scratch.charge[j] = charge
            scratch.seen[j] = drift
    return passes


@inner_loop
def _move_shares(market: Market, pairs: Pairs, prices: Prices, scratch: Scratch, s: int) -> float:
    """Move a site's shares by their advantages, and leave the moves in ``scratch.move``. Returns
    the sum of the squared moves, weighted by stiffness."""
    worth, mass, energy = -market.opening[s], 0.0, 0.0
    for j in range(np.uint64(pairs.start[s]), np.uint64(pairs.start[s + 1])):
        i = pairs.cell[j]
        stiffness = market.stiffness[i]
        profit = prices.cell[i] - pairs.cost[j]
        share = pairs.share[j] + f4(profit - scratch.charge[j]) / f4(stiffness)
        share = min(max(share, f4(0)), f4(1))
        move = share - pairs.share[j]
        pairs.share[j] = share
        scratch.move[j] = move
        worth += share * profit
        mass += share * stiffness
        energy += move * move * stiffness
    scratch.worth[s] = worth
    scratch.mass[s] = mass
    return energy


@inner_loop
def _add_loads(market: Market, pairs: Pairs, shares: Vector32, s: int, load: Vector32) -> int:
    """Set ``load`` to what these shares of a site's cells bring. Returns how many are not 0."""
    workload, fit = market.workload, market.fit[s]
    for t in range(len(load)):
        load[t] = 0
    passes = 0
    for j in range(np.uint64(pairs.start[s]), np.uint64(pairs.start[s + 1])):
        share = shares[j]
        if share:
            passes += 1
            i = pairs.cell[j]
            for t in range(len(load)):
                load[t] += share * min(workload[i, t], fit[t])
    return passes


@inner_loop
def sweep(
    market: Market, pairs: Pairs, prices: Prices, scratch: Scratch, sites: Indices, step: int
) -> int:
    """Move these sites' shares and prices, and return the number of passes over the scenarios."""
    periods = market.workload.shape[1]
    passes = 0
    for s in sites:
        if not periods:
            _move_shares(market, pairs, prices, scratch, s)
            continue
        q, room, load, change = prices.load[s], market.room[s], scratch.load[s], scratch.change[s]
        if step == 0:
            scratch.drift[s] = 0
            passes += _add_loads(market, pairs, pairs.share, s, load)
        passes += _update_charges(market, pairs, prices, scratch, s, step == 0)
        energy = _move_shares(market, pairs, prices, scratch, s)
        passes += _add_loads(market, pairs, scratch.move, s, change) + 6

        along, length, rent = f4(0), f4(0), f4(0)
        for t in range(periods):
            along += market.profile[t] * change[t]
            length += change[t] * change[t]
            load[t] += change[t]
            rent += q[t] * (room[t] - load[t])
            change[t] += load[t] - room[t]  # the excess, extrapolated
        scratch.worth[s] += rent
        response = market.response[s]
        if energy > 0:
            measured = along * along / energy
            response[0] = max(_FORGETTING * response[0], measured, 1e-20)
            response[1] = max(_FORGETTING * response[1], length / energy - measured)
            response[1] = max(response[1], _LEAST_RESPONSE * response[0])
        scratch.drift[s] += _move_prices(
            q, change, market.profile,
            response[0] / _LOAD_PACE, response[1] / _LOAD_PACE, market.price,
        )  # fmt: skip
        for t in range(periods):
            scratch.mean_load[s, t] += (q[t] - scratch.mean_load[s, t]) / f4(step + 1)
    return passes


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
        scratch.mass[s] = (level[s] + market.level_floor) / (scratch.mass[s] + typical)
    _move_levels(openings, sites, scratch.worth, scratch.mass)

    visited = 0
    for s in sites:
        if level[s] > 0:
            visited += pairs.start[s + 1] - pairs.start[s]
            opened = level[s]
            for j in range(np.uint64(pairs.start[s]), np.uint64(pairs.start[s + 1])):
                share = pairs.share[j]
                cover[pairs.cell[j]] += share * opened
                moving[pairs.cell[j]] += opened * ((share > 0) & (share < 1))
    for i in range(len(u)):
        shortage = 1 - cover[i] - (cover[i] - scratch.covered[i] if step else 0.0)
        u[i] += _CELL_PACE * market.stiffness[i] * shortage / max(moving[i], 2.0)
        u[i] = min(u[i], market.ceiling[i])
        scratch.mean_cell[i] += (u[i] - scratch.mean_cell[i]) / (step + 1)
        scratch.covered[i] = cover[i]
        cover[i] = 0
        moving[i] = 0
    return visited


@loop
def take_steps(
    market: Market,
    pairs: Pairs,
    prices: Prices,
    scratch: Scratch,
    openings: Openings,
    swept: Indices,
    balanced: Indices,
    first: int,
    last: int,
) -> tuple[int, int]:
    """Take the steps with these numbers. To share a step among threads, let each sweep some sites
    and balance none, and then balance all. Returns the passes and the visits of the two halves."""
    passes = visits = 0
    for step in range(first, last):
        passes += sweep(market, pairs, prices, scratch, swept, step)
        if len(balanced):
            visits += balance(market, pairs, prices, scratch, openings, balanced, step)
    return passes, visits
