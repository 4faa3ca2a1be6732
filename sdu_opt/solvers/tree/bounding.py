"""Tighten a region of the tree: bound it, and remove the sites and pairs that the bound rules out.

The bound is that of ``dual.bound``, for a region in which some cells are already placed: their
load is taken off the capacity, so that the others' workloads are clipped to what is left. Prices
come from float32 steps; every bound and every removal is computed from them in float64.
"""

from typing import NamedTuple

from sdu_opt.model.arrays import Indices, Matrix, Vector
from sdu_opt.runtime.compiled import inner_loop, loop
from sdu_opt.solvers.lagrangian.bound import SAFETY, Prices
from sdu_opt.solvers.lagrangian.coupling_step import balance
from sdu_opt.solvers.lagrangian.pairs import Pairs
from sdu_opt.solvers.lagrangian.primal_dual_data import Market, Openings, Scratch
from sdu_opt.solvers.lagrangian.site_step import sweep
from sdu_opt.solvers.tree.parameters import TUNING

EMPTY = 1e300  # the bound of a region that holds no deployment

# Compiled code can read numbers, but not a dataclass.
_PROGRESS = TUNING.progress
_SITE_LEAN = TUNING.site_lean
_CELL_LEAN = TUNING.cell_lean


class Region(NamedTuple):
    """A set of deployments: the sites' limits, the placed cells, and the other cells' pairs.

    Attributes:
        placed, paid: Each cell's site or -1, and its cost there.
        pairs: With their plain costs. The arrays may be longer than ``start[-1]``.
        prices: With the levels and shares, the relaxation's state to go on from.
    """

    openings: Openings
    placed: Indices
    paid: Vector
    pairs: Pairs
    prices: Prices


class Workspace(NamedTuple):
    """The problem in float64, and room for the figures of one region.

    Attributes:
        room: The capacity that the placed cells leave.
        charged: Each pair's cost with the overflow that it would cause there by itself.
        loss, site_loss: How far the bound rises if a pair is used, or if a site is opened
            (positive) or closed (negative) against the bound's own choice.
        weight: How much it matters where each cell goes.
    """

    workload: Matrix
    capacity: Matrix
    room: Matrix
    charged: Vector
    loss: Vector
    site_loss: Vector
    worth: Vector
    sites: Indices
    options: Indices
    price: Vector
    least: Vector
    weight: Vector


@inner_loop
def _propagate(region: Region, space: Workspace, slack: float) -> bool:
    """Drop the pairs that lose ``slack`` or more, and draw the consequences of that and of the
    limits. Returns False if no deployment is left."""
    level, low, high, k = region.openings
    start, cell, cost, share = region.pairs
    placed, options = region.placed, space.options
    changed = True
    while changed:
        changed = False
        must = may = 0.0
        for s in range(len(low)):
            must += low[s]
            may += high[s]
        if must > k or may < k:
            return False
        for i in range(len(placed)):
            options[i] = 0
        kept = 0
        for s in range(len(low)):
            if low[s] < high[s] and (must == k or may == k):
                low[s] = high[s] = 0.0 if must == k else 1.0
            level[s] = min(max(level[s], low[s]), high[s])
            first, start[s] = start[s], kept
            for j in range(first, start[s + 1] if high[s] else first):
                if placed[cell[j]] < 0 and space.loss[j] < slack:
                    options[cell[j]] += 1
                    cell[kept] = cell[j]
                    cost[kept] = cost[j]
                    share[kept] = share[j]
                    space.loss[kept] = space.loss[j]
                    kept += 1
        start[len(low)] = kept
        for i in range(len(placed)):
            if placed[i] < 0 and options[i] == 0:
                return False
        for s in range(len(low)):
            for j in range(start[s], start[s + 1]):
                if options[cell[j]] == 1:
                    placed[cell[j]] = s
                    region.paid[cell[j]] = cost[j]
                    low[s] = 1
                    changed = True
    return True


@inner_loop
def _settle_placed(region: Region, space: Workspace, market: Market) -> float:
    """What the placed cells cost, with their overflow. Also sets the room that they leave, and
    what each pair is then charged."""
    workload, room, pairs = space.workload, space.room, region.pairs
    sites, periods = room.shape
    spent = 0.0
    for s in range(sites):
        for t in range(periods if region.openings.high[s] else 0):
            room[s, t] = space.capacity[s, t]
    for i in range(len(region.placed)):
        if region.placed[i] >= 0:
            spent += region.paid[i]
            row = room[region.placed[i]]
            for t in range(periods):
                row[t] -= workload[i, t]
    for s in range(sites):
        for t in range(periods if region.openings.high[s] else 0):
            spent += market.price * max(-room[s, t], 0.0)
            room[s, t] = max(room[s, t], 0.0)
            market.room[s, t] = room[s, t]
        for j in range(pairs.start[s], pairs.start[s + 1]):
            i, excess = pairs.cell[j], 0.0
            for t in range(periods):
                excess += max(workload[i, t] - room[s, t], 0.0)
            space.charged[j] = pairs.cost[j] + market.price * excess
    return spent


@inner_loop
def _sort_by_worth(sites: Indices, count: int, worth: Vector) -> None:
    """Shell's sort of the first ``count`` sites, the worthiest first."""
    stride = count
    while stride > 1:
        stride = stride // 3 + 1 if stride > 2 else 1
        for end in range(stride, count):
            site, at = sites[end], end
            while at >= stride and worth[sites[at - stride]] < worth[site]:
                sites[at] = sites[at - stride]
                at -= stride
            sites[at] = site


