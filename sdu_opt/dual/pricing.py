"""Passes over the table of costs: each site's worth, and the pairs that are worth working on.

A pair's advantage is u[i] - offer[i,s]. Few pairs have one, and most are ruled out without a look
at the scenarios: by their cost alone, or else by the ``Screen``.
"""

from typing import NamedTuple

import numpy as np

from sdu_opt.dual import work
from sdu_opt.dual.bound import SAFETY, Prices
from sdu_opt.dual.tables import Costs, Tables
from sdu_opt.model.arrays import Indices, Mask, Matrix, Matrix32, ShortIndices, Vector, Vector32
from sdu_opt.model.compiled import loop
from sdu_opt.model.team import Team

_TILE = 1024  # the most sites in one task, so that their prices stay in the cache


class Pairs(NamedTuple):
    """Pairs by site: those of site s run from ``start[s]`` to ``start[s + 1]``, heaviest cell first.

    ``cost`` includes the overflow that the cell would cause there by itself.
    """

    start: Indices
    cell: ShortIndices
    cost: Vector
    share: Vector32

    def sites(self) -> Indices:
        """The site of each pair."""
        return np.repeat(np.arange(len(self.start) - 1), np.diff(self.start))

    def kept(self, keep: Mask) -> "Pairs":
        at = np.flatnonzero(keep)
        return Pairs(np.searchsorted(at, self.start), self.cell[at], self.cost[at], self.share[at])


class Screen(NamedTuple):
    """A floor under q[s] . W[i] that takes two multiplications.

    Split q[s] into the mean over sites, a multiple of the unit vector along total workload, and a
    rest, and W[i] into a multiple of that vector and a rest. By Cauchy and Schwarz, the product is
    at least  base[i] + cell_along[i] site_along[s] - cell_rest[i] site_rest[s].
    """

    base: Vector
    cell_along: Vector
    cell_rest: Vector
    site_along: Vector
    site_rest: Vector


class Loads(NamedTuple):
    """What an offer is made of besides the cost. A ``light`` cell fits any site by itself."""

    workload: Matrix
    capacity: Matrix
    light: Mask
    price: float


