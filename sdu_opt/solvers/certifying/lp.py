"""The LP's nodes, without reduced-cost fixing, so that a node's multipliers prove its bound."""

import math
from collections.abc import Generator
from typing import Any

import numpy as np

from sdu_opt.model.deployment import Deployment
from sdu_opt.runtime import work
from sdu_opt.solvers.certifying.proof_tree import DualBound, ProofNode, Task
from sdu_opt.solvers.lagrangian.scaling import ScaledProblem
from sdu_opt.solvers.tree.columns.decisions import AT_LEAST, AT_MOST, Decision, Opening, Placing
from sdu_opt.solvers.tree.lp.bounding import EMPTY, PROGRESS, process_node
from sdu_opt.solvers.tree.lp.node import Child, Node
from sdu_opt.solvers.tree.lp.solver import LpSolver
from sdu_opt.solvers.tree.parameters import TreeParameters
from sdu_opt.solvers.tree.presolve import Presolved
from sdu_opt.solvers.tree.worker import Children

# What a leaf takes to write and to check. It counts as work, so that of two trees the one that
# finishes first also has the certificate that is quicker to verify.
_LEAF_WORK = 0.001 * work.SECOND


class RecordingLpSolver(LpSolver):
    """Its nodes are ``Task``s. ``file_bytes`` is about what their leaves take in a file."""

    plunges = False

    def __init__(
        self, scaled: ScaledProblem, presolved: Presolved, parameters: TreeParameters
    ) -> None:
        super().__init__(scaled, presolved, parameters)
        self.file_bytes = 0
        self._record: ProofNode

    def solve(self, task: Any, bound: float) -> Generator[float, None, Children]:
        self._record = record = task.record
        children = [child for _, child in (yield from super().solve(task.start, bound))]
        self.work += _LEAF_WORK
        if not children:
            return [(record.dual.bound, None)]
        self.file_bytes += (len(children) - 1) * record.file_bytes
        tasks = []
        for child in children[:-1]:  # the last is what the others leave
            own, record = record.split(self._decision(child, children[-1]))
            tasks.append(Task(own, child))
        return [(record.dual.bound, task) for task in (*tasks, Task(record, children[-1]))]

    def deployment(self, plan: Deployment) -> Deployment:
        return plan

    def _decision(self, child: Child, sibling: Child) -> Decision:
        site, (_, _, _, least, most) = int(self._sites[child.site]), child.parent.site_vars
        if child.pair >= 0:
            return Placing(int(child.parent.pairs.cell[child.pair]), site, True)
        if child.site >= 0:
            return Opening((site,), AT_LEAST, 1) if child.opened else Opening((site,), AT_MOST, 0)
        every = tuple(self._sites.tolist())
        is_lower = most < sibling.parent.site_vars.most
        return Opening(every, AT_MOST, most) if is_lower else Opening(every, AT_LEAST, least)

    def _processed(self, child: Child, steps: int, rounds: int) -> tuple[Node, float, int, int]:
        """One round at a time, with no cutoff, so that nothing is fixed."""
        node, last = child.node(), -math.inf
        for _ in range(max(rounds, 1)):
            bound, cell, site, visits, passes = process_node(
                node, *self._arrays, math.inf, steps, min(rounds, 1)
            )
            self.work += work.pairs(visits) + work.scenario_loops(passes, self._scaled.periods)
            self.work += work.calls(15)
            if not self._finite(node):
                break
            self._record.offer(self._dual(node, bound))
            if bound >= self.cutoff or bound - last < PROGRESS * (self.cutoff - bound):
                break
            last = bound
        bound = self._record.dual.bound
        is_one_plan = site < 0 and not (cell >= 0 and self._scaled.periods)
        if is_one_plan and bound < self.cutoff and self._finite(node):
            self._record.offer(self._dual_of_plan(node))
        return node, bound, cell, site

    def _dual(self, node: Node, bound: float) -> DualBound:
        space, _, scratch = self._arrays
        if bound == EMPTY:  # which the decisions show by themselves
            return DualBound(math.inf, np.zeros(len(space.u)))
        live = np.flatnonzero(node.site_vars.high)
        u = np.where(node.placed < 0, space.u, 0.0)
        return DualBound(bound, u, self._sites[live], scratch.mean_load[live])

    def _dual_of_plan(self, node: Node) -> DualBound:
        """For a node whose sites are fixed, and whose cells are placed or have no load. Each u is
        the cell's cost, and the bound is the expense of the node's best plan."""
        scaled, sites = self._scaled, self._sites[node.site_vars.low > 0]
        nearest = sites[scaled.problem.costs_at(sites).argmin(axis=1)]
        assignment = self._sites[node.placed] if scaled.periods else nearest
        expense = scaled.problem.expense(Deployment(sites, assignment))
        costs = scaled.problem.pair_cost(np.arange(len(assignment)), assignment)
        return DualBound(expense / scaled.unit, costs / scaled.unit)