@inner_loop
def _bound(region: Region, space: Workspace, market: Market, prices: Prices) -> float:
    """The bound for the sites and for the cells not yet placed, which also sets the losses."""
    _, low, high, k = region.openings
    start, cell = region.pairs.start, region.pairs.cell
    u, offer, worth, room = space.price, space.loss, space.worth, space.room
    for i in range(len(u)):
        u[i] = prices.cell[i]
        space.least[i] = EMPTY
    for s in range(len(low)):
        worth[s] = 0
        for t in range(room.shape[1] if high[s] else 0):
            prices.load[s, t] = max(min(prices.load[s, t], market.price * (1 - 1e-7)), 0.0)
            worth[s] += prices.load[s, t] * room[s, t]
        for j in range(start[s], start[s + 1]):
            i, total = cell[j], space.charged[j]
            for t in range(room.shape[1]):
                total += prices.load[s, t] * min(space.workload[i, t], room[s, t])
            offer[j] = total
            space.least[i] = min(space.least[i], total)
            if low[s]:  # a price above an open site's offer, or below every offer, is wasted
                u[i] = min(u[i], total)
    bound = 0.0
    for i in range(len(u)):
        if region.placed[i] < 0:
            u[i] = max(u[i], space.least[i])
            bound += u[i] * (1 - SAFETY)

    free = 0
    for s in range(len(low)):
        for j in range(start[s], start[s + 1]):
            worth[s] += max(u[cell[j]] - offer[j], 0.0)
        worth[s] = worth[s] * (1 + SAFETY) - market.opening[s] * (1 - SAFETY)
        space.site_loss[s] = 0
        if low[s]:
            bound -= worth[s]
            k -= 1
        elif high[s]:
            space.sites[free] = s
            free += 1
    _sort_by_worth(space.sites, free, worth)
    for rank in range(free):  # propagation leaves more free sites than are to open, and some are
        s = space.sites[rank]
        bound -= worth[s] if rank < k else 0.0
        space.site_loss[s] = worth[space.sites[k if rank < k else k - 1]] - worth[s]
    for s in range(len(low)):
        for j in range(start[s], start[s + 1]):
            space.loss[j] = max(offer[j] * (1 - SAFETY) - u[cell[j]], 0.0) + max(
                space.site_loss[s], 0.0
            )
    return bound


@inner_loop
def _choose(region: Region, space: Workspace) -> tuple[int, int]:
    """What to decide next: a site, as (-1, site), or once those are settled a heavy cell that is
    split, as (cell, -1). Both are -1 if the region is one deployment."""
    level, low, high, _ = region.openings
    site, most = -1, -1.0
    for s in range(len(level)):
        split = level[s] * (_SITE_LEAN - level[s])
        if low[s] < high[s] and split > most:
            site, most = s, split
    if site >= 0:
        return -1, site
    largest = space.least
    for i in range(len(largest)):
        largest[i] = 0
    for j in range(region.pairs.start[len(level)]):
        i = region.pairs.cell[j]
        largest[i] = max(largest[i], region.pairs.share[j])
    cell = -1
    for i in range(len(largest)):
        split = space.weight[i] * (_CELL_LEAN - largest[i])
        if region.placed[i] < 0 and split > most:
            cell, most = i, split
    return cell, -1


@loop
def tighten(
    region: Region,
    space: Workspace,
    market: Market,
    scratch: Scratch,
    cutoff: float,
    steps: int,
    rounds: int,
) -> tuple[float, int, int, int, int]:
    """Shrink the region, in place, to the part that may cost less than ``cutoff``.

    Takes up to ``rounds`` of ``steps``, for as long as they make progress. Returns the last bound,
    to which ``space.loss`` refers; the cell and the site to branch on; and the numbers of pairs
    visited and of passes over the scenarios.
    """
    openings, prices = region.openings, region.prices
    pairs = Pairs(region.pairs.start, region.pairs.cell, space.charged, region.pairs.share)
    mean = Prices(scratch.mean_load, scratch.mean_cell)
    for j in range(pairs.start[len(openings.low)]):
        space.loss[j] = 0
    bound = last = -EMPTY
    slack = EMPTY
    visits = passes = 0
    for turn in range(rounds + 1):
        if not _propagate(region, space, slack):
            return EMPTY, -1, -1, visits, passes
        if turn == rounds or (turn > 1 and bound - last < _PROGRESS * slack):
            break
        spent = _settle_placed(region, space, market)
        live = 0
        for s in range(len(openings.high)):
            space.sites[live] = s
            live += openings.high[s] > 0
        for i in range(len(region.placed)):
            market.ceiling[i] = EMPTY if region.placed[i] < 0 else 0.0
        for step in range(steps):
            passes += sweep(market, pairs, prices, scratch, space.sites[:live], step)
            visits += balance(market, pairs, prices, scratch, openings, space.sites[:live], step)
        listed = pairs.start[len(openings.low)]
        visits += (steps + 5) * (listed + len(region.placed) + 10 * live)
        passes += 4 * listed + 2 * len(region.placed)

        last = bound
        bound = spent * (1 - SAFETY) + _bound(region, space, market, mean)
        slack = cutoff - bound
        if slack <= 0:
            return bound, -1, -1, visits, passes
        for s in range(len(openings.low)):
            if abs(space.site_loss[s]) >= slack:
                openings.low[s] = openings.high[s] = space.site_loss[s] < 0
    cell, site = _choose(region, space)
    return bound, cell, site, visits, passes
