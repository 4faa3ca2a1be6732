"""Exact pricing: depth-first branch and bound on each site's knapsack problem.

A node has taken some items. Its bound for the free ones is that of ``lagrangian/bound.py``, on the
room that is left, and holds for any q from 0 to P. Those multipliers come from coordinate ascent on
an augmented Lagrangian, which starts from the parent's. ``docs/methods.md`` has the proof.
"""

from typing import NamedTuple

import numpy as np

from sdu_opt.model.arrays import (
    IndexMatrix,
    Indices,
    Mask,
    MaskMatrix,
    Matrix,
    ShortIndices,
    Vector,
)
from sdu_opt.runtime.compiled import inlined, loop
from sdu_opt.solvers.tree.columns.knapsack import LANES, Knapsack, Subproblems, set_up

FREE, TAKEN, LEFT_OUT = 0, 1, 4  # so that the sum over a triple tells how many of each it has
_SWEEPS = 2  # of the ascent at a node; more save fewer nodes than they cost
# The item to branch on has the largest length * (x * (_LEAN - x) + _WHOLE), besides its penalties.
_LEAN, _WHOLE = 1.1, 0.05
_TINY = 1e-100  # added to a length that may be 0


class Stack(NamedTuple):
    """The nodes on the path from the root, by depth.

    Attributes:
        earned: The taken items' profit, less the price of their overflow.
        x: Each item's fraction in the relaxation.
    """

    state: IndexMatrix
    earned: Vector
    room: Matrix
    q: Matrix
    x: Matrix


class Scratch(NamedTuple):
    """The figures of one node.

    Attributes:
        free, moving: Its free items, and those of them whose x is not at its best.
        open_triples: Those that the free items can still complete.
        gain: What each item would add by itself.
        surplus: That, less its Lagrangian charges.
        length: The squared length of its weights, once they are clipped to the room.
        charged: The penalties that the bound has taken from its surplus.
        excess, centre: The relaxation's load above the room, and q at the start of a sweep.
    """

    free: ShortIndices
    moving: ShortIndices
    open_triples: ShortIndices
    gain: Vector
    surplus: Vector
    length: Vector
    charged: Vector
    excess: Vector
    centre: Vector


class Findings(NamedTuple):
    """By site.

    Attributes:
        best, cells: The value to beat, and the set that has raised it, if one has.
        ceiling: Once the site is finished, no set's value is above this.
    """

    best: Vector
    cells: MaskMatrix
    ceiling: Vector


def workspace_for(knapsack: Knapsack) -> tuple[Stack, Scratch]:
    items, periods = knapsack.weight.shape
    lists = (np.zeros(size, np.uint32) for size in (items, items, len(knapsack.penalty) + 1))
    stack = Stack(
        np.zeros((items, items), np.int64), np.zeros(items), np.zeros((items, periods)),
        np.zeros((items, periods)), np.zeros((items, items)),
    )  # fmt: skip
    return stack, Scratch._make([*lists, *np.zeros((4, items)), *np.zeros((2, periods))])


@inlined
def _take(knapsack: Knapsack, stack: Stack, depth: int, item: int) -> None:
    room, weight, overflow = stack.room[depth], knapsack.weight[item], 0.0
    for t in range(knapsack.size[1] & -LANES):
        overflow += max(weight[t] - room[t], 0.0)
    for t in range(knapsack.size[1] & -LANES):
        room[t] = max(room[t] - weight[t], 0.0)
    stack.earned[depth] += knapsack.profit[item] - knapsack.price * overflow
    stack.state[depth, item] = TAKEN


@inlined
def _penalties_due(knapsack: Knapsack, state: Indices, gain: Vector) -> float:
    """For the taken items. It also starts each gain at the item's profit, less the penalties that
    it alone can still bring about."""
    for i in range(knapsack.size[0]):
        gain[i] = knapsack.profit[i]
    due = 0.0
    for n in range(knapsack.size[2]):
        a, b, c = knapsack.triples[n, 0], knapsack.triples[n, 1], knapsack.triples[n, 2]
        total = state[a] + state[b] + state[c]
        due += knapsack.penalty[n] * (total % LEFT_OUT >= 2 * TAKEN)
        if total == TAKEN + LEFT_OUT:
            gain[a if state[a] == FREE else b if state[b] == FREE else c] -= knapsack.penalty[n]
    return due


