"""From coarse to fine: price the sites outside a small working set, and choose some to enter it.

An idle site takes no steps, so its q grows stale, and its value then seems far too large. Any q
gives a true value, so a site that seems worth opening tries two more, and keeps the best: the q of
its nearest working site, corrected for the difference in their capacities, and a few steps from
there. Neighbours are so alike that only the best of each neighbourhood need enter.
"""

import numpy as np

from sdu_opt.model.arrays import Indices, Mask, Matrix32, Vector
from sdu_opt.runtime import work
from sdu_opt.runtime.threads import ThreadPool
from sdu_opt.solvers.lagrangian.bound import Multipliers, clamp
from sdu_opt.solvers.lagrangian.cases import Cases
from sdu_opt.solvers.lagrangian.pricing import Pricing
from sdu_opt.solvers.lagrangian.primal_dual import refit_q
from sdu_opt.solvers.lagrangian.primal_dual_data import PrimalDualData
from sdu_opt.solvers.lagrangian.scaling import ScaledProblem, single
from sdu_opt.solvers.lagrangian.site_blocks import nearest_cells
from sdu_opt.solvers.lagrangian.start import levelled

_LISTED_PER_GAINING = 2  # about how many pairs are within the margin, for each that gains


class IdleSites:
    """The idle sites at one u. Their rows of ``multipliers.load`` are improved in place.

    Attributes:
        neighbour: Each site's nearest working site.
        value: Each idle site's, at its q.
        work: The work spent.
    """

    def __init__(
        self,
        scaled: ScaledProblem,
        cases: Cases,
        multipliers: Multipliers,
        working_set: Mask,
        idle: Mask,
        threshold: Vector,
        pool: ThreadPool,
    ) -> None:
        """A site is worth opening if its value is above its ``threshold``."""
        self._scaled, self._cases, self._pool = scaled, cases, pool
        self._multipliers, self._idle, self._threshold = multipliers, idle, threshold
        self._gaining = np.zeros(len(idle), np.int64)  # pairs of negative reduced cost
        self.value = np.full(len(idle), np.inf)
        working = np.flatnonzero(working_set)
        anchor = scaled.blocks.anchor[cases.site[working]]
        at_anchor = np.empty(len(scaled.size), np.int64)
        at_anchor[anchor] = working
        nearest = nearest_cells(scaled.problem.distance, np.unique(anchor))
        self.neighbour = at_anchor[nearest][cases.site]
        self.work = work.products(2 * len(anchor) * len(nearest))

    def price(self, first_load: Matrix32, own_q_first: bool) -> None:
        """``first_load`` is the q that the sites started with, which followed their capacities."""
        load, scaled = self._multipliers.load, self._scaled
        if own_q_first:
            self._try(load, self._idle)
        near, share = load[self.neighbour], single(scaled.demand / scaled.demand.sum())
        site = self._cases.site
        difference = first_load[site] - first_load[site[self.neighbour]]
        borrowed = levelled(near + difference, near @ share, share, scaled.price)
        clamp(borrowed, scaled.price)
        self._try(borrowed, self._mask_of(self._worth_opening()) if own_q_first else self._idle)

    def refit(self, data: PrimalDualData, margin: Vector, steps: int, most_pairs: float) -> None:
        """Let the sites that are most worth opening take steps in q alone."""
        sites, expected = self._worth_opening(), _LISTED_PER_GAINING * self._gaining
        chosen = self._mask_of(sites[np.cumsum(expected[sites]) <= most_pairs])
        if not chosen.any():
            return
        multipliers, pool = self._multipliers.copy(), self._pool
        room = 2 * expected * chosen
        listing = Pricing(self._scaled, self._cases, multipliers, chosen, margin, pool, room)
        pairs = listing.pairs(chosen)
        pairs.x[:] = pairs.x < 0
        load, effort = refit_q(data, pairs, multipliers, chosen, steps, pool)
        clamp(load, self._scaled.price)
        self.work += listing.work + effort
        self._try(load, chosen)

    def entering(self, count: int) -> Indices:
        """Up to so many that are worth opening, each the best of those with its neighbour."""
        sites = self._worth_opening()
        _, firsts = np.unique(self.neighbour[sites], return_index=True)
        return sites[np.sort(firsts)[:count]]

    def _worth_opening(self) -> Indices:
        """From the most down."""
        sites = np.flatnonzero(self._idle & (self.value > self._threshold))
        return sites[np.argsort(self._threshold[sites] - self.value[sites], kind="stable")]

    def _mask_of(self, sites: Indices) -> Mask:
        return np.isin(np.arange(len(self._idle)), sites)

    def _try(self, load: Matrix32, sites: Mask) -> None:
        """Price these sites with this q, and keep it wherever it lowers the value."""
        if not sites.any():
            return
        u = self._multipliers.cell
        trial = Pricing(self._scaled, self._cases, Multipliers(load, u), sites, 0 * u, self._pool)
        better = sites & (trial.value < self.value)
        self.value[better] = trial.value[better]
        self._gaining[better] = trial.count[better]
        self._multipliers.load[better] = load[better]
        self.work += trial.work
