"""The pass that proves a bound for the certificate. The LP's tree and branch-and-price each work on
the whole problem, side by side, and the one with the better bound gives the leaves."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from sdu_opt.model.deployment import Deployment
from sdu_opt.model.problem import Problem
from sdu_opt.runtime.threads import ThreadPool
from sdu_opt.solvers.certifying.columns import RecordingColumnSolver
from sdu_opt.solvers.certifying.lp import RecordingLpSolver
from sdu_opt.solvers.certifying.proof_tree import DualBound, ProofNode, Task, trivial_root
from sdu_opt.solvers.incumbent import Incumbent
from sdu_opt.solvers.lagrangian.bound import entry_value
from sdu_opt.solvers.lagrangian.root_bound import RootBound
from sdu_opt.solvers.method import Run
from sdu_opt.solvers.model_size import coefficients
from sdu_opt.solvers.monitor import Task as Work
from sdu_opt.solvers.parameters import Parameters
from sdu_opt.solvers.tree.columns.districts import District
from sdu_opt.solvers.tree.lp.node import Child
from sdu_opt.solvers.tree.presolve import restricted_to
from sdu_opt.solvers.tree.tree import Tree


class _Recorded(NamedTuple):
    """A tree with its one solver, and the root of its record."""

    tree: Tree
    solver: Any
    record: ProofNode


def has_trees(problem: Problem, parameters: Parameters) -> bool:
    """Whether the problem is small enough to branch on without presolve."""
    cells, _, periods = problem.shape
    return coefficients(cells, int(problem.allowed.sum()), periods) <= parameters.exact_coefficients


class SecondPass:
    """Its ``incumbent`` starts with the first pass's plan, and has only the bounds of this one."""

    def __init__(
        self, root: RootBound, plan: Deployment, run: Run, pool: ThreadPool, most_bytes: float
    ) -> None:
        problem = root.lp.scaled.problem
        # The checker rounds a bound up only where overflow has no price.
        self.incumbent = Incumbent(problem, run, plan, problem.hard or not problem.overflow_price)
        self._root = root
        self.incumbent.prove(self._root_record().dual.bound * root.lp.scaled.unit)
        self._run = run
        self._pool = pool
        self._most_bytes = most_bytes
        self._trees: list[_Recorded] = []

    def run(self) -> None:
        """Take rounds until the stopping rule is met, or no tree can go on."""
        incumbent, parameters, work = self.incumbent, self._run.parameters, 0.0
        if not incumbent.finished and has_trees(incumbent.problem, parameters):
            self._start_trees()
        while not incumbent.finished:
            effort = parameters.round_effort(work)
            if not (tasks := self._tasks(effort)):
                return
            self._run.monitor.run_round(self._pool, tasks)
            work += effort
            self._run.clock.work += effort
            for tree, solver, _ in self._trees:
                for plan in tree.take_plans():
                    incumbent.offer(solver.deployment(plan))
            bound = max((one.tree.bound for one in self._trees), default=self._root.bound)
            incumbent.prove(min(bound, incumbent.expense))
            incumbent.report()

    def leaves(self) -> list[ProofNode]:
        """As few as prove the incumbent's bound."""
        if not self._trees:
            return [self._root_record()]
        tree, _, record = max(self._trees, key=lambda one: one.tree.bound)
        return list(record.leaves(tree.bound / self._root.lp.scaled.unit))

    def _tasks(self, effort: float) -> list[Work]:
        """A round of each tree that can grow. Without trees, the root's multipliers are all."""
        if not self._trees:
            relaxation = self._root.unconverged(self.incumbent.gap)
            return [("relaxation", partial(relaxation.run, effort))] if relaxation else []
        jobs = []
        for tree, solver, _ in self._trees:
            tree.lower_cutoff(self.incumbent.cutoff())
            if tree.has_open_nodes and solver.file_bytes < self._most_bytes:
                jobs += tree.distribute(1)
        return [("tree", partial(job, effort)) for job in jobs]

    def _start_trees(self) -> None:
        lp, parameters, plan = self._root.lp, self._run.parameters, self.incumbent.plan
        scaled, problem = lp.scaled, self.incumbent.problem
        sites, cells = np.flatnonzero(problem.allowed), np.arange(len(problem.distance))
        site, cell = problem.usable_pairs().T.nonzero()
        if scaled.periods and len(sites) + len(cells) <= parameters.columns.most_rows:
            cost = np.full((len(problem.allowed), len(cells)), np.inf)
            cost[site, cell] = scaled.pair_cost(cell, site)
            cutoff = self.incumbent.cutoff()
            whole = District(self._root, sites, cells, cost[sites], plan, cutoff, [scaled.counts])
            arguments = whole.tables, problem.allowed, self._pool, parameters.columns
            self._add_tree(RecordingColumnSolver(*arguments), whole.root)
        every_pair = restricted_to(lp, site, cell, sites)
        solver = RecordingLpSolver(scaled, every_pair, parameters.tree)
        self._add_tree(solver, Child(every_pair.node))

    def _add_tree(self, solver: Any, start: Any) -> None:
        record, unit = self._root_record(), self._root.lp.scaled.unit
        bounds = record.dual.bound, self.incumbent.cutoff()
        tree = Tree(
            Task(record, start), *bounds, [solver], unit, self._pool, self._run.parameters.tree
        )
        self._trees.append(_Recorded(tree, solver, record))

    def _root_record(self) -> ProofNode:
        """With the best multipliers of the root's relaxations. Those of the split-site bound have a
        q for each case, and the checker finds such cases itself from the sites' values."""
        relaxation, scaled = self._root.strongest, self._root.lp.scaled
        cases, (q, u), value = relaxation.best
        if not relaxation.bound > (trivial := trivial_root(scaled)).dual.bound:
            return trivial
        required, allowed = scaled.problem.required, scaled.problem.allowed
        sites, values = np.flatnonzero(allowed), None
        if len(cases.site) > len(allowed):
            value = cases.site_values(value)
            # A site that is not chosen need only be shown to stay below those that are.
            entry = entry_value(value, scaled.counts, required, allowed)
            value = np.maximum(value, entry, where=~required, out=value)
            values = np.where(allowed, value + scaled.opening, 0.0)
        return ProofNode((), DualBound(relaxation.bound, u, sites, q[sites], values))
