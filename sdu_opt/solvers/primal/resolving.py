"""Solve a few sites and their cells anew, by a short branch and bound under the covering bound."""

from collections.abc import Generator

import numpy as np

from sdu_opt.model.deployment import Deployment
from sdu_opt.runtime import work
from sdu_opt.solvers.lagrangian.bound import Multipliers
from sdu_opt.solvers.lagrangian.pairs import Pairs
from sdu_opt.solvers.lagrangian.primal_dual_data import site_variables
from sdu_opt.solvers.lagrangian.relaxation import Relaxation
from sdu_opt.solvers.lagrangian.scaling import PROHIBITIVE
from sdu_opt.solvers.primal.neighbourhoods import Neighbourhood, neighbourhood_around, site_expenses
from sdu_opt.solvers.primal.parameters import HeuristicParameters
from sdu_opt.solvers.tree.knapsacks.solver import KnapsackSolver, knapsacks_apply
from sdu_opt.solvers.tree.lp.node import Child, Node
from sdu_opt.solvers.tree.worker import Branch, TreeWorker

_SLICE = 0.002 * work.SECOND  # of branching, between two pauses
_GROWTH = 1.05  # of a neighbourhood's size, after each one
_GAIN = 1e-6  # a smaller share of a neighbourhood's expense is not looked for


class Resolver:
    """Its neighbourhoods grow while their trees finish, and shrink while they do not."""

    def __init__(self, rng: np.random.Generator, parameters: HeuristicParameters) -> None:
        self._rng = rng
        self._parameters = parameters
        self._size = parameters.resolved_sites

    def applies(self, relaxation: Relaxation, plan: Deployment) -> bool:
        cells = len(plan.assignment) / len(plan.sites)
        return (
            knapsacks_apply(relaxation.scaled.problem) and cells <= self._parameters.resolved_cells
        )

    def improve(
        self, relaxation: Relaxation, plan: Deployment
    ) -> Generator[float, None, Deployment | None]:
        """A better plan, if one neighbourhood has one. It yields the work of each step."""
        rng, parameters, scaled = self._rng, self._parameters, relaxation.scaled
        size = round(self._size * 2 ** rng.uniform(-0.5, 0.5))
        neighbourhood = neighbourhood_around(relaxation, plan, rng.choice(plan.sites), size, rng)
        sites, cells = neighbourhood.every_site, neighbourhood.cells
        yield work.calls(130) + work.pairs(4 * len(sites) * len(cells) + len(plan.assignment))
        if not len(cells):
            return None
        root = _root(relaxation, plan, neighbourhood)
        solver = KnapsackSolver(scaled, root, sites, cells, rng, parameters.resolving)
        before = site_expenses(scaled, neighbourhood.sites, cells, plan.assignment[cells]).sum()
        solver.cutoff = before * (1 - _GAIN)
        worker, nodes = TreeWorker(solver, relaxation.pool, 0), 0
        worker.heap.append(Branch(0.0, (1, 0), Child(root)))
        while (worker.heap or worker.current) and nodes < parameters.resolved_nodes:
            began = solver.work
            nodes += worker.run(_SLICE)
            yield solver.work - began
        factor = _GROWTH if nodes < parameters.resolved_nodes else 1 / _GROWTH
        self._size = float(np.clip(self._size * factor, 2, len(plan.sites) + 2))
        if not solver.plans:
            return None
        assignment = plan.assignment.copy()
        assignment[cells] = solver.plans[-1].assignment
        others = np.setdiff1d(plan.sites, neighbourhood.sites)
        return Deployment(np.append(others, solver.plans[-1].sites), assignment)


def _root(relaxation: Relaxation, plan: Deployment, neighbourhood: Neighbourhood) -> Node:
    scaled, sites, cells = relaxation.scaled, neighbourhood.every_site, neighbourhood.cells
    cost = scaled.pair_cost(cells, sites[:, None])
    site, cell = np.nonzero(cost < PROHIBITIVE)
    start = np.searchsorted(site, np.arange(len(sites) + 1))
    counts = scaled.counts.beside(len(plan.sites) - len(neighbourhood.sites))
    return Node(
        site_variables(
            np.ones(len(sites)), relaxation.required[sites], relaxation.allowed[sites], counts
        ),
        placed=np.full(len(cells), -1),
        paid=np.zeros(len(cells)),
        pairs=Pairs(
            start, cell.astype(np.uint32), cost[site, cell], np.zeros(len(cell), np.float32)
        ),
        multipliers=Multipliers(relaxation.average.load[sites], relaxation.average.cell[cells]),
    )
