"""Branch and bound (Land and Doig, 1960): the open nodes, and their distribution among workers."""

import heapq
import itertools
from collections.abc import Iterator

import numpy as np

from sdu_opt.model.arrays import Indices, Mask
from sdu_opt.model.deployment import Deployment
from sdu_opt.solvers.lagrangian.relaxation import Relaxation
from sdu_opt.solvers.tree.node import Node
from sdu_opt.solvers.tree.parameters import TreeParameters
from sdu_opt.solvers.tree.presolve import Presolved
from sdu_opt.solvers.tree.worker import Branch, TreeWorker

_OBJECT_BYTES = 3000  # of a node, besides the contents of its arrays
_SAMPLE = 16  # nodes whose size stands for that of all


class Tree:
    """The nodes that may hold a deployment whose expense is below ``cutoff``."""

    def __init__(
        self,
        lp: Relaxation,
        presolved: Presolved,
        cutoff: float,
        workers: int,
        parameters: TreeParameters,
    ) -> None:
        self._presolved = presolved
        self._parameters = parameters
        self._shape = lp.scaled.problem.shape
        self._unit = lp.scaled.unit
        self._workers = [
            TreeWorker(lp.scaled, lp.pool, presolved, parameters, n) for n in range(workers)
        ]
        self._heap = [Branch(lp.bound, (1, 0), presolved.node)]
        self.cutoff = cutoff
        self.size = presolved.size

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

    def distribute(self, count: int) -> list[TreeWorker]:
        """Distribute the nodes of least bound among this many workers, for one round."""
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
        handed_out = min(count * self._parameters.nodes_per_worker, len(self._heap))
        for worker in itertools.islice(itertools.cycle(workers[::-1]), handed_out):
            worker.heap.append(heapq.heappop(self._heap))
        return workers

    def _crowded(self) -> bool:
        sample = self._heap[:: 1 + len(self._heap) // _SAMPLE]
        size = sum(_bytes(branch.parent) for branch in sample) / max(len(sample), 1)
        return len(self._heap) * size > self._parameters.memory

    def _open_branches(self) -> Iterator[Branch]:
        held = (branch for worker in self._workers for branch in worker.heap + worker.stack)
        every = itertools.chain(self._heap, held)
        return (branch for branch in every if branch.bound * self._unit < self.cutoff)

    def scope(self, plan: Deployment | None) -> tuple[Mask, Mask, Indices, Indices]:
        """The sites that must and may open, and the pairs, in the open nodes and in ``plan``."""
        sites, (cells, count, _) = self._presolved.sites, self._shape
        required = np.isin(np.arange(count), sites)
        allowed = np.zeros(count, bool)
        used = np.zeros((cells, len(sites)), bool)
        for node in {id(b.parent): b.parent for b in self._open_branches()}.values():
            required[sites] &= node.site_vars.low > 0
            allowed[sites] |= node.site_vars.high > 0
            used[node.pairs.cell[: node.pairs.start[-1]], node.pairs.sites()] = True
            used[node.placed >= 0, node.placed[node.placed >= 0]] = True
        cell, slot = np.nonzero(used)
        keys = cell * count + sites[slot]
        if plan:
            required &= np.isin(np.arange(count), plan.sites)
            allowed[plan.sites] = True
            keys = np.union1d(keys, np.arange(cells) * count + plan.assignment)
        return required, allowed, *np.divmod(keys, count)


def _bytes(node: Node) -> int:
    arrays = *node.site_vars[:3], node.placed, node.paid, *node.pairs, *node.multipliers
    return _OBJECT_BYTES + sum(array.nbytes for array in arrays)
