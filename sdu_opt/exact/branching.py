"""Branch and bound: on sites first, then on the heaviest cells, each region with its own bound."""

import heapq
import itertools
import math
from typing import NamedTuple

import numpy as np

from sdu_opt.dual.iteration import Openings
from sdu_opt.exact.formulation import Scope
from sdu_opt.exact.presolve import Region, tightened, whole_region
from sdu_opt.model.arrays import Indices, Vector32
from sdu_opt.model.budget import Budget
from sdu_opt.model.compiled import kernel
from sdu_opt.model.deployment import Deployment
from sdu_opt.search.schedule import Search
from sdu_opt.search.siting import mask_of

_MEMORY = 4e8  # bytes of open regions, beyond which the tree is searched depth first
_ROOT_STEPS, _SITE_STEPS, _CELL_STEPS = 100, 42, 14  # in a round, by the size of the change


class _Branch(NamedTuple):
    """A parent region with one more decision: ``cell`` goes to ``site``, or, with a cell of -1,
    the site is opened or closed. Branches sort by falling bound."""

    negated_bound: float
    serial: int
    parent: Region
    cell: int
    site: int
    opened: bool

    def region(self) -> Region:
        openings, placed, *state = self.parent
        if self.cell >= 0:
            placed = placed.copy()
            placed[self.cell] = self.site
        else:
            level, low, high, k = openings
            openings = Openings(level, low.copy(), high.copy(), k)
            openings.low[self.site] = openings.high[self.site] = self.opened
        return Region(openings, placed, *state)  # type: ignore[arg-type]


class Tree:
    """The regions that may hold a deployment better than the search's by more than ``margin``."""

    def __init__(self, search: Search, margin: float) -> None:
        self._search, self._margin, self._problem = search, margin, search.problem
        self._serial = itertools.count()
        self._heap: list[_Branch] = []
        self._stack: list[_Branch] = []
        self._held = 0
        self._size = (self._problem.workload.sum(axis=1) ** 1.6 + 1e-9).astype(np.float32)
        self.work = 0.0
        self._examine(whole_region(search.relaxation), math.inf, _ROOT_STEPS)

    @property
    def cutoff(self) -> float:
        return self._search.value * (1 + self._margin)

    @property
    def bound(self) -> float:
        return max([self.cutoff, *(-other.negated_bound for other in self._heap[:1] + self._stack)])

    def scope(self) -> Scope:
        """The sites and pairs of the open regions, and of the best deployment, for a MILP."""
        sites, assignment = self._search.best
        required = mask_of(sites, len(self._problem.allowed))
        allowed, pairs = required.copy(), np.zeros(self._problem.score.shape, bool)
        pairs[np.arange(len(pairs)), assignment] = True
        for branch in self._heap + self._stack:
            if -branch.negated_bound > self.cutoff:
                openings, placed, options, *_ = branch.parent
                required &= openings.low > 0
                allowed |= openings.high > 0
                pairs[options.cell, options.site] = pairs[placed >= 0, placed[placed >= 0]] = True
        return Scope(required, allowed, *np.nonzero(pairs))

    def grow(self, budget: Budget) -> None:
        """Examine regions for a fraction of a second."""
        end = self.work + 5e8
        while (self._stack or self._heap) and self.work < end and not budget.stopped:
            if not self._stack:
                self._stack.append(heapq.heappop(self._heap))
                self._held -= _bytes(self._stack[0])
            branch = self._stack.pop()
            if -branch.negated_bound > self.cutoff:
                steps = _SITE_STEPS if branch.cell < 0 else _CELL_STEPS
                self._examine(branch.region(), -branch.negated_bound, steps)

    def _examine(self, region: Region, inherited: float, steps: int) -> None:
        """Tighten a region, and then drop it, take its one deployment, or split it."""
        step = (len(region.pairs.cell) + 1) * (self._problem.periods + 24)
        most = int(1e9 // step) + 1  # a call cannot be interrupted, so it is kept short
        steps, rounds = min(steps, most), min(8, most // steps + 1)
        region, own, losses = tightened(self._problem, region, self.cutoff, steps, rounds)
        self.work += 3 * steps * step + 5e5
        bound, (level, low, high, k) = min(own, inherited), region.openings
        if bound <= self.cutoff:
            return
        if not len(region.pairs.cell):
            self._search.offer(Deployment(np.lexsort((-high, -low))[:k], region.placed))
            return

        cell, site, options = _choose(region, self._size)
        if cell < 0:
            choices = [(bound, site, level[site] < 0.5), (bound, site, level[site] >= 0.5)]
        else:
            choices = [(min(bound, own - losses[j]), region.pairs.site[j], True) for j in options]
        *others, likeliest = (
            _Branch(-limit, next(self._serial), region, cell, to, opened)
            for limit, to, opened in choices
        )
        for branch in others:
            if self._stack or self._held > _MEMORY:
                self._stack.append(branch)
            else:
                heapq.heappush(self._heap, branch)
                self._held += _bytes(branch)
        self._stack.append(likeliest)  # plunge, since only a leaf gives a deployment


def _bytes(branch: _Branch) -> int:
    _, placed, pairs, prices, _ = branch.parent
    return (
        24 * len(pairs.cell) + 12 * len(placed) + prices.load.nbytes + 40 * len(prices.load) + 3000
    )


@kernel
def _choose(region: Region, size: Vector32) -> tuple[int, int, Indices]:
    """What to decide next: a site, as (-1, site, _), or once those are settled a heavy cell that
    is split, as (cell, -1, its pairs by rising share)."""
    level, low, high, _ = region.openings
    cell, _, _, share = region.pairs
    site, most = -1, -1.0
    for s in range(len(level)):
        doubt = level[s] * (1.3 - level[s])
        if low[s] < high[s] and doubt > most:
            site, most = s, doubt
    if site >= 0:
        return -1, site, cell[:0]
    first, start, end = 0, 0, 0
    while first < len(cell):
        last, largest = first, 0.0
        while last < len(cell) and cell[last] == cell[first]:
            last, largest = last + 1, max(largest, share[last])
        doubt = size[cell[first]] * (1.05 - largest)
        if doubt > most:
            start, end, most = first, last, doubt
        first = last
    return cell[start], -1, start + np.argsort(share[start:end].astype(np.float64))
