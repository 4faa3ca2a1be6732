"""The covering bound: Lagrangian relaxation of "each cell has one site" alone, with the redundant
constraint that the open sites cover the demand (Cornuéjols, Sridharan and Thizy, 1991).

    value[s] = max over sets A of cells that fit into K[s]:  sum_A (u[i] - cost[i,s]) - opening[s]
    bound    = sum_i u[i]  -  max over sets S with sum_S K[s] >= sum_i W[i]:  sum_S value[s]

Both maxima are 0-1 knapsack problems; the second packs the closed sites into the spare capacity. It
holds for any u, and for any upper bounds on those maxima.
"""

import numpy as np

from sdu_opt.runtime.compiled import inlined, inner_loop
from sdu_opt.solvers.lagrangian.bound import SAFETY
from sdu_opt.solvers.tree.knapsacks.expanding_core import pack
from sdu_opt.solvers.tree.knapsacks.workspace import Workspace
from sdu_opt.solvers.tree.lp.bounding import EMPTY
from sdu_opt.solvers.tree.lp.node import Node

# The search for the charge starts with this step, makes it so much longer each time, and ends after
# so many tries. Five are usual.
_FIRST_STEP, _GROWTH, _TRIES = 0.2, 4, 12


@inlined
def list_items(node: Node, space: Workspace, s: int) -> tuple[int, float]:
    """Make items of the site's pairs that gain and fit. Returns their number and total profit."""
    items, pairs, count, total = space.items, node.pairs, 0, 0.0
    for j in range(np.uint64(pairs.start[s]), np.uint64(pairs.start[s + 1])):
        i = pairs.cell[j]
        profit = space.u[i] - pairs.cost[j]
        if profit > 0 and space.weight[i] <= space.room[s]:
            items.label[count], items.profit[count], items.weight[count] = (
                j,
                profit,
                space.weight[i],
            )
            count += 1
            total += profit
    space.operations[0] += pairs.start[s + 1] - pairs.start[s] + 10
    return count, total


@inner_loop
def _solve_site(node: Node, space: Workspace, s: int, tolerance: float) -> None:
    count, total = list_items(node, space, s)
    most, space.q[s], operations = pack(space.items, count, space.room[s], tolerance)
    space.value[s] = most + SAFETY * total - space.opening[s] * (1 - SAFETY)
    space.taken_count[s], space.solved[s] = 0, True
    for n in range(count):
        if space.items.taken[n]:
            space.taken[node.pairs.start[s] + space.taken_count[s]] = space.items.label[n]
            space.taken_count[s] += 1
    space.operations[0] += operations


@inlined
def relaxed_value(node: Node, space: Workspace, s: int) -> float:
    """The site's value as in ``lagrangian/bound.py``, which is quicker and never lower."""
    pairs, q = node.pairs, space.q[s]
    total = q * space.room[s]
    for j in range(np.uint64(pairs.start[s]), np.uint64(pairs.start[s + 1])):
        i = pairs.cell[j]
        total += max(space.u[i] - pairs.cost[j] - q * space.weight[i], 0.0)
    space.operations[0] += (pairs.start[s + 1] - pairs.start[s]) // 2 + 5
    return total * (1 + SAFETY) - space.opening[s] * (1 - SAFETY)


@inner_loop
def cover(node: Node, space: Workspace, tolerance: float) -> tuple[float, int]:
    """Choose the sites that cover the demand and are worth most, if each pays the ``charge``.
    Returns what they are worth, or minus ``EMPTY`` if none cover it, and their number."""
    low, high, items, charge = node.site_vars.low, node.site_vars.high, space.items, space.charge[0]
    total = magnitude = room = 0.0
    closable = count = 0
    for s in range(len(low)):
        space.chosen[s] = high[s] > 0
        if high[s]:
            value = space.value[s] - charge
            total += value
            magnitude += abs(space.value[s]) + abs(charge)
            room += space.room[s]
            count += 1
            if value < 0 and not low[s]:
                items.label[closable], items.profit[closable] = s, -value
                items.weight[closable] = space.room[s]
                closable += 1
    spare = room * (1 + SAFETY) - space.demand[0]
    if spare < 0:
        return -EMPTY, count
    saved, _, operations = pack(items, closable, spare, tolerance)
    for n in range(closable):
        space.chosen[items.label[n]] = not items.taken[n]
        count -= items.taken[n]
    space.operations[0] += operations + 3 * len(low)
    return total + saved + SAFETY * magnitude, count


@inlined
def _choose_sites(node: Node, space: Workspace, tolerance: float) -> float:
    """``cover``, with a limit on the number of sites relaxed by its multiplier, the charge. The
    next charge is the one at which the last sets with too many and with too few sites tie."""
    least, most, step = node.site_vars.least, node.site_vars.most, _FIRST_STEP
    charge, worth = space.charge[0], 0.0
    many = few = (0.0, -1)  # the value and the number of sites of each
    for _ in range(_TRIES):
        space.charge[0] = charge
        total, count = cover(node, space, tolerance)
        k = most if charge > 0 else least if charge < 0 else min(max(count, least), most)
        worth = total + charge * k
        if count == k or total == -EMPTY:
            break
        if count > k:
            many, moved = (total + charge * count, count), charge + step
        else:
            few, moved = (total + charge * count, count), charge - step
        if many[1] > few[1] >= 0:
            moved = (many[0] - few[0]) / (many[1] - few[1])
        if abs(moved - charge) <= 1e-9 * abs(charge):
            break
        charge, step = 0.0 if least < most and moved * charge < 0 else moved, step * _GROWTH
    return worth


@inlined
def places_taken(node: Node, space: Workspace, s: int) -> range:
    """Where ``space.taken`` has the pairs that the bound uses at this site."""
    return range(node.pairs.start[s], node.pairs.start[s] + space.taken_count[s] * space.chosen[s])


@inner_loop
def evaluate(node: Node, space: Workspace, tolerance: float, likely: float) -> float:
    """The bound at ``space.u`` for the sites and the cells not yet placed. It also sets the
    shortage. A site whose y is below ``likely`` is solved only if it would otherwise be chosen."""
    y, high = node.site_vars.y, node.site_vars.high
    for s in range(len(y)):
        space.solved[s] = False
        space.chosen[s] = high[s] > 0 and y[s] >= likely
        if high[s] and not space.chosen[s]:
            space.value[s] = relaxed_value(node, space, s)
    worth, settled = 0.0, False
    while not settled:
        for s in range(len(y)):
            if space.chosen[s] and not space.solved[s]:
                _solve_site(node, space, s, tolerance)
        worth, settled = _choose_sites(node, space, tolerance), True
        for s in range(len(y)):
            settled &= space.solved[s] or not space.chosen[s]
    bound = 0.0
    for i, u in enumerate(space.u):
        space.shortage[i] = node.placed[i] < 0
        bound += space.shortage[i] * (u - SAFETY * abs(u))
    for s in range(len(y)):
        for n in places_taken(node, space, s):
            space.shortage[node.pairs.cell[space.taken[n]]] -= 1
    space.operations[0] += 2 * len(space.u)
    return bound - worth
