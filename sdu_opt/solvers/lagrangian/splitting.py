"""The bound for whole cells: go on from the LP, and split its sites into ever more cases."""

import numpy as np
from scipy import sparse

from sdu_opt.model.arrays import Indices, Vector
from sdu_opt.runtime import work
from sdu_opt.solvers.lagrangian.bound import Prices, worthiest
from sdu_opt.solvers.lagrangian.cases import TAKEN, lists_of
from sdu_opt.solvers.lagrangian.parameters import TUNING
from sdu_opt.solvers.lagrangian.primal_dual_data import Market
from sdu_opt.solvers.lagrangian.relaxation import Relaxation

_WHOLE = 0.02  # a share this near to 0 or 1 is not worth a split
_OVERHEAD = 20  # a case takes about as much memory as this many more scenarios would


class SplitRelaxation(Relaxation):
    """A relaxation whose "sites" are cases. Each round splits those that share heavy cells.

    At most one case of a site may open. To the iteration that is one more cell for each site, which
    all its cases take. That cell's price, the ``toll``, is above 0 only if the site is required.
    """

    def __init__(self, start: Relaxation) -> None:
        vars(self).update(vars(start))
        self._rng = np.random.default_rng(0)
        self.required = np.zeros_like(start.required)
        self.history = (self.bound,)
        rival = np.sort(start.worth)[-self.tables.problem.k]
        self.toll = np.where(start.required, rival - start.worth, 0)

    def market(self) -> Market:
        """With the tolls as further cells."""
        market, problem, site = super().market(), self.tables.problem, self.cases.site
        own = sparse.csr_array((np.ones(len(site), bool), (np.arange(len(site)), site)))
        stiffness = TUNING.toll * market.stiffness.sum() / problem.k
        return market._replace(
            taken=lists_of(sparse.hstack([self.cases.decided == TAKEN, own], format="csr")),
            stiffness=np.append(market.stiffness, np.full(len(self.toll), stiffness)),
            ceiling=np.append(market.ceiling, np.where(problem.required, 1e300, 0)),
        )

    def _iterate(self) -> Prices:
        cells = len(self.stiffness)
        tolled = Prices(self.prices.load.copy(), np.append(self.prices.cell, self.toll))
        average = self._take_steps(self.market(), tolled, TUNING.split_steps)
        self.toll = tolled.cell[cells:]
        self.prices = Prices(tolled.load, tolled.cell[:cells])
        return Prices(average.load, average.cell[:cells])

    def _refined(self, prices: Prices) -> Prices:
        origin = self._split(*self._choose_splits())
        self.prices = Prices(self.prices.load[origin], self.prices.cell)
        return Prices(prices.load[origin], prices.cell)

    def _choose_splits(self) -> tuple[Indices, Indices]:
        """Cases and a pair of each: where an open case has the most split share of a heavy cell."""
        pairs = self.pairs
        split = np.flatnonzero((pairs.share > _WHOLE) & (pairs.share < 1 - _WHOLE))
        case, share = np.searchsorted(pairs.start, split, "right") - 1, pairs.share[split]
        promise = self.level[case] * share * (1 - share) * self.tables.norm[pairs.cell[split]] ** 2
        order = np.argsort(-promise, kind="stable")[: np.count_nonzero(promise)]
        order = order[np.sort(np.unique(case[order], return_index=True)[1])]
        added = np.cumsum(np.diff(pairs.start)[case[order]])
        count = np.searchsorted(added, TUNING.split_pairs + TUNING.split_growth * len(pairs.cell))
        full = len(self.level) * (self.tables.periods + _OVERHEAD) > TUNING.most_prices
        order = order[: 0 if full else count + 1]
        return case[order], split[order]

    def _split(self, parents: Indices, pairs: Indices) -> Indices:
        """Both parts go on from their parent's state. Returns the case that each came from."""
        count, share = len(self.level), self.pairs.share[pairs]
        origin = np.append(np.arange(count), parents)
        self.cases = self.cases.split(self.tables, parents, self.pairs.cell[pairs].astype(int))
        self.level = self.level[origin]
        self.level[parents] *= 1 - share
        self.level[count:] *= share
        self.required = self.required[origin]
        self.allowed = self.allowed[origin]
        self._response = self._response[origin]
        self.pairs = self.pairs.of_sites(origin)
        self.work += work.products(16 * self.cases.room.size) + work.calls(150)
        return origin

    def _net_worth(self) -> Vector:
        return self.worth + self.toll[self.cases.site]

    def _chosen_worths(self) -> tuple[Vector, Indices]:
        problem, worth = self.tables.problem, self.cases.site_worths(self.worth)
        return worth, worthiest(worth, problem.k, problem.required, problem.allowed)