class Pricer:
    """Prices the pairs of one problem."""

    def __init__(self, tables: Tables, team: Team) -> None:
        self._tables = tables
        self._team = team
        workload = tables.workload
        light = (workload <= tables.capacity[tables.problem.allowed].min(axis=0)).all(axis=1)
        self._loads = Loads(workload, tables.capacity, light, tables.price)
        demand = workload.sum(axis=0) + 1e-100
        self.profile = demand / np.linalg.norm(demand)
        self._along = workload @ self.profile
        self._rest = np.linalg.norm(workload - np.outer(self._along, self.profile), axis=1)

    def worth(
        self, prices: Prices, sites: Indices, margin: Vector
    ) -> tuple[Vector, Indices, float]:
        """Every site's worth, rounded up, and its number of pairs with an advantage above minus
        ``margin``; for sites other than these, minus infinity and 0. Also the work done."""
        tables = self._tables
        count = np.zeros(len(tables.opening), np.int64)
        surplus, effort = self._scan(prices, sites, margin, count, _no_pairs(count))
        rent = (prices.load[sites] * tables.capacity[sites]).sum(axis=1)
        worth = np.full(len(count), -np.inf)
        worth[sites] = (rent + surplus[sites]) * (1 + SAFETY) - tables.opening[sites]
        return worth, count, effort

    def pairs(
        self, prices: Prices, sites: Indices, margin: Vector, count: Indices
    ) -> tuple[Pairs, float]:
        """The pairs that ``worth`` counted at these sites, each with its advantage as its share."""
        listed = np.zeros_like(count)
        listed[sites] = count[sites]
        start = np.concatenate([[0], np.cumsum(listed)])
        size = start[-1]
        pairs = Pairs(start, np.empty(size, np.uint32), np.empty(size), np.empty(size, np.float32))
        filled = np.zeros_like(count)
        _, effort = self._scan(prices, sites, margin, filled, pairs)
        if (filled != listed).any():  # a pair at the very edge of its margin was rounded otherwise
            return self.pairs(prices, sites, margin, filled)
        return pairs, effort

    def _scan(
        self, prices: Prices, sites: Indices, margin: Vector, count: Indices, pairs: Pairs
    ) -> tuple[Vector, float]:
        tables, surplus = self._tables, np.zeros(len(count))
        screen = self._screen(prices.load, sites)
        priced = prices.load.any(axis=1)
        entries = len(margin) * len(sites)

        def scan(tile: Indices) -> int:
            return _scan_tile(
                tables.costs, self._loads, prices, priced, screen, margin, tables.by_size,
                tile, surplus, count, pairs,
            )  # fmt: skip

        tiles = max(-(-len(sites) // _TILE), work.parts(entries, self._team.size))
        offers = sum(self._team.map(scan, np.array_split(sites, tiles)))
        effort = entries + work.pairs(count.sum()) + 2 * work.scenario_loops(offers, tables.periods)
        return surplus, effort + work.calls(20) + 4 * tables.workload.size / 10

    def _screen(self, load: Matrix32, sites: Indices) -> Screen:
        """Each term is given a little slack, so that rounding cannot hide a pair."""
        slack = 1e-9
        mean = load[self._tables.problem.allowed].mean(axis=0, dtype=float)
        apart = load[sites] - mean
        along, rest = np.zeros(len(load)), np.zeros(len(load))
        along[sites] = apart @ self.profile
        rest[sites] = np.linalg.norm(apart - np.outer(along[sites], self.profile), axis=1)
        rest += slack * np.abs(along)
        base = self._tables.workload @ mean * (1 - slack)
        return Screen(
            base, self._along, self._rest + slack * self._along, along - slack * rest, rest
        )


def _no_pairs(count: Indices) -> Pairs:
    start = np.zeros(len(count) + 1, np.int64)
    return Pairs(start, np.empty(0, np.uint32), np.empty(0), np.empty(0, np.float32))


@loop
def _scan_tile(
    costs: Costs,
    loads: Loads,
    prices: Prices,
    priced: Mask,
    screen: Screen,
    margin: Vector,
    cells: Indices,
    sites: Indices,
    surplus: Vector,
    count: Indices,
    pairs: Pairs,
) -> int:
    """Add up the sites' advantages, and count the pairs within the margin, listing those that
    ``pairs`` has room for. Returns how many offers took a pass over the scenarios."""
    workload, capacity, light, price = loads
    offers = 0
    for i in cells:
        limit = prices.cell[i] + margin[i]
        rate, home = costs.rate[i], costs.home[i]
        reach = min(limit / rate * (1 + 1e-12), 1.0) if rate > 0 else 1.0
        for s in sites:
            if costs.distance[i, s] > reach:
                continue
            cost = rate * costs.distance[i, s] + (costs.move if 0 <= home != s else 0.0)
            floor = screen.base[i] + screen.cell_along[i] * screen.site_along[s]
            if cost + floor - screen.cell_rest[i] * screen.site_rest[s] > limit:
                continue
            charge = 0.0
            if not light[i]:
                offers += 1
                excess = 0.0
                for t in range(workload.shape[1]):
                    fitting = min(workload[i, t], capacity[s, t])
                    charge += prices.load[s, t] * fitting
                    excess += workload[i, t] - fitting
                cost += price * excess
            elif priced[s]:
                offers += 1
                for t in range(workload.shape[1]):
                    charge += prices.load[s, t] * workload[i, t]
            if cost + charge <= limit:
                advantage = prices.cell[i] - cost - charge
                surplus[s] += max(advantage, 0.0)
                j = pairs.start[s] + count[s]
                count[s] += 1
                if j < pairs.start[s + 1]:
                    pairs.cell[j] = i
                    pairs.cost[j] = cost
                    pairs.share[j] = advantage
    return offers
