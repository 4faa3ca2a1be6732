"""The first half of a step: each site moves its shares and its prices q, by itself."""

import numpy as np

from sdu_opt.model.arrays import Indices, Vector32
from sdu_opt.runtime.compiled import inner_loop
from sdu_opt.solvers.lagrangian.bound import Prices
from sdu_opt.solvers.lagrangian.pairs import Pairs
from sdu_opt.solvers.lagrangian.parameters import TUNING
from sdu_opt.solvers.lagrangian.primal_dual_data import Market, Scratch, f4

# Compiled code can read numbers, but not a dataclass.
_LOAD_PACE = TUNING.load_pace
_DRIFT = TUNING.drift
_FORGETTING = TUNING.forgetting
_LEAST_RESPONSE = TUNING.least_response

_NEWTON_STEPS = 12  # two or three are usual
_NEWTON_TOLERANCE = 0.01  # the next step makes up for what is left


@inner_loop
def _move_prices(
    q: Vector32, excess: Vector32, profile: Vector32, along: float, across: float, price: float
) -> float:
    """Raise one site's prices with its ``excess`` load, within [0, price], in the metric that has
    curvature ``along`` the profile and ``across`` it. Returns the length of the step.

    The step is a plain one less a multiple of the profile, found by Newton's method.
    """
    step, extra, top = f4(1 / across), max(along - across, 0.0), f4(price)
    multiple, below, above = f4(0), f4(-1e30), f4(1e30)
    for _ in range(_NEWTON_STEPS):
        moved, free = f4(0), f4(0)
        for t in range(len(q)):
            target = q[t] + step * (excess[t] - multiple * profile[t])
            clipped = min(max(target, f4(0)), top)
            moved += profile[t] * (clipped - q[t])
            free += profile[t] * profile[t] if target == clipped else f4(0)
        error = multiple - extra * moved
        if abs(error) <= _NEWTON_TOLERANCE * abs(multiple):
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
