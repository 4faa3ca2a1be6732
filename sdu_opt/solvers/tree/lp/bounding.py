"""Process a node: bound it, and fix the sites and pairs that their reduced costs rule out.

The bound is that of ``lagrangian/bound.py``, for a node in which some cells are already placed:
their load is taken off the capacity, so that the others' workloads are clipped to what is left. The
multipliers come from float32 steps; every bound and every fixing is computed from them in float64.
"""

from sdu_opt.model.arrays import Indices, Vector
from sdu_opt.runtime.compiled import inner_loop, loop
from sdu_opt.solvers.lagrangian.bound import SAFETY, Multipliers
from sdu_opt.solvers.lagrangian.coupling_step import coupling_step
from sdu_opt.solvers.lagrangian.pairs import Pairs
from sdu_opt.solvers.lagrangian.primal_dual_data import PrimalDualData, Scratch
from sdu_opt.solvers.lagrangian.site_step import site_step
from sdu_opt.solvers.tree.lp.branching import branching_choice
from sdu_opt.solvers.tree.lp.node import Node, Workspace

EMPTY = 1e300  # the bound of a node that holds no deployment
PROGRESS = 0.2  # a round that closes this share of the distance to the cutoff earns another


@inner_loop
def propagate(node: Node, options: Indices, reduced_cost: Vector, slack: float) -> bool:
    """Drop the pairs whose reduced cost is ``slack`` or more, and draw the consequences of that and
    of the bounds on y. Returns False if no deployment is left."""
    y, low, high, least, most = node.site_vars
    start, cell, cost, x = node.pairs
    placed = node.placed
    changed = True
    while changed:
        changed = False
        must = may = 0.0
        for s in range(len(low)):
            must += low[s]
            may += high[s]
        if must > most or may < least:
            return False
        for i in range(len(placed)):
            options[i] = 0
        kept = 0
        for s in range(len(low)):
            if low[s] < high[s] and (must == most or may == least):
                low[s] = high[s] = 0.0 if must == most else 1.0
            y[s] = min(max(y[s], low[s]), high[s])
            first, start[s] = start[s], kept
            for j in range(first, start[s + 1] if high[s] else first):
                if placed[cell[j]] < 0 and reduced_cost[j] < slack:
                    options[cell[j]] += 1
                    cell[kept] = cell[j]
                    cost[kept] = cost[j]
                    x[kept] = x[j]
                    reduced_cost[kept] = reduced_cost[j]
                    kept += 1
        start[len(low)] = kept
        for i in range(len(placed)):
            if placed[i] < 0 and options[i] == 0:
                return False
        for s in range(len(low)):
            for j in range(start[s], start[s + 1]):
                if options[cell[j]] == 1:
                    placed[cell[j]] = s
                    node.paid[cell[j]] = cost[j]
                    low[s] = 1
                    changed = True
    return True


@inner_loop
def _charge_placed_cells(node: Node, space: Workspace, data: PrimalDualData) -> float:
    """What the placed cells cost, with their overflow. Also sets the room that they leave, and
    what each pair is then charged."""
    workload, room, pairs = space.workload, space.room, node.pairs
    sites, periods = room.shape
    spent = 0.0
    for s in range(sites):
        for t in range(periods if node.site_vars.high[s] else 0):
            room[s, t] = space.capacity[s, t]
    for i in range(len(node.placed)):
        if node.placed[i] >= 0:
            spent += node.paid[i]
            row = room[node.placed[i]]
            for t in range(periods):
                row[t] -= workload[i, t]
    for s in range(sites):
        for t in range(periods if node.site_vars.high[s] else 0):
            spent += data.price * max(-room[s, t], 0.0)
            room[s, t] = max(room[s, t], 0.0)
            data.room[s, t] = room[s, t]
        for j in range(pairs.start[s], pairs.start[s + 1]):
            i, excess = pairs.cell[j], 0.0
            for t in range(periods):
                excess += max(workload[i, t] - room[s, t], 0.0)
            space.charged[j] = pairs.cost[j] + data.price * excess
    return spent


@inner_loop
def _sort_by_value(sites: Indices, count: int, value: Vector) -> None:
    """Shell's sort of the first ``count`` sites, the largest value first."""
    stride = count
    while stride > 1:
        stride = stride // 3 + 1 if stride > 2 else 1
        for end in range(stride, count):
            site, at = sites[end], end
            while at >= stride and value[sites[at - stride]] < value[site]:
                sites[at] = sites[at - stride]
                at -= stride
            sites[at] = site


