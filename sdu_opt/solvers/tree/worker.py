"""Node selection on one thread: best bound first, with a depth-first plunge if the solver wants."""

import heapq
import itertools
import math
from collections.abc import Generator
from typing import Any, NamedTuple, Protocol

from sdu_opt.runtime.threads import ThreadPool

# Each with its bound, and the likeliest last. None is a leaf that is closed at its bound.
Children = list[tuple[float, Any]]


class Branch(NamedTuple):
    """An open node. Branches sort by their bounds, and the node tells its size as ``nbytes``."""

    bound: float
    serial: tuple[int, int]
    node: Any


class NodeSolver(Protocol):
    """A way to bound a node and to branch. Bounds are in the scaled unit.

    Attributes:
        cutoff: Only plans below it are sought.
        plans: Those that it has found, until they are taken.
        work: What it has done so far.
        plunges: Whether its plans come from the leaves. The worker then goes on with a child of
            each node, and ends its round at a plan.
    """

    cutoff: float
    plans: list[Any]
    work: float
    plunges: bool

    def solve(self, node: Any, bound: float) -> Generator[float, None, Children]:
        """Return children that hold all of the node's plans below the cutoff, apart from those
        that it has found. Wherever it may pause, it yields the node's bound so far."""


class TreeWorker:
    """Gives nodes to a solver of its own.

    Attributes:
        heap, stack: The open branches: those that wait their turn, and those of the plunge.
        current: The branch at which the solver has paused, if there is one.
        least_leaf: The least bound at which a leaf was closed. If that stays below the cutoff, the
            solver could neither prune that leaf nor branch, and the tree will not finish.
        depth_first: Whether to keep all branches on the stack, which saves memory.
    """

    def __init__(self, solver: NodeSolver, pool: ThreadPool, number: int) -> None:
        self.solver = solver
        self.heap: list[Branch] = []
        self.stack: list[Branch] = []
        self.current: list[Branch] = []
        self.least_leaf = math.inf
        self.depth_first = False
        self._pool = pool
        self._serials = zip(itertools.count(0, -1), itertools.repeat(number))
        self._steps: Generator[float, None, Children]

    def run(self, effort: float) -> int:
        """Work for about this long. Returns the number of nodes that were finished."""
        solver, nodes = self.solver, 0
        end = solver.work + effort
        while (self.current or self.stack or self.heap) and solver.work < end:
            if self._pool.stopped or (solver.plunges and solver.plans):
                break
            if not self.current:
                self.current = [self.stack.pop() if self.stack else heapq.heappop(self.heap)]
                self._steps = solver.solve(self.current[0].node, self.current[0].bound)
            if self.current[0].bound >= solver.cutoff:
                self.current = []
            else:
                nodes += self._take_step()
        return nodes

    def _take_step(self) -> bool:
        """Returns whether that finished the node."""
        (branch,) = self.current
        try:
            self.current = [branch._replace(bound=max(branch.bound, next(self._steps)))]
        except StopIteration as end:
            self._file(end.value, branch.bound)
            self.current = []
        return not self.current

    def _file(self, children: Children, inherited: float) -> None:
        for number, (bound, node) in enumerate(children, 1):
            branch = Branch(max(bound, inherited), next(self._serials), node)
            if node is None:
                self.least_leaf = min(self.least_leaf, branch.bound)
            elif self.depth_first or (self.solver.plunges and number == len(children)):
                self.stack.append(branch)
            else:
                heapq.heappush(self.heap, branch)
