"""Branch and bound: on sites first, then on the heaviest cells, each region with its own bound."""

import heapq
import itertools
from collections.abc import Iterator

import numpy as np

from sdu_opt.model.arrays import Indices, Mask
from sdu_opt.model.deployment import Deployment
from sdu_opt.solvers.model_size import coefficients
from sdu_opt.solvers.schedule import Search
from sdu_opt.solvers.tree.bounding import Region
from sdu_opt.solvers.tree.parameters import TUNING
from sdu_opt.solvers.tree.presolve import Presolved
from sdu_opt.solvers.tree.worker import Branch, Plunger

_OBJECT_BYTES = 3000  # of a region, besides the contents of its arrays
_SAMPLE = 16  # regions whose size stands for that of all


class Tree:
    """The regions that may hold a deployment whose expense is below ``cutoff``."""

    def __init__(self, search: Search, presolved: Presolved, cutoff: float) -> None:
        tables = search.crew.tables
        self._presolved = presolved
        self._shape = search.problem.shape
        self._unit = tables.unit
        self._workers = [Plunger(tables, search.pool, presolved, n) for n in range(search.lanes)]
        self._heap = [Branch(search.crew.bounds.lp.bound, (1, 0), presolved.region)]
        self.cutoff = cutoff
        self.size = coefficients(len(presolved.region.pairs.cell), 1, tables.periods)

    @property
    def bound(self) -> float:
        """No deployment costs less."""
        held = (branch for worker in self._workers for branch in worker.heap[:1] + worker.stack)
        least = min((branch.bound for branch in (*self._heap[:1], *held)), default=np.inf)
        return min(self.cutoff, least * self._unit)

    @property
    def finished(self) -> bool:
        return self.bound >= self.cutoff

    def lower_cutoff(self, cutoff: float) -> None:
        self.cutoff = min(self.cutoff, cutoff)

    def deal(self, count: int) -> list[Plunger]:
        """Deal the most promising regions out to this many workers, for one turn."""
        crowded = self._crowded()
        for number, worker in enumerate(self._workers):
            if number >= count:
                worker.heap += worker.stack
                worker.stack = []
            for branch in worker.heap:
                heapq.heappush(self._heap, branch)
            worker.heap = []
            worker.cutoff = self.cutoff / self._unit
            worker.depth_first = crowded
        if self._heap and self._heap[0].bound * self._unit >= self.cutoff:
            self._heap = []
        workers = self._workers[:count]
        dealt = min(count * TUNING.dealt, len(self._heap))
        for worker in itertools.islice(itertools.cycle(workers[::-1]), dealt):
            worker.heap.append(heapq.heappop(self._heap))
        return workers

    def _crowded(self) -> bool:
        sample = self._heap[:: 1 + len(self._heap) // _SAMPLE]
        size = sum(_bytes(branch.parent) for branch in sample) / max(len(sample), 1)
        return len(self._heap) * size > TUNING.memory

    def _open_branches(self) -> Iterator[Branch]:
        held = (branch for worker in self._workers for branch in worker.heap + worker.stack)
        every = itertools.chain(self._heap, held)
        return (branch for branch in every if branch.bound * self._unit < self.cutoff)

    def scope(self, plan: Deployment | None) -> tuple[Mask, Mask, Indices, Indices]:
        """The sites that must and may open, and the pairs, in the open regions and in ``plan``."""
        sites, (cells, count, _) = self._presolved.sites, self._shape
        required = np.isin(np.arange(count), sites)
        allowed = np.zeros(count, bool)
        used = np.zeros((cells, len(sites)), bool)
        for region in {id(b.parent): b.parent for b in self._open_branches()}.values():
            required[sites] &= region.openings.low > 0
            allowed[sites] |= region.openings.high > 0
            used[region.pairs.cell[: region.pairs.start[-1]], region.pairs.sites()] = True
            used[region.placed >= 0, region.placed[region.placed >= 0]] = True
        cell, slot = np.nonzero(used)
        keys = cell * count + sites[slot]
        if plan:
            required &= np.isin(np.arange(count), plan.sites)
            allowed[plan.sites] = True
            keys = np.union1d(keys, np.arange(cells) * count + plan.assignment)
        return required, allowed, *np.divmod(keys, count)


def _bytes(region: Region) -> int:
    arrays = *region.openings[:3], region.placed, region.paid, *region.pairs, *region.prices
    return _OBJECT_BYTES + sum(array.nbytes for array in arrays)
