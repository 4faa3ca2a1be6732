"""One site's subproblem with whole cells: a knapsack problem with a soft limit in each scenario.

    maximise over sets A:   sum over A of profit[i]  -  P sum_t (load of A at t - capacity[t])+
                            -  the penalty of each triple of which A holds two or more

An item is a cell, or a group of cells that must go together. Only those of positive profit matter,
since leaving an item out never adds to the overflow or the penalties.
"""

from typing import NamedTuple

import numpy as np

from sdu_opt.model.arrays import IndexMatrix, Indices, Matrix, ShortMatrix, Vector
from sdu_opt.runtime.compiled import inlined

# The scenarios are padded with zeros to a multiple of this. A loop up to `periods & -LANES` then
# compiles to SIMD alone.
LANES = 8


class Subproblems(NamedTuple):
    """What all sites' subproblems are made of, at one set of multipliers.

    Attributes:
        cost: By site and cell; infinite where the pair may not be used.
        leader: For each cell, the first of those with which it must go.
        triples, penalty: A set pays the penalty if it holds two of the cells. -1 is no cell.
        q: Each site's multipliers to start from.
    """

    workload: Matrix
    capacity: Matrix
    cost: Matrix
    leader: Indices
    u: Vector
    triples: IndexMatrix
    penalty: Vector
    q: Matrix


class Knapsack(NamedTuple):
    """One subproblem, in arrays that have room for any.

    Attributes:
        size: The numbers of items, scenarios and triples in use.
        item, scenario: Each cell's item or -1, and the problem's scenario for each of these.
        triples: Of items. The item after the last stands for one that is never taken.
        triples_of, degree: The triples that each item is in, and their number.
    """

    size: Indices
    item: Indices
    scenario: Indices
    profit: Vector
    weight: Matrix
    capacity: Vector
    q: Vector
    price: float
    triples: ShortMatrix
    penalty: Vector
    triples_of: ShortMatrix
    degree: Indices


def blank_knapsack(cells: int, periods: int, triples: int, price: float) -> Knapsack:
    items, periods = cells + 1, periods + -periods % LANES
    return Knapsack(
        size=np.zeros(3, np.int64),
        item=np.zeros(cells, np.int64),
        scenario=np.zeros(periods, np.int64),
        profit=np.zeros(items),
        weight=np.zeros((items, periods)),
        capacity=np.zeros(periods),
        q=np.zeros(periods),
        price=price,
        triples=np.zeros((triples, 3), np.uint32),
        penalty=np.zeros(triples),
        triples_of=np.zeros((items, triples), np.uint32),
        degree=np.zeros(items, np.int64),
    )


@inlined
def _choose_items(knapsack: Knapsack, data: Subproblems, site: int) -> int:
    profit, item, leader, items = knapsack.profit, knapsack.item, data.leader, 0
    for i in range(len(item)):
        profit[i] = 0
        profit[leader[i]] += data.u[i] - data.cost[site, i]
    for i in range(len(item)):
        item[i] = item[leader[i]] if leader[i] < i else items if profit[i] > 0 else -1
        if item[i] == items:
            profit[items] = profit[i]
            items += 1
    return items


@inlined
def _copy_scenarios(knapsack: Knapsack, data: Subproblems, site: int, items: int) -> int:
    """Keep only those in which the items can overflow."""
    load, weight, periods = knapsack.capacity, knapsack.weight, 0
    for t in range(len(load)):
        load[t] = 0
    for i, item in enumerate(knapsack.item):
        for t in range(data.workload.shape[1] if item >= 0 else 0):
            load[t] += data.workload[i, t]
    for t in range(data.workload.shape[1]):
        if load[t] > data.capacity[site, t]:
            knapsack.scenario[periods] = t
            knapsack.capacity[periods] = data.capacity[site, t]
            knapsack.q[periods] = data.q[site, t]
            periods += 1
    padded = periods + -periods % LANES
    for t in range(periods, padded):
        knapsack.capacity[t] = knapsack.q[t] = 0
    for item in range(items):
        for t in range(padded & -LANES):
            weight[item, t] = 0
    for i, item in enumerate(knapsack.item):
        for t in range(periods if item >= 0 else 0):
            weight[item, t] += data.workload[i, np.uint64(knapsack.scenario[t])]
    return padded


@inlined
def _copy_triples(knapsack: Knapsack, data: Subproblems, items: int) -> int:
    """Keep those with two or more items. One that has an item twice just lowers its profit."""
    kept = 0
    for item in range(items + 1):
        knapsack.degree[item] = 0
    for n, penalty in enumerate(data.penalty):
        triple, present = knapsack.triples[kept], 0
        for place, cell in enumerate(data.triples[n]):
            is_item = cell >= 0 and knapsack.item[cell] >= 0
            triple[place] = knapsack.item[cell] if is_item else items
            present += is_item
        if present < 2:
            continue
        if triple[0] == triple[1] or triple[0] == triple[2]:
            knapsack.profit[triple[0]] -= penalty
        elif triple[1] == triple[2]:
            knapsack.profit[triple[1]] -= penalty
        else:
            knapsack.penalty[kept] = penalty
            for member in triple:
                knapsack.triples_of[member, knapsack.degree[member]] = kept
                knapsack.degree[member] += 1
            kept += 1
    return kept


@inlined
def set_up(knapsack: Knapsack, data: Subproblems, site: int) -> int:
    """Make ``knapsack`` this site's. Returns what that takes, in passes over the scenarios."""
    items = knapsack.size[0] = _choose_items(knapsack, data, site)
    knapsack.size[1] = _copy_scenarios(knapsack, data, site, items)
    knapsack.size[2] = _copy_triples(knapsack, data, items)
    return 4 * items + len(knapsack.item) // 2 + len(data.penalty)
