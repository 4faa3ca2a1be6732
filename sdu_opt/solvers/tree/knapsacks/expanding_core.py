"""The 0-1 knapsack problem, by the expanding core of Pisinger (1997).

Take the items by falling profit per weight, up to the first that does not fit. The best set seldom
differs from that one except in a *core* of items around this break. Dynamic programming lets one
item after another join the core, and keeps the sets that no other dominates and that may still beat
the best. Weights need not be whole numbers.
"""

from typing import NamedTuple

import numpy as np

from sdu_opt.model.arrays import IndexMatrix, Indices, Mask, Matrix, Vector
from sdu_opt.runtime.compiled import inlined, inner_loop

_BITS = 62  # of the integer that names a set. Past so large a core, only the bound improves
# Beyond these, a bound has to do in place of the optimum.
_MOST_SETS, _MOST_OPERATIONS = 4000, 200_000
_ROUNDED_UP = 1 + 1e-12
_TINY = 1e-100  # added to a weight that may be 0


class Items(NamedTuple):
    """Room for one problem.

    Attributes:
        label, profit, weight: Of each item. Profits are above 0. Solving reorders the items.
        ratio, taken: Each item's profit per weight, and whether the best set has it.
        core: The items that have joined it, in order.
        load, value, flips: Two lists of sets by rising load, the present and the next. A set's
            flips are the items of the core in which it differs from the first set.
    """

    label: Indices
    profit: Vector
    weight: Vector
    ratio: Vector
    taken: Mask
    core: Indices
    load: Matrix
    value: Matrix
    flips: IndexMatrix


def blank_items(count: int) -> Items:
    label, core = np.zeros((2, count), np.int64)
    profit, weight, ratio = np.zeros((3, count))
    load, value = np.empty((2, 2, 2 * _MOST_SETS))
    flips = np.empty(load.shape, np.int64)
    return Items(label, profit, weight, ratio, np.zeros(count, bool), core, load, value, flips)


@inlined
def _sort(items: Items, count: int) -> None:
    """Shell's sort, the largest ratio first."""
    label, profit, weight, ratio = items.label, items.profit, items.weight, items.ratio
    for j in range(count):
        ratio[j] = profit[j] / (weight[j] + _TINY)
    stride = count
    while stride > 1:
        stride = stride // 5 + 1
        for end in range(stride, count):
            item, at = (label[end], profit[end], weight[end], ratio[end]), end
            while at >= stride and ratio[at - stride] < item[3]:
                by = at - stride
                label[at], profit[at] = label[by], profit[by]
                weight[at], ratio[at] = weight[by], ratio[by]
                at = by
            label[at], profit[at], weight[at], ratio[at] = item


@inlined
def _expand(
    items: Items, size: int, sets: int, change: tuple[float, float], ratios: tuple[float, float],
    capacity: float, tolerance: float, best: tuple[float, int],
) -> tuple[int, float, tuple[float, int]]:  # fmt: skip
    """Merge the sets with their copies in which the core's next item makes this ``change`` in load
    and value. A set with room can then gain at most the first of the ``ratios``, and an overfull
    one must lose the second. Returns the number of sets that are kept, the most that they can
    reach, and the best value and flips."""
    old, new, bit = size % 2, 1 - size % 2, 1 << min(size, _BITS)
    plain = flipped = kept = 0
    richest = ceiling = -np.inf
    while plain < sets or flipped < sets:
        if flipped == sets or (
            plain < sets and items.load[old, plain] <= items.load[old, flipped] + change[0]
        ):
            load, value, flips = (
                items.load[old, plain],
                items.value[old, plain],
                items.flips[old, plain],
            )
            plain += 1
        else:
            load, value = (
                items.load[old, flipped] + change[0],
                items.value[old, flipped] + change[1],
            )
            flips = items.flips[old, flipped] | bit
            flipped += 1
        if value <= richest:
            continue
        richest = value
        if load <= capacity and value > best[0]:
            best = value, flips if size < _BITS else best[1]
        hope = value + (capacity - load) * (ratios[0] if load <= capacity else ratios[1])
        if hope > best[0] + tolerance:
            items.load[new, kept], items.value[new, kept], items.flips[new, kept] = (
                load,
                value,
                flips,
            )
            ceiling = max(ceiling, hope)
            kept += 1
    return kept, ceiling, best


@inlined
def _search(
    items: Items, count: int, capacity: float, tolerance: float
) -> tuple[float, float, int]:
    """``pack``, for items that are in order and do not all fit."""
    profit, weight, ratio = items.profit, items.weight, items.ratio
    value = load = 0.0
    right = 0
    while right < count - 1 and load + weight[right] <= capacity:
        value += profit[right]
        load += weight[right]
        right += 1
    for j in range(right, count):
        items.taken[j] = False
    left, price = right - 1, ratio[right]  # the core lies between left and right
    relaxed = ceiling = value + price * (capacity - load)
    items.load[0, 0], items.value[0, 0], items.flips[0, 0] = load, value, 0
    best, sets, size, operations, adding = (value, 0), 1, 0, 12 * count, False
    while sets and (left >= 0 or right < count):
        if sets > _MOST_SETS or operations > _MOST_OPERATIONS:
            break
        adding = left < 0 or (right < count and not adding)
        item, sign = (right, 1.0) if adding else (left, -1.0)
        left, right = (left, right + 1) if adding else (left - 1, right)
        if relaxed + sign * (profit[item] - price * weight[item]) > best[0] + tolerance:
            change = sign * weight[item], sign * profit[item]
            ratios = ratio[right] if right < count else 0.0, ratio[left] if left >= 0 else np.inf
            operations += 4 * sets + 4
            sets, ceiling, best = _expand(
                items, size, sets, change, ratios, capacity, tolerance, best
            )
            items.core[size] = item
            size += 1
    for n in range(min(size, _BITS)):
        items.taken[items.core[n]] ^= best[1] >> n & 1 > 0
    unfinished = left >= 0 or right < count
    return max(best[0] + tolerance, ceiling if unfinished else 0.0), price, operations


@inner_loop
def pack(items: Items, count: int, capacity: float, tolerance: float) -> tuple[float, float, int]:
    """Mark as ``taken`` a set of the first ``count`` items that fits.

    Returns a profit that no set exceeds, which is within the tolerance of this set's unless the
    problem is too hard; the ratio at the break, which is the LP's price of capacity; and the number
    of operations.
    """
    total = load = heaviest = 0.0
    lightest = np.inf
    for j in range(count):
        total += items.profit[j]
        load += items.weight[j]
        heaviest, lightest = max(heaviest, items.weight[j]), min(lightest, items.weight[j])
        items.taken[j] = True
    if load <= capacity:
        return total, 0.0, count
    if lightest > 0:  # with equal weights, this rounds the capacity down to a multiple of them
        most = np.floor(capacity / lightest * _ROUNDED_UP)
        capacity = min(capacity, most * heaviest * _ROUNDED_UP)
    _sort(items, count)
    return _search(items, count, capacity, tolerance)
