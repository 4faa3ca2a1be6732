"""A pass over the table of costs: each site's worth, and the pairs that are worth working on.

A pair's advantage is u[i] - offer[i,s]. Few pairs have one, and most are ruled out without a look
at the scenarios: by their cost alone, or else by the ``Screen``. A site here may be a case of one.
"""

from typing import NamedTuple

import numpy as np

from sdu_opt.model.arrays import Indices, Mask, Matrix, Vector
from sdu_opt.runtime import work
from sdu_opt.runtime.compiled import loop
from sdu_opt.runtime.threads import ThreadPool
from sdu_opt.solvers.lagrangian.bound import SAFETY, Prices
from sdu_opt.solvers.lagrangian.cases import TAKEN, Cases, Lists, lists_of
from sdu_opt.solvers.lagrangian.pairs import Pairs, blank_pairs, copy_pairs
from sdu_opt.solvers.lagrangian.scaling import Costs, Tables
from sdu_opt.solvers.lagrangian.screening import Screen, screen_for

_TILE = 50_000  # the most prices in one task, so that they stay in the cache


class _Offers(NamedTuple):
    """What an offer is made of besides the cost.

    Attributes:
        light, roomy: A light cell fits any roomy site by itself.
        priced: Whether any of a site's q is above 0.
        decided: For each cell, the cases that have taken or refused it.
    """

    column: Indices
    workload: Matrix
    room: Matrix
    price: float
    light: Mask
    roomy: Mask
    priced: Mask
    decided: Lists


class Pricing:
    """Some sites at given prices.

    Attributes:
        worth: Each site's, rounded up; minus infinity for the sites that were left out.
        count: Each site's number of pairs with an advantage above minus the cell's ``margin``.
        work: The work spent.
    """

    def __init__(
        self,
        tables: Tables,
        cases: Cases,
        prices: Prices,
        sites: Mask,
        margin: Vector,
        pool: ThreadPool,
        expected: Indices | None = None,
    ) -> None:
        """A site with no more pairs than ``expected`` needs no second pass to list them."""
        self._tables, self._pool, self._prices, self._margin = tables, pool, prices, margin
        self._screen = screen_for(tables, prices.load, sites)
        self._offers = _Offers(
            cases.site,
            tables.workload,
            cases.room,
            tables.price,
            tables.light,
            roomy=np.arange(len(sites)) < len(tables.opening),
            priced=np.count_nonzero(prices.load, axis=1) > 0,
            decided=lists_of(cases.decided.tocsc()),
        )
        self.work = work.calls(40) + work.products(tables.workload.size + 8 * prices.load.size)
        self._listed = blank_pairs(np.zeros(len(sites), np.int64) if expected is None else expected)
        surplus, self.count = self._scan(sites, self._listed)
        earned = surplus + np.einsum("st,st->s", prices.load, cases.room)
        taken = cases.decided == TAKEN
        earned += taken @ prices.cell + SAFETY * (earned + taken @ np.abs(prices.cell))
        self.worth = np.where(sites, earned - cases.spent * (1 - SAFETY), -np.inf)

    def pairs(self, sites: Mask) -> Pairs:
        """The counted pairs of these sites, each with its advantage as its share."""
        pairs = blank_pairs(self.count * sites)
        listed = self.count <= np.diff(self._listed.start)
        copy_pairs(self._listed, pairs, np.flatnonzero(sites & listed))
        if (sites & ~listed).any():
            self._scan(sites & ~listed, pairs)
        self.work += work.pairs(len(pairs.cell))
        return pairs

    def _scan(self, sites: Mask, pairs: Pairs) -> tuple[Vector, Indices]:
        tables, column = self._tables, self._offers.column
        surplus, count = np.zeros(len(sites)), np.zeros(len(sites), np.int64)
        chosen = np.flatnonzero(sites)
        chosen = chosen[np.argsort(column[chosen], kind="stable")]

        def scan(tile: Indices) -> int:
            self._pool.check()
            return _scan_tile(
                tables.costs, self._offers, self._prices, self._screen, self._margin,
                tables.by_size, tile, np.full(len(sites), -1), surplus, count, pairs,
            )  # fmt: skip

        entries = len(self._margin) * len(chosen)
        threads = work.parts(entries, self._pool.size)
        tiles = threads * (1 + len(chosen) * (tables.periods + 8) // (_TILE * threads))
        offers = sum(self._pool.map(scan, np.array_split(chosen, tiles)))
        self.work += work.entries(entries) + work.pairs(count.sum())
        self.work += 2 * work.scenario_loops(offers, tables.periods)
        return surplus, count


@loop
def _scan_tile(
    costs: Costs,
    offers: _Offers,
    prices: Prices,
    screen: Screen,
    margin: Vector,
    cells: Indices,
    sites: Indices,
    skip: Indices,
    surplus: Vector,
    count: Indices,
    pairs: Pairs,
) -> int:
    """Add up the sites' advantages, and count the pairs within the margin, listing those that
    ``pairs`` has room for. Returns how many offers took a pass over the scenarios."""
    workload, room = offers.workload, offers.room
    passes = 0
    for i in cells:
        limit = prices.cell[i] + margin[i]
        rate, home = costs.rate[i], costs.home[i]
        reach = min(limit / rate * (1 + 1e-12), 1.0) if rate > 0 else 1.0
        for n in range(offers.decided.start[i], offers.decided.start[i + 1]):
            skip[offers.decided.item[n]] = i
        for signed in sites:
            s = np.uint64(signed)  # which spares the test for a negative index
            column = offers.column[s]
            distance = costs.distance[i, np.uint64(column)]
            if distance > reach:
                continue
            cost = rate * distance + (costs.move if 0 <= home != column else 0.0)
            floor = screen.base[i] + screen.cell_along[i] * screen.site_along[s]
            if cost + floor - screen.cell_rest[i] * screen.site_rest[s] > limit or skip[s] == i:
                continue
            charge = 0.0
            if not (offers.light[i] and offers.roomy[s]):
                passes += 1
                excess = 0.0
                for t in range(workload.shape[1]):
                    fitting = min(workload[i, t], room[s, t])
                    charge += prices.load[s, t] * fitting
                    excess += workload[i, t] - fitting
                cost += offers.price * excess
            elif offers.priced[s]:
                passes += 1
                for t in range(workload.shape[1]):
                    charge += prices.load[s, t] * workload[i, t]
            if cost + charge <= limit:
                advantage = prices.cell[i] - cost - charge
                surplus[s] += max(advantage, 0.0)
                j = pairs.start[s] + count[s]
                count[s] += 1
                if j < pairs.start[signed + 1]:
                    pairs.cell[j] = i
                    pairs.cost[j] = cost
                    pairs.share[j] = advantage
    return passes