@inlined
def _list_free(knapsack: Knapsack, stack: Stack, scratch: Scratch, depth: int) -> tuple[int, int]:
    """Overflow is supermodular, so an item that gains nothing now never will, and is left out. List
    the others and their open triples, and return the two counts."""
    state, room, q = stack.state[depth], stack.room[depth], stack.q[depth]
    periods, free, opened = knapsack.size[1], 0, 0
    for i in range(knapsack.size[0]):
        if state[i] != FREE:
            continue
        weight, overflow, charge, length = knapsack.weight[i], 0.0, 0.0, 0.0
        for t in range(periods & -LANES):
            fitting = min(weight[t], room[t])
            overflow += weight[t] - fitting
            charge += q[t] * fitting
            length += fitting * fitting
        scratch.gain[i] -= knapsack.price * overflow
        scratch.surplus[i] = scratch.gain[i] - charge
        scratch.length[i] = length
        scratch.free[free] = i
        free += scratch.gain[i] > 0
        state[i] = FREE if scratch.gain[i] > 0 else LEFT_OUT
    for n in range(knapsack.size[2]):
        a, b, c = knapsack.triples[n, 0], knapsack.triples[n, 1], knapsack.triples[n, 2]
        total = state[a] + state[b] + state[c]
        scratch.open_triples[opened] = n
        opened += (total <= TAKEN) | (total == LEFT_OUT)
    return free, opened


@inlined
def _bound(
    knapsack: Knapsack, stack: Stack, scratch: Scratch, depth: int, free: int, opened: int
) -> float:
    """The most that the free items can add. Each open triple takes what it can of its penalty from
    the surplus of two of its items."""
    state, surplus, bound = stack.state[depth], scratch.surplus, 0.0
    for t in range(knapsack.size[1] & -LANES):
        bound += stack.q[depth, t] * stack.room[depth, t]
    for i in scratch.free[:free]:
        scratch.charged[i] = 0
    for n in scratch.open_triples[:opened]:
        a, b, c = knapsack.triples[n, 0], knapsack.triples[n, 1], knapsack.triples[n, 2]
        total, penalty = state[a] + state[b] + state[c], knapsack.penalty[n]
        # Let a and b be the two free items, or of three the two of largest surplus.
        if state[a] != FREE or (total == FREE and surplus[a] < min(surplus[b], surplus[c])):
            a = c
        elif state[b] != FREE or (total == FREE and surplus[b] < surplus[c]):
            b = c
        if total == TAKEN:  # a set pays at least: first * x[a] + second * x[b]
            first = max(min(penalty, surplus[a]), 0.0)
            second = max(min(penalty - first, surplus[b]), 0.0)
        else:  # a set pays at least: first * (x[a] + x[b] - 1)
            first = second = max(min(penalty, surplus[a], surplus[b]), 0.0)
            bound += first
        surplus[a] -= first
        surplus[b] -= second
        scratch.charged[a] += first
        scratch.charged[b] += second
    for i in scratch.free[:free]:
        bound += max(surplus[i], 0.0)
    return bound


@inlined
def _start_ascent(
    knapsack: Knapsack, stack: Stack, scratch: Scratch, depth: int, free: int
) -> float:
    """Set the excess, and return rho, by which q follows it. One typical item's load then moves q
    by about what makes that item break even."""
    room, excess, periods = stack.room[depth], scratch.excess, knapsack.size[1]
    for t in range(periods & -LANES):
        excess[t] = -room[t]
    gains = lengths = 0.0
    for i in scratch.free[:free]:
        x, weight, norm = stack.x[depth, i], knapsack.weight[i], np.sqrt(scratch.length[i])
        gains += norm * scratch.gain[i]
        lengths += norm * scratch.length[i]
        for t in range(periods & -LANES if x > 0 else 0):
            excess[t] += x * min(weight[t], room[t])
    return gains / (lengths + _TINY)


@inlined
def _ascend(
    knapsack: Knapsack, stack: Stack, scratch: Scratch, depth: int, free: int, rho: float
) -> None:
    """One sweep over the fractions, with q following their load. Then set the surplus at that q."""
    room, q, x, periods = stack.room[depth], stack.q[depth], stack.x[depth], knapsack.size[1]
    excess, centre, price = scratch.excess, scratch.centre, knapsack.price
    for t in range(periods & -LANES):
        centre[t] = q[t]
        q[t] = min(max(q[t] + rho * excess[t], 0.0), price)
    moving = 0
    for i in scratch.free[:free]:
        scratch.moving[moving] = i
        moving += ((1 - 2 * x[i]) * scratch.surplus[i] > 0) | (x[i] * (1 - x[i]) > 0)
    for i in scratch.moving[:moving]:
        weight, charge = knapsack.weight[i], 0.0
        for t in range(periods & -LANES):
            charge += q[t] * min(weight[t], room[t])
        step = (scratch.gain[i] - charge) / (rho * scratch.length[i] + _TINY)
        step = min(max(step, -x[i]), 1 - x[i])
        x[i] += step
        for t in range(periods & -LANES if step else 0):
            excess[t] += step * min(weight[t], room[t])
            q[t] = min(max(centre[t] + rho * excess[t], 0.0), price)
    for i in scratch.free[:free]:
        weight, charge = knapsack.weight[i], 0.0
        for t in range(periods & -LANES):
            charge += q[t] * min(weight[t], room[t])
        scratch.surplus[i] = scratch.gain[i] - charge


