"""Pricing's pass over the table of costs, a block of sites at a time.

Few pairs have a small reduced cost. The others are ruled out in three stages, each dearer than the
last: a whole block by the cell's least distance to it, a pair by the ``Screen``, and a pair by its
q . W in float32. What is left gets its Lagrangian cost in float64.
"""

from typing import NamedTuple

import numpy as np

from sdu_opt.model.arrays import Indices, Lists, Mask, Matrix, Matrix32, Vector
from sdu_opt.model.usable import LARGEST_USABLE
from sdu_opt.runtime.compiled import inlined, loop
from sdu_opt.solvers.lagrangian.bound import Multipliers
from sdu_opt.solvers.lagrangian.pairs import Pairs, four_places
from sdu_opt.solvers.lagrangian.scaling import Costs
from sdu_opt.solvers.lagrangian.screening import Screen
from sdu_opt.solvers.lagrangian.site_blocks import SiteBlocks

# That of float32. A sum of T products, none negative, errs by less than T + 2 times this share.
_EPSILON = 2.0**-23


class LoadTerms(NamedTuple):
    """What a pair's Lagrangian cost is made of, besides its plain cost.

    Attributes:
        column: Each case's site.
        light, whole: A light cell fits any whole site by itself, so its load needs no clipping. A
            site is whole unless it is a case.
        has_q: Whether any of a site's q is above 0.
        decided: For each case, the cells that it has taken or refused.
    """

    column: Indices
    workload: Matrix
    workload32: Matrix32
    room: Matrix
    price: float
    light: Mask
    whole: Mask
    has_q: Mask
    decided: Lists


class Totals(NamedTuple):
    """Each site's sum of negative reduced costs, as a gain, and its count of pairs within the
    margin. Those are also listed in ``pairs``, as far as there is room."""

    surplus: Vector
    pair_count: Indices
    pairs: Pairs


class Survivors(NamedTuple):
    """The sites that one cell still has in a block, with its cost and its least q . W at each."""

    site: Indices
    cost: Vector
    charge: Vector


@inlined
def _survivors_of(
    costs: Costs,
    column: Indices,
    screen: Screen,
    i: np.uint64,
    limit: float,
    sites: Indices,
    left: Survivors,
) -> int:
    """List the sites that pass the screen, without a branch. Returns how many."""
    count, rate, home = np.uint64(0), costs.rate[i], costs.home[i]
    base, along, rest = screen.base[i], screen.cell_along[i], screen.cell_rest[i]
    for signed in sites:
        s = np.uint64(signed)  # which spares the test for a negative index
        distance = costs.distance[i, np.uint64(column[s])]
        cost = rate * min(distance, 2.0) + costs.move * ((home >= 0) & (home != column[s]))
        floor = max(base + along * screen.site_along[s] - rest * screen.site_rest[s], 0.0)
        left.site[count], left.cost[count], left.charge[count] = signed, cost, 0.0
        count += np.uint64((distance <= LARGEST_USABLE) & (cost + floor <= limit))
    return int(np.int64(count))


@inlined
def _bound_charges(
    workload: Matrix32, q: Matrix32, i: np.uint64, left: Survivors, count: int
) -> None:
    """Four sites at a time, so that the cell's workload is read once for them."""
    below = 1 - _EPSILON * (q.shape[1] + 2)
    for first in range(0, count, 4):
        a, b, c, d = four_places(first, count)
        site_a, site_b = np.uint64(left.site[a]), np.uint64(left.site[b])
        site_c, site_d = np.uint64(left.site[c]), np.uint64(left.site[d])
        sum_a = sum_b = sum_c = sum_d = np.float32(0)
        for t in range(q.shape[1]):
            sum_a += q[site_a, t] * workload[i, t]
            sum_b += q[site_b, t] * workload[i, t]
            sum_c += q[site_c, t] * workload[i, t]
            sum_d += q[site_d, t] * workload[i, t]
        left.charge[a], left.charge[b] = below * sum_a, below * sum_b
        left.charge[c], left.charge[d] = below * sum_c, below * sum_d


@inlined
def _is_decided(decided: Lists, s: int, i: int) -> bool:
    found = False
    for n in range(decided.start[s], decided.start[s + 1]):
        found |= decided.item[n] == i
    return found


@loop
def scan_blocks(
    costs: Costs,
    blocks: SiteBlocks,
    terms: LoadTerms,
    multipliers: Multipliers,
    screen: Screen,
    margin: Vector,
    sites: Indices,
    left: Survivors,
    totals: Totals,
) -> tuple[int, int, int]:
    """Add to the ``totals`` of these sites, which are in the order of their blocks. Returns the
    work in table entries, and the passes over the scenarios in float32 and in float64."""
    workload, room, q, pairs = terms.workload, terms.room, multipliers.load, totals.pairs
    entries = quick = passes = last = 0
    while last < len(sites):
        first, block = last, blocks.block[terms.column[sites[last]]]
        along, rest, with_q = np.inf, 0.0, 0
        while last < len(sites) and blocks.block[terms.column[sites[last]]] == block:
            along = min(along, screen.site_along[sites[last]])
            rest = max(rest, screen.site_rest[sites[last]])
            with_q += terms.has_q[sites[last]]
            last += 1
        bounded = 2 * with_q > last - first  # whether the third stage is likely to pay
        entries += 2 * len(margin)
        for signed_cell in range(len(margin)):
            i = np.uint64(signed_cell)
            limit = multipliers.cell[i] + margin[i]
            nearest = blocks.least[block, i]
            if costs.rate[i] * nearest > limit or nearest > LARGEST_USABLE:
                continue
            floor = screen.base[i] + screen.cell_along[i] * along - screen.cell_rest[i] * rest
            if costs.rate[i] * nearest + floor > limit:
                continue
            entries += 20 + 2 * (last - first)
            count = _survivors_of(costs, terms.column, screen, i, limit, sites[first:last], left)
            if bounded:
                quick += count
                _bound_charges(terms.workload32, q, i, left, count)
            for n in range(count):
                s, cost, charge = np.uint64(left.site[n]), left.cost[n], left.charge[n]
                if cost + charge > limit:
                    continue
                if not (terms.light[i] and terms.whole[s]):
                    if _is_decided(terms.decided, left.site[n], signed_cell):
                        continue
                    passes += 1
                    charge = excess = 0.0
                    for t in range(workload.shape[1]):
                        fitting = min(workload[i, t], room[s, t])
                        charge += q[s, t] * fitting
                        excess += workload[i, t] - fitting
                    cost += terms.price * excess
                elif terms.has_q[s]:
                    passes += 1
                    charge = 0.0
                    for t in range(workload.shape[1]):
                        charge += q[s, t] * workload[i, t]
                if cost + charge <= limit:
                    gain = multipliers.cell[i] - cost - charge
                    totals.surplus[s] += max(gain, 0.0)
                    j = pairs.start[s] + totals.pair_count[s]
                    totals.pair_count[s] += 1
                    if j < pairs.start[left.site[n] + 1]:
                        pairs.cell[j] = i
                        pairs.cost[j] = cost
                        pairs.x[j] = -gain
    return entries, quick, passes
