"""Relocation: move a server, with all its cells, to a nearby site where they cost less.

It is the location step of Cooper's (1964) location-allocation. Between equal sites it changes no
load, so it gains even where every site is full and no single cell can move.
"""

from collections.abc import Generator

import numpy as np
from scipy import sparse

from sdu_opt.model.arrays import IndexMatrix, Indices, Matrix
from sdu_opt.model.deployment import Deployment
from sdu_opt.runtime import work
from sdu_opt.solvers.lagrangian.fixed_sites import FixedSites
from sdu_opt.solvers.lagrangian.pairs import Pairs
from sdu_opt.solvers.lagrangian.scaling import ScaledProblem

_NEARBY = 24  # sites that a server may move to in one step: on a grid, those within two squares
_STEPS = 10  # primal-dual steps in which the cells follow, after each move of the servers
_GAIN = 1e-9  # a smaller share of a server's cost may be rounding
_CELLS = 4000  # whose costs are looked up at once, so that they stay in the cache


class Relocator:
    """It remembers which sites are near those that it has seen.

    Attributes:
        work: The work so far.
    """

    def __init__(self, scaled: ScaledProblem) -> None:
        self.work = 0.0
        self._scaled = scaled
        self._allowed = np.flatnonzero(scaled.problem.allowed)
        self._nearby: dict[int, Indices] = {}

    def relocated(self, plan: Deployment) -> Deployment:
        """The plan with the same clusters of cells, which costs no more."""
        sites, cells = np.sort(plan.sites), np.arange(len(plan.assignment))
        server = np.searchsorted(sites, plan.assignment)
        shares = sparse.csr_array((np.ones(len(cells)), (server, cells)), (len(sites), len(cells)))
        sites = self._best_sites(sites, shares, shares @ self._scaled.workload)
        return Deployment(sites, sites[server])

    def alternate(
        self, fixed: FixedSites, turns: int, noise: float, rng: np.random.Generator
    ) -> Generator[float, None, None]:
        """Move the servers, and let the LP's fractional cells follow, in turn. Yields the work.

        The cells' weights get random factors, whose spread falls from ``noise`` to nothing. That
        frees a server which gains by a step only once its cells have followed (Zeger, Vaisey and
        Gersho, 1992).
        """

        def move(pairs: Pairs) -> Indices:
            held = pairs.kept(pairs.x > 0)
            shape = len(fixed.sites), len(self._scaled.size)
            shares = sparse.csr_array((held.x, held.cell, held.start), shape)
            loads = shares @ self._scaled.workload32
            shares.data = shares.data * rng.lognormal(-(spread**2) / 2, spread, shares.nnz)
            return self._best_sites(fixed.sites, shares, loads)

        for spread in np.linspace(noise, 0, turns):  # noqa: B007, since `move` reads it
            began = fixed.work + self.work
            fixed.advance_moving(_STEPS, move)
            yield fixed.work + self.work - began

    def _best_sites(self, sites: Indices, shares: sparse.csr_array, loads: Matrix) -> Indices:
        """Where each server goes, given its ``shares`` of the cells and its loads. The largest
        gains have the first choice."""
        options = self._options(sites)
        cost = self._costs(options, shares, loads)
        gain = cost[:, :1] - cost - _GAIN * np.abs(cost[:, :1])
        gain[self._scaled.problem.required[sites]] = 0
        servers, choices = np.nonzero(gain > 0)
        order = np.argsort(-gain[servers, choices], kind="stable")
        moved, taken = sites.copy(), set(sites.tolist())
        for server, site in zip(servers[order], options[servers, choices][order], strict=True):
            if moved[server] == sites[server] and site not in taken:
                taken ^= {sites[server], site}
                moved[server] = site
        self.work += work.calls(40 + len(order) / 10)
        return moved

    def _options(self, sites: Indices) -> IndexMatrix:
        """For each site, itself and then the nearest ones."""
        scaled, allowed = self._scaled, self._allowed
        count = min(_NEARBY, len(allowed) - 1)
        for site in set(sites.tolist()) - self._nearby.keys():
            distance = scaled.problem.distance[scaled.blocks.anchor[site], allowed]
            self._nearby[site] = np.append(site, allowed[distance.argpartition(count)[: count + 1]])
            self.work += work.calls(3) + work.pairs(len(allowed))
        return np.array([self._nearby[site] for site in sites.tolist()])

    def _costs(self, options: IndexMatrix, shares: sparse.csr_array, loads: Matrix) -> Matrix:
        """Each server's expense at each of its options, less its present overflow."""
        scaled, server = self._scaled, np.repeat(np.arange(len(options)), np.diff(shares.indptr))
        overflow = np.maximum(loads[:, None] - scaled.capacity[options], 0).sum(axis=2)
        cost = scaled.opening[options] + scaled.price * (overflow - overflow[:, :1])
        for part in np.array_split(np.arange(shares.nnz), 1 + shares.nnz // _CELLS):
            pair_cost = scaled.pair_cost(shares.indices[part, None], options[server[part]])
            present, first = np.unique(server[part], return_index=True)
            cost[present] += np.add.reduceat(shares.data[part, None] * pair_cost, first)
        self.work += work.pairs(3 * shares.nnz * options.shape[1])
        self.work += work.products(scaled.periods * (shares.nnz + 6 * options.size))
        return cost
