"""Primal-dual steps on the LP relaxation, in float32, over a list of (cell, site) pairs.

The LP's z[i,s] is written as y[s] x[i,s]: how open the site is, times the share of the cell that
it would take if it were open. Each step moves x and y up the Lagrangian and the prices down it,
with the extrapolation of Chambolle and Pock. A site's prices follow its own x, not z, so they keep
improving while the site is closed, and that is what makes the bound tight.

Nothing here has to be right for a bound to be true: it only proposes prices.
"""

from typing import NamedTuple

import numpy as np

from sdu_opt.dual.bound import Prices
from sdu_opt.model.arrays import Indices, Mask, Matrix, Matrix32, Vector, Vector32
from sdu_opt.model.compiled import vector_kernel

f4 = np.float32

# The shares of the stable step that u and p take. The iteration cycles once they add up to over 1.
_CELL_PACE, _LOAD_PACE = 0.45, 0.4


class Pairs(NamedTuple):
    """The pairs being worked on, in order of cell, each with its score and its share x."""

    cell: Indices
    site: Indices
    score: Vector32
    share: Vector32


class Openings(NamedTuple):
    """y, its limits, and what it must add up to."""

    level: Vector
    low: Vector
    high: Vector
    total: int


def openings_within(level: Vector, required: Mask, allowed: Mask, k: int) -> Openings:
    return Openings(level, required.astype(float), allowed.astype(float), k)


class Steps(NamedTuple):
    """What sets the step sizes.

    Attributes:
        stiffness: For each cell, the advantage that moves a whole share in one step.
        profile: The unit vector along total workload. Loads respond to prices far more strongly in
            this direction than in any other, so it gets a step size of its own.
        response: For each site, the latest measured response along the profile, and across it.
    """

    stiffness: Vector32
    profile: Vector32
    response: Matrix


@vector_kernel
def _move_openings(openings: Openings, worth: Vector, step: Vector) -> None:
    """Raise y where worth is above a common threshold, found so that y keeps its total."""
    y, low, high, total = openings
    below, above = 1e30, -1e30
    for s in range(len(y)):
        if low[s] < high[s]:
            below, above = min(below, worth[s] - 1 / step[s]), max(above, worth[s] + 1 / step[s])
    if below > above:
        return
    threshold = (below + above) / 2
    for _ in range(60):  # Newton's method, or bisection where that would leave the bracket
        excess, slope = -float(total), 1e-30
        for s in range(len(y)):
            moved = y[s] + step[s] * (worth[s] - threshold)
            excess += min(max(moved, low[s]), high[s])
            slope += step[s] if low[s] < moved < high[s] else 0.0
        if abs(excess) < 1e-9:
            break
        below, above = (threshold, above) if excess > 0 else (below, threshold)
        threshold += excess / slope
        if not below < threshold < above:
            threshold = (below + above) / 2
    for s in range(len(y)):
        y[s] = min(max(y[s] + step[s] * (worth[s] - threshold), low[s]), high[s])


@vector_kernel
def _move_prices(p: Vector32, room: Vector32, e: Vector32, along: float, across: float) -> None:
    """Step one site's prices towards ``room`` within [0, 1], in the metric that has curvature
    ``along`` the unit vector e and ``across`` it. That takes one scalar root, ``drag``."""
    step, extra = f4(1 / across), max(along - across, 0.0)
    drag, below, above = f4(0), -1e30, 1e30
    for _ in range(12):
        moved, free = f4(0), f4(0)
        for t in range(len(p)):
            target = p[t] + step * (room[t] - drag * e[t])
            clipped = min(max(target, f4(0)), f4(1))
            moved += e[t] * (clipped - p[t])
            free += e[t] * e[t] if target == clipped else f4(0)
        error = drag - extra * moved
        if abs(error) <= 0.01 * abs(drag):
            break
        below, above = (below, float(drag)) if error > 0 else (float(drag), above)
        newton = drag - error / (1 + extra * step * free)
        drag = f4(newton if below < newton < above else (below + above) / 2)
    for t in range(len(p)):
        p[t] = min(max(p[t] + step * (room[t] - drag * e[t]), f4(0)), f4(1))


