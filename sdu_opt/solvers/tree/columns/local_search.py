"""Heuristic pricing: local search on a site's knapsack problem, which finds most columns far sooner
than exact pricing does.

A move adds an item and then drops others while that gains, or drops one and then adds others.
"""

from typing import NamedTuple

import numpy as np

from sdu_opt.model.arrays import Indices, Mask, MaskMatrix, ShortIndices, Vector
from sdu_opt.runtime.compiled import inlined, loop
from sdu_opt.solvers.tree.columns.knapsack import LANES, Knapsack, Subproblems, set_up

_GAIN = 1e-9  # a smaller gain may be rounding, and could lead round in a circle
_MOST_PASSES = 100  # for each pair of items: far more than it takes, unless rounding leads it on


class Selection(NamedTuple):
    """A set of items.

    Attributes:
        excess: Their load less the capacity.
        toll: For each item, the penalties that start if it is added, or end if it is dropped.
        order: All items, the chosen ones first.
        candidates, flipped: The items that a move may still flip, and those that it has.
    """

    chosen: Mask
    excess: Vector
    toll: Vector
    order: ShortIndices
    candidates: ShortIndices
    flipped: Indices


def selection_for(knapsack: Knapsack) -> Selection:
    items, periods = knapsack.weight.shape
    return Selection(
        np.zeros(items, bool), np.zeros(periods), np.zeros(items),
        np.zeros(items, np.uint32), np.zeros(items, np.uint32), np.zeros(items, np.int64),
    )  # fmt: skip


@inlined
def _flip(knapsack: Knapsack, selection: Selection, item: int) -> float:
    """Add or drop the item. Returns the change in profit and penalties."""
    chosen, toll = selection.chosen, selection.toll
    sign = -1.0 if chosen[item] else 1.0
    chosen[item] = sign > 0
    for t in range(knapsack.size[1] & -LANES):
        selection.excess[t] += sign * knapsack.weight[item, t]
    for n in knapsack.triples_of[item, : knapsack.degree[item]]:
        a, b, c = knapsack.triples[n, 0], knapsack.triples[n, 1], knapsack.triples[n, 2]
        a, b = (c if a == item else a), (c if b == item else b)
        toll[a] += knapsack.penalty[n] * (-sign if chosen[b] else sign)
        toll[b] += knapsack.penalty[n] * (-sign if chosen[a] else sign)
    return sign * (knapsack.profit[item] - toll[item])


@inlined
def _overflow(excess: Vector, periods: int, sign: float, weight: Vector) -> float:
    """With this weight added, dropped or ignored, for a sign of 1, -1 or 0."""
    overflow = 0.0
    for t in range(periods & -LANES):
        overflow += max(excess[t] + sign * weight[t], 0.0)
    return overflow


@inlined
def _sort_out(selection: Selection, items: int) -> int:
    """Set the order, and return how many items are chosen."""
    front, back = 0, items
    for i in range(items):
        if selection.chosen[i]:
            selection.order[front] = i
            front += 1
        else:
            back -= 1
            selection.order[back] = i
    return front


@inlined
def _improve(
    knapsack: Knapsack, selection: Selection, earned: float, known: Vector
) -> tuple[float, int]:
    """Make moves until none gains. ``earned`` is the sum of the flips so far. Returns the value and
    the passes over the scenarios. A value that is ``known`` from an earlier start ends the search,
    and counts as minus infinity."""
    items, periods, price = knapsack.size[0], knapsack.size[1], knapsack.price
    chosen, excess, weight = selection.chosen, selection.excess, knapsack.weight
    best = earned - price * _overflow(excess, periods, 0.0, excess)
    size = _sort_out(selection, items)
    first = failures = passes = 0
    while failures < items:
        for value in known[: 0 if failures else len(known)]:
            if abs(value - best) <= _GAIN:
                return -np.inf, passes
        sign = 1.0 if chosen[first] else -1.0
        others = selection.order[size:items] if chosen[first] else selection.order[:size]
        item, flips, value, now, hope = first, 0, best, earned, np.inf
        while item >= 0 and hope > best + _GAIN:
            now += _flip(knapsack, selection, item)
            selection.flipped[flips] = item
            flips += 1
            overflow = _overflow(excess, periods, 0.0, excess)
            value = hope = now - price * overflow
            passes += len(others) + 6
            item, most, kept = -1, 0.0, 0
            for i in others:
                rise = _overflow(excess, periods, sign, weight[i]) - overflow
                gain = sign * (knapsack.profit[i] - selection.toll[i]) - price * rise
                if gain > 0 and chosen[i] == (sign < 0):  # the rest would gain still less later
                    selection.candidates[kept] = i
                    kept += 1
                    hope += gain
                    if gain > most:
                        item, most = i, gain
            others = selection.candidates[:kept]
        failures += 1
        if value > best + _GAIN * (1 + abs(best)):
            best, earned, failures, size = value, now, 0, _sort_out(selection, items)
        else:
            for flipped in selection.flipped[:flips]:
                _flip(knapsack, selection, flipped)
        first = (first + 1) % items
        if passes > _MOST_PASSES * items * items:
            break
    return best, passes


@loop
def improve_sets(
    data: Subproblems, knapsack: Knapsack, selection: Selection,
    sites: Indices, sets: MaskMatrix, values: Vector, budget: int,
) -> int:  # fmt: skip
    """Replace each set of cells by a local optimum at its site, and set its value. Those of a site
    must be next to each other. Returns the passes over the scenarios. Once they reach the budget,
    the other sets are left as they are."""
    passes = first = 0
    for j, site in enumerate(sites):
        if passes >= budget:
            break
        if j == 0 or site != sites[j - 1]:
            passes += set_up(knapsack, data, site)
            first = j
        for t in range(knapsack.size[1]):
            selection.excess[t] = -knapsack.capacity[t]
        for item in range(knapsack.size[0] + 1):
            selection.chosen[item] = False
            selection.toll[item] = 0
        earned = 0.0
        for i, item in enumerate(knapsack.item):
            if sets[j, i] and item >= 0 and not selection.chosen[item]:
                earned += _flip(knapsack, selection, item)
        values[j], taken = _improve(knapsack, selection, earned, values[first:j])
        passes += taken + len(knapsack.item) // 4
        for i, item in enumerate(knapsack.item):
            sets[j, i] = item >= 0 and selection.chosen[item]
    return passes
