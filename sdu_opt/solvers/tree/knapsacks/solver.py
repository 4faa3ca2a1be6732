"""One node under the covering bound: its rounds, a plan for its sites, and its children."""

import math
from collections import Counter
from collections.abc import Generator

import numpy as np

from sdu_opt.model.arrays import Indices
from sdu_opt.model.counts import Counts
from sdu_opt.model.deployment import Deployment
from sdu_opt.model.objective import overflow_of, site_loads
from sdu_opt.model.problem import Problem
from sdu_opt.runtime import work
from sdu_opt.solvers.lagrangian.scaling import ScaledProblem
from sdu_opt.solvers.tree.knapsacks.annealing import anneal, packing_for
from sdu_opt.solvers.tree.knapsacks.bounding import take_round
from sdu_opt.solvers.tree.knapsacks.parameters import KnapsackParameters
from sdu_opt.solvers.tree.knapsacks.subgradient import Aim
from sdu_opt.solvers.tree.knapsacks.workspace import workspace_for
from sdu_opt.solvers.tree.lp.node import Child, Node, children_by_cell
from sdu_opt.solvers.tree.worker import Children

_LONGEST = 0.1 * work.SECOND  # of steps or of annealing in one call, which cannot be interrupted
_CELL_LEAN = 1.02  # the cell with the largest weight * (this - its largest x) is branched on


def knapsacks_apply(problem: Problem) -> bool:
    """Whether each site's subproblem is a 0-1 knapsack problem."""
    return problem.hard and problem.shape[2] == 1


class KnapsackSolver:
    """The ``NodeSolver`` of the covering bound, for some of a problem's sites and cells. Its nodes
    number them from 0. Its plans have the problem's numbers of sites, and only those cells."""

    plunges = False

    def __init__(
        self, scaled: ScaledProblem, root: Node, sites: Indices, cells: Indices,
        rng: np.random.Generator, parameters: KnapsackParameters,
    ) -> None:  # fmt: skip
        self.cutoff = math.inf
        self.plans: list[Deployment] = []
        self.work = 0.0
        self._scaled = scaled
        self._counts = Counts(root.site_vars.least, root.site_vars.most)
        self._sites = sites
        self._cells = cells
        self._rng = rng
        self._parameters = parameters
        weight, capacity = scaled.workload[cells, 0], scaled.capacity[sites, 0]
        self._space = workspace_for(weight, capacity, scaled.opening[sites], len(root.pairs.cell))
        self._least_found = math.inf
        self._improved_at = math.inf  # the work at which that was found,
        self._next_annealing = 0.0  # and that at which the next annealing is due
        self._annealings: Counter[bytes] = Counter()  # by set of sites

    def solve(self, child: Child, bound: float) -> Generator[float, None, Children]:
        node, space, latest = child.node(), self._space, -math.inf
        rounds, u = self._parameters.node, node.multipliers.cell
        if child.site < 0:  # under a hard limit, the LP may have left a u that is far too high
            rounds = self._parameters.root
            np.clip(u, 0, self._target, out=u)
        for turn in range(rounds.most):
            if bound >= self._target:
                return []
            last, aim = latest, self._aim(bound, rounds.steps, is_first=turn == 0)
            latest, is_plan = take_round(node, space, aim)
            self.work += work.knapsacks(space.operations[0]) + work.calls(15)
            space.operations[0] = 0
            if is_plan:
                self._try(np.flatnonzero(space.opened), space.rounded)
            if latest < 0:  # u = 0 is better, and the steps would take long to get there
                u[:] = 0
            bound = max(bound, latest)
            yield bound
            if is_plan or latest - last < rounds.progress * min(aim.cutoff - latest, aim.reach):
                break
        if bound < self._target and self.work >= self._next_annealing:
            self._timed_annealing()
        return self._children(node, latest) if bound < self._target else []

    @property
    def _target(self) -> float:
        return min(self.cutoff, self._least_found)

    def _aim(self, bound: float, steps: int, is_first: bool) -> Aim:
        """In the scaled unit, a good plan costs about 1 for each cell."""
        reach = self._parameters.widest_gap * max(len(self._cells), bound)
        tolerance = self._parameters.tolerance * min(self._target - bound, reach) / len(self._sites)
        return Aim(
            self._target, reach, tolerance, steps, int(_LONGEST / work.knapsacks(1)), is_first
        )

    def _children(self, node: Node, bound: float) -> Children:
        """Branch on the most fractional site, and once all are fixed on a heavy fractional cell."""
        space, (y, low, high, _, _), pairs = self._space, node.site_vars, node.pairs
        if len(free := np.flatnonzero(low < high)):
            site = int(free[(y * (1 - y))[free].argmax()])
            rise = space.site_reduced_cost[site]
            return [
                (bound + max(rise if opened else -rise, 0), Child(node, -1, site, opened))
                for opened in (False, True)
            ]
        if not pairs.start[-1]:
            self._try(np.flatnonzero(low), node.placed)
            return []
        largest = np.zeros(len(node.placed), np.float32)
        np.maximum.at(largest, pairs.cell[: pairs.start[-1]], pairs.x[: pairs.start[-1]])
        cell = np.where(node.placed < 0, space.weight * (_CELL_LEAN - largest), -np.inf).argmax()
        return children_by_cell(node, int(cell), bound, space.reduced_cost)

    def _timed_annealing(self) -> None:
        """Anneal on the sites of the bound, and put off the next annealing for long enough to keep
        to their share of the work."""
        began, parameters = self.work, self._parameters
        opened = np.flatnonzero(self._space.opened)
        if len(opened) and len(opened) in self._counts.every():
            self._anneal(opened)
        pays = self.work < 2 * self._improved_at
        share = parameters.annealing if pays else parameters.idle_annealing
        self._next_annealing = began + (self.work - began) / share

    def _anneal(self, opened: Indices) -> None:
        space = self._space
        cost = self._scaled.pair_cost(self._cells, self._sites[opened, None])
        at = np.where(space.rounded < 0, -1, np.searchsorted(opened, space.rounded))
        packing = packing_for(
            cost, space.weight, space.capacity[opened], space.q[opened], at, self._rng
        )
        self._annealings[opened.tobytes()] += 1
        sweeps = self._parameters.sweeps * math.sqrt(self._annealings[opened.tobytes()])
        sweep_work = work.swaps(packing.sweep_operations)
        count = math.ceil(min(sweeps, _LONGEST / sweep_work))
        anneal(packing, count)
        self.work += count * sweep_work + work.pairs(10 * cost.size) + work.calls(60)
        if packing.best[0] >= 0:
            self._try(opened, opened[packing.best])

    def _try(self, opened: Indices, at: Indices) -> None:
        """Keep a plan if it is cheaper, and within the limits as the problem itself has them."""
        scaled, problem, cells = self._scaled, self._scaled.problem, self._cells
        plan = Deployment(self._sites[opened], self._sites[at])
        expense = (
            problem.pair_cost(cells, plan.assignment).sum() + problem.opening[plan.sites].sum()
        )
        self.work += work.calls(20)
        if expense / scaled.unit < self._target and len(opened) in self._counts.every():
            loads = site_loads(problem.workload[cells], at, len(self._sites))
            if not overflow_of(loads, problem.capacity[self._sites]).any():
                self._least_found, self._improved_at = expense / scaled.unit, self.work
                self.plans.append(plan)
