"""The nodes of branch-and-price, with the duals of each bound kept."""

import math
from collections.abc import Generator, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from sdu_opt.model.arrays import Mask
from sdu_opt.model.deployment import Deployment
from sdu_opt.runtime.threads import ThreadPool
from sdu_opt.solvers.certifying.proof_tree import DualBound, ProofNode, Task
from sdu_opt.solvers.tree.columns.columns import Columns, Tables
from sdu_opt.solvers.tree.columns.decisions import Decision, Opening, Placing
from sdu_opt.solvers.tree.columns.master import Master
from sdu_opt.solvers.tree.columns.parameters import ColumnParameters
from sdu_opt.solvers.tree.columns.solver import ColumnSolver
from sdu_opt.solvers.tree.worker import Children


class RecordingColumnSolver(ColumnSolver):
    """Its nodes are ``Task``s. ``file_bytes`` is about what their leaves take in a file."""

    def __init__(
        self, tables: Tables, allowed: Mask, pool: ThreadPool, parameters: ColumnParameters
    ) -> None:
        """The tables have the sites that are ``allowed``."""
        super().__init__(tables, pool, parameters)
        self.file_bytes = 0
        self._allowed = allowed
        self._sites = np.flatnonzero(allowed)
        self._record: ProofNode

    def solve(self, task: Any, bound: float) -> Generator[float, None, Children]:
        self._record = record = task.record
        (bound, first), *others = yield from super().solve(task.start, bound)
        if bound == math.inf:  # which the decisions show by themselves
            record.offer(DualBound(bound, np.zeros(len(record.dual.cell))))
        if first is None:
            return [(bound, None)]
        self.file_bytes += record.file_bytes
        records = record.split(self._renumbered(first.decisions[-1]))
        return [(bound, Task(records[0], first)), (bound, Task(records[1], others[0][1]))]

    def deployment(self, plan: Columns) -> Deployment:
        sites = self._sites[plan.site]
        return Deployment(sites, sites[plan.cells.argmax(axis=0)])

    def _take_bound(self, master: Master, bound: float) -> None:
        """The multipliers of single sites and of all sites are left out. The checker chooses the
        best sites within those limits, which can only raise the bound."""
        super()._take_bound(master, bound)
        u, site_set, triple = master.parts(master.duals)
        rows: dict[Decision, float] = dict(
            zip(master.rules.limits, site_set[len(self._sites) :], strict=True)
        )
        counts = tuple(
            (place, abs(rows.pop(decision)))
            for place, decision in enumerate(master.node.decisions)
            if rows.get(decision)
        )
        values = np.zeros(len(self._allowed))
        values[self._sites] = self._pricer.ceiling
        dual = DualBound(bound, u.copy(), values=values, counts=counts)
        triples, penalties = master.node.triples[triple < 0], -triple[triple < 0]
        self._record.offer(dual._replace(triples=triples, penalties=penalties))

    def _timed_dive(self, master: Master) -> Iterator[float]:
        """The first pass has found the plan."""
        yield from ()

    def _renumbered(self, decision: Decision) -> Decision:
        """With the sites' positions in the instance."""
        if isinstance(decision, Opening):
            return replace(decision, sites=tuple(self._sites[list(decision.sites)].tolist()))
        if isinstance(decision, Placing):
            return replace(decision, site=int(self._sites[decision.site]))
        return decision
