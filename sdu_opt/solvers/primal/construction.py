"""New plans from the LP: round its y to sites, and then its x to a site for each cell.

The generators yield the work of each step.
"""

from collections import Counter
from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from sdu_opt.model.arrays import Indices, Vector
from sdu_opt.model.deployment import Deployment
from sdu_opt.runtime import work
from sdu_opt.solvers.lagrangian.fixed_sites import FixedSites
from sdu_opt.solvers.lagrangian.relaxation import Relaxation
from sdu_opt.solvers.primal.diving import (
    FixedSiteRelaxations,
    cheapest_assignment,
    dive,
    round_cells,
)
from sdu_opt.solvers.primal.parameters import HeuristicParameters
from sdu_opt.solvers.primal.pivotal import pivotal_sites
from sdu_opt.solvers.primal.relocation import Relocator


class Start(NamedTuple):
    """A plan to anneal. If its sites are settled already, ``fixed`` is their relaxation."""

    plan: Deployment
    fixed: FixedSites | None = None


class Constructor:
    """It dives. Where the heuristic ``relocates``, it takes turns with the pivotal method, and
    moves the servers after either."""

    def __init__(
        self,
        fixed_sites: FixedSiteRelaxations,
        relocator: Relocator,
        rng: np.random.Generator,
        parameters: HeuristicParameters,
    ) -> None:
        self._fixed_sites = fixed_sites
        self._relocator = relocator
        self._rng = rng
        self._parameters = parameters
        self._tries: Counter[int] = Counter()  # by their number of sites

    def has_untried_count(self, lp: Relaxation, best: Deployment) -> bool:
        return not self._tries[self._next_count(lp, best)]

    def construct(
        self, lp: Relaxation, best: Deployment, run: int, relocates: bool
    ) -> Generator[float, None, Start | None]:
        """Try until the bound for a choice of sites does not rule it out. After the first run, y is
        read with noise."""
        scaled, first_noisy = lp.scaled, self._parameters.quick_runs if relocates else 1
        for attempt in range(self._parameters.dives):
            bias = self._bias(lp, best) if attempt or run >= first_noisy else np.ones(len(lp.y))
            if relocates and run % 2 == 0:
                sites = yield from pivotal_sites(lp, bias)
            else:
                sites = yield from dive(lp, bias, self._next_count(lp, best))
            self._tries[len(sites)] += 1
            if not scaled.periods:
                yield work.pairs(len(scaled.size) * len(sites))
                return Start(Deployment(sites, cheapest_assignment(lp, sites)))
            if relocates:
                fixed = yield from self._relocated(lp, sites, run)
            else:
                fixed = yield from self._fixed_sites.fit(lp, sites)
            if fixed.bound * scaled.unit < scaled.problem.expense(best):
                return Start((yield from round_cells(fixed)), fixed if relocates else None)
        return None

    def _relocated(
        self, lp: Relaxation, sites: Indices, run: int
    ) -> Generator[float, None, FixedSites]:
        parameters, fixed = self._parameters, FixedSites.after(lp, sites)
        yield fixed.work
        share = 2.0 ** min(run - parameters.quick_runs, 0)
        turns, noise = int(share * parameters.turns), share * parameters.relocation_noise
        yield from self._relocator.alternate(fixed, turns, noise, self._rng)
        return (
            yield from self._fixed_sites.improve(fixed, rounds=min(run + 1, parameters.quick_runs))
        )

    def _next_count(self, lp: Relaxation, best: Deployment) -> int:
        """Of the LP's number of sites, the best plan's and the two next to that, the one that has
        had the fewest tries."""
        beside = (lp.scaled.counts.nearest(len(best.sites) + step) for step in (-1, 0, 1))
        return min(lp.opened, *beside, key=self._tries.__getitem__)

    def _bias(self, lp: Relaxation, best: Deployment) -> Vector:
        """Random factors on y, often with a 0 that bans one site of the best plan."""
        bias = np.exp(self._parameters.noise * self._rng.standard_normal(len(lp.y)))
        if self._rng.random() < self._parameters.ban_chance:
            bias[self._rng.choice(best.sites)] = 0
        return bias
