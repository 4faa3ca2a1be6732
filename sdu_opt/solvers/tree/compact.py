"""The tree that branches on the sites and pairs of the compact formulation, and what is left in it
for a MILP solver."""

import numpy as np

from sdu_opt.model.arrays import Indices, Mask
from sdu_opt.model.deployment import Deployment
from sdu_opt.solvers.lagrangian.relaxation import Relaxation
from sdu_opt.solvers.tree.knapsacks.solver import KnapsackSolver, knapsacks_apply
from sdu_opt.solvers.tree.lp.node import Child
from sdu_opt.solvers.tree.lp.solver import LpSolver
from sdu_opt.solvers.tree.parameters import TreeParameters
from sdu_opt.solvers.tree.presolve import Presolved
from sdu_opt.solvers.tree.tree import Tree
from sdu_opt.solvers.tree.worker import NodeSolver


class CompactTree(Tree):
    """It starts from what presolve has left. Its nodes have the LP's bound, or the covering bound
    where that applies."""

    def __init__(
        self,
        lp: Relaxation,
        presolved: Presolved,
        cutoff: float,
        workers: int,
        rng: np.random.Generator,
        parameters: TreeParameters,
    ) -> None:
        scaled, (sites, root, _) = lp.scaled, presolved
        solvers: list[NodeSolver]
        if knapsacks_apply(scaled.problem):
            cells = np.arange(len(root.placed))
            solvers = [
                KnapsackSolver(scaled, root, sites, cells, own, parameters.knapsacks)
                for own in rng.spawn(workers)
            ]
        else:
            solvers = [LpSolver(scaled, presolved, parameters) for _ in range(workers)]
        super().__init__(Child(root), lp.bound, cutoff, solvers, scaled.unit, lp.pool, parameters)
        self.presolved = presolved
        self._shape = scaled.problem.shape

    def scope(self, plan: Deployment | None) -> tuple[Mask, Mask, Indices, Indices]:
        """The sites that must and may open, and the pairs, in the open nodes and in ``plan``."""
        sites, (cells, count, _) = self.presolved.sites, self._shape
        required = np.isin(np.arange(count), sites)
        allowed = np.zeros(count, bool)
        used = np.zeros((cells, len(sites)), bool)
        parents = {id(branch.node.parent): branch.node.parent for branch in self.open_branches()}
        for node in parents.values():
            required[sites] &= node.site_vars.low > 0
            allowed[sites] |= node.site_vars.high > 0
            used[node.pairs.cell[: node.pairs.start[-1]], node.pairs.sites()] = True
            used[node.placed >= 0, node.placed[node.placed >= 0]] = True
        cell, slot = np.nonzero(used)
        keys = cell * count + sites[slot]
        if plan:
            required &= np.isin(np.arange(count), plan.sites)
            allowed[plan.sites] = True
            keys = np.union1d(keys, np.arange(cells) * count + plan.assignment)
        return required, allowed, *np.divmod(keys, count)
