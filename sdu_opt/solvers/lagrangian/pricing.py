"""Pricing: a pass over the table of costs, for each site's subproblem value and for the pairs of
small reduced cost.

Few pairs have a negative reduced cost, and most are ruled out without a look at the scenarios: by
their cost alone, or else by the ``Screen``. A site here may be a case of one.
"""

from typing import NamedTuple

import numpy as np

from sdu_opt.model.arrays import Indices, Mask, Matrix, Vector
from sdu_opt.model.usable import LARGEST_USABLE
from sdu_opt.runtime import work
from sdu_opt.runtime.compiled import loop
from sdu_opt.runtime.threads import ThreadPool
from sdu_opt.solvers.lagrangian.bound import SAFETY, Multipliers
from sdu_opt.solvers.lagrangian.cases import TAKEN, Cases, Lists, lists_of
from sdu_opt.solvers.lagrangian.pairs import Pairs, blank_pairs, copy_pairs
from sdu_opt.solvers.lagrangian.scaling import Costs, ScaledProblem
from sdu_opt.solvers.lagrangian.screening import Screen, screen_for

_TILE = 50_000  # the most multipliers in one task, so that they stay in the cache


class _LoadTerms(NamedTuple):
    """What a pair's Lagrangian cost is made of, besides its plain cost.

    Attributes:
        light, roomy: A light cell fits any roomy site by itself, so its load needs no clipping.
        has_q: Whether any of a site's q is above 0.
        decided: For each cell, the cases that have taken or refused it.
    """

    column: Indices
    workload: Matrix
    room: Matrix
    price: float
    light: Mask
    roomy: Mask
    has_q: Mask
    decided: Lists


class Pricing:
    """The subproblems of some sites, solved at given multipliers.

    Attributes:
        value: Each site's, rounded up; minus infinity for the sites that were left out.
        count: Each site's number of pairs whose reduced cost is at most the cell's ``margin``.
        work: The work spent.
    """

    def __init__(
        self,
        scaled: ScaledProblem,
        cases: Cases,
        multipliers: Multipliers,
        sites: Mask,
        margin: Vector,
        pool: ThreadPool,
        expected: Indices | None = None,
    ) -> None:
        """A site with no more pairs than ``expected`` needs no second pass to list them."""
        self._scaled, self._pool, self._multipliers, self._margin = (
            scaled,
            pool,
            multipliers,
            margin,
        )
        self._screen = screen_for(scaled, multipliers.load, sites)
        self._terms = _LoadTerms(
            cases.site,
            scaled.workload,
            cases.room,
            scaled.price,
            scaled.light,
            roomy=np.arange(len(sites)) < len(scaled.opening),
            has_q=np.count_nonzero(multipliers.load, axis=1) > 0,
            decided=lists_of(cases.decided.tocsc()),
        )
        self.work = work.calls(40) + work.products(scaled.workload.size + 8 * multipliers.load.size)
        self._listed = blank_pairs(np.zeros(len(sites), np.int64) if expected is None else expected)
        surplus, self.count = self._scan(sites, self._listed)
        earned = surplus + np.einsum("st,st->s", multipliers.load, cases.room)
        taken = cases.decided == TAKEN
        earned += taken @ multipliers.cell + SAFETY * (earned + taken @ np.abs(multipliers.cell))
        self.value = np.where(sites, earned - cases.spent * (1 - SAFETY), -np.inf)

    def pairs(self, sites: Mask) -> Pairs:
        """The counted pairs of these sites, each with its reduced cost in the place of x."""
        pairs = blank_pairs(self.count * sites)
        listed = self.count <= np.diff(self._listed.start)
        copy_pairs(self._listed, pairs, np.flatnonzero(sites & listed))
        if (sites & ~listed).any():
            self._scan(sites & ~listed, pairs)
        self.work += work.pairs(len(pairs.cell))
        return pairs

    def _scan(self, sites: Mask, pairs: Pairs) -> tuple[Vector, Indices]:
        scaled, column = self._scaled, self._terms.column
        surplus, count = np.zeros(len(sites)), np.zeros(len(sites), np.int64)
        chosen = np.flatnonzero(sites)
        chosen = chosen[np.argsort(column[chosen], kind="stable")]

        def scan(tile: Indices) -> int:
            self._pool.check()
            return _scan_tile(
                scaled.costs, self._terms, self._multipliers, self._screen, self._margin,
                scaled.by_size, tile, np.full(len(sites), -1), surplus, count, pairs,
            )  # fmt: skip

        entries = len(self._margin) * len(chosen)
        threads = work.parts(entries, self._pool.size)
        tiles = threads * (1 + len(chosen) * (scaled.periods + 8) // (_TILE * threads))
        passes = sum(self._pool.map(scan, np.array_split(chosen, tiles)))
        self.work += work.entries(entries) + work.pairs(count.sum())
        self.work += 2 * work.scenario_loops(passes, scaled.periods)
        return surplus, count


@loop
def _scan_tile(
    costs: Costs,
    terms: _LoadTerms,
    multipliers: Multipliers,
    screen: Screen,
    margin: Vector,
    cells: Indices,
    sites: Indices,
    skip: Indices,
    surplus: Vector,
    count: Indices,
    pairs: Pairs,
) -> int:
    """Add up each site's negative reduced costs, and count the pairs within the margin, listing
    those that ``pairs`` has room for. Returns how many pairs took a pass over the scenarios."""
    workload, room = terms.workload, terms.room
    passes = 0
    for i in cells:
        limit = multipliers.cell[i] + margin[i]
        rate, home = costs.rate[i], costs.home[i]
        reach = min(limit / rate * (1 + 1e-12), LARGEST_USABLE) if rate > 0 else LARGEST_USABLE
        for n in range(terms.decided.start[i], terms.decided.start[i + 1]):
            skip[terms.decided.item[n]] = i
        for signed in sites:
            s = np.uint64(signed)  # which spares the test for a negative index
            column = terms.column[s]
            distance = costs.distance[i, np.uint64(column)]
            if distance > reach:
                continue
            cost = rate * distance + (costs.move if 0 <= home != column else 0.0)
            floor = screen.base[i] + screen.cell_along[i] * screen.site_along[s]
            if cost + floor - screen.cell_rest[i] * screen.site_rest[s] > limit or skip[s] == i:
                continue
            charge = 0.0
            if not (terms.light[i] and terms.roomy[s]):
                passes += 1
                excess = 0.0
                for t in range(workload.shape[1]):
                    fitting = min(workload[i, t], room[s, t])
                    charge += multipliers.load[s, t] * fitting
                    excess += workload[i, t] - fitting
                cost += terms.price * excess
            elif terms.has_q[s]:
                passes += 1
                for t in range(workload.shape[1]):
                    charge += multipliers.load[s, t] * workload[i, t]
            if cost + charge <= limit:
                gain = multipliers.cell[i] - cost - charge
                surplus[s] += max(gain, 0.0)
                j = pairs.start[s] + count[s]
                count[s] += 1
                if j < pairs.start[signed + 1]:
                    pairs.cell[j] = i
                    pairs.cost[j] = cost
                    pairs.x[j] = -gain
    return passes
