"""The first half of a primal-dual step: each site moves its own x and its own multipliers q."""

import numpy as np

from sdu_opt.model.arrays import Indices, Vector, Vector32
from sdu_opt.runtime.compiled import inner_loop
from sdu_opt.solvers.lagrangian.bound import Multipliers
from sdu_opt.solvers.lagrangian.pairs import Pairs
from sdu_opt.solvers.lagrangian.primal_dual_data import PrimalDualData, Scratch, f4
from sdu_opt.solvers.lagrangian.x_step import (
    add_loads,
    list_contested,
    move_x,
    move_x_without_load,
    start_site,
    update_charges,
)

_STEP_FACTOR = 0.4  # q's step, as a share of the largest at which the iteration converges
_FORGETTING = 0.98  # a site's measured response fades by this each step, so steps can grow again
_LEAST_RESPONSE = 1e-3  # the response across the profile is at least this share of that along it

_NEWTON_STEPS = 12  # two or three are usual
_NEWTON_TOLERANCE = 0.01  # the next step makes up for what is left


@inner_loop
def _move_q(
    q: Vector32, excess: Vector32, profile: Vector32, response: Vector, price: float, radius: float
) -> float:
    """Raise one site's q with its ``excess`` load, within [0, price], in the metric that its
    ``response`` sets along the profile and across it. Returns the length of the step.

    The step is a plain one less a multiple of the profile, found by Newton's method. It is then
    shortened to at most ``radius`` along the profile.
    """
    along, across = response[0] / _STEP_FACTOR, response[1] / _STEP_FACTOR
    step, extra, top = f4(1 / across), max(along - across, 0.0), f4(price)
    multiple, moved, below, above = f4(0), f4(0), f4(-1e30), f4(1e30)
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
    length, share = f4(0), f4(radius / abs(moved) if abs(moved) > radius else 1)
    for t in range(len(q)):
        target = min(max(q[t] + step * (excess[t] - multiple * profile[t]), f4(0)), top)
        move = share * (target - q[t])
        length += move * move
        q[t] = min(q[t] + move, top)
    return np.sqrt(length)


@inner_loop
def _update_response(response: Vector, along: float, squared: float, squared_move: float) -> None:
    """From a change in load of this ``squared`` length, and this length ``along`` the profile."""
    measured = along * along / squared_move
    response[0] = max(_FORGETTING * response[0], measured, 1e-20)
    response[1] = max(_FORGETTING * response[1], squared / squared_move - measured)
    response[1] = max(response[1], _LEAST_RESPONSE * response[0])


@inner_loop
def site_step(
    data: PrimalDualData,
    pairs: Pairs,
    multipliers: Multipliers,
    scratch: Scratch,
    y: Vector,
    sites: Indices,
    step: int,
) -> int:
    """Move these sites' x and q, and return the number of passes over the scenarios."""
    u, periods = multipliers.cell, data.workload.shape[1]
    passes = 0
    for s in sites:
        if not periods:
            move_x_without_load(data, pairs, u, scratch, s)
            continue
        q, room, response = multipliers.load[s], data.room[s], data.response[s]
        load, change = scratch.load[s], scratch.change[s]
        if step == 0:
            passes += start_site(data, pairs, scratch, s)
        contested = list_contested(data, pairs, u, scratch, s)
        update_charges(data, pairs, q, scratch, s, contested)
        moved, squared_move = move_x(data, pairs, u, scratch, s, contested)
        add_loads(data, pairs, scratch, s, moved, change)
        passes += contested + moved - 2 * pairs.start[s] + 6

        along = squared = capacity_value = f4(0)
        for t in range(periods):
            along += data.profile[t] * change[t]
            squared += change[t] * change[t]
            load[t] += change[t]
            capacity_value += q[t] * (room[t] - load[t])
            change[t] += load[t] - room[t]  # the excess, extrapolated
        scratch.value[s] += capacity_value
        if squared_move > 0:
            _update_response(response, float(along), float(squared), squared_move)
        radius = data.radius if y[s] > 0 else data.closed_radius
        scratch.drift[s] += _move_q(q, change, data.profile, response, data.price, radius)
        for t in range(periods):
            scratch.mean_load[s, t] += (q[t] - scratch.mean_load[s, t]) / f4(step + 1)
    return passes
