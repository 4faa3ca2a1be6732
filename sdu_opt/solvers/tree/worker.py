"""Node selection on one thread: best bound first, with a depth-first plunge from each node."""

import heapq
import itertools
import math
from typing import NamedTuple

import numpy as np

from sdu_opt.model.deployment import Deployment
from sdu_opt.runtime import work
from sdu_opt.runtime.threads import ThreadPool
from sdu_opt.solvers.lagrangian.pairs import Pairs
from sdu_opt.solvers.lagrangian.primal_dual_data import SiteVariables
from sdu_opt.solvers.lagrangian.scaling import ScaledProblem
from sdu_opt.solvers.tree.bounding import process_node
from sdu_opt.solvers.tree.node import Node
from sdu_opt.solvers.tree.parameters import TreeParameters
from sdu_opt.solvers.tree.presolve import Presolved, workspace_for

Choice = tuple[float, int, int, bool]  # a branch's bound, pair, site, and whether that opens


class Branch(NamedTuple):
    """A parent node with one more decision. Branches sort by their bounds.

    ``pair`` is used, if it is not -1. Otherwise ``site`` is opened or closed, if that is not -1.
    """

    bound: float
    serial: tuple[int, int]
    parent: Node
    pair: int = -1
    site: int = -1
    opened: bool = True

    def node(self) -> Node:
        (y, low, high, k), placed, paid, (start, cell, cost, x), multipliers = self.parent
        end = start[-1]
        pairs = Pairs(start.copy(), cell[:end].copy(), cost[:end].copy(), x[:end].copy())
        site_vars = SiteVariables(y.copy(), low.copy(), high.copy(), k)
        node = Node(site_vars, placed.copy(), paid.copy(), pairs, multipliers.copy())
        if self.pair >= 0:
            node.placed[pairs.cell[self.pair]] = self.site
            node.paid[pairs.cell[self.pair]] = pairs.cost[self.pair]
        elif self.site >= 0:
            site_vars.low[self.site] = site_vars.high[self.site] = self.opened
        return node


class TreeWorker:
    """Processes nodes. Bounds are in the scaled unit.

    Attributes:
        heap, stack: The open branches: those that wait their turn, and those of the plunge.
        cutoff: Only deployments below it are sought.
        depth_first: Whether to keep all branches on the stack, which saves memory.
    """

    def __init__(
        self,
        scaled: ScaledProblem,
        pool: ThreadPool,
        presolved: Presolved,
        parameters: TreeParameters,
        number: int,
    ) -> None:
        self._scaled = scaled
        self._pool = pool
        self._parameters = parameters
        self._presolved = presolved
        self._sites = presolved.sites
        self._arrays = workspace_for(scaled, presolved)
        self._serials = zip(itertools.count(0, -1), itertools.repeat(number))
        self._found: list[Deployment] = []
        self._rounded = b""
        self._work = 0.0
        self.heap: list[Branch] = []
        self.stack: list[Branch] = []
        self.cutoff = np.inf
        self.depth_first = False

    def run(self, effort: float) -> int:
        """Work for about this long, or until a plan below the cutoff turns up. Returns the number
        of nodes processed."""
        end, nodes = self._work + effort, 0
        while (self.stack or self.heap) and self._work < end and not self._found:
            if self._pool.stopped:
                break
            branch = self.stack.pop() if self.stack else heapq.heappop(self.heap)
            if branch.bound >= self.cutoff:
                continue
            children = self._examine(branch)
            nodes += 1
            for child in children[:-1]:
                if self.depth_first:
                    self.stack.append(child)
                else:
                    heapq.heappush(self.heap, child)
            self.stack += children[-1:]  # plunge, since only a leaf gives a deployment
        return nodes

    def take_plans(self) -> list[Deployment]:
        found, self._found = self._found, []
        return found

    def _examine(self, branch: Branch) -> list[Branch]:
        """Process a node, and then prune it, take its one deployment, or branch. The likeliest
        child comes last."""
        node, own, cell, site = self._processed(branch, *self._steps_and_rounds(branch))
        if not self._finite(node):  # nothing that followed from them can be trusted
            self._arrays = workspace_for(self._scaled, self._presolved)
            node, own, cell, site = self._processed(branch, steps=0, rounds=0)
        if own >= self.cutoff:
            return []
        if site >= 0:
            likelier = bool(node.site_vars.y[site] >= 0.5)
            choices = [(own, -1, site, not likelier), (own, -1, site, likelier)]
            self._try_nearly_open(node)
        elif cell >= 0 and self._scaled.periods:
            choices = self._sites_of(node, cell, own)
        else:
            choices = []
            self._try(node)
        return [
            Branch(max(bound, branch.bound), next(self._serials), node, pair, site, opened)
            for bound, pair, site, opened in choices
        ]

    def _processed(self, branch: Branch, steps: int, rounds: int) -> tuple[Node, float, int, int]:
        """The node, its bound, and the cell and the site to branch on."""
        node = branch.node()
        bound, cell, site, visits, passes = process_node(
            node, *self._arrays, self.cutoff, steps, rounds
        )
        self._work += work.pairs(visits) + work.scenario_loops(passes, self._scaled.periods)
        self._work += work.calls(15)
        return node, bound, cell, site

    def _finite(self, node: Node) -> bool:
        scratch = self._arrays[2]
        return math.isfinite(
            scratch.mean_cell.sum() + scratch.mean_load.sum() + node.site_vars.y.sum()
        )

    def _steps_and_rounds(self, branch: Branch) -> tuple[int, int]:
        if branch.pair >= 0:
            steps = self._parameters.cell_steps
        else:
            steps = self._parameters.site_steps if branch.site >= 0 else self._parameters.root_steps
        step = work.site_step(branch.parent.pairs.start[-1] + 1, self._scaled.periods)
        most = int(self._parameters.longest_call / step) + 1
        steps = min(steps, most)
        return steps, min(self._parameters.rounds, most // steps)

    def _sites_of(self, node: Node, cell: int, bound: float) -> list[Choice]:
        """A child for each of the cell's pairs, by rising x."""
        pairs, reduced_cost = node.pairs, self._arrays[0].reduced_cost
        options = np.flatnonzero(pairs.cell[: pairs.start[-1]] == cell)
        options = options[np.argsort(pairs.x[options])]
        sites = np.searchsorted(pairs.start, options, "right") - 1
        return [
            (bound + reduced_cost[j], int(j), s, True) for j, s in zip(options, sites, strict=True)
        ]

    def _try(self, node: Node) -> None:
        """The node's sites of largest y. Without load, each cell takes the cheapest."""
        y, low, _, k = node.site_vars
        problem = self._scaled.problem
        sites = np.sort(self._sites[np.lexsort((-y, -low))[:k]])
        if self._scaled.periods:
            plan = Deployment(sites, self._sites[node.placed])
        else:
            plan = Deployment(sites, sites[problem.costs_at(sites).argmin(axis=1)])
            self._work += work.pairs(2 * k * len(node.placed))
        if problem.expense(plan) < self.cutoff * self._scaled.unit:
            self._found.append(plan)

    def _try_nearly_open(self, node: Node) -> None:
        opened = node.site_vars.y > self._parameters.nearly_open
        if self._scaled.periods or opened.sum() < node.site_vars.total:
            return
        if opened.tobytes() != self._rounded:
            self._rounded = opened.tobytes()
            self._try(node)
