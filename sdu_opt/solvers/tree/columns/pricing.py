"""Pricing: the search for columns of negative reduced cost at a master's duals, shared among the
threads. A column's reduced cost is that of its site's empty column, less its set's value in the
site's knapsack problem.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from sdu_opt.model.arrays import Indices, MaskMatrix, Vector
from sdu_opt.runtime import work
from sdu_opt.runtime.threads import ThreadPool
from sdu_opt.solvers.tree.columns.columns import Columns, Tables, columns_of
from sdu_opt.solvers.tree.columns.exact_pricing import Findings, price_exactly, workspace_for
from sdu_opt.solvers.tree.columns.knapsack import Subproblems, blank_knapsack
from sdu_opt.solvers.tree.columns.local_search import improve_sets, selection_for
from sdu_opt.solvers.tree.columns.master import POSITIVE, Master
from sdu_opt.solvers.tree.columns.parameters import ColumnParameters
from sdu_opt.solvers.tree.columns.simplex import FEASIBLE

_SHARES = 2  # into which the sites are cut. It is fixed, so that the threads cannot change the path
_LONGEST = 0.1 * work.SECOND  # of local search in one call, which cannot be interrupted
_SLICE = 0.004 * work.SECOND  # of exact pricing in one call, after which its columns are looked at


class _Workspace:
    """What one thread prices in.

    Attributes:
        sites, depth: Where its exact pricing stands.
    """

    def __init__(self, tables: Tables, triples: int) -> None:
        cells, periods = tables.workload.shape
        self.knapsack = blank_knapsack(cells, periods, triples, tables.price)
        self.selection = selection_for(self.knapsack)
        self.stack, self.scratch = workspace_for(self.knapsack)
        self.sites, self.depth = np.zeros(0, np.int64), -1

    def go_on(self, data: Subproblems, findings: Findings, tolerance: float, budget: int) -> int:
        arrays = data, self.knapsack, self.stack, self.scratch, findings
        done, self.depth, passes = price_exactly(*arrays, self.sites, self.depth, tolerance, budget)
        self.sites = self.sites[done:]
        return passes


class Pricer:
    """It adds the columns that it finds to the master. The generators yield the work of each step.

    Attributes:
        tolerance: Of exact pricing, for each site. It may be changed between the steps.
        ceiling: When exact pricing has finished, no set's value at a site is above this.
    """

    def __init__(self, tables: Tables, pool: ThreadPool, parameters: ColumnParameters) -> None:
        self.tolerance = 0.0
        self.ceiling = np.full(len(tables.cost), np.inf)
        self._tables = tables
        self._pool = pool
        self._parameters = parameters
        self._rounds = 0
        self._spaces: list[_Workspace] = []
        self._times_priced = np.zeros(len(tables.cost), np.int64)
        self._pass_work = work.knapsack_pass(tables.workload.shape[1])

    def search_locally(self, master: Master) -> float:
        """Returns the work."""
        data, (sites, sets) = self._subproblems(master), self._starts(master)
        values, budget = np.full(len(sites), -np.inf), int(_LONGEST / self._pass_work)
        ends = np.searchsorted(sites, sites[len(sites) * np.arange(_SHARES) // _SHARES])

        def improve(share: int) -> int:
            space, part = self._spaces[share], slice(*[*ends, None][share : share + 2])
            arrays = sites[part], sets[part], values[part]
            return improve_sets(data, space.knapsack, space.selection, *arrays, budget)

        passes = sum(self._pool.map(improve, range(_SHARES)))
        gains = values - master.empty_costs()[sites] > FEASIBLE
        master.add(columns_of(self._tables, sites[gains], sets[gains]))
        return passes * self._pass_work

    def search_exactly(self, master: Master, least: Vector) -> Iterator[float]:
        """Make ``least`` a true lower bound on each allowed site's reduced costs, by the last step.
        The sites that have waited longest come first, since the caller may not wait for all."""
        data, empty = self._subproblems(master), master.empty_costs()
        added = empty - np.minimum(master.least_known(master.duals), 0)
        findings = Findings(added.copy(), np.zeros(data.cost.shape, bool), added.copy())
        sites = np.flatnonzero(master.rules.allowed)
        sites = sites[np.argsort(self._times_priced[sites], kind="stable")]
        for share, space in enumerate(self._spaces):
            space.sites, space.depth = sites[share::_SHARES].copy(), -1
        while busy := [space for space in self._spaces if len(space.sites)]:
            budget = int(_SLICE / self._pass_work)
            step = partial(
                _Workspace.go_on,
                data=data,
                findings=findings,
                tolerance=self.tolerance,
                budget=budget,
            )
            waiting = [space.sites for space in busy]
            passes = sum(self._pool.map(step, busy))
            for space, before in zip(busy, waiting, strict=True):
                self._times_priced[before[: len(before) - len(space.sites)]] += 1
            if len(better := np.flatnonzero(findings.best > added + FEASIBLE)):
                master.add(columns_of(self._tables, better, findings.cells[better]))
                added[better] = findings.best[better]
            yield passes * self._pass_work
        self.ceiling = findings.ceiling
        least[:] = empty - self.ceiling

    def _starts(self, master: Master) -> tuple[Indices, MaskMatrix]:
        """Sites in order, with sets of cells for the local search to start from."""
        parameters, rules, columns = self._parameters, master.rules, master.columns
        self._rounds += 1
        used = np.flatnonzero(master.x > POSITIVE)
        in_turn = used[(used + self._rounds) % parameters.start_cycle == 0]
        offered = columns.at(
            np.union1d(in_turn, np.arange(len(columns.site))[-parameters.newest_starts :])
        )
        sites = np.flatnonzero(rules.allowed)
        profit = np.maximum(master.parts(master.duals).cell - rules.cost[sites], 0)
        earned = profit @ offered.cells.T - _overflow_costs(self._tables, offered)
        earned[sites[:, None] == offered.site] = -np.inf
        own = np.flatnonzero(rules.allowed[offered.site])
        site = np.append(offered.site[own], sites)
        order = np.argsort(site, kind="stable")
        return site[order], offered.cells[np.append(own, earned.argmax(axis=1))[order]]

    def _subproblems(self, master: Master) -> Subproblems:
        """Two cells that must stay apart are a triple whose penalty is above any set's profit."""
        tables, rules, multipliers = self._tables, master.rules, master.parts(master.duals)
        priced = multipliers.triple < 0
        apart = np.column_stack([rules.apart, np.full(len(rules.apart), -1)])
        triples = np.vstack([master.node.triples[priced], apart])
        prohibitive = np.full(len(apart), 1 + np.abs(multipliers.cell).sum())
        if not self._spaces or len(triples) > len(self._spaces[0].knapsack.penalty):
            self._spaces = [_Workspace(tables, 2 * len(triples) + 1) for _ in range(_SHARES)]
        return Subproblems(
            tables.workload, tables.capacity, rules.cost, rules.leader, multipliers.cell,
            triples, np.append(-multipliers.triple[priced], prohibitive), tables.q,
        )  # fmt: skip


def _overflow_costs(tables: Tables, columns: Columns) -> Vector:
    pairs = np.where(columns.cells, tables.cost[columns.site], 0).sum(axis=1)
    return columns.cost - pairs - tables.opening[columns.site]
