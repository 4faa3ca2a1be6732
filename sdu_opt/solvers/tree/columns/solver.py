"""One node of the branch-and-price tree: generate columns, add cuts, dive for a plan, prove a
bound, and branch. The private generators yield the work of each step."""

import math
from collections.abc import Generator, Iterator
from functools import cached_property

import numpy as np

from sdu_opt.model.arrays import IndexMatrix
from sdu_opt.runtime import work
from sdu_opt.runtime.threads import ThreadPool
from sdu_opt.solvers.tree.columns.branching import choose_decision, neighbours_of
from sdu_opt.solvers.tree.columns.columns import Columns, Tables
from sdu_opt.solvers.tree.columns.cuts import violated_triples
from sdu_opt.solvers.tree.columns.decisions import Placing
from sdu_opt.solvers.tree.columns.generation import converge, gap_of, prove
from sdu_opt.solvers.tree.columns.master import POSITIVE, Master
from sdu_opt.solvers.tree.columns.node import Node
from sdu_opt.solvers.tree.columns.parameters import ColumnParameters
from sdu_opt.solvers.tree.columns.pricing import Pricer
from sdu_opt.solvers.tree.worker import Children

# Until the tree's cutoff follows a new plan, a node is closed at this share below that plan.
_NEAR = 1e-8


class ColumnSolver:
    """The ``NodeSolver`` of the bound with whole cells. A plan is a column for each open site."""

    plunges = False

    def __init__(self, tables: Tables, pool: ThreadPool, parameters: ColumnParameters) -> None:
        self.cutoff = math.inf
        self.plans: list[Columns] = []
        self.work = 0.0
        self._tables = tables
        self._pool = pool
        self._parameters = parameters
        self._pricer = Pricer(tables, pool, parameters)
        self._bound = -math.inf  # of the present node
        self._least_found = math.inf
        self._next_dive = 0.0  # the work at which it is due
        # The work at which the target was last seen to fall, and what it fell to.
        self._improved = 0.0, math.inf

    def solve(self, node: Node, bound: float) -> Generator[float, None, Children]:
        self._bound = bound
        steps = self._process(node)
        try:
            while True:
                self.work += next(steps)
                yield self._bound
        except StopIteration as end:
            return [(self._bound, child) for child in end.value or [None]]

    @property
    def _target(self) -> float:
        return min(self.cutoff, self._least_found * (1 - _NEAR))

    @cached_property
    def _neighbours(self) -> IndexMatrix:
        return neighbours_of(self._tables)

    def _process(self, node: Node) -> Generator[float, None, list[Node]]:
        """Returns the node's children. Without any, it is a leaf with its bound."""
        master = yield from self._master(node)
        if not master.rules.has_sites:
            self._bound = math.inf
            return []
        master = yield from self._cut_and_dive(master)
        if not (yield from self._raise_bound(master)):
            return []
        gap = gap_of(master, self._target, self._parameters)
        arguments = master, self._neighbours, gap, self._pool, self._parameters
        decision = yield from choose_decision(*arguments)
        node = master.snapshot()
        return [node.after(decision), node.after(decision.opposite())] if decision else []

    def _master(self, node: Node) -> Generator[float, None, Master]:
        master = Master(self._tables, node, self._parameters.box)
        yield master.take_work() + work.calls(150)
        return master

    def _converge(self, master: Master) -> Generator[float, None, float]:
        """Returns the estimate, and keeps the master's solution if that is a better plan."""
        estimate = yield from converge(master, self._pricer, self._target, self._parameters)
        columns, x = master.solution()
        plan = columns.at(x > 0.5)
        sites = set(plan.site.tolist())
        has_k = len(sites) == len(plan.site) and len(sites) in self._tables.counts.every()
        if has_k and (plan.cells.sum(axis=0) == 1).all() and plan.cost.sum() < self._target:
            self._least_found = plan.cost.sum()
            self.plans.append(plan)
        return estimate

    def _cut_and_dive(self, master: Master) -> Generator[float, None, Master]:
        """Take rounds of cuts for as long as they pay, and return the last master."""
        parameters, before = self._parameters, -math.inf
        rounds_left = parameters.node_rounds if master.node.decisions else math.inf
        while -math.inf < (yield from self._converge(master)) < self._target:
            if self.work >= self._next_dive:
                yield from self._timed_dive(master)
            node, value = master.snapshot(), master.value
            paid = value - before >= parameters.cut_gain * gap_of(master, self._target, parameters)
            if not (rounds_left and paid and len(node.triples) < parameters.most_cuts):
                break
            triples = violated_triples(*master.solution(), parameters)
            yield work.calls(400)
            if not len(triples) or value >= self._target:
                break
            master = yield from self._master(
                node._replace(triples=np.vstack([node.triples, triples]))
            )
            before, rounds_left = value, rounds_left - 1
        return master

    def _raise_bound(self, master: Master) -> Generator[float, None, bool]:
        """Price exactly: until the node is pruned, if it may be, and otherwise only to bring its
        bound near the master's value. Returns whether the node is still open."""
        parameters, last = self._parameters, -math.inf
        for _ in range(parameters.most_proofs):
            if self._bound >= self._target or not master.solved:
                break
            target, count = self._target, len(master.columns.site)
            may_prune = master.value >= target
            lag = parameters.lag * gap_of(master, target, parameters)
            if not may_prune and master.value - self._bound <= lag:
                break
            bound = yield from prove(master, self._pricer, target, parameters)
            if bound is not None:
                self._take_bound(master, bound)
                stuck = bound <= last and count == len(master.columns.site)
                if stuck or not may_prune or self._bound >= self._target:
                    break
                last = max(last, bound)
            if (yield from self._converge(master)) == -math.inf:
                break
        return self._bound < self._target

    def _take_bound(self, master: Master, bound: float) -> None:
        """Exact pricing has just proven this bound, at the master's duals."""
        self._bound = max(self._bound, bound)

    def _timed_dive(self, master: Master) -> Iterator[float]:
        """Dive, and put off the next dive for long enough to keep to their share of the work."""
        began, parameters = self.work, self._parameters
        yield from self._dive(master)
        if self._target < self._improved[1]:
            self._improved = self.work, self._target
        share = parameters.diving if self.work < 2 * self._improved[0] else parameters.idle_diving
        self._next_dive = began + (self.work - began) / share

    def _dive(self, master: Master) -> Iterator[float]:
        """Place the cells that are heavy and nearly whole, a few at a time, with local search for
        the columns that this calls for (Sadykov, Vanderbeck, Pessoa, Tahiri and Uchoa, 2019)."""
        parameters, placed = self._parameters, np.zeros(len(self._tables.size), bool)
        while True:
            columns, x = master.solution()
            used = columns.pair_fractions(x, len(self._tables.cost))
            site, largest = used.argmax(axis=0), used.max(axis=0)
            cells = np.flatnonzero((largest < 1 - POSITIVE) & ~placed)
            if not len(cells):
                return
            merit = largest[cells] * np.sqrt(self._tables.size[cells])
            count = 1 + int(parameters.stride * len(cells))
            cells = cells[np.argsort(-merit, kind="stable")[:count]]
            cells = np.append(cells[0], cells[1:][largest[cells[1:]] > parameters.likely])
            placed[cells] = True
            placings = (Placing(int(cell), int(site[cell]), True) for cell in cells)
            master = yield from self._master(master.snapshot().after(*placings))
            if not master.rules.has_sites:
                return
            if not -math.inf < (yield from self._converge(master)) < self._target:
                return
