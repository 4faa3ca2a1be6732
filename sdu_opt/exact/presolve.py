"""Remove the sites and pairs that cannot be part of a better deployment.

The bound is that of ``dual.bound``, tightened for a region in which some cells are already placed:
their load is taken off the capacity, and each other cell's workload is clipped to what is left.
That is valid because min(R, sum of W) = min(R, sum of min(W, R)). Prices come from float32 steps;
every bound and every removal is computed from them in float64.
"""

from typing import NamedTuple

import numpy as np

from sdu_opt.dual.bound import Prices
from sdu_opt.dual.iteration import Openings, Pairs, Steps, f4, iterate, openings_within
from sdu_opt.dual.relaxation import Relaxation, copied
from sdu_opt.dual.scores import Problem
from sdu_opt.model.arrays import Indices, Mask, Matrix, Matrix32, Vector
from sdu_opt.model.compiled import kernel, vector_kernel


class Region(NamedTuple):
    """A set of deployments: each site's limits, the placed cells, and the others' options.

    ``placed`` is each cell's site, or -1. The rest is the relaxation's state, to go on from.
    """

    openings: Openings
    placed: Indices
    pairs: Pairs
    prices: Prices
    steps: Steps


def whole_region(relaxation: Relaxation) -> Region:
    """Every deployment, with the relaxation's best prices."""
    problem = relaxation.problem
    shares = np.zeros(problem.score.shape, f4)
    shares[relaxation.pairs.cell, relaxation.pairs.site] = relaxation.pairs.share
    cell, site = (
        axis.copy() for axis in np.nonzero(np.broadcast_to(problem.allowed, shares.shape))
    )
    return Region(
        openings_within(relaxation.level.copy(), problem.required, problem.allowed, problem.k),
        np.full(len(shares), -1),
        Pairs(cell, site, problem.score[cell, site].astype(f4), shares[cell, site]),
        copied(relaxation.best),
        copied(relaxation.steps),
    )


def tightened(
    problem: Problem, region: Region, cutoff: float, count: int, rounds: int
) -> tuple[Region, float, Vector]:
    """A bound for the region, and the part of it that may hold a value above ``cutoff``.

    Takes up to ``rounds`` of ``count`` steps, for as long as each closes a fifth of the distance to
    the cutoff. Also returns how much each remaining pair would lower the bound.
    ``region`` is left as it was.
    """
    arrays = problem.workload, problem.workload32, problem.capacity, problem.score
    return _tightened(*arrays, region, cutoff, count, rounds)


@kernel
def _kept(pairs: Pairs, keep: Mask) -> Pairs:
    count = 0
    for j in range(len(keep)):
        count += keep[j]
    cell, site = np.empty(count, np.int64), np.empty(count, np.int64)
    score, share, at = np.empty(count, f4), np.empty(count, f4), 0
    for j in range(len(keep)):
        if keep[j]:
            cell[at], site[at] = pairs.cell[j], pairs.site[j]
            score[at], share[at] = pairs.score[j], pairs.share[j]
            at += 1
    return Pairs(cell, site, score, share)


@kernel
def _propagate(openings: Openings, placed: Indices, pairs: Pairs, keep: Mask) -> bool:
    """Draw the consequences of the limits and of ``keep``, in place; False if nothing is left."""
    level, low, high, k = openings
    changed = True
    while changed:
        changed, must, may, options = False, 0.0, 0.0, np.zeros(len(placed), np.int64)
        for s in range(len(low)):
            must, may = must + low[s], may + high[s]
        if must > k or may < k:
            return False
        for s in range(len(low)):
            if low[s] < high[s] and (must == k or may == k):
                low[s] = high[s] = 0.0 if must == k else 1.0
            level[s] = min(max(level[s], low[s]), high[s])
        for j in range(len(keep)):
            keep[j] = keep[j] and high[pairs.site[j]] > 0 and placed[pairs.cell[j]] < 0
            options[pairs.cell[j]] += keep[j]
        for j in range(len(keep)):
            if keep[j] and options[pairs.cell[j]] == 1:
                changed = changed or low[pairs.site[j]] == 0
                placed[pairs.cell[j]], low[pairs.site[j]], keep[j] = pairs.site[j], 1, False
        for i in range(len(placed)):
            if placed[i] < 0 and options[i] == 0:
                return False
    return True


