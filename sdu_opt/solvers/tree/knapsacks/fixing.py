"""Reduced costs under the covering bound: how far it rises if a site is opened or closed against
its choice, or if a pair is used. Those of the pairs follow Posta, Ferland and Michelon (2012)."""

from sdu_opt.runtime.compiled import inlined
from sdu_opt.solvers.lagrangian.bound import SAFETY
from sdu_opt.solvers.tree.knapsacks.relaxation import cover, list_items, relaxed_value
from sdu_opt.solvers.tree.knapsacks.subgradient import Aim
from sdu_opt.solvers.tree.knapsacks.workspace import WIDEST_TABLE, Workspace
from sdu_opt.solvers.tree.lp.bounding import EMPTY
from sdu_opt.solvers.tree.lp.node import Node

_NARROWEST_TABLE = 16  # with fewer steps of capacity, a table tells less than the LP does
# So that a whole number of steps is not rounded down to the one below. The capacity's margin covers
# those of thousands of weights.
_WEIGHT_MARGIN, _CAPACITY_MARGIN = 1e-9, 1e-4


@inlined
def _of_sites(node: Node, space: Workspace, aim: Aim) -> None:
    """Choose the sites again with each one fixed the other way, while the operations last."""
    low, high, reduced = node.site_vars.low, node.site_vars.high, space.site_reduced_cost
    worth, end = cover(node, space, aim.tolerance)[0], space.operations[0] + aim.operations
    for s in range(len(low)):
        reduced[s] = -1.0 if space.chosen[s] else 1.0
    for s in range(len(low)):
        loss = 0.0
        if low[s] < high[s] and space.operations[0] < end:
            low[s] = high[s] = reduced[s] > 0
            loss = max(worth - cover(node, space, aim.tolerance)[0], 0.0)
            low[s], high[s] = 0, 1
        reduced[s] *= loss


@inlined
def _by_lp(node: Node, space: Workspace, s: int) -> None:
    """What it takes to open the site, and what its value must lose by each pair: the pair's own
    loss, or its LP reduced cost less the LP's lead over the knapsack."""
    pairs, entry = node.pairs, max(space.site_reduced_cost[s], 0.0)
    lead = relaxed_value(node, space, s) - space.value[s]
    for j in range(pairs.start[s], pairs.start[s + 1]):
        i = pairs.cell[j]
        loss = pairs.cost[j] * (1 - SAFETY) - space.u[i]
        loss = max(loss, loss + space.q[s] * space.weight[i] - lead, 0.0)
        space.reduced_cost[j] = entry + loss if space.weight[i] <= space.room[s] else EMPTY


@inlined
def _fill_table(space: Workspace, count: int, width: int, unit: float) -> None:
    """Row n + 1 has the most that the first n items earn within each capacity. Row 0 is zeros."""
    table, items = space.table, space.items
    for c in range(2 * width):
        table[c] = 0
    for n in range(count):
        weight, profit = int(items.weight[n] / unit + _WEIGHT_MARGIN), items.profit[n]
        old, new = (
            table[(n + 1) * width : (n + 2) * width],
            table[(n + 2) * width : (n + 3) * width],
        )
        for c in range(weight):
            new[c] = old[c]
        without, shifted = old[weight:], new[weight:]
        for c in range(width - weight):
            shifted[c] = max(without[c], old[c] + profit)


@inlined
def _by_table(node: Node, space: Workspace, s: int) -> None:
    """For a site that is open, the best sets with and without each cell, by dynamic programming
    forwards and backwards. Weights are rounded down to whole steps, which only relaxes."""
    pairs, items, table = node.pairs, space.items, space.table
    count, total = list_items(node, space, s)
    widest = min(len(table) // (count + 2), WIDEST_TABLE)
    if widest < _NARROWEST_TABLE:
        return
    unit = max(space.grain, space.room[s] / (widest - 1))
    width = int(space.room[s] / unit + _CAPACITY_MARGIN) + 1
    earned = space.value[s] + space.opening[s] - 3 * SAFETY * (total + space.opening[s])
    _fill_table(space, count, width, unit)
    for j in range(pairs.start[s], pairs.start[s + 1]):
        i = pairs.cell[j]
        if space.u[i] <= pairs.cost[j] and space.weight[i] <= space.room[s]:
            rest = table[(count + 2) * width - 1 - int(space.weight[i] / unit + _WEIGHT_MARGIN)]
            loss = earned - rest - space.u[i] + pairs.cost[j] * (1 - SAFETY)
            space.reduced_cost[j] = max(space.reduced_cost[j], loss)
    after = table[:width]  # the most that the later items earn, by the capacity that is used up
    for n in range(count - 1, -1, -1):
        j, profit = items.label[n], items.profit[n]
        weight = int(items.weight[n] / unit + _WEIGHT_MARGIN)
        before, later = table[(n + 1) * width : (n + 2) * width], after[weight:]
        without = beside = 0.0
        for c in range(width):
            without = max(without, before[c] + after[c])
        for c in range(width - weight):
            beside = max(beside, before[c] + later[c])
        for c in range(width - weight):
            after[c] = max(after[c], later[c] + profit)
        leaving = max(earned - without, 0.0)
        space.leaving[pairs.cell[j]] += leaving
        space.reduced_cost[j] = max(space.reduced_cost[j], earned - beside - profit) - leaving
    space.operations[0] += count * (width // 2 + 20)


@inlined
def set_reduced_costs(node: Node, space: Workspace, aim: Aim) -> None:
    """After ``evaluate`` has solved every site. A pair's includes what the other open sites lose
    by giving up its cell."""
    pairs, low, high = node.pairs, node.site_vars.low, node.site_vars.high
    _of_sites(node, space, aim)
    for i in range(len(space.leaving)):
        space.leaving[i] = 0
    for s in range(len(low)):
        if high[s]:
            _by_lp(node, space, s)
        if low[s]:
            _by_table(node, space, s)
    for j in range(pairs.start[-1]):
        space.reduced_cost[j] += space.leaving[pairs.cell[j]]
    space.operations[0] += 6 * pairs.start[-1]
