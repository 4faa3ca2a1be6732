"""Branch and bound (Land and Doig, 1960): the open nodes, and their distribution among workers."""

import heapq
import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from sdu_opt.runtime.threads import ThreadPool
from sdu_opt.solvers.tree.parameters import TreeParameters
from sdu_opt.solvers.tree.worker import Branch, NodeSolver, TreeWorker

_SAMPLE = 16  # nodes whose size stands for that of all
_ROOT = 1, 0  # the root's serial number

Job = Callable[[float], int]  # works for about so long, and returns the nodes that it finished


class Tree:
    """The nodes that may hold a plan whose expense is below ``cutoff``."""

    def __init__(
        self,
        root: Any,
        bound: float,
        cutoff: float,
        solvers: Sequence[NodeSolver],
        unit: float,
        pool: ThreadPool,
        parameters: TreeParameters,
    ) -> None:
        """There is a worker for each solver. Their bounds, and the root's, are in this ``unit``."""
        self.cutoff = cutoff
        self._unit = unit
        self._parameters = parameters
        self._workers = [TreeWorker(solver, pool, n) for n, solver in enumerate(solvers)]
        self._heap = [Branch(bound, _ROOT, root)]

    @property
    def bound(self) -> float:
        """No plan costs less, apart from those that were found."""
        held = (b for w in self._workers for b in w.heap[:1] + w.stack + w.current)
        least = min((branch.bound for branch in (*self._heap[:1], *held)), default=math.inf)
        least = min(least, *(worker.least_leaf for worker in self._workers))
        return min(self.cutoff, least * self._unit)

    @property
    def finished(self) -> bool:
        return self.bound >= self.cutoff

    @property
    def has_open_nodes(self) -> bool:
        return any(self.open_branches())

    @property
    def has_branched(self) -> bool:
        return all(branch.serial != _ROOT for branch in self.open_branches())

    def lower_cutoff(self, cutoff: float) -> None:
        self.cutoff = min(self.cutoff, cutoff)

    def distribute(self, count: int) -> list[Job]:
        """Distribute the nodes of least bound among this many workers, for one round. Those that
        have paused in a node come first, by its bound."""
        crowded = self._crowded()
        workers = sorted(self._workers, key=_paused_at)[:count]
        for worker in self._workers:
            if worker not in workers:
                worker.heap += worker.stack
                worker.stack = []
            for branch in worker.heap:
                heapq.heappush(self._heap, branch)
            worker.heap = []
            worker.solver.cutoff = self.cutoff / self._unit
            worker.depth_first = crowded
        if self._heap and self._heap[0].bound * self._unit >= self.cutoff:
            self._heap = []
        handed_out = min(count * self._parameters.nodes_per_worker, len(self._heap))
        for worker in itertools.islice(itertools.cycle(workers[::-1]), handed_out):
            worker.heap.append(heapq.heappop(self._heap))
        return [worker.run for worker in workers]

    def take_plans(self) -> list[Any]:
        """Those that were found since the last call."""
        plans = [plan for worker in self._workers for plan in worker.solver.plans]
        for worker in self._workers:
            worker.solver.plans = []
        return plans

    def open_branches(self) -> Iterator[Branch]:
        held = (b for w in self._workers for b in w.heap + w.stack + w.current)
        every = itertools.chain(self._heap, held)
        return (branch for branch in every if branch.bound * self._unit < self.cutoff)

    def _crowded(self) -> bool:
        sample = self._heap[:: 1 + len(self._heap) // _SAMPLE]
        size = sum(branch.node.nbytes for branch in sample) / max(len(sample), 1)
        return len(self._heap) * size > self._parameters.memory


def _paused_at(worker: TreeWorker) -> float:
    return worker.current[0].bound if worker.current else math.inf