@vector_kernel
def _remainder(
    workload: Matrix, capacity: Matrix, score: Matrix, placed: Indices
) -> tuple[float, Matrix]:
    """What the placed cells earn, and the capacity that they leave."""
    earned, room = 0.0, capacity.copy()
    for i, s in enumerate(placed):
        if s >= 0:
            earned += score[i, s]
            for t in range(room.shape[1]):
                served = min(workload[i, t], room[s, t])
                earned += served
                room[s, t] -= served
    return earned, room


@vector_kernel
def _bound_and_losses(
    workload: Matrix, room: Matrix, score: Matrix, region: Region, prices: Prices
) -> tuple[float, Vector, Vector]:
    """The bound for the cells not yet placed, and how far it falls if a pair is used, or if a site
    is opened (positive) or closed (negative) against the bound's own choice."""
    _, low, high, k = region.openings
    cell, site, p = region.pairs.cell, region.pairs.site, prices.load
    value, worth = np.empty(len(cell)), np.zeros(len(low))
    u, most = np.empty(len(workload)), np.full(len(workload), -1e300)
    for i in range(len(u)):
        u[i] = prices.cell[i]
    for j in range(len(cell)):
        i, s = cell[j], site[j]
        total = score[i, s]
        for t in range(room.shape[1]):
            total += np.float64(p[s, t]) * min(workload[i, t], room[s, t])
        value[j], most[i] = total, max(most[i], total)
        if low[s] > 0:  # a price below an open site's offer, or above every offer, is wasted
            u[i] = max(u[i], total)
    bound = 0.0
    for i in range(len(u)):
        u[i] = min(u[i], most[i])
        bound += u[i] if region.placed[i] < 0 else 0.0
    for j in range(len(cell)):
        worth[site[j]] += max(value[j] - u[cell[j]], 0.0)
    for s in range(len(low)):
        if high[s] > 0:
            for t in range(room.shape[1]):
                worth[s] += (1 - np.float64(p[s, t])) * room[s, t]
        if low[s] > 0:
            bound, k = bound + worth[s], k - 1

    site_loss, free = np.zeros(len(low)), np.flatnonzero(low < high)
    if len(free):  # propagation leaves more free sites than are still to open, and at least one
        ranked = free[np.argsort(-worth[free])]
        for rank, s in enumerate(ranked):
            bound += worth[s] if rank < k else 0.0
            site_loss[s] = worth[ranked[k if rank < k else k - 1]] - worth[s]
    for j in range(len(cell)):
        value[j] = max(u[cell[j]] - value[j], 0.0) + max(site_loss[site[j]], 0.0)
    return bound, value, site_loss


@kernel
def _tightened(
    workload: Matrix,
    workload32: Matrix32,
    capacity: Matrix,
    score: Matrix,
    given: Region,
    cutoff: float,
    count: int,
    rounds: int,
) -> tuple[Region, float, Vector]:
    level, low, high, k = given.openings
    openings, placed = Openings(level.copy(), low.copy(), high.copy(), k), given.placed.copy()
    prices = Prices(given.prices.load.copy(), given.prices.cell.copy())
    average = Prices(prices.load.copy(), prices.cell.copy())
    steps = Steps(given.steps.stiffness, given.steps.profile, given.steps.response.copy())
    pairs, losses = given.pairs, np.zeros(len(given.pairs.cell))
    keep, bound, last, stalled = losses == 0, 1e300, 1e300, False
    for turn in range(rounds + 2):
        possible = _propagate(openings, placed, pairs, keep)
        pairs, losses = _kept(pairs, keep), losses[keep]
        region = Region(openings, placed, pairs, prices, steps)
        if not possible:
            return region, cutoff, losses
        if turn > rounds or stalled:
            break
        earned, room = _remainder(workload, capacity, score, placed)
        if turn:  # the first turn takes the prices as they come
            iterate(
                workload32, room.astype(f4), True, pairs, openings, prices, steps, count, average
            )
        fresh, losses, site_loss = _bound_and_losses(workload, room, score, region, average)
        fresh += earned
        bound, slack = min(bound, fresh), fresh - cutoff
        if slack <= 0:
            return region, bound, losses
        keep = losses < slack
        for s in range(len(site_loss)):
            if abs(site_loss[s]) >= slack:
                openings.low[s] = openings.high[s] = site_loss[s] < 0
        for j in range(len(losses)):
            losses[j] = max(losses[j] - (fresh - bound), 0.0)
        stalled, last = turn > 1 and last - fresh < 0.2 * slack, fresh
    return region, bound, losses