@vector_kernel
def iterate(
    workload: Matrix32,
    capacity: Matrix32,
    clip: bool,
    pairs: Pairs,
    openings: Openings,
    prices: Prices,
    steps: Steps,
    count: int,
    average: Prices,
) -> None:
    """Take ``count`` steps in place, and leave the mean of the prices visited in ``average``.

    With ``clip``, a cell's workload counts only up to the site's capacity.
    """
    cell, site, score, x = pairs
    y, (p, u), (mean_p, mean_u) = openings.level, prices, average
    stiffness, profile, response = steps
    sites, periods = capacity.shape
    loads, change = np.zeros((sites, periods), f4), np.zeros((sites, periods), f4)
    room, moving = np.zeros(periods, f4), np.zeros(len(u))
    cover, before, listed = np.zeros(len(u)), np.zeros(len(u)), np.zeros(len(u), f4)
    worth, energy, mass, step = np.zeros(sites), np.zeros(sites), np.zeros(sites), np.zeros(sites)
    for j in range(len(x)):
        i, s = cell[j], site[j]
        listed[i] = 1
        before[i] += x[j] * y[s]
        mass[s] += x[j] * stiffness[i]
        if x[j] > 0:
            beyond = f4(0 if clip else 1e30)
            for t in range(periods):
                loads[s, t] += x[j] * min(workload[i, t], capacity[s, t] + beyond)
    least = 0.0
    for i in range(len(u)):
        least += stiffness[i] / len(u)
        mean_u[i] = 0
    live = [s for s in range(sites) if openings.high[s] > 0]
    for s in range(sites):
        for t in range(periods):
            mean_p[s, t] = 0 if openings.high[s] > 0 else p[s, t]

    for _ in range(count):
        for s in live:
            spare = f4(0)
            for t in range(periods):
                spare += (f4(1) - p[s, t]) * capacity[s, t]
                change[s, t] = 0
            worth[s], energy[s] = spare, 0
        for j in range(len(x)):
            i, s = cell[j], site[j]
            advantage = score[j] - u[i]
            if clip:
                for t in range(periods):
                    advantage += p[s, t] * min(workload[i, t], capacity[s, t])
            else:
                for t in range(periods):
                    advantage += p[s, t] * workload[i, t]
            share = min(max(x[j] + advantage / stiffness[i], f4(0)), f4(1))
            moved = share - x[j]
            worth[s] += share * advantage
            if moved != 0:
                x[j] = share
                moving[i] += y[s]
                energy[s] += moved * moved * stiffness[i]
                mass[s] += moved * stiffness[i]
                if clip:
                    for t in range(periods):
                        change[s, t] += moved * min(workload[i, t], capacity[s, t])
                else:
                    for t in range(periods):
                        change[s, t] += moved * workload[i, t]

        for s in live:
            step[s] = (y[s] + 0.1) / (mass[s] + least)
        _move_openings(openings, worth, step)

        for j in range(len(x)):
            cover[cell[j]] += x[j] * y[site[j]]
        for i in range(len(u)):
            excess = 2 * cover[i] - before[i] - 1
            u[i] += listed[i] * _CELL_PACE * stiffness[i] * excess / max(moving[i], 2.0)
            before[i], cover[i], moving[i] = cover[i], 0, 0
            mean_u[i] += u[i] / f4(count)

        for s in live:
            along, length = f4(0), f4(0)
            for t in range(periods):
                along += profile[t] * change[s, t]
                length += change[s, t] * change[s, t]
                loads[s, t] += change[s, t]
                room[t] = capacity[s, t] - loads[s, t] - change[s, t]
            if energy[s] > 0:
                measured = along * along / energy[s]
                response[s, 0] = max(0.98 * response[s, 0], measured, 1e-12)
                response[s, 1] = max(0.98 * response[s, 1], length / energy[s] - measured, 1e-12)
                response[s, 1] = max(response[s, 1], 1e-3 * response[s, 0])
            _move_prices(
                p[s], room, profile, response[s, 0] / _LOAD_PACE, response[s, 1] / _LOAD_PACE
            )
            for t in range(periods):
                mean_p[s, t] += p[s, t] / f4(count)
