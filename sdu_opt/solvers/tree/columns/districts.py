"""Branch-and-price over separate districts.

Cells and sites fall into *districts* if no pair that presolve leaves joins them. Only the number of
sites then ties the districts together, and one tree over all would multiply their nodes. So each
district has a tree for each number of sites, which is started when its bound comes to matter, and
dynamic programming shares out the k sites. If any number may open, each district has one
tree for all numbers. Most problems are one district, and have one tree.
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from sdu_opt.model.arrays import Indices, Matrix, Vector
from sdu_opt.model.counts import Counts
from sdu_opt.model.deployment import Deployment
from sdu_opt.solvers.lagrangian.bound import SAFETY, best_sites, lower_bound
from sdu_opt.solvers.lagrangian.root_bound import RootBound
from sdu_opt.solvers.parameters import Parameters
from sdu_opt.solvers.tree.columns.columns import Columns, Tables, columns_of
from sdu_opt.solvers.tree.columns.node import Node, root_node
from sdu_opt.solvers.tree.columns.solver import ColumnSolver
from sdu_opt.solvers.tree.presolve import Presolved
from sdu_opt.solvers.tree.tree import Job, Tree

# While no whole plan is known, a district's is proven to within this share of it.
_FINE = 1e-8


class District:
    """Some cells and sites of the problem, with what is known for each number of open sites.

    Attributes:
        counts: For each choice, the numbers of sites that it stands for.
        bounds: No plan with so many sites costs less, if it is part of one below the cutoff.
        costs, plans: The best plans so far. Like the bounds, the costs are in the scaled unit.
    """

    def __init__(
        self,
        root: RootBound,
        sites: Indices,
        cells: Indices,
        cost: Matrix,
        plan: Deployment,
        cutoff: float,
        counts: list[Counts],
    ) -> None:
        scaled, (_, (q, u), value) = root.lp.scaled, root.lp.best
        required = scaled.problem.required[sites]
        self.sites, self.cells = sites, cells
        size = scaled.norm[cells]
        self.tables = Tables(
            scaled.workload[cells], scaled.capacity[sites], cost, scaled.opening[sites], required,
            q[sites].astype(float), size / (size.mean() or 1), scaled.price, scaled.counts,
        )  # fmt: skip
        self.counts = [
            Counts(least, min(most, len(sites))) for least, most in counts if least <= len(sites)
        ]
        self.bounds, self.costs = np.full((2, max(len(self.counts), 1)), math.inf)
        self.plans: dict[int, Columns] = {}
        for choice, count in enumerate(self.counts):
            if count.most >= max(required.sum(), 1):
                chosen = best_sites(value[sites], count, required, np.ones(len(sites), bool))
                self.bounds[choice] = max(lower_bound(u[cells], value[sites], chosen), 0)
        # A u above the cutoff, as a hard limit can give, would use up the master's digits.
        start = np.clip(root.strongest.best.multipliers.cell[cells], 0, cutoff / scaled.unit)
        self.root = self._root_node(start, plan)

    def _root_node(self, u: Vector, plan: Deployment) -> Node:
        opened = np.flatnonzero(np.isin(self.sites, plan.sites))
        sets = plan.assignment[self.cells] == self.sites[opened, None]
        columns = columns_of(self.tables, opened, sets)
        return root_node(u, columns.at(np.isfinite(columns.cost)))


class ColumnTrees:
    """The trees of all districts, which the main loop uses as it would one ``Tree``.

    Attributes:
        bound: No plan costs less, apart from those that were found.
    """

    def __init__(
        self,
        root: RootBound,
        presolved: Presolved,
        plan: Deployment,
        cutoff: float,
        workers: int,
        parameters: Parameters,
    ) -> None:
        self._scaled, self._pool = root.lp.scaled, root.lp.pool
        self._workers = workers
        self._parameters = parameters.columns
        self._cutoff = cutoff
        self._tolerance = 0.0
        parts, (least, most) = _separate(presolved), self._scaled.counts
        any_number = least < most and most >= len(presolved.sites)
        if len(parts) == 1 or any_number:  # nothing to share out
            counts, self._total = [Counts(least if len(parts) == 1 else 1, most)], Counts(0, 0)
        else:
            counts, self._total = [Counts(k, k) for k in range(most + 1)], Counts(least, most)
        self._districts = [District(root, *part, plan, cutoff, counts) for part in parts]
        memory = parameters.tree.memory / len(self._districts)
        self._tree_parameters = replace(parameters.tree, memory=memory)
        self._trees: dict[tuple[int, int], Tree] = {}
        self._least, self._counts = share_out([one.bounds for one in self._districts], self._total)

    @property
    def bound(self) -> float:
        return min(self._cutoff, self._least * self._scaled.unit)

    @property
    def finished(self) -> bool:
        return self.bound >= self._cutoff

    @property
    def at_root(self) -> bool:
        """Whether a tree that the bound waits for is yet to finish its first node."""
        trees = (self._trees.get(key) for key in enumerate(self._counts))
        return not self.finished and any(tree is None or not tree.has_branched for tree in trees)

    def lower_cutoff(self, cutoff: float, expense: float) -> None:
        """Each district is proven to half the relative tolerance of this plan's cutoff, so that
        together they meet it."""
        self._cutoff = min(self._cutoff, cutoff)
        self._tolerance = (1 - cutoff / expense) / 2 if 0 < expense < math.inf else _FINE

    def distribute(self, count: int) -> list[Job]:
        """Work for at most this many workers, for one round."""
        trees = self._deciding()
        each = max(count // max(len(trees), 1), 1)
        jobs = [job for tree in trees for job in tree.distribute(each)]
        return [partial(_in_turn, jobs[first::count]) for first in range(min(count, len(jobs)))]

    def take_plans(self) -> list[Deployment]:
        """Take in the round's bounds, and return the best plan if a district's has improved."""
        improved = False
        for (number, count), tree in self._trees.items():
            district = self._districts[number]
            for plan in tree.take_plans():
                if plan.cost.sum() < district.costs[count]:
                    district.costs[count], district.plans[count] = plan.cost.sum(), plan
                    improved = True
            district.bounds[count] = max(district.bounds[count], tree.bound)
        self._least, self._counts = share_out([one.bounds for one in self._districts], self._total)
        return self._best_plan() if improved else []

    def _deciding(self) -> list[Tree]:
        """The unfinished trees for the share-out of least bound, with their cutoffs up to date."""
        if self.finished:
            return []
        trees = []
        for number, count in enumerate(self._counts):
            district = self._districts[number]
            others = self._least - district.bounds[count]
            # Raised a little, so that rounding cannot keep the districts' sum below the cutoff.
            cutoff = self._cutoff / self._scaled.unit * (1 + SAFETY) - others
            tree = self._tree(number, count)
            tree.lower_cutoff(min(cutoff, district.costs[count] * (1 - self._tolerance)))
            trees += [tree] if tree.has_open_nodes else []
        return trees

    def _tree(self, number: int, count: int) -> Tree:
        if (number, count) not in self._trees:
            district = self._districts[number]
            tables = district.tables._replace(counts=district.counts[count])
            solvers = [
                ColumnSolver(tables, self._pool, self._parameters) for _ in range(self._workers)
            ]
            bound = district.bounds[count]
            self._trees[number, count] = Tree(
                district.root, bound, math.inf, solvers, 1.0, self._pool, self._tree_parameters
            )
        return self._trees[number, count]

    def _best_plan(self) -> list[Deployment]:
        cost, counts = share_out([one.costs for one in self._districts], self._total)
        if cost == math.inf:
            return []
        sites, assignment = [], np.empty(len(self._scaled.size), np.int64)
        for district, count in zip(self._districts, counts, strict=True):
            plan = district.plans[count]
            sites.append(district.sites[plan.site])
            assignment[district.cells] = sites[-1][plan.cells.argmax(axis=0)]
        return [Deployment(np.concatenate(sites), assignment)]


def share_out(costs: list[Vector], total: Counts) -> tuple[float, list[int]]:
    """The least sum of ``costs[d][count[d]]`` over counts that add up to an allowed total, and
    those counts."""
    k = total.most
    least, choices = np.append(0.0, np.full(k, math.inf)), []
    for cost in costs:
        rest = np.arange(k + 1)[:, None] - np.arange(len(cost))
        totals = np.where(rest >= 0, least[rest] + cost, math.inf)
        choices.append(totals.argmin(axis=1))
        least = totals.min(axis=1)
    k = total.least + int(least[total.least :].argmin())
    counts: list[int] = []
    for choice in reversed(choices):
        counts.insert(0, int(choice[k - sum(counts)]))
    return float(least[k]), counts


def _separate(presolved: Presolved) -> list[tuple[Indices, Indices, Matrix]]:
    """Each district's sites, cells, and costs by site and cell."""
    pairs, cells, sites = presolved.node.pairs, len(presolved.node.placed), len(presolved.sites)
    site, cost = pairs.sites(), np.full((sites, cells), math.inf)
    cost[site, pairs.cell] = pairs.cost
    ends = np.array([pairs.cell, cells + site], np.int32)
    links = sparse.coo_array((np.ones(len(site)), ends), (cells + sites,) * 2)
    of_cell, of_site = np.split(connected_components(links, directed=False)[1], [cells])
    of_site[~np.isin(of_site, of_cell)] = of_cell[0]  # a site without pairs may still open, empty
    parts = [(of_site == label, of_cell == label) for label in np.unique(of_cell)]
    return [(presolved.sites[s], np.flatnonzero(c), cost[np.ix_(s, c)]) for s, c in parts]


def _in_turn(jobs: list[Job], effort: float) -> int:
    return sum(job(effort / len(jobs)) for job in jobs)
