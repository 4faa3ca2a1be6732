"""Ways to propose a set of sites."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from sdu_opt.dual.relaxation import Relaxation
from sdu_opt.dual.scores import Problem
from sdu_opt.model.arrays import Indices, Mask, Matrix, Matrix32, Vector
from sdu_opt.model.budget import Budget
from sdu_opt.model.compiled import vector_kernel
from sdu_opt.model.deployment import Deployment
from sdu_opt.model.objective import site_loads


def mask_of(sites: Indices, count: int) -> Mask:
    mask = np.zeros(count, bool)
    mask[sites] = True
    return mask


def most_open(relaxation: Relaxation, count: int, noise: Vector | float = 0.0) -> Indices:
    """The required sites, then the most open, with the larger worth deciding ties."""
    rank = relaxation.level + noise + 1e3 * (1.0 * relaxation.required + relaxation.allowed)
    return np.sort(np.lexsort((-relaxation.worth, -rank))[:count])


def dive(root: Relaxation, noise: Vector, stride: float, budget: Budget) -> Relaxation:
    """Open the most open sites for good, and let the others adjust. Each step fixes
    those that are all but open, and the share ``stride`` of the rest."""
    k, node, work = root.problem.k, root, 0.0
    while node.allowed.sum() > k or node is root:
        settled = int((node.level > 0.9).sum())
        count = k if budget.stopped else min(settled + max(int((k - settled) * stride), 1), k)
        required = mask_of(most_open(node, count, noise), len(noise))
        node = node.restricted(required, required if count == k else required | root.active)
        if count < k:
            node.advance(15 if node.advantage.size > 1e5 else 60)
        node.work = work = work + node.work
    return node


class Interchange:
    """Swaps of one site for another, valued at the relaxation's prices.

    With prices fixed, capacity no longer couples the cells, and choosing sites is a p-median
    problem. Its value for a site set is an upper bound on that set's best objective, and is exact
    where workload does not matter.
    """

    def __init__(self, relaxation: Relaxation) -> None:
        problem, prices, self._columns = relaxation.problem, relaxation.average, relaxation.columns
        self._advantage, self._base = relaxation.advantage, float(prices.cell.sum(dtype=float))
        self._spare = ((1 - prices.load) * problem.capacity).sum(axis=1)[self._columns]
        self._required = problem.required
        self.work = 0.0

    def value(self, sites: Indices) -> float:
        at = np.searchsorted(self._columns, sites)
        best = self._advantage[:, at].max(axis=1).sum(dtype=float)
        return float(self._base + best + self._spare[at].sum())

    def neighbours(self, sites: Indices, count: int) -> list[tuple[float, Indices]]:
        """The best ``count`` site sets one swap away, each with its gain."""
        at = np.searchsorted(self._columns, sites)
        gains = _swap_gains(self._advantage, at) + self._spare - self._spare[at, None]
        gains[:, at] = gains[self._required[sites]] = -np.inf
        self.work += 8 * (self._advantage.size + 3 * gains.size) + 2e5
        top = np.argpartition(-gains, min(count, gains.size) - 1, axis=None)[:count]
        swaps = zip(*np.unravel_index(top[np.argsort(-gains.flat[top])], gains.shape), strict=True)
        return [
            (gains[out, new], np.sort(np.append(np.delete(sites, out), self._columns[new])))
            for out, new in swaps
            if gains[out, new] > -np.inf
        ]

    def descend(self, sites: Indices, budget: Budget) -> Indices:
        """Take the best swap until none gains."""
        while not budget.stopped and (best := self.neighbours(sites, 1)) and best[0][0] > 1e-5:
            sites = best[0][1]
        return sites


def resite(problem: Problem, deployment: Deployment) -> Deployment:
    """Keep the clusters of cells, and give each the best site, by one linear assignment."""
    cluster, columns = np.searchsorted(*deployment), np.flatnonzero(problem.allowed)
    values = site_loads(problem.score, cluster, problem.k)
    for row, load in zip(values, site_loads(problem.workload, cluster, problem.k), strict=True):
        row += np.minimum(problem.capacity, load).sum(axis=1)
    values[:, problem.required] += 2 * problem.k * values.max() + 1
    chosen = columns[linear_sum_assignment(values[:, columns], maximize=True)[1]]
    return Deployment(np.sort(chosen), chosen[cluster])


@vector_kernel
def _swap_gains(value: Matrix32, opened: Indices) -> Matrix:
    """The change in the sum of each cell's best value, for every open site and replacement."""
    cells, sites = value.shape
    gains, shared = np.zeros((len(opened), sites)), np.zeros(sites)
    for i in range(cells):
        home, best, second = 0, np.float32(-1e30), np.float32(-1e30)
        for a, s in enumerate(opened):
            if value[i, s] > best:
                home, best, second = a, value[i, s], best
            else:
                second = max(second, value[i, s])
        for s in range(sites):
            shared[s] += max(value[i, s] - best, np.float32(0))
            gains[home, s] += min(max(value[i, s], second) - best, np.float32(0))
    for a in range(len(opened)):
        for s in range(sites):
            gains[a, s] += shared[s]
    return gains