@inner_loop
def _bound(node: Node, space: Workspace, data: PrimalDualData, multipliers: Multipliers) -> float:
    """The bound for the sites and the cells not yet placed. It also sets the reduced costs."""
    _, low, high, least, most = node.site_vars
    start, cell = node.pairs.start, node.pairs.cell
    u, lagrangian_cost, value, room = space.u, space.reduced_cost, space.value, space.room
    for i in range(len(u)):
        u[i] = multipliers.cell[i]
        space.least[i] = EMPTY
    for s in range(len(low)):
        value[s] = 0
        for t in range(room.shape[1] if high[s] else 0):
            multipliers.load[s, t] = max(min(multipliers.load[s, t], data.price * (1 - 1e-7)), 0.0)
            value[s] += multipliers.load[s, t] * room[s, t]
        for j in range(start[s], start[s + 1]):
            i, total = cell[j], space.charged[j]
            for t in range(room.shape[1]):
                total += multipliers.load[s, t] * min(space.workload[i, t], room[s, t])
            lagrangian_cost[j] = total
            space.least[i] = min(space.least[i], total)
            if low[s]:  # u gains nothing above an open site's cost, or below every cost
                u[i] = min(u[i], total)
    bound = 0.0
    for i in range(len(u)):
        if node.placed[i] < 0:
            u[i] = max(u[i], space.least[i])
            bound += u[i] * (1 - SAFETY)

    free = gaining = 0
    for s in range(len(low)):
        for j in range(start[s], start[s + 1]):
            value[s] += max(u[cell[j]] - lagrangian_cost[j], 0.0)
        value[s] = value[s] * (1 + SAFETY) - data.opening[s] * (1 - SAFETY)
        space.site_reduced_cost[s] = 0
        if low[s]:
            bound -= value[s]
            least -= 1
            most -= 1
        elif high[s]:
            space.sites[free] = s
            free += 1
            gaining += value[s] > 0
    _sort_by_value(space.sites, free, value)
    # A site enters or leaves the chosen ones in exchange for another, or alone if the counts allow.
    # If any site is free, propagation has left one of the two possible.
    chosen = min(max(gaining, least), most)
    entering = value[space.sites[chosen - 1]] if 0 < chosen <= free else EMPTY
    entering = min(entering, 0.0) if chosen < most else entering
    leaving = value[space.sites[chosen]] if chosen < free else -EMPTY
    leaving = max(leaving, 0.0) if chosen > least else leaving
    for rank in range(free):
        s = space.sites[rank]
        bound -= value[s] if rank < chosen else 0.0
        space.site_reduced_cost[s] = (leaving if rank < chosen else entering) - value[s]
    for s in range(len(low)):
        for j in range(start[s], start[s + 1]):
            space.reduced_cost[j] = max(lagrangian_cost[j] * (1 - SAFETY) - u[cell[j]], 0.0) + max(
                space.site_reduced_cost[s], 0.0
            )
    return bound


@loop
def process_node(
    node: Node,
    space: Workspace,
    data: PrimalDualData,
    scratch: Scratch,
    cutoff: float,
    steps: int,
    rounds: int,
) -> tuple[float, int, int, int, int]:
    """Shrink the node, in place, to the part that may cost less than ``cutoff``.

    Takes up to ``rounds`` of ``steps``, for as long as they make progress. Returns the last bound,
    to which ``space.reduced_cost`` refers; the cell and the site to branch on; and the numbers of
    pairs visited and of passes over the scenarios.
    """
    site_vars, multipliers = node.site_vars, node.multipliers
    pairs = Pairs(node.pairs.start, node.pairs.cell, space.charged, node.pairs.x)
    mean = Multipliers(scratch.mean_load, scratch.mean_cell)
    for j in range(pairs.start[len(site_vars.low)]):
        space.reduced_cost[j] = 0
    bound = last = -EMPTY
    slack = EMPTY
    visits = passes = 0
    for turn in range(rounds + 1):
        if not propagate(node, space.options, space.reduced_cost, slack):
            return EMPTY, -1, -1, visits, passes
        if turn == rounds or (turn > 1 and bound - last < PROGRESS * slack):
            break
        spent = _charge_placed_cells(node, space, data)
        live = 0
        for s in range(len(site_vars.high)):
            space.sites[live] = s
            live += site_vars.high[s] > 0
        for i in range(len(node.placed)):
            data.ceiling[i] = EMPTY if node.placed[i] < 0 else 0.0
        for step in range(steps):
            passes += site_step(
                data, pairs, multipliers, scratch, site_vars.y, space.sites[:live], step
            )
            visits += coupling_step(
                data, pairs, multipliers, scratch, site_vars, space.sites[:live], step
            )
        listed = pairs.start[len(site_vars.low)]
        visits += (steps + 5) * (listed + len(node.placed) + 10 * live)
        passes += 4 * listed + 2 * len(node.placed)

        last = bound
        bound = spent * (1 - SAFETY) + _bound(node, space, data, mean)
        slack = cutoff - bound
        if slack <= 0:
            return bound, -1, -1, visits, passes
        for s in range(len(site_vars.low)):
            if abs(space.site_reduced_cost[s]) >= slack:
                site_vars.low[s] = site_vars.high[s] = space.site_reduced_cost[s] < 0
    cell, site = branching_choice(node, space)
    return bound, cell, site, visits, passes
