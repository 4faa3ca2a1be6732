"""The first half of a primal-dual step: each site moves its own x and its own multipliers q."""

import numpy as np

from sdu_opt.model.arrays import Indices, Vector32
from sdu_opt.runtime.compiled import inner_loop
from sdu_opt.solvers.lagrangian.bound import Multipliers
from sdu_opt.solvers.lagrangian.pairs import Pairs
from sdu_opt.solvers.lagrangian.primal_dual_data import PrimalDualData, Scratch, f4

_STEP_FACTOR = 0.4  # q's step, as a share of the largest at which the iteration converges
_DRIFT = 0.5  # of the worst case that the drift of q is assumed to do to a reduced cost
_FORGETTING = 0.98  # a site's measured response fades by this each step, so steps can grow again
_LEAST_RESPONSE = 1e-3  # the response across the profile is at least this share of that along it

_NEWTON_STEPS = 12  # two or three are usual
_NEWTON_TOLERANCE = 0.01  # the next step makes up for what is left


@inner_loop
def _move_q(
    q: Vector32, excess: Vector32, profile: Vector32, along: float, across: float, price: float
) -> float:
    """Raise one site's q with its ``excess`` load, within [0, price], in the metric that has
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
    data: PrimalDualData,
    pairs: Pairs,
    multipliers: Multipliers,
    scratch: Scratch,
    s: int,
    everything: bool,
) -> int:
    """Recompute q . W for a site's pairs. Skip those with x at 0 or 1 whose reduced cost cannot
    have changed sign, given how far q has drifted. Returns how many were recomputed."""
    workload, fit, q = data.workload, data.fit[s], multipliers.load[s]
    drift = f4(scratch.drift[s])
    passes = 0
    for j in range(np.uint64(pairs.start[s]), np.uint64(pairs.start[s + 1])):
        i = pairs.cell[j]
        side = f4(pairs.x[j] >= 1) - f4(pairs.x[j] <= 0)
        slack = (multipliers.cell[i] - pairs.cost[j] - scratch.charge[j]) * side
        if everything or _DRIFT * (drift - scratch.seen[j]) * data.norm[i] > max(slack, 0.0):
            passes += 1
            charge = f4(0)
            for t in range(len(q)):
                charge += q[t] * min(workload[i, t], fit[t])
            scratch.charge[j] = charge
            scratch.seen[j] = drift
    return passes


@inner_loop
def _move_x(
    data: PrimalDualData, pairs: Pairs, multipliers: Multipliers, scratch: Scratch, s: int
) -> float:
    """Move a site's x against their reduced costs, and leave the moves in ``scratch.move``. Returns
    the sum of the squared moves, each weighted by its cell's step size."""
    value, inverse_step, squared_move = -data.opening[s], 0.0, 0.0
    for j in range(np.uint64(pairs.start[s]), np.uint64(pairs.start[s + 1])):
        i = pairs.cell[j]
        step_size = data.step_size[i]
        profit = multipliers.cell[i] - pairs.cost[j]
        x = pairs.x[j] + f4(profit - scratch.charge[j]) / f4(step_size)
        x = min(max(x, f4(0)), f4(1))
        move = x - pairs.x[j]
        pairs.x[j] = x
        scratch.move[j] = move
        value += x * profit
        inverse_step += x * step_size
        squared_move += move * move * step_size
    scratch.value[s] = value
    scratch.inverse_step[s] = inverse_step
    return squared_move


@inner_loop
def _add_loads(data: PrimalDualData, pairs: Pairs, x: Vector32, s: int, load: Vector32) -> int:
    """Set ``load`` to what these fractions of a site's cells bring. Returns how many are not 0."""
    workload, fit = data.workload, data.fit[s]
    for t in range(len(load)):
        load[t] = 0
    passes = 0
    for j in range(np.uint64(pairs.start[s]), np.uint64(pairs.start[s + 1])):
        fraction = x[j]
        if fraction:
            passes += 1
            i = pairs.cell[j]
            for t in range(len(load)):
                load[t] += fraction * min(workload[i, t], fit[t])
    return passes


@inner_loop
def site_step(
    data: PrimalDualData,
    pairs: Pairs,
    multipliers: Multipliers,
    scratch: Scratch,
    sites: Indices,
    step: int,
) -> int:
    """Move these sites' x and q, and return the number of passes over the scenarios."""
    periods = data.workload.shape[1]
    passes = 0
    for s in sites:
        if not periods:
            _move_x(data, pairs, multipliers, scratch, s)
            continue
        q, room, load, change = (
            multipliers.load[s],
            data.room[s],
            scratch.load[s],
            scratch.change[s],
        )
        if step == 0:
            scratch.drift[s] = 0
            passes += _add_loads(data, pairs, pairs.x, s, load)
        passes += _update_charges(data, pairs, multipliers, scratch, s, step == 0)
        squared_move = _move_x(data, pairs, multipliers, scratch, s)
        passes += _add_loads(data, pairs, scratch.move, s, change) + 6

        along, length, capacity_value = f4(0), f4(0), f4(0)
        for t in range(periods):
            along += data.profile[t] * change[t]
            length += change[t] * change[t]
            load[t] += change[t]
            capacity_value += q[t] * (room[t] - load[t])
            change[t] += load[t] - room[t]  # the excess, extrapolated
        scratch.value[s] += capacity_value
        response = data.response[s]
        if squared_move > 0:
            measured = along * along / squared_move
            response[0] = max(_FORGETTING * response[0], measured, 1e-20)
            response[1] = max(_FORGETTING * response[1], length / squared_move - measured)
            response[1] = max(response[1], _LEAST_RESPONSE * response[0])
        scratch.drift[s] += _move_q(
            q, change, data.profile,
            response[0] / _STEP_FACTOR, response[1] / _STEP_FACTOR, data.price,
        )  # fmt: skip
        for t in range(periods):
            scratch.mean_load[s, t] += (q[t] - scratch.mean_load[s, t]) / f4(step + 1)
    return passes
