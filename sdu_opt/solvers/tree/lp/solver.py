"""One node of the LP's tree: its bound, its plan if it is a leaf, and its children."""

import math
from collections.abc import Generator

import numpy as np

from sdu_opt.model.counts import Counts
from sdu_opt.model.deployment import Deployment
from sdu_opt.runtime import work
from sdu_opt.solvers.lagrangian.scaling import ScaledProblem
from sdu_opt.solvers.tree.lp.bounding import process_node
from sdu_opt.solvers.tree.lp.node import Child, Node, children_by_cell
from sdu_opt.solvers.tree.parameters import TreeParameters
from sdu_opt.solvers.tree.presolve import Presolved, workspace_for
from sdu_opt.solvers.tree.worker import Children


class LpSolver:
    """The ``NodeSolver`` of the LP's bound."""

    plunges = True

    def __init__(
        self, scaled: ScaledProblem, presolved: Presolved, parameters: TreeParameters
    ) -> None:
        self.cutoff = math.inf
        self.plans: list[Deployment] = []
        self.work = 0.0
        self._scaled = scaled
        self._parameters = parameters
        self._presolved = presolved
        self._sites = presolved.sites
        self._arrays = workspace_for(scaled, presolved)
        self._rounded = b""

    def solve(self, child: Child, bound: float) -> Generator[float, None, Children]:
        """Process a node, and then prune it, take its one deployment, or branch."""
        yield from ()  # a node is too quick to pause in
        node, bound, cell, site = self._processed(child, *self._steps_and_rounds(child))
        if not self._finite(node):  # nothing that followed from them can be trusted
            self._arrays = workspace_for(self._scaled, self._presolved)
            node, bound, cell, site = self._processed(child, steps=0, rounds=0)
        if bound >= self.cutoff:
            return []
        if site >= 0:
            self._try_nearly_open(node)
            return [(bound, child) for child in self._by_count(node) or _by_site(node, site)]
        if cell >= 0 and self._scaled.periods:
            return children_by_cell(node, cell, bound, self._arrays[0].reduced_cost)
        self._try(node)
        return []

    def _processed(self, child: Child, steps: int, rounds: int) -> tuple[Node, float, int, int]:
        """The node, its bound, and the cell and the site to branch on."""
        node = child.node()
        bound, cell, site, visits, passes = process_node(
            node, *self._arrays, self.cutoff, steps, rounds
        )
        self.work += work.pairs(visits) + work.scenario_loops(passes, self._scaled.periods)
        self.work += work.calls(15)
        return node, bound, cell, site

    def _finite(self, node: Node) -> bool:
        scratch = self._arrays[2]
        return math.isfinite(
            scratch.mean_cell.sum() + scratch.mean_load.sum() + node.site_vars.y.sum()
        )

    def _steps_and_rounds(self, child: Child) -> tuple[int, int]:
        if child.pair >= 0:
            steps = self._parameters.cell_steps
        else:
            steps = self._parameters.site_steps if child.site >= 0 else self._parameters.root_steps
        step = work.site_step(child.parent.pairs.start[-1] + 1, self._scaled.periods)
        most = int(self._parameters.longest_call / step) + 1
        steps = min(steps, most)
        return steps, min(self._parameters.rounds, most // steps)

    def _by_count(self, node: Node) -> list[Child]:
        """Children with fewer and with more sites than y adds up to, if that is fractional."""
        site_vars, total = node.site_vars, node.site_vars.y.sum()
        fewer = int(total)
        fractional = abs(total - round(total)) > self._parameters.count_fraction
        if not (fractional and site_vars.least <= fewer < site_vars.most):
            return []
        sides = [site_vars._replace(most=fewer), site_vars._replace(least=fewer + 1)]
        sides = sides if round(total) > fewer else sides[::-1]
        return [Child(node._replace(site_vars=side)) for side in sides]

    def _try(self, node: Node) -> None:
        """The node's sites of largest y. Without load, each cell takes the cheapest."""
        y, low, _, least, most = node.site_vars
        k = Counts(least, most).nearest(y.sum())
        problem = self._scaled.problem
        sites = np.sort(self._sites[np.lexsort((-y, -low))[:k]])
        if self._scaled.periods:
            plan = Deployment(sites, self._sites[node.placed])
        else:
            plan = Deployment(sites, sites[problem.costs_at(sites).argmin(axis=1)])
            self.work += work.pairs(2 * k * len(node.placed))
        if problem.expense(plan) < self.cutoff * self._scaled.unit:
            self.plans.append(plan)

    def _try_nearly_open(self, node: Node) -> None:
        opened = node.site_vars.y > self._parameters.nearly_open
        if self._scaled.periods or opened.sum() < round(node.site_vars.y.sum()):
            return
        if opened.tobytes() != self._rounded:
            self._rounded = opened.tobytes()
            self._try(node)


def _by_site(node: Node, site: int) -> list[Child]:
    likelier = bool(node.site_vars.y[site] >= 0.5)
    return [Child(node, -1, site, opened) for opened in (not likelier, likelier)]