@inlined
def _fix_and_branch(
    knapsack: Knapsack, stack: Stack, scratch: Scratch, depth: int, free: int, slack: float,
    rho: float,
) -> int:  # fmt: skip
    """Fix the items whose surplus is beyond the slack. Then take one of the others in a child, and
    leave it out here. Returns the depth of the next node."""
    item, most = -1, -1.0
    for i in scratch.free[:free]:
        if scratch.surplus[i] >= slack:
            _take(knapsack, stack, depth, i)
        elif scratch.surplus[i] <= -slack:
            stack.state[depth, i] = LEFT_OUT
        else:
            x = stack.x[depth, i]
            score = rho * scratch.length[i] * (x * (_LEAN - x) + _WHOLE) + scratch.charged[i]
            if score > most:
                item, most = i, score
    if item < 0:
        return depth
    for i in range(knapsack.size[0] + 1):
        stack.state[depth + 1, i] = stack.state[depth, i]
        stack.x[depth + 1, i] = stack.x[depth, i]
    for t in range(knapsack.size[1] & -LANES):
        stack.room[depth + 1, t] = stack.room[depth, t]
        stack.q[depth + 1, t] = stack.q[depth, t]
    stack.earned[depth + 1] = stack.earned[depth]
    stack.state[depth, item] = LEFT_OUT
    _take(knapsack, stack, depth + 1, item)
    return depth + 1


@inlined
def _search(
    knapsack: Knapsack, stack: Stack, scratch: Scratch, depth: int, best: float, cells: Mask,
    tolerance: float, budget: int,
) -> tuple[int, float, int]:  # fmt: skip
    """Go on from the node at this depth, and put each set that beats the best into ``cells``.
    Returns the depth, which is -1 at the end, the best value, and the passes over the scenarios."""
    passes = 0
    while depth >= 0 and passes < budget:
        state = stack.state[depth]
        value = stack.earned[depth] - _penalties_due(knapsack, state, scratch.gain)
        free, opened = _list_free(knapsack, stack, scratch, depth)
        if value > best:
            best = value
            for i, item in enumerate(knapsack.item):
                cells[i] = item >= 0 and state[item] == TAKEN
        needed, rho = best + tolerance - value, 0.0
        slack = _bound(knapsack, stack, scratch, depth, free, opened) - needed
        passes += 2 * free + knapsack.size[2] // 2 + 8
        for sweep in range(_SWEEPS):
            if slack > 0 and free:
                rho = rho if sweep else _start_ascent(knapsack, stack, scratch, depth, free)
                _ascend(knapsack, stack, scratch, depth, free, rho)
                slack = _bound(knapsack, stack, scratch, depth, free, opened) - needed
                passes += 2 * free + opened
        if slack > 0 and free:
            depth = _fix_and_branch(knapsack, stack, scratch, depth, free, slack, rho)
        else:
            depth -= 1
    return depth, best, passes


@inlined
def _start_search(knapsack: Knapsack, stack: Stack) -> None:
    items = knapsack.size[0]
    for i in range(items):
        stack.state[0, i] = FREE
        stack.x[0, i] = 0
    stack.state[0, items] = LEFT_OUT
    for t in range(knapsack.size[1]):
        stack.room[0, t] = knapsack.capacity[t]
        stack.q[0, t] = knapsack.q[t]
    stack.earned[0] = 0


@loop
def price_exactly(
    data: Subproblems, knapsack: Knapsack, stack: Stack, scratch: Scratch, findings: Findings,
    sites: Indices, depth: int, tolerance: float, budget: int,
) -> tuple[int, int, int]:  # fmt: skip
    """Solve these sites' subproblems in turn, each to within the tolerance, until the passes over
    the scenarios reach the budget.

    Returns how many sites are finished, the ``depth`` with which a call on the others goes on, and
    the passes. A depth of -1 starts the first site afresh.
    """
    passes = 0
    for finished, site in enumerate(sites):
        if depth < 0:
            depth = 0
            passes += set_up(knapsack, data, site)
            _start_search(knapsack, stack)
        depth, findings.best[site], taken = _search(
            knapsack, stack, scratch, depth, findings.best[site], findings.cells[site],
            tolerance, budget - passes,
        )  # fmt: skip
        findings.ceiling[site] = max(findings.ceiling[site], findings.best[site] + tolerance)
        passes += taken
        if depth >= 0:
            return finished, depth, passes
    return len(sites), -1, passes
